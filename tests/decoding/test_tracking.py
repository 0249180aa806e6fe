"""Trackers, the Pauli frame, and calibration."""

import dataclasses
import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.stats

import cqec
from cqec import trackers
from cqec.controllers import Tracking
from support import assert_matches, coarse_steps, tracking_model

TAU = 1e-3
TRACKERS = [
    trackers.Bayesian(),
    trackers.Boxcar(13 * TAU),
    trackers.HalfBoxcar(8.9 * TAU),
    trackers.DoubleThreshold(19.5 * TAU, 0.44),
    trackers.ExponentialThreshold(4 * TAU),
]
ERRORS = ["".join(letters) for letters in itertools.product("IX", repeat=3)]


def parities(error):
    return 1 - 2 * np.array(cqec.codes.bit_flip().syndrome(error))


def labelled(model, trajectories=50, end=1.0, dt=TAU / 5, seed=1):
    times = np.arange(round(end / dt) + 1) * dt
    return cqec.simulate(
        model,
        times,
        trajectories=trajectories,
        seed=seed,
        dt=dt,
        keep=["record", "errors", "samples"],
    )


def decode(tracker, *stretches, **options):
    """Tracks a record without noise, given as (first signal, second signal, samples) in turn."""
    values = np.concatenate([np.tile([[a], [b]], n) for a, b, n in stretches], axis=1)
    return cqec.track(
        tracking_model(kappa=0.25, rate=0.01), cqec.Record(values, 1.0), tracker, **options
    )


@pytest.mark.parametrize(
    ("tracker", "expected"), list(zip(TRACKERS[:4], [2.8e-5, 1.9e-4, 5.1e-5, 8.3e-5], strict=True))
)
@pytest.mark.slow
def test_logical_error_rates_of_mohseninia_et_al(tracker, expected):
    """Γτ at γτ = 1e-3, from independent NumPy simulations of each rule."""
    times = np.linspace(0, 3, 7)
    result = cqec.simulate(
        tracking_model(Tracking(tracker)),
        times,
        trajectories=8000,
        seed=1,
        dt=TAU / 5,
        keep="samples",
    )
    rate = cqec.analysis.logical_error_rate(result)
    assert abs(rate.value - expected / TAU) < 4 * rate.stderr < 0.3 * expected / TAU


def test_bayesian_posterior_is_that_of_the_forward_algorithm():
    rates, dt = np.array([20.0, 40.0, 60.0]), TAU / 5
    model = tracking_model(rate=rates, efficiency=0.5)
    record = labelled(model, 1, end=0.05).record
    decoded = cqec.track(
        model, record, trackers.Bayesian(), initial_errors=["XII"], keep_posteriors=True
    )
    differ = np.array(
        [[[a != b for a, b in zip(e, f, strict=True)] for e in ERRORS] for f in ERRORS]
    )
    generator = (differ.sum(axis=2) == 1) * (differ @ rates) - rates.sum() * np.eye(8)
    levels, belief = 2 * 125**0.5 * np.array([parities(e) for e in ERRORS]), np.eye(8)[4]
    order = [decoded.hypotheses.index(error) for error in ERRORS]
    for n, sample in enumerate(record.values[0].T):
        belief = scipy.linalg.expm(generator * dt) @ belief
        belief *= scipy.stats.norm.pdf(sample, levels, dt**-0.5).prod(axis=1)
        belief /= belief.sum()
        np.testing.assert_allclose(decoded.posteriors[0, n, order], belief, atol=1e-10)
        assert decoded.history[0, n] == ERRORS[belief.argmax()]


@pytest.mark.slow
def test_bayesian_stays_finite_over_ten_million_samples_and_an_outlier():
    values = np.random.default_rng(2).normal(1000**0.5, 100, (2, 10**7))
    values[0, 5_000_000] = -1e9
    values[1, -1000:] *= -1
    decoded = cqec.track(tracking_model(rate=1e-6), cqec.Record(values, 1e-4), trackers.Bayesian())
    assert decoded.final.tolist() == ["IIX"]
    assert decoded.posterior.sum() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:the record's scale")
def test_threshold_rules_on_a_middle_flip_that_seems_to_come_in_two_parts():
    staggered = [(1, 1, 14), (-1, 1, 2), (-1, -1, 24)]
    boxcar = decode(trackers.Boxcar(10), *staggered)
    assert (boxcar.detected_errors, boxcar.detection_times[0].tolist()) == (
        [["XII", "XIX"]],
        [20, 30],
    )
    assert decode(trackers.DoubleThreshold(10, 0.44), *staggered).detected_errors == [["IXI"]]
    assert decode(trackers.HalfBoxcar(10), *staggered).detected_errors == [["XII", "IXI"]]
    assert decode(trackers.HalfBoxcar(10), (1, 1, 11), (-1, 1, 12), (-1, -1, 17)).final == ["XIX"]
    assert decode(trackers.ExponentialThreshold(5), *staggered).detected_errors == [["IXI"]]
    outer = decode(
        trackers.ExponentialThreshold(5), (-1, 1, 10), (-1, -1, 30), initial_errors="XII"
    )
    assert (outer.final, outer.detection_times[0].tolist()) == (
        ["XIX"],
        [10 + np.ceil(5 * np.log(4))],
    )


@pytest.mark.parametrize("tracker", TRACKERS)
def test_tracking_in_the_loop_is_tracking_the_record(tracker):
    run = labelled(tracking_model(Tracking(tracker), rate=3.0))
    decoded = cqec.track(run.model, run.record, tracker)
    is_right = decoded.history == run.errors[:, 1:]
    np.testing.assert_array_equal(run.samples["codeword_fidelity"][:, 1:], is_right)
    assert 0.5 < is_right.mean() < 1


@pytest.mark.slow
def test_a_pulse_comes_the_delay_after_the_detection():
    framed = labelled(tracking_model(Tracking(trackers.Bayesian())))
    pulsed = labelled(
        tracking_model(Tracking(trackers.Bayesian(), action="pulse"), delay=2 * TAU), 1000
    )
    assert np.mean(pulsed.errors[:, -1] == "III") > 0.9 > np.mean(framed.errors[:, -1] == "III")
    np.testing.assert_array_equal(pulsed.samples["codeword_fidelity"], pulsed.errors == "III")
    prompt = labelled(tracking_model(Tracking(trackers.Bayesian(), action="pulse")), 1000)
    extra = prompt.mean["codespace_overlap"].mean() - pulsed.mean["codespace_overlap"].mean()
    assert extra == pytest.approx(3 * 2 * TAU, rel=0.15)


@pytest.mark.parametrize("action", ["frame", "pulse"])
def test_frame_and_density_plants_agree(action):
    model = dataclasses.replace(
        tracking_model(Tracking(trackers.Bayesian(), action=action), kappa=30.0),
        discrete_period=0.3,
    )
    options = {"trajectories": 5000, "initial": [0.8, 0.6], "observables": {"z": "ZZZ", "x": "XXX"}}
    frame = cqec.simulate(model, [0.25, 0.5], seed=1, keep="errors", **options)
    density = cqec.simulate(
        dataclasses.replace(model, hamiltonian={"ZZI": 1.0}), [0.25, 0.5], seed=2, **options
    )
    for name in frame.mean:
        assert_matches(frame, name, density.mean[name], density.stderr[name])


def test_a_frame_record_averages_over_flips_within_a_sample():
    with coarse_steps():
        run = labelled(tracking_model(kappa=1e6), 20_000, end=0.5, dt=0.5)
    signal = run.record.values[:, 0, 0] / 2000
    assert abs(signal.mean() - (1 - np.exp(-2)) / 2) < 4 * signal.std() / 20_000**0.5


@pytest.mark.parametrize("tracker", TRACKERS[:2])
@pytest.mark.parametrize(
    "code",
    [cqec.codes.five_qubit(), cqec.codes.shor(), cqec.codes.blocks(cqec.codes.five_qubit(), 2)],
)
def test_other_codes_are_tracked(code, tracker):
    model = cqec.Model(
        code, noise=cqec.noise.depolarizing(0.1), detectors=cqec.detectors.stabilizers(250.0)
    )
    run = labelled(model, 100, end=0.3)
    final = cqec.track(model, run.record, tracker).final
    assert (
        np.mean(
            [
                code.syndrome(a) == code.syndrome(b)
                for a, b in zip(final, run.errors[:, -1], strict=True)
            ]
        )
        > 0.85
    )
    assert run.mean["codespace_overlap"][-1] < 0.75


def apparatus(errors, seed, ring_up=None):
    """Volts with an offset, an inverted channel, and noise that remembers 0.7 of itself."""
    signs = np.array([[parities(e) for e in row] for row in errors]).swapaxes(1, 2).astype(float)
    if ring_up:
        signs *= 1 - np.exp(-np.arange(signs.shape[2]) / ring_up)
    noise = scipy.signal.lfilter(
        [1], [1, -0.7], np.random.default_rng(seed).normal(size=signs.shape)
    )
    return cqec.Record((signs + noise) * [[-2e-3], [5.0]] + [[0.01], [-3.0]], 1e-3)


@pytest.mark.slow
def test_calibration_recovers_the_apparatus_and_decodes_it():
    model, known = tracking_model(), ERRORS * 5
    readout = cqec.calibrate(model, apparatus([[e] * 500 for e in known], 3), known)
    expected = np.array([parities(e) for e in ("III", "XII", "IIX", "IXI")]) * [-2e-3, 5] + [
        0.01,
        -3,
    ]
    np.testing.assert_allclose((readout.levels - expected) / [2e-3, 5], 0, atol=0.2)
    np.testing.assert_allclose(
        [m.diagonal() for m in readout.autoregression], [[0.7, 0.7]], atol=0.03
    )
    np.testing.assert_allclose(readout.covariance.diagonal(), [4e-6, 25], rtol=0.04)
    assert readout.settling == 0

    record = apparatus([["III"] * 200 + [e] * 200 for e in ["XII", "IXI", "IIX", "III"] * 10], 4)
    decoded = cqec.track(model, record, trackers.Bayesian(readout))
    assert np.mean(decoded.final == ["XII", "IXI", "IIX", "III"] * 10) > 0.9
    with pytest.warns(UserWarning, match="scale does not fit.*calibrate"):
        cqec.track(model, record, trackers.Bayesian())
    with pytest.raises(ValueError, match=r"calibrated at dt = 0\.001"):
        cqec.track(model, cqec.Record(record.values, 2e-3), trackers.Bayesian(readout))


@pytest.mark.slow
def test_calibration_finds_a_ring_up():
    known = ERRORS * 30
    readout = cqec.calibrate(
        tracking_model(), apparatus([[e] * 100 for e in known], 5, ring_up=8), known
    )
    assert 10 <= readout.settling <= 24
