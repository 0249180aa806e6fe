"""An initial state for each trajectory, and records that begin after the state was prepared."""

import dataclasses

import numpy as np
import pytest
import scipy.linalg

import cqec
import oracle
from cqec import codes, controllers, detectors, noise, per_trajectory, trackers
from support import LOWERING, bang_bang, paper_model, tracking_model

ATOM = cqec.Model(qubits=1, hamiltonian="X", detectors=detectors.homodyne(LOWERING, efficiency=0.7))
STATES = ["0", "+", [0.6, 0.8j], "1", np.diag([0.3, 0.7])]
#: No lane count divides it, and the states recur with another period than the lanes.
COUNT = 37


@pytest.mark.parametrize(
    ("model", "plant", "observable"),
    [
        (ATOM, "density", "Y"),
        (ATOM, "ket", "Y"),
        (dataclasses.replace(ATOM, controller=controllers.Estimate("Y")), "ket", "X"),
        (bang_bang(), "density", "XXX"),
        (paper_model(controllers.Threshold(128.0)), "ket", "ZII"),
        (tracking_model(controllers.Tracking(trackers.Bayesian())), "frame", "ZII"),
        (tracking_model(controllers.Tracking(trackers.Matching())), "frame", "XXX"),
        (bang_bang(code=codes.blocks(codes.bit_flip(), 2)), "density", "ZIIZII"),
    ],
)
def test_each_trajectory_is_the_one_that_a_run_from_its_state_has(model, plant, observable):
    options = {"seed": 1, "plant": plant, "observables": [observable], "keep": "samples"}
    options["dt"] = cqec.simulate(model, [0.1], trajectories=1, **options).dt
    each = per_trajectory(STATES[at % len(STATES)] for at in range(COUNT))
    mixed = cqec.simulate(model, [0, 0.1], initial=each, **options)
    assert mixed.trajectories == COUNT
    for at, state in enumerate(STATES):
        alone = cqec.simulate(model, [0, 0.1], initial=state, trajectories=COUNT, **options)
        for name, samples in alone.samples.items():
            own = slice(at, None, len(STATES))
            np.testing.assert_allclose(mixed.samples[name][own], samples[own], atol=1e-9)


def test_replay_starts_each_record_in_its_own_state():
    initial, times = per_trajectory(STATES), np.linspace(0, 1, 101)
    options = {"initial": initial, "observables": ["Y"]}
    run = cqec.simulate(ATOM, times, dt=0.01, seed=1, keep=["samples", "record"], **options)
    again = cqec.replay(ATOM, run.record, **options)
    np.testing.assert_allclose(again.samples["Y"], run.samples["Y"], atol=1e-11)
    for at, state in enumerate(STATES):
        alone = cqec.replay(ATOM, cqec.Record(run.record.values[at], 0.01), initial=state)
        assert again.log_likelihood[at] == pytest.approx(alone.log_likelihood[0], abs=1e-11)


def test_a_stepper_takes_them_too():
    stepper = cqec.Stepper(ATOM, initial=per_trajectory(STATES), observables=["Z"])
    np.testing.assert_allclose(stepper.observe()["Z"], [1, 0, -0.28, -1, -0.4], atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda each: cqec.simulate(ATOM, [1], initial=each, trajectories=4), "5 states.*4 traj"),
        (lambda each: cqec.simulate(ATOM, [1], initial=each, target_stderr=0.1), "later states"),
        (lambda each: cqec.lindblad(ATOM, [1], initial=each), "pass one state"),
        (lambda each: cqec.replay(ATOM, cqec.Record([0.0], 0.01), initial=each), "5 states"),
        (lambda _: per_trajectory([]), "empty"),
        (lambda _: per_trajectory("01"), "must be a list"),
        (lambda _: per_trajectory(["0", [1, 1]]), "normalised"),
    ],
)
def test_states_that_do_not_fit_are_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(per_trajectory(STATES))


@pytest.mark.parametrize("method", ["split", "milstein"])
def test_before_a_late_record_the_state_follows_the_master_equation(method):
    times = np.linspace(2, 2.02, 201)
    record = cqec.simulate(ATOM, times, trajectories=3, seed=1, keep="record").record
    np.testing.assert_allclose(record.times, times, rtol=1e-13)
    h, c, units = oracle.matrix("X"), oracle.matrix(LOWERING), np.eye(4).reshape(4, 2, 2)
    generator = np.array([(-1j * (h @ u - u @ h) + oracle.dissipator(c, u)).ravel() for u in units])
    then = scipy.linalg.expm(2 * generator)[0].reshape(2, 2)
    late = cqec.replay(ATOM, record, keep="states", method=method)
    at_once = cqec.Record(record.values, record.dt)
    expected = cqec.replay(ATOM, at_once, initial=then, keep="states", method=method)
    np.testing.assert_allclose(late.times, times, rtol=1e-13)
    # The first-order method's 20,000 steps of 10⁻⁴ leave about 10⁻⁴.
    np.testing.assert_allclose(
        late.states, expected.states, atol=1e-7 if method == "split" else 3e-4
    )


def test_a_late_record_meets_the_drives_of_its_own_times():
    model = cqec.Model(
        qubits=1,
        hamiltonian=("X", lambda t: t),
        noise=noise.dephasing(0.1),
        detectors=detectors.homodyne("Z", efficiency=0),
    )
    late = cqec.replay(model, cqec.Record(np.zeros(20), 0.005, start=1.5), observables=["Y"])
    exact = cqec.lindblad(model, late.times, observables=["Y"])
    np.testing.assert_allclose(late.samples["Y"][0], exact.mean["Y"], atol=1e-4)


def test_a_late_record_cannot_say_what_a_controller_did_before_it():
    record = cqec.simulate(bang_bang(), np.linspace(0.1, 0.101, 101), keep="record").record
    with pytest.raises(ValueError, match="what the controller did in between"):
        cqec.replay(bang_bang(), record)
