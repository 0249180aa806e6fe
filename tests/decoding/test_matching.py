"""Matching on the analog record. Units: τ = 1/(4κη) = 1."""

import dataclasses

import numpy as np
import pymatching
import pytest
import scipy.signal
import stim

import cqec
from cqec import codes, noise
from cqec.controllers import Tracking
from cqec.trackers import Bayesian, Matching
from support import assert_identical, assert_matches

MATCHED = Tracking(Matching())


def watched(code, errors, controller=None, kappa=0.25, **detector):
    detectors = cqec.detectors.stabilizers(kappa, **detector)
    return cqec.Model(code, noise=errors, detectors=detectors, controller=controller)


def toric(d):
    ring = np.eye(d, dtype=int) + np.roll(np.eye(d, dtype=int), 1, axis=1)
    first, second = np.kron(ring, np.eye(d, dtype=int)), np.kron(np.eye(d, dtype=int), ring)
    return cqec.Code.from_check_matrices(
        x=np.hstack([first, second]), z=np.hstack([second.T, first.T])
    )


def failures(model, end, trajectories, **options):
    run = cqec.simulate(model, [end], trajectories=trajectories, seed=1, keep="samples", **options)
    return 1 - run.samples["correctable_overlap"][:, 0]


def labelled(model, end, trajectories, samples_a_tau=4):
    times = np.linspace(0, end, round(samples_a_tau * end) + 1)
    options = {"seed": 2, "dt": 1 / samples_a_tau, "keep": ["record", "errors", "samples"]}
    return cqec.simulate(model, times, trajectories=trajectories, **options)


def bits(strings, letters):
    return np.array([[letter in letters for letter in string] for string in strings], int)


@pytest.mark.parametrize(
    ("code", "rate", "end", "trajectories", "expected", "stderr"),
    [
        (codes.repetition(5), 0.02, 64, 8000, 0.100, 0.002),
        (codes.surface(5), 0.006, 20, 6000, 0.039, 0.002),
        (codes.surface(9), 0.006, 36, 1500, 0.020, 0.002),
        (codes.surface(5), 0.010, 20, 4000, 0.103, 0.005),
        (codes.surface(9), 0.010, 36, 800, 0.117, 0.005),
    ],
)
def test_failure_rates_of_pymatching_on_numpy_records(
    code, rate, end, trajectories, expected, stderr
):
    model = watched(code, noise.bit_flip(rate), MATCHED)
    result = cqec.simulate(model, [end], trajectories=trajectories, seed=1)
    assert result.plant == "frame"
    assert_matches(result, "correctable_overlap", 1 - expected, stderr)


@pytest.mark.parametrize("n", [5, 7])
@pytest.mark.slow
def test_it_fails_little_more_often_than_the_optimal_filter(n):
    matched, optimal = (
        failures(watched(codes.repetition(n), noise.bit_flip(0.02), control), 64, 8000, dt=0.125)
        for control in (MATCHED, Tracking(Bayesian()))
    )
    excess = matched - 1.15 * optimal
    assert excess.mean() < 2 * excess.std() / len(excess) ** 0.5
    assert matched.mean() > optimal.mean() - 0.01


@pytest.mark.parametrize("code", [codes.repetition(7), codes.surface(5), toric(4)])
def test_the_total_weight_is_that_of_pymatching(code):
    rng = np.random.default_rng(1)
    rates = rng.uniform(0.005, 0.04, code.n)
    checks = [generator for generator in code.generators if "Z" in generator]
    kappas = rng.uniform(0.15, 0.5, len(checks))
    model = watched(code, noise.bit_flip(rates), kappa=kappas, which=checks)
    record = labelled(model, 24, 20).record
    decoded = cqec.track(model, record, Matching(1.0))

    parity, windows, count = bits(checks, "Z"), 24, len(checks)
    columns, column_of = np.unique(parity, axis=1, return_inverse=True)
    pooled = np.bincount(column_of, rates)
    # The first window's errors have had half as long to come.
    space = -np.log(np.tanh(np.outer([0.5] + [1] * (windows - 1), pooled)))
    steps = np.eye(windows, dtype=int) + np.eye(windows, k=-1, dtype=int)
    graph = np.hstack([np.kron(np.eye(windows), columns), np.kron(steps, np.eye(count))])
    for values, history in zip(record.values, decoded.history, strict=True):
        evidence = 4 * np.sqrt(kappas) * values.reshape(count, windows, 4).mean(axis=2).T
        weights = np.concatenate([space.ravel(), np.abs(evidence).ravel()])
        defects = np.diff(evidence < 0, axis=0, prepend=False).ravel()
        peer = pymatching.Matching.from_check_matrix(graph, weights=weights)
        expected = peer.decode(defects, return_weight=True)[1]

        errors = bits(history[::4], "X")
        flips = np.diff(errors, axis=0, prepend=0) != 0
        overruled = errors @ parity.T % 2 != (evidence < 0)
        found = (flips * space[:, column_of]).sum() + np.abs(evidence[overruled]).sum()
        assert found == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize("code", [codes.surface(3), toric(3)])
def test_x_and_z_errors_are_decoded_apart(code):
    """Depolarizing noise flips the Z checks at twice its rate."""
    both = failures(watched(code, noise.depolarizing(0.004), MATCHED), 20, 6000)
    alone = failures(watched(code, noise.bit_flip(0.008), MATCHED), 20, 6000)
    assert alone.mean() > 0.03
    assert abs(both.mean() - alone.mean()) < 4 * np.sqrt((both.var() + alone.var()) / 6000)


def test_a_code_that_is_not_css_does_as_well():
    plain, swap = codes.surface(3), str.maketrans("XZ", "ZX")

    def turned(strings):
        return [
            "".join(p.translate(swap) if q % 2 else p for q, p in enumerate(s)) for s in strings
        ]

    xzzx = cqec.Code(
        turned(plain.generators),
        logical_x=turned(plain.logical_x),
        logical_z=turned(plain.logical_z),
    )
    first, second = (
        failures(watched(code, noise.depolarizing(0.004), MATCHED), 20, 6000)
        for code in (plain, xzzx)
    )
    assert abs(first.mean() - second.mean()) < 4 * np.sqrt(2 * first.var() / 6000)


def test_the_loop_is_track_on_its_record_for_any_threads():
    model = watched(codes.surface(3), noise.depolarizing(0.003), MATCHED)
    run = labelled(model, 140.5, 40, samples_a_tau=2)
    decoded = cqec.track(model, run.record, Matching(), threads=1)
    again = cqec.track(model, run.record, Matching(), threads=3)
    assert decoded.detected_errors == again.detected_errors
    left = [
        stim.PauliString(guess) * stim.PauliString(true)
        for guess, true in zip(decoded.final, run.errors[:, -1], strict=True)
    ]
    tests = [stim.PauliString(s) for s in (*model.code.generators, *model.code.logical_z)]
    is_right = [all(rest.commutes(test) for test in tests) for rest in left]
    assert 0 < sum(is_right) < 40
    assert run.samples["codeword_fidelity"][:, -1].tolist() == is_right
    options = {"trajectories": 100, "seed": 1}
    assert_identical(*(cqec.simulate(model, [30, 150], threads=t, **options) for t in (1, 3)))


def test_a_perfect_syndrome_leaves_no_trace_on_later_times():
    model = watched(codes.repetition(5), noise.bit_flip(0.02), MATCHED)
    options = {"trajectories": 64, "seed": 1, "dt": 0.25, "keep": "samples"}
    often, once = (cqec.simulate(model, t, **options) for t in (np.arange(1, 101), [100]))
    for name, samples in once.samples.items():
        np.testing.assert_array_equal(often.samples[name][:, -1], samples[:, 0])


def test_two_thousand_qubits_give_the_record_of_their_errors():
    model = watched(codes.surface(45), noise.depolarizing(0.001), kappa=25.0)
    run = cqec.simulate(model, np.arange(9) / 2, trajectories=2, seed=1, keep=["record", "errors"])
    assert (model.qubits, run.record.values.shape) == (2025, (2, 2024, 8))
    checks = [stim.PauliString(generator) for generator in model.code.generators]
    for values, errors in zip(run.record.values, run.errors, strict=True):
        signs = np.array([[stim.PauliString(e).commutes(c) for e in errors] for c in checks])
        is_steady = signs[:, 1:] == signs[:, :-1]
        assert not signs.all()
        assert ((values > 0) == signs[:, 1:])[is_steady].all()
    flipped = sum(letter != "I" for error in run.errors[:, -1] for letter in error)
    assert abs(flipped - 4050 * 0.012) < 4 * 7
    decoded = cqec.track(model, run.record, Matching())
    earlier = run.errors[0, -2]
    assert np.mean([a == b for a, b in zip(earlier, decoded.final[0], strict=True)]) > 0.995


@pytest.mark.parametrize("n", [5, 17])
def test_a_readout_undoes_the_units_of_an_apparatus(n):
    rng, code = np.random.default_rng(1), codes.repetition(n)
    model = watched(code, noise.bit_flip(0.01))
    gains, offsets = rng.choice([-1, 1], n - 1) * rng.uniform(1, 9, n - 1), rng.normal(size=n - 1)

    def in_volts(values):
        smeared = scipy.signal.lfilter([0.7], [1, -0.3], values)
        return cqec.Record(gains[:, None] * smeared + offsets[:, None], 0.25)

    prepared = ["I" * n, ("XI" * n)[:n], ("XXII" * n)[:n]] * 20
    signs = 1 - 2 * np.array([code.syndrome(error) for error in prepared])
    quiet = in_volts(signs[..., None] + rng.normal(0, 2, (60, n - 1, 2000)))
    readout = cqec.calibrate(model, quiet, prepared, settling=2)
    run = labelled(model, 30, 400)
    ideal = cqec.track(model, run.record, Matching())
    real = cqec.track(model, in_volts(run.record.values), Matching(readout=readout))
    wrong = [(bits(d.final, "X") != bits(run.errors[:, -1], "X")).mean() for d in (ideal, real)]
    assert wrong[1] < 1.25 * wrong[0] < 0.1


def test_a_readout_in_volts_warns_in_the_loop():
    readout = cqec.Readout(levels=[[0.2], [0.4]], autoregression=[], covariance=[[0.1]], dt=0.25)
    for tracker in (Matching(readout=readout), Bayesian(readout)):
        model = watched(codes.repetition(2), noise.bit_flip(0.01), Tracking(tracker))
        with pytest.warns(UserWarning, match="simulated signals read 1 or -1"):
            cqec.simulate(model, [20], trajectories=2)


def test_quick_channels_that_see_no_error_change_nothing():
    def decoded(kappa):
        model = watched(codes.shor(), noise.dephasing(0.004), kappa=[kappa] * 6 + [0.25] * 2)
        return cqec.track(model, labelled(model, 40, 100, 10).record, Matching(0.1)).final

    np.testing.assert_array_equal(decoded(25), decoded(0.25))


@pytest.mark.parametrize("weak", [0.002, 1e-9])
def test_channels_that_are_all_but_dead_do_not_blind_the_others(weak):
    lost = [
        failures(watched(codes.repetition(5), noise.bit_flip(0.04), MATCHED, kappa), 5, 500).mean()
        for kappa in ([2.5, 2.5, weak, weak], [2.5, 2.5, 0, 0])
    ]
    assert abs(lost[0] - lost[1]) < 0.03


def test_blocks_and_rounds_are_independent_repeats():
    model = watched(codes.repetition(3), noise.bit_flip(0.02), MATCHED)
    lost = failures(model, 10, 20_000).mean()
    error = 2 * np.sqrt(lost / 20_000)
    options = {"trajectories": 5000, "seed": 2}
    pair = dataclasses.replace(model, code=codes.blocks(model.code, 2), qubits=None)
    assert_matches(
        cqec.simulate(pair, [10], **options), "correctable_overlap", (1 - lost) ** 2, error
    )
    twice = cqec.simulate(dataclasses.replace(model, discrete_period=10), [20], **options)
    assert_matches(twice, "codeword_fidelity", (1 - lost) ** 2 + lost**2, error)


def test_a_result_keeps_its_tracker(tmp_path):
    model = watched(codes.surface(9), noise.bit_flip(0.01), Tracking(Matching(0.75)))
    result = cqec.simulate(model, [3, 6], trajectories=20, seed=1, keep="errors")
    result.save(tmp_path / "result.nc")
    loaded = cqec.load(tmp_path / "result.nc")
    assert loaded.model == model
    np.testing.assert_array_equal(loaded.errors, result.errors)


FLIPS = noise.bit_flip(0.01)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda: watched(codes.steane(), FLIPS, MATCHED), {}, "flips 3"),
        (lambda: watched(codes.bit_flip(), FLIPS, Tracking(Matching(), action="pulse")), {}, "pul"),
        (lambda: watched(codes.bit_flip(), FLIPS, MATCHED, delay=0.1), {}, "delay"),
        (lambda: watched(codes.bit_flip(), FLIPS, MATCHED, efficiency=0), {}, "needs a signal"),
        (lambda: watched(codes.bit_flip(), noise.amplitude_damping(0.1), MATCHED), {}, "Pauli"),
        (lambda: watched(codes.bit_flip(), FLIPS, MATCHED), {"plant": "density"}, "frame"),
        (lambda: watched(codes.bit_flip(), FLIPS, MATCHED), {"keep": "states"}, "states"),
    ],
)
def test_what_it_cannot_honour_is_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        cqec.simulate(model(), [5.0], trajectories=4, **options)


def test_track_refuses_posteriors_and_windows_within_a_sample():
    model = watched(codes.bit_flip(), FLIPS)
    record = labelled(model, 5, 2).record
    with pytest.raises(ValueError, match="no posteriors"):
        cqec.track(model, record, Matching(), keep_posteriors=True)
    with pytest.raises(ValueError, match="at least one sample"):
        cqec.track(model, record, Matching(0.01))


@pytest.mark.slow
def test_errors_that_a_set_of_checks_cannot_see_do_not_change_its_decoding():
    code = codes.surface(5)

    def failed(dephasing, x_strength):
        kappa = [x_strength if "X" in generator else 0.25 for generator in code.generators]
        errors = [noise.bit_flip(0.006), noise.dephasing(dephasing)]
        return failures(watched(code, errors, MATCHED, kappa), 20.0, 1500)

    # The codeword 0 fails by bit flips alone, which only the Z checks see.
    biased, plain = failed(0.06, 5.0), failed(0.0, 0.25)
    stderr = np.hypot(biased.std(), plain.std()) / 1500**0.5
    assert abs(biased.mean() - plain.mean()) < 4 * stderr < plain.mean()


@pytest.mark.parametrize("tracker", [Matching(), Bayesian()])
def test_no_tracker_points_to_one_that_refuses_the_code_too(tracker):
    shift, power = np.roll(np.eye(6, dtype=int), 1, axis=1), np.linalg.matrix_power
    x, y = np.kron(shift, np.eye(6, dtype=int)), np.kron(np.eye(6, dtype=int), shift)
    a, b = power(x, 3) + y + power(y, 2), power(y, 3) + x + power(x, 2)
    bicycle = cqec.Code.from_check_matrices(x=np.hstack([a, b]), z=np.hstack([b.T, a.T]))
    with pytest.raises(ValueError, match=r"no tracker here decodes|only if each error flips"):
        cqec.simulate(watched(bicycle, noise.bit_flip(1e-3), Tracking(tracker)), [1.0])
