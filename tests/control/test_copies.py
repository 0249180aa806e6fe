"""A copy of a running stepper or environment goes on as the original does."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import cqec
from cqec import detectors, noise
from cqec.gym import FeedbackEnv, FeedbackVectorEnv
from support import LOWERING, paper_model

COPIES = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
ATOM = cqec.Model(
    qubits=1,
    hamiltonian=["X", ("Z", np.cos)],
    noise=noise.amplitude_damping(3.0),
    detectors=[
        detectors.homodyne(LOWERING, bandwidth=30.0),
        detectors.photodetection({"X": 3}, delay=0.013),
        detectors.homodyne("Z"),
    ],
)
ON_ATOM = {"operators": ["Y"], "signals": ["Z"], "observables": ["X", "Z"]}


def follow(stepper):
    seen = []
    for _ in range(3):
        reading = stepper.advance(0.011, amplitudes=stepper.read().normal(1).clip(-1, 1))
        seen += [reading.record, reading.expectations, *stepper.observe().values()]
    return seen


@pytest.mark.parametrize("duplicate", COPIES)
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (paper_model(delay=0.004, bandwidth=300.0), {}),
        (dataclasses.replace(paper_model(), discrete_period=0.025), {"plant": "ket"}),
        (paper_model(), {"method": "milstein", "assumed": paper_model(rate=3.0)}),
        (ATOM, ON_ATOM),
        (dataclasses.replace(ATOM, hamiltonian="X"), ON_ATOM),
        (ATOM, ON_ATOM | {"plant": "ket", "initial": "mixed"}),
    ],
)
def test_a_copied_stepper_goes_on_identically(model, options, duplicate):
    stepper = cqec.Stepper(model, trajectories=37, strength=1.0, seed=1, **options)
    earlier = follow(stepper)
    twin = duplicate(stepper)
    expected, found = follow(stepper), follow(twin)
    np.testing.assert_equal(found, expected)
    assert twin.time == stepper.time
    assert not np.array_equal(found[0], earlier[0])


def test_a_pickled_stepper_goes_on_with_other_lanes(monkeypatch):
    stepper = cqec.Stepper(ATOM, trajectories=37, strength=1.0, seed=1, **ON_ATOM)
    follow(stepper)
    stored, expected = pickle.dumps(stepper), follow(stepper)
    monkeypatch.setenv("CQEC_SIMD", "portable")
    # Portable lanes may lack fused multiply-adds, and so round differently.
    for found, own in zip(follow(pickle.loads(stored)), expected, strict=True):
        np.testing.assert_allclose(found, own, atol=1e-4)


@pytest.mark.parametrize("duplicate", COPIES)
@pytest.mark.parametrize("count", [None, 5])
def test_a_copied_environment_goes_on_identically_into_later_episodes(count, duplicate):
    settings = {"duration": 0.004, "interval": 1e-3, "strength": 128.0}
    if count:
        env = FeedbackVectorEnv(paper_model(), num_envs=count, **settings)
    else:
        env = FeedbackEnv(paper_model(), **settings)
    action = np.full(env.action_space.shape, 0.3)
    env.reset(seed=1)
    env.step(action)
    twin = duplicate(env)
    expected, found = ([own.step(action), own.reset(), own.step(action)] for own in (env, twin))
    np.testing.assert_equal(found, expected)
