"""Default runs against exact means, and the warnings of those that may be biased."""

import dataclasses
import warnings

import numpy as np
import pytest
import scipy.linalg

import audit
import cqec
import oracle
from cqec import controllers, trackers
from cqec.detectors import homodyne, photodetection
from support import (
    LOWERING,
    assert_identical,
    assert_matches,
    bang_bang,
    paper_model,
    tracking_model,
)


@pytest.mark.parametrize("seed", [*range(24), *range(200, 212)])
@pytest.mark.slow
def test_a_sample_of_the_audit(seed):
    finding = audit.examine(seed, first_look=4, second_look=2)
    assert not finding.is_biased, finding


def test_a_tracker_that_starts_in_the_wrong_syndrome():
    assert not audit.examine(31, audit.GROUPS["five"]).is_biased


@pytest.mark.parametrize("category", [DeprecationWarning, UserWarning, cqec.AccuracyWarning])
def test_the_audit_catches_a_bias_unless_an_accuracy_warning_excuses_it(category, monkeypatch):
    simulate = cqec.simulate

    def three_percent_late(model, times, **options):
        warnings.warn("something", category, stacklevel=1)
        return simulate(model, times * 1.03, **options)

    monkeypatch.setattr(cqec, "simulate", three_percent_late)
    finding = audit.examine(1, first_look=2, second_look=1)
    assert finding.is_biased == (category is not cqec.AccuracyWarning)


@pytest.mark.parametrize(
    ("gauges", "observable", "time", "rate"),
    [(["Z", "X"], "X", 0.5, 2), (["XXII", "IIXX", "ZIZI", "IZIZ"], "XXII", 0.24, 4)],
)
def test_pauli_detectors_that_do_not_commute(gauges, observable, time, rate):
    model = cqec.Model(qubits=len(observable), detectors=[homodyne(gauge) for gauge in gauges])
    options = {"initial": "+", "observables": [observable], "trajectories": 400_000, "seed": 1}
    assert_matches(cqec.simulate(model, [time], **options), observable, np.exp(-rate * time))


def test_each_such_detector_acts_exactly_and_the_order_alternates():
    gauges = ["XX", "-ZI", "YZ"]
    model = cqec.Model(
        qubits=2,
        detectors=[homodyne(gauge, efficiency=0.7) for gauge in gauges[:2]] + [homodyne("YZ")],
    )
    rho, dt = oracle.random_state(np.random.default_rng(1), 4), 0.01
    options = {"initial": rho, "trajectories": 1, "seed": 1, "keep": ["states", "record"]}
    run = cqec.simulate(model, dt * np.arange(7), dt=dt, **options)
    m = [oracle.matrix(gauge) for gauge in gauges]
    for n, increments in enumerate(run.record.values[0].T * dt):
        # XX and YZ commute, and go together with all that is lost.
        stages = [([0, 2], [(m[0], 0.3), (m[1], 0.3)]), ([1], [])]
        for channels, lost in stages[:: (-1) ** n]:
            seen = [(m[at], 1 if at == 2 else 0.7, 1) for at in channels]
            rho = oracle.split_step(rho, dt, increments[channels], [], lost, seen)
    np.testing.assert_allclose(run.states[0, -1], rho, atol=1e-12)


def test_weak_current_feedback_from_a_pauli_detector():
    model = cqec.Model(
        qubits=1, detectors=homodyne("Z"), controller=controllers.Current({"Y": 0.3})
    )
    run = cqec.simulate(model, [1.0], observables=["Z"], trajectories=200_000, seed=1)
    assert_matches(run, "Z", np.exp(-2 * 0.3**2))


def counted_errors():
    """Ahn, Wiseman and Milburn, quant-ph/0302006, whose fidelity is exactly 1."""
    a = np.pi / 8**0.5
    return cqec.Model(
        cqec.Code(["XX"]),
        hamiltonian={"YX": -1, "XY": -1},
        detectors=[photodetection({"XI": 1, "YI": -1j}), photodetection({"IX": 1, "IY": -1j})],
        controller=controllers.Current([{"XI": a, "ZX": -a}, {"IX": a, "XZ": -a}]),
    )


def homodyned_errors():
    cs = [cqec.PauliSum({"YI": 1, "XI": 1j}), cqec.PauliSum({"IY": 1, "IX": 1j})]
    fs = [
        cqec.PauliSum(x) - 1j * (cqec.PauliSum(y) @ "XX") for y, x in [("YI", "XI"), ("IY", "IX")]
    ]
    return cqec.Model(
        cqec.Code(["XX"]),
        hamiltonian=[-0.5 * (c.adjoint() @ f + f @ c) for c, f in zip(cs, fs, strict=True)],
        detectors=[homodyne(c) for c in cs],
        controller=controllers.Current(fs),
    )


@pytest.mark.parametrize(
    ("make", "end"), [(counted_errors, 10), (counted_errors, 200), (homodyned_errors, 5)]
)
@pytest.mark.slow
def test_detected_errors_are_undone_at_once(make, end):
    run = cqec.simulate(
        make(), [end], initial="+", trajectories=4000 // end, seed=1, keep="samples"
    )
    assert run.mean["codeword_fidelity"] > 1 - 1e-3
    assert run.samples["codeword_fidelity"].min() > 0.99


@pytest.mark.slow
def test_an_error_that_builds_up_shortens_the_step():
    options = {"initial": "+", "trajectories": 1}
    short, long = (cqec.simulate(counted_errors(), [end], **options).dt for end in (1, 200))
    assert long < short / 2


def test_euler_shortens_its_step_or_says_that_it_cannot():
    model, options = cqec.Model(qubits=1, hamiltonian="X"), {"method": "euler", "trajectories": 1}
    run = cqec.simulate(model, [np.pi / 2], observables=["Z"], **options)
    assert run.mean["Z"] == pytest.approx(-1, abs=1e-3)
    with pytest.warns(UserWarning, match="may be biased by"):
        cqec.simulate(model, [30], **options)


def test_clicks_are_poissonian():
    model, count = cqec.Model(qubits=1, detectors=photodetection("X", dark_rate=1)), 400_000
    clicks = cqec.simulate(model, [0, 2], trajectories=count, seed=1, keep="record").record.values
    assert clicks.mean() == pytest.approx(4, abs=4 * (4 / count) ** 0.5)
    assert clicks.var() == pytest.approx(4, abs=4 * (36 / count) ** 0.5)


def test_a_driven_atom_is_second_order_in_the_mean():
    model = cqec.Model(qubits=1, hamiltonian={"X": 0.5}, detectors=homodyne(LOWERING))
    options = {"initial": "1", "observables": ["Z"]}
    exact = cqec.lindblad(model, [1.0], **options).mean["Z"]
    run = cqec.simulate(model, [1.0], dt=0.09, trajectories=400_000, seed=1, **options)
    assert_matches(run, "Z", exact, bias=2e-3)


def test_amplitudes_too_large_for_the_step_warn():
    custom = controllers.Custom(lambda reading, memory: -128.0)
    with pytest.warns(UserWarning, match="amplitudes of 128.*pass strength=128"):
        cqec.simulate(paper_model(custom), [0.01], trajectories=4)
    with pytest.warns(UserWarning, match="amplitudes of 128.*pass strength=128"):
        cqec.Stepper(paper_model()).advance(0.01, amplitudes=128.0)
    with pytest.warns(UserWarning, match="amplitudes of 128.*use a dt below"):
        cqec.Stepper(paper_model(), dt=1e-3).advance(0.01, amplitudes=128.0)
    cqec.Stepper(paper_model()).advance(4e-5, amplitudes=128.0)
    cqec.Stepper(paper_model(), strength=128.0).advance(0.01, amplitudes=128.0)


def test_a_smooth_custom_amplitude_does_not_lag():
    law = controllers.Custom(lambda r, _: np.cos(r.time), operators=["X"], strength=1.0)
    model = cqec.Model(qubits=1, controller=law)
    assert abs(cqec.simulate(model, [np.pi], trajectories=1, observables=["Y"]).mean["Y"]) < 1e-3


def test_a_stored_sweep_still_warns_of_its_amplitudes(tmp_path):
    model = paper_model(controllers.Custom(lambda reading, memory: 128.0))
    for _ in range(2):
        with pytest.warns(UserWarning, match="pass strength=128"):
            cqec.sweep(lambda: model, {}, [0.01], trajectories=4, store=tmp_path)


def test_held_controls_that_do_not_commute_keep_their_phase_or_warn():
    bare, end = cqec.Model(qubits=1), 300.25 * np.pi / 2**0.5
    held = controllers.Custom(lambda *_: 1.0, operators=["X", "Z"], strength=1.0, interval=end)
    run = cqec.simulate(
        dataclasses.replace(bare, controller=held), [end], trajectories=1, observables=["Z"]
    )
    assert run.mean["Z"] == pytest.approx(0.5, abs=1e-3)
    with pytest.warns(UserWarning, match="up to t = 1e.04"):
        cqec.Stepper(bare, operators=["X", "Z"], strength=1.0).advance(1e4, amplitudes=1.0)


@pytest.mark.parametrize(
    ("tracker", "changes", "message"),
    [
        (trackers.Bayesian(), {"noise": None, "hamiltonian": "XII"}, "assumed="),
        (trackers.Bayesian(), {"noise": cqec.noise.dephasing(1.0)}, "none of that flips"),
        (trackers.Boxcar(0.02), {}, "needs 0.02 of signal"),
        (trackers.Boxcar(0.004), {"discrete_period": 0.003}, "gets 0.003"),
        (trackers.Bayesian(), {"detectors": cqec.detectors.stabilizers(9.0, delay=1)}, "delay"),
    ],
)
def test_a_tracker_that_can_never_act_says_so(tracker, changes, message):
    model = dataclasses.replace(tracking_model(controllers.Tracking(tracker)), **changes)
    with pytest.warns(UserWarning, match=f"can never act.*{message}"):
        cqec.simulate(model, [0.01], trajectories=1)


def test_so_does_one_that_decodes_a_record():
    record = cqec.simulate(tracking_model(), np.arange(9) * 1e-3, keep="record").record
    with pytest.warns(UserWarning, match="can never act"):
        cqec.track(tracking_model(rate=0), record, trackers.Bayesian())


def test_a_threshold_that_depends_on_the_sample_time_asks_for_it():
    model = tracking_model(controllers.Tracking(trackers.ExponentialThreshold(0.001)))
    with pytest.warns(UserWarning, match="sample time of your electronics"):
        cqec.simulate(model, [0.1], trajectories=1)


def test_the_default_step_can_be_passed_again():
    options = {"trajectories": 20, "seed": 1}
    first = cqec.simulate(bang_bang(), [0.1], **options)
    assert_identical(first, cqec.simulate(bang_bang(), [0.1], dt=first.dt, **options))


@pytest.mark.parametrize("rate", [1e2, 1e6, 1e9])
def test_a_stiff_model_is_solved_exactly(rate):
    hamiltonian = {"XII": rate**0.5, "ZZI": 0.7, "IXX": 1.0, "IIZ": 0.3}
    lowering = {letter + "II": value * rate**0.5 for letter, value in LOWERING.items()}
    model = cqec.Model(qubits=3, hamiltonian=hamiltonian, noise=cqec.noise.jump(lowering))
    times, start = np.array([1e-7, 0.013, 0.5, 2]), np.diag(np.eye(8)[7])
    states = cqec.lindblad(model, times, initial=start, keep="states").states[0]
    h, c, units = oracle.matrix(hamiltonian), oracle.matrix(lowering), np.eye(64).reshape(64, 8, 8)
    generator = np.array([(-1j * (h @ u - u @ h) + oracle.dissipator(c, u)).ravel() for u in units])
    expected = [(start.ravel() @ scipy.linalg.expm(generator * t)).reshape(8, 8) for t in times]
    np.testing.assert_allclose(states, expected, atol=1e-12 + 1e-14 * rate)
