"""Trace, Hermiticity and positivity over random models."""

import dataclasses

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import cqec
import oracle
import strategies
from support import assert_fidelities_are_traces, coarse_steps

cases = strategies.protected() | strategies.open_systems()


def run(model, initial, dt, seed, method="split", **options):
    options = {"keep": "states", "trajectories": 5} | options
    with coarse_steps():
        return cqec.simulate(
            model, dt * np.arange(9), initial=initial, dt=dt, seed=seed, method=method, **options
        )


def assert_unit_trace_and_hermitian(states):
    np.testing.assert_allclose(np.trace(states, axis1=2, axis2=3), 1, atol=1e-12)
    np.testing.assert_allclose(states, states.conj().swapaxes(2, 3), atol=1e-12)


@given(cases, st.sampled_from([1e-4, 1e-2, 0.3, 10.0]), strategies.seeds)
def test_split_stays_physical_at_any_step(case, dt, seed):
    states = run(*case, dt, seed).states
    assert_unit_trace_and_hermitian(states)
    assert np.linalg.eigvalsh(states).min() > -1e-9


@given(
    cases, st.sampled_from(["euler", "milstein"]), st.sampled_from([1e-5, 1e-4]), strategies.seeds
)
def test_euler_and_milstein_keep_trace_and_hermiticity(case, method, dt, seed):
    assert_unit_trace_and_hermitian(run(*case, dt, seed, method).states)


@given(cases, st.sampled_from(["split", "euler", "milstein"]), strategies.seeds)
def test_replaying_a_record_reproduces_its_states(case, method, seed):
    model, initial = case
    if isinstance(model.controller, cqec.controllers.Tracking | cqec.controllers.BangBang):
        # The first may run as a Pauli frame, and rounding can decide the second's exact ties.
        model = dataclasses.replace(model, controller=None)
    original = run(model, initial, 1e-4, seed, method, keep=["states", "record"], trajectories=3)
    with coarse_steps():
        again = cqec.replay(model, original.record, initial=initial, method=method, keep="states")
    np.testing.assert_allclose(again.states, original.states, atol=1e-9)


@given(strategies.protected(), strategies.seeds)
def test_fidelities_are_the_stated_traces(case, seed):
    model, initial = case
    result = run(model, initial, 0.05, seed, keep=["states", "samples"])
    assert_fidelities_are_traces(result, result.states[0, 0])


@given(strategies.codes(), st.data())
def test_a_round_measures_the_syndrome_and_recovers(code, data):
    initial = data.draw(strategies.states(code.n))
    result = cqec.lindblad(
        cqec.Model(code, discrete_period=1.0), [1.0], initial=initial, keep="states"
    )
    expected = sum(r @ space @ initial @ space @ r for space, r in oracle.recoveries(code))
    np.testing.assert_allclose(result.states[0, 0], expected, atol=1e-12)
