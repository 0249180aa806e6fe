"""Discrete correction, baselines, and numbers read off curves."""

import dataclasses

import numpy as np
import pytest

import cqec
from cqec.analysis import baselines, crossing_time, logical_error_rate
from support import assert_matches, bang_bang, paper_model


def one_round(t):
    return (2 + 3 * np.exp(-2 * t) - np.exp(-6 * t)) / 4


def rounds(period=0.1):
    return cqec.Model(cqec.codes.bit_flip(), noise=cqec.noise.bit_flip(1.0), discrete_period=period)


@pytest.mark.parametrize("solve", [cqec.lindblad, cqec.simulate])
def test_rounds_alone_and_a_saved_time_shows_the_state_after_its_round(solve):
    result = solve(rounds(), np.linspace(0, 1, 11))
    expected = (1 + (2 * one_round(0.1) - 1) ** np.arange(11)) / 2
    np.testing.assert_allclose(result.mean["codeword_fidelity"], expected, atol=1e-12)
    assert solve(rounds(), [0.0999999]).mean["codespace_overlap"][0] < 0.8


def test_rounds_on_a_pauli_frame():
    result = cqec.simulate(rounds(), [0.3, 1.0], trajectories=20_000, seed=1, keep="errors")
    assert set(result.errors.flat) == {"III", "XXX"}
    assert_matches(
        result, "codeword_fidelity", (1 + (2 * one_round(0.1) - 1) ** np.array([3, 10])) / 2
    )


@pytest.mark.parametrize("assumed", [None, paper_model()])
def test_continuous_correction_between_rounds(assumed):
    """0.98691 ± 0.00012 is the reference correctable overlap at γt = 0.1."""
    model = paper_model(cqec.controllers.BangBang(128.0, assumed=assumed))
    result = cqec.simulate(
        dataclasses.replace(model, discrete_period=0.1), [0.3], trajectories=3000, seed=2
    )
    assert_matches(result, "codeword_fidelity", (1 + (2 * 0.98691 - 1) ** 3) / 2, 3 * 0.00012)


def test_baselines_of_the_bit_flip_code_are_the_closed_forms():
    times = np.linspace(0, 2, 9)
    closed = cqec.analysis.bit_flip_baselines(times, rate=0.5)
    np.testing.assert_allclose(closed["one_round"], one_round(times / 2))
    for name, curve in baselines(bang_bang(rate=0.5), times).items():
        np.testing.assert_allclose(curve, closed[name], atol=1e-13)


def test_baselines_of_the_five_qubit_code_follow_from_its_weights():
    """Its stabilizers have the weights 0 and 15 × 4; the logical Z's 10 × 3 and 6 × 5."""
    shrink = np.exp(-4 * 0.05)
    curves = baselines(
        cqec.Model(cqec.codes.five_qubit(), noise=cqec.noise.depolarizing(1.0)), [0.05]
    )
    assert curves["unprotected"] == pytest.approx(
        (1 + 15 * shrink**4 + 10 * shrink**3 + 6 * shrink**5) / 32
    )
    assert curves["one_round"] == pytest.approx((1 + (5 * shrink**3 - 3 * shrink**5) / 2) / 2)
    assert curves["bare_qubit"] == pytest.approx((1 + shrink) / 2)


def test_crossing_time_of_exact_curves():
    result = cqec.lindblad(rounds(None), np.linspace(0, 1, 201))
    falling = 1.2 - 2 * result.times
    found = crossing_time(result, baseline=falling)
    assert ((1 + np.exp(-2 * found.value)) / 2) ** 3 == pytest.approx(
        1.2 - 2 * found.value, abs=1e-4
    )
    assert crossing_time(result) is None


def test_quoted_uncertainties_match_the_scatter_between_seeds():
    times, model = np.linspace(0, 0.2, 41), bang_bang(80.0, kappa=40.0)
    runs = [
        cqec.simulate(model, times, trajectories=1000, seed=s, dt=2e-4, keep="samples")
        for s in range(24)
    ]
    for measure in (crossing_time, logical_error_rate):
        values, errors = np.transpose([measure(run) for run in runs])
        assert abs(values.std(ddof=1) / errors.mean() - 1) < 3 / (2 * len(runs)) ** 0.5


def test_baselines_and_crossing_time_are_of_each_trajectorys_own_state():
    """Bit flips leave the codeword + in place as often as they flip no qubit or all three."""
    times, initial = np.linspace(0, 1, 101), cqec.per_trajectory(["0", "+", "+", "+"])
    curves, flip = baselines(rounds(None), times, initial=initial), -np.expm1(-2 * times) / 2
    np.testing.assert_allclose(curves["one_round"], (one_round(times) + 3) / 4)
    np.testing.assert_allclose(curves["unprotected"], (1 - flip) ** 3 + 0.75 * flip**3)
    initial = cqec.per_trajectory(["0", "+"] * 500)
    result = cqec.simulate(bang_bang(), times / 5, initial=initial, seed=1, dt=2e-4)
    options, mean = {"name": "correctable_overlap"}, (one_round(result.times) + 1) / 2
    found = crossing_time(result, baseline="one_round", **options)
    assert found == pytest.approx(crossing_time(result, baseline=mean, **options))
