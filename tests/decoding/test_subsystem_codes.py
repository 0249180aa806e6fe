"""Subsystem codes and their trackers, against dense matrices and across the plants."""

import dataclasses
import itertools
import pickle

import numpy as np
import pytest
import scipy.linalg

import audit
import cqec
from cqec import Code, Model, PauliSum, codes, detectors, noise, trackers
from cqec.controllers import Tracking
from random_gauges import SIX
from support import assert_identical, assert_matches, command

SMALL, NINE = codes.bacon_shor(2), codes.bacon_shor(3)


def matrix(letters):
    return PauliSum(letters).to_array()


def watched(code, errors, tracker=None, action="frame", **options):
    """The time τ = 1/4κ is 1."""
    controller = tracker and Tracking(tracker, action=action)
    gauges = detectors.gauges(options.pop("strength", 0.25), **options)
    return Model(code, noise=errors, detectors=gauges, controller=controller)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_the_gauge_operators_alone_give_the_code(d):
    code = codes.bacon_shor(d)
    found = Code([], gauge=code.gauge)
    assert (found.n, found.k, found.distance) == (code.n, code.k, code.distance) == (d * d, 1, d)
    assert len(found.generators) == 2 * (d - 1)
    assert found.projector() == code.projector()
    for logical, gauge in itertools.product(found.logical_x + found.logical_z, code.gauge):
        assert PauliSum(logical) @ PauliSum(gauge) == PauliSum(gauge) @ PauliSum(logical)
    assert pickle.loads(pickle.dumps(code)) == code != Code(code.generators)


@pytest.mark.parametrize("plant", ["density", "ket"])
@pytest.mark.parametrize("is_gauge_pure", [False, True])
def test_the_fidelities_are_those_of_the_bare_logical_operators(plant, is_gauge_pure):
    parts = {"noise": noise.amplitude_damping([0.3, 0.1, 0, 0.2]), "hamiltonian": {"XIYI": 0.7}}
    model = Model(SMALL, detectors=detectors.gauges([1, 2, 0.5, 1], efficiency=0.7), **parts)
    x, z, codespace = matrix("XXII"), matrix("ZIZI"), SMALL.projector().to_array()
    protected = codespace @ (np.eye(16) + 0.6 * z + 0.8j * x @ z) / 2
    gauge = np.eye(16) + is_gauge_pure * matrix("ZZII")
    initial = protected @ gauge / 2 if is_gauge_pure else [0.8**0.5, 0.2**0.5 * 1j]
    options = {"initial": initial, "plant": plant, "keep": ["states", "samples"], "seed": 1}
    result = cqec.simulate(model, [0, 0.5], trajectories=3, **options)
    recoveries = map(matrix, ["IIII", "XIII", "ZIII", "YIII"])
    operators = [protected, sum(r @ protected @ r for r in recoveries), codespace]
    for name, operator in zip(result.samples, operators, strict=True):
        exact = np.einsum("ij,ntji->nt", operator, result.states).real
        np.testing.assert_allclose(result.samples[name], exact, atol=1e-10)
        np.testing.assert_allclose(exact[:, 0], 1)


def test_gauge_operators_as_noise_harm_nothing_even_beside_a_resonator():
    harmless = [noise.jump(operator) for operator in SMALL.gauge]
    for dims in ([2] * 4, [2] * 4 + [3]):
        model = Model(SMALL, dims=dims, noise=harmless, hamiltonian="ZZII")
        assert cqec.lindblad(model, [2], initial="+").mean["codeword_fidelity"] == pytest.approx(1)
    curves = cqec.analysis.baselines(Model(NINE, noise=noise.bit_flip(0.1)), [1.0])
    column = (1 - np.exp(-0.6)) / 2
    assert curves["one_round"] == pytest.approx(1 - 3 * column**2 + 2 * column**3)


@pytest.mark.parametrize("plant", ["frame", "ket", "density"])
def test_two_signals_are_correlated_until_the_others_disturb_them(plant):
    """Scaled to ±1, those of one type have the correlation ±exp(−4κ|t|). An error sets the sign."""
    model, dt = watched(SMALL, noise.bit_flip([0.02, 0, 0, 0]), efficiency=0.8), 0.25
    times = np.arange(81) * dt
    run = cqec.simulate(model, times, trajectories=4000, seed=1, keep="record", plant=plant)
    signals = run.record.values / 0.8**0.5
    for first, second, flips in [(0, 1, 0.04), (2, 3, 0.0)]:
        for lag in (1, 4):
            products = (signals[:, first, lag:] * signals[:, second, :-lag]).mean(axis=1)
            within_samples = (np.sinh(dt / 2) / (dt / 2)) ** 2
            syndrome = np.exp(-flips * (times[lag:-1] + dt / 2)).mean()
            exact = np.exp(-lag * dt) * within_samples * syndrome
            assert abs(products.mean() - exact) < 4 * products.std() / 4000**0.5


def dense_posteriors(model, values, dt, hypotheses, efficiency):
    """The master equation of the code and a reference qubit, whose Bell states name the error."""
    code = model.code

    def wide(letters):
        return np.kron(matrix(letters), np.eye(2))

    (x,), (z,) = code.logical_x, code.logical_z
    bell = np.kron(code.projector().to_array(), np.eye(2))
    for logical, letter in [(x, "X"), (z, "Z")]:
        bell = bell @ (np.eye(len(bell)) + np.kron(matrix(logical), matrix(letter))) / 2
    flips = [
        (wide(p), abs(v) ** 2) for jump in model._system.jumps for p, v in jump.constant.items()
    ]
    flips += [(wide(gauge), 0.25 * (1 - efficiency)) for gauge in code.gauge]
    rho, order = bell, list(range(len(code.gauge)))
    for sample in values.T:
        for error, rate in flips:
            rho = rho + np.tanh(rate * dt) * error @ rho @ error
        for at in order:
            kraus = scipy.linalg.expm(
                (0.25 * efficiency) ** 0.5 * sample[at] * dt * wide(code.gauge[at])
            )
            rho = kraus @ rho @ kraus
        rho, order = rho / rho.trace(), order[::-1]
    return np.array([np.trace(wide(e) @ bell @ wide(e) @ rho).real for e in hypotheses])


@pytest.mark.parametrize(
    ("errors", "classes"),
    [(noise.depolarizing([0.05, 0.1, 0.02, 0.2]), 16), (noise.bit_flip(0.1), 4)],
)
def test_the_bayesian_tracker_is_the_dense_filter(errors, classes):
    model, dt = watched(SMALL, errors, efficiency=0.6), 0.01
    record = cqec.simulate(model, np.arange(301) * dt, trajectories=2, seed=1, keep="record").record
    found = cqec.track(model, record, trackers.Bayesian())
    assert len(found.hypotheses) == classes
    for values, posterior in zip(record.values, found.posterior, strict=True):
        exact = dense_posteriors(model, values, dt, found.hypotheses, 0.6)
        np.testing.assert_allclose(posterior, exact, atol=2e-3)


def failures_given_a_last_syndrome(model, duration, shots):
    """The likeliest class among those that have the true syndrome."""
    times = np.linspace(0, duration, round(8 * duration) + 1)
    run = cqec.simulate(
        model, times, trajectories=shots, seed=1, keep=["record", "errors"], dt=0.125
    )
    found = cqec.track(model, run.record, trackers.Bayesian())

    def parities(errors):
        return (np.array([list(e) for e in errors]) == "X").reshape(-1, 3, 3).sum(axis=1) % 2

    differences = parities(run.errors[:, -1])[:, None] ^ parities(found.hypotheses)
    right, wrong = ((found.posterior * (differences.sum(axis=2) == n)).sum(axis=1) for n in (0, 3))
    return np.mean(wrong > right)


#: A record that was simulated at one step a sample is followed exactly.
simulated_samples = pytest.mark.filterwarnings("ignore:some detectors do not commute")


@simulated_samples
@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "duration", "best", "error"),
    [(0.0005, 200, 0.0270, 0.0009), (0.002, 100, 0.119, 0.002)],
)
def test_the_best_that_any_decoder_can_do(rate, duration, best, error):
    """The reference is from the density matrix of nine bare qubits."""
    failures = failures_given_a_last_syndrome(watched(NINE, noise.bit_flip(rate)), duration, 1000)
    assert abs(failures - best) < 4 * np.hypot(error, (best / 1000) ** 0.5)


@pytest.mark.parametrize("tracker", [trackers.Correlator(), trackers.Bayesian()], ids=repr)
@pytest.mark.parametrize("action", ["frame", "pulse"])
@pytest.mark.filterwarnings("ignore:dt = 0.08 is too coarse")
def test_the_plants_agree_under_a_tracker(tracker, action):
    model = watched(SIX, noise.bit_flip([0.001, 0.004, 0.002] * 2), tracker, action, delay=0.5)
    options = {"seed": 1, "dt": 0.08, "observables": SIX.logical_z}
    frame = cqec.simulate(model, [30, 60], trajectories=3000, **options)
    assert frame.plant == "frame"
    for plant, count in [("ket", 600), ("density", 200)]:
        other = cqec.simulate(model, [30, 60], trajectories=count, plant=plant, **options)
        for name in frame.mean:
            assert_matches(other, name, frame.mean[name], frame.stderr[name])


@pytest.mark.parametrize("tracker", [trackers.Correlator(), trackers.Bayesian()], ids=repr)
@simulated_samples
def test_the_loop_decides_as_on_the_record_and_finds_most_errors(tracker):
    model, times = watched(NINE, noise.depolarizing(5e-5), tracker), np.arange(3751) * 0.08
    options = {"keep": ["record", "errors", "samples"], "seed": 1, "dt": 0.08}
    run = cqec.simulate(model, times, trajectories=40, **options)
    found = cqec.track(model, run.record, tracker)
    is_found = [
        NINE.syndrome(a) == NINE.syndrome(b)
        for a, b in zip(found.final, run.errors[:, -1], strict=True)
    ]
    np.testing.assert_array_equal(run.samples["codespace_overlap"][:, -1], is_found)
    assert sum(is_found) >= 30 > sum(not any(NINE.syndrome(e)) for e in run.errors[:, -1])


def test_the_correlator_is_its_formula_on_a_measured_record():
    """Its products have the mean 1/(1 + 4κ·inner) on the 2×2 code."""
    model, dt, inner, outer = watched(SMALL, noise.bit_flip(0.003)), 0.05, 0.342, 20.0
    record = cqec.simulate(
        model, np.arange(4001) * dt, trajectories=16, seed=1, keep="record"
    ).record
    gains = np.array([0.1, -2, 3, 1])
    levels = 5 + np.array([gains, -gains])
    readout = cqec.Readout(
        levels=levels, autoregression=[], covariance=np.diag(gains**2) / dt, dt=dt
    )
    volts = cqec.Record(5 + record.values * gains[:, None], dt)
    found = cqec.track(model, volts, trackers.Correlator(inner, outer, readout=readout))
    smoothed, products, first = np.zeros((16, 4)), np.ones((16, 2)), np.full(16, np.inf)
    for time, sample in zip(record.times[1:], record.values.T, strict=True):
        smoothed += (sample.T - smoothed) * -np.expm1(-dt / inner)
        now = smoothed[:, ::2] * smoothed[:, 1::2] * (1 + inner)
        products += (now - products) * -np.expm1(-dt / outer)
        is_flagged = (np.abs(products) > 0.5).all(axis=1) & (products < 0).any(axis=1)
        first = np.where(is_flagged, np.minimum(first, time), first)
    assert np.isfinite(first).sum() > 8
    np.testing.assert_allclose([[*own, np.inf][0] for own in found.detection_times], first)


def test_the_sixteen_qubit_code_runs():
    model = watched(codes.bacon_shor(4), noise.depolarizing(1e-4), trackers.Correlator())
    result = cqec.simulate(model, [20], trajectories=8, seed=1)
    assert (result.plant, result.mean["correctable_overlap"][0]) == ("frame", 1)


def test_what_reads_or_moves_the_gauge_qubits_takes_a_general_plant():
    model = watched(SMALL, noise.bit_flip(0.1), trackers.Correlator())
    options = {"trajectories": 20, "seed": 1, "keep": "samples"}
    gauge = cqec.simulate(model, [3], observables=["ZZII"], **options)
    assert gauge.plant == "density"
    assert gauge.samples["ZZII"].std() > 0.2
    decaying = dataclasses.replace(model, noise=noise.amplitude_damping(0.1))
    assert cqec.simulate(decaying, [3], **options).plant == "density"


def test_blocks_files_and_the_command(tmp_path):
    pair = watched(codes.blocks(SMALL, 2), noise.depolarizing(0.01), trackers.Correlator(0.3, 5))
    (result := cqec.simulate(pair, [20], seed=1)).save(tmp_path / "a.nc")
    assert_identical(cqec.simulate(cqec.load(tmp_path / "a.nc").model, [20], seed=1), result)
    one = cqec.simulate(
        dataclasses.replace(pair, code=SMALL, qubits=None), [20], seed=2, trajectories=4000
    )
    assert_matches(result, "correctable_overlap", one.mean["correctable_overlap"] ** 2, 0.01)
    assert "[[9,1,3]]" in command("code", "bacon_shor:3")


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_a_sample_of_the_audit(seed):
    finding = audit.examine(seed, audit.GROUPS["gauge"], first_look=1.3, second_look=0.65)
    assert not finding.is_biased, finding


def run(model, **options):
    return cqec.simulate(model, [100], trajectories=1, **options)


FLIPS = noise.depolarizing(0.01)
RECORD = cqec.Record(np.random.default_rng(1).normal(0, 10, (1, 4, 900)), 0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Code(["ZZII", "XIXI"]), "anticommute.*gauge="),
        (lambda: Code(["ZZII"], gauge=["XIXI"]), "gauge operator XIXI anticommutes"),
        (lambda: Code([], gauge=SMALL.gauge, logical_x=["XXII"], logical_z=["ZIIZ"]), "any gauge"),
        (lambda: watched(codes.steane(), None), "needs a subsystem code"),
        (lambda: run(watched(SMALL, FLIPS, trackers.Boxcar(1))), "trackers.Correlator"),
        (lambda: run(watched(SMALL, FLIPS, trackers.Matching())), "trackers.Correlator"),
        (lambda: run(watched(SMALL, None, trackers.Correlator())), "pass outer"),
        (lambda: run(watched(SMALL, FLIPS, trackers.Correlator(), efficiency=0)), "no generator"),
        (lambda: run(watched(SMALL, FLIPS, trackers.Correlator()), keep="states"), "plant='ket'"),
        (lambda: run(watched(codes.bacon_shor(4), FLIPS, trackers.Bayesian())), "9 gauge qubits"),
        (lambda: run(watched(codes.bacon_shor(6), FLIPS, trackers.Correlator())), "33,554,432"),
        (
            lambda: cqec.track(watched(SMALL, FLIPS), RECORD, trackers.Bayesian(), smooth=True),
            "gauge",
        ),
    ],
)
def test_refusal(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_long_samples_warn_of_the_bias_that_they_leave():
    errors = [noise.jump({"XIII": 0.1}), noise.jump({"ZIII": 0.1})]
    model, times = watched(SMALL, errors), np.arange(81) * 0.25
    record = cqec.simulate(model, times, trajectories=4000, seed=1, keep="record").record
    with pytest.warns(cqec.AccuracyWarning, match="biases probabilities by about 0.04"):
        replayed = cqec.replay(model, record)
    assert_matches(replayed, "codespace_overlap", ((1 + np.exp(-0.02 * times)) / 2) ** 2, bias=0.04)
    with pytest.warns(cqec.AccuracyWarning, match="do not commute"):
        cqec.track(model, record, trackers.Bayesian())


@pytest.mark.parametrize(
    "others",
    [detectors.stabilizers(0.001), detectors.homodyne({"ZZII": 0.03}), detectors.stabilizers(0.25)],
)
def test_a_further_detector_does_the_correlator_no_harm(others):
    model = watched(SMALL, noise.bit_flip([0.0025, 0, 0, 0]), trackers.Correlator())
    more = dataclasses.replace(model, detectors=[others, *model.detectors])
    result = cqec.simulate(more, [300], trajectories=200, seed=1)
    assert result.dt > 0.005
    assert result.mean["codeword_fidelity"] > 0.85


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"hamiltonian": "XIXI"}, "a Hamiltonian"),
        ({"detectors": detectors.gauges(0.25, bandwidth=0.3)}, "a bandwidth"),
        (
            {"detectors": [detectors.homodyne(g, delay=g.count("X")) for g in SMALL.gauge]},
            "unequal delays",
        ),
    ],
)
def test_a_tracker_says_what_it_does_not_follow(changes, cause):
    with pytest.warns(UserWarning, match=f"knows nothing of {cause}"):
        run(dataclasses.replace(watched(SMALL, FLIPS, trackers.Bayesian()), **changes))


def test_a_delay_that_reverses_the_filters_order_warns_of_a_given_step():
    model = watched(SIX, noise.bit_flip(0.003), trackers.Bayesian(), delay=0.5)
    with pytest.warns(cqec.AccuracyWarning, match="too coarse.*the tracker"):
        run(model, dt=0.1)
