"""The order of feedback, the choice of sign, and what `tolerance` does to the step."""

import dataclasses
import re

import numpy as np
import pytest

import cqec
from cqec import codes, controllers
from cqec.detectors import homodyne
from support import LOWERING, assert_matches, bang_bang, coarse_steps, paper_model

#: ⟨X⟩ at t = 1 under `Estimate`, from an independent dense program at ever shorter steps.
ESTIMATE_LIMIT = 0.8530


def steered_qubit(controller):
    return cqec.Model(qubits=1, hamiltonian="X", detectors=homodyne("Z"), controller=controller)


def proportional(reading, memory):
    return 4 * reading.expectations


@pytest.mark.parametrize(
    "controller",
    [
        controllers.Estimate({"Y": 2.0}),
        controllers.Custom(proportional, operators=["Y"], signals=["Z"], strength=4.0, smooth=True),
    ],
)
@pytest.mark.slow
def test_forty_steps_of_a_smooth_law_are_enough(controller):
    """Feedback of first order is 0.011 too low there."""
    options = {"dt": 1 / 40, "trajectories": 200_000, "seed": 1, "observables": ["X"]}
    with coarse_steps():
        result = cqec.simulate(steered_qubit(controller), [1.0], **options)
    assert_matches(result, "X", ESTIMATE_LIMIT, 3e-4, bias=1e-3)


@pytest.mark.parametrize("lag", [{"delay": 0.13}, {"bandwidth": 6.0}])
@pytest.mark.slow
def test_late_current_feedback_has_converged_at_thirty_steps(lag):
    light = homodyne(LOWERING, **lag)
    model = cqec.Model(qubits=1, detectors=light, controller=controllers.Current({"Y": 0.5}))
    options = {"initial": "1", "observables": ["Z"], "trajectories": 200_000}
    fine = cqec.simulate(model, [1.0], dt=1 / 200, seed=1, **options)
    coarse = cqec.simulate(model, [1.0], dt=1 / 30, seed=2, **options)
    assert_matches(coarse, "Z", fine.mean["Z"], fine.stderr["Z"])


def test_a_hundred_times_the_tolerance_takes_a_tenth_of_the_steps():
    model = steered_qubit(controllers.Estimate({"Y": 2.0}))
    fine, coarse = (cqec.simulate(model, [1.0], tolerance=t).dt for t in (1e-4, 1e-2))
    assert coarse / fine == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("tolerance", [0, -1e-3, 1, np.nan, "small"])
def test_a_tolerance_out_of_range_is_refused(tolerance):
    with pytest.raises((ValueError, TypeError), match="tolerance"):
        cqec.simulate(bang_bang(), [0.1], tolerance=tolerance)


def test_the_ket_measures_a_bias_that_its_bound_overstates():
    """Both plants have one mean, and the density plant measures that exactly."""
    terms = {"ZZII": 1, "IZZI": 1, "IIZZ": 1} | dict.fromkeys(["XIII", "IXII", "IIXI", "IIIX"], 0.7)
    detectors = [homodyne({z: 0.5}) for z in ["ZIII", "IZII", "IIZI", "IIIZ"]]
    model = cqec.Model(qubits=4, hamiltonian=terms, detectors=detectors)
    options = {"trajectories": 1, "observables": ["ZIII"]}
    ket, density = (cqec.simulate(model, [20], plant=p, **options).dt for p in ("ket", "density"))
    assert density / 2 < ket <= 1.2 * density


@pytest.mark.parametrize(
    ("changes", "sign"),
    [
        ({}, "implicit"),
        ({"detectors": cqec.detectors.stabilizers(64.0, delay=1e-3)}, "implicit"),
        ({"hamiltonian": {"ZII": 10.0}}, "implicit"),
        ({"hamiltonian": {"XII": 10.0}}, "plain"),
        ({"code": codes.five_qubit(), "qubits": None}, "plain"),
        ({"controller": controllers.BangBang(128.0, sign="plain")}, "plain"),
        ({"controller": controllers.Threshold(128.0)}, None),
    ],
)
@pytest.mark.parametrize("dt", [None, 1e-5])
def test_the_sign_follows_from_the_model_and_not_from_the_step(changes, sign, dt):
    model = dataclasses.replace(bang_bang(which="generators"), **changes)
    assert cqec.simulate(model, [1e-3], trajectories=1, dt=dt).sign == sign


def test_the_implicit_sign_is_refused_where_it_has_another_limit():
    model = paper_model(controllers.BangBang(128.0, sign="implicit"))
    with pytest.raises(ValueError, match="coherence between syndromes; use sign='plain'"):
        cqec.simulate(dataclasses.replace(model, hamiltonian="YII"), [0.1])


@pytest.mark.parametrize(
    "changes",
    [
        {"hamiltonian": {"ZII": 5.0, "IZI": -3.0}},
        {"hamiltonian": {"XXX": 4.0}},
        {"noise": cqec.noise.amplitude_damping(2.0)},
        {"detectors": cqec.detectors.stabilizers(16.0, efficiency=0.5, delay=0.01)},
    ],
)
def test_both_signs_have_one_limit(changes):
    def run(sign, seed):
        model = paper_model(controllers.BangBang(16.0, sign=sign), kappa=16.0)
        options = {"initial": "+", "trajectories": 10_000, "seed": seed}
        return cqec.simulate(dataclasses.replace(model, **changes), [0.1, 0.3], **options)

    plain, implicit = run("plain", 1), run("implicit", 2)
    for name in plain.mean:
        assert_matches(implicit, name, plain.mean[name], plain.stderr[name])


def test_the_plain_sign_against_a_drift():
    """An independent dense program gives 0.648 ± 0.001, and the implicit sign there 0.684."""
    model = bang_bang(32.0, code=cqec.Code(["Z"], corrections=["Y"]), kappa=16.0, rate=2.0)
    model = dataclasses.replace(model, hamiltonian={"Y": 20.0})
    options = {"dt": 0.25 / 400, "observables": ["Z"], "trajectories": 40_000, "seed": 1}
    assert_matches(cqec.simulate(model, [0.25], **options), "Z", 0.648, 1e-3)


def test_the_implicit_sign_does_not_chatter_a_codeword_away():
    options = {"trajectories": 200, "seed": 1, "keep": "controls"}
    result = cqec.simulate(bang_bang(rate=0.0), [0.5], **options)
    np.testing.assert_allclose(result.mean["codeword_fidelity"], 1, atol=1e-12)
    np.testing.assert_array_equal(np.abs(result.controls), 128)


def test_the_implicit_sign_turns_both_ways_as_chatter_does():
    model = bang_bang(10.0, code=codes.spin_up(), kappa=10.0)
    result = cqec.simulate(model, [0.25, 1], trajectories=100_000, seed=1, observables=["Y"])
    assert_matches(result, "Y", 0.0)


@pytest.mark.slow
def test_the_plain_sign_estimates_its_own_bias_once_the_error_bars_could_resolve_it():
    model = cqec.Model(
        codes.five_qubit(),
        noise=cqec.noise.depolarizing(2.0),
        detectors=cqec.detectors.stabilizers(10.0),
        controller=controllers.BangBang(20.0),
    )
    options = {"seed": 1, "tolerance": 3e-3}
    cqec.simulate(model, [0.1], trajectories=100, **options)
    with pytest.warns(cqec.AccuracyWarning, match="converges slowly") as caught:
        result = cqec.simulate(model, [0.1], trajectories=16_000, **options)
    bias, error = map(
        float, re.search(r"correctable_overlap (\S+) ± (\S+),", str(caught[0].message)).groups()
    )
    fine = cqec.simulate(model, [0.1], dt=result.dt / 4, trajectories=8_000, seed=2)
    name = "correctable_overlap"
    assert_matches(result, name, fine.mean[name] + bias, np.hypot(error, fine.stderr[name]))


@pytest.mark.parametrize("saved", [2, 11, 101])
def test_a_smooth_function_keeps_its_order_between_any_saved_times(saved):
    law = controllers.Custom(
        lambda reading, _: reading.expectations,
        operators=["Y"],
        signals=["Z"],
        strength=1.0,
        smooth=True,
    )
    times = np.linspace(0, 0.6, saved)
    result = cqec.simulate(
        cqec.Model(qubits=1, controller=law), times, observables=["X"], trajectories=1
    )
    np.testing.assert_allclose(result.mean["X"], np.tanh(2 * times), atol=1e-3)


def test_a_clocked_function_decides_once_a_sample_and_so_replays():
    law = controllers.Custom(
        lambda reading, _: 128 * np.tanh(9 * reading.expectations + 0.1), strength=128.0
    )
    model, keep = paper_model(law), ["record", "controls"]
    run = cqec.simulate(model, 2e-6 * np.arange(200), trajectories=4, seed=1, keep=keep)
    again = cqec.replay(model, run.record, keep="controls")
    np.testing.assert_allclose(again.controls, run.controls, atol=1e-8)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda reading, _: np.cos(20 * reading.time), "marked as smooth"),
        (lambda reading, _: "X" if reading.time > 0.5 else None, "applies pulses"),
    ],
)
def test_a_function_with_a_time_scale_of_its_own_warns(function, message):
    law = controllers.Custom(function, operators=["X"], strength=1.0, smooth=True)
    with pytest.warns(cqec.AccuracyWarning, match=message):
        cqec.simulate(cqec.Model(qubits=1, controller=law), [1.0], trajectories=1)


def test_a_sign_law_that_only_just_holds_a_drift_warns():
    model = dataclasses.replace(bang_bang(2.1, code=codes.spin_up()), hamiltonian={"X": 2.0})
    with pytest.warns(cqec.AccuracyWarning, match="nearly its own strength"):
        cqec.simulate(model, [0.01], trajectories=1)


def test_a_stepper_warns_as_euler_steps_add_up():
    stepper = cqec.Stepper(cqec.Model(qubits=1, hamiltonian={"Y": 6.4}), method="euler")
    with pytest.warns(cqec.AccuracyWarning, match="may have left a bias"):
        stepper.advance(5.4)
