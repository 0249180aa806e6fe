"""The logical error rate, whatever the curve's floor and the run's length."""

import dataclasses
import warnings

import numpy as np
import pytest

import cqec
from cqec import noise
from cqec.analysis import logical_error_rate

NAME, PERIOD = "correctable_overlap", 0.05
BARE = cqec.Code(["I"])


def rounds(errors, blocks=1):
    code = cqec.codes.blocks(cqec.codes.bit_flip(), blocks)
    return cqec.Model(code, noise=errors, discrete_period=PERIOD)


def failure(p):
    """A round fails if two or three qubits have flipped."""
    return 3 * p**2 * (1 - p) + p**3


FLIP_RATE = -np.log(1 - 2 * failure(-np.expm1(-2 * PERIOD) / 2)) / 2 / PERIOD


@pytest.mark.parametrize("end", [0.5, 2, 10])
@pytest.mark.parametrize("blocks", [1, 4])
def test_independent_blocks_add_their_rates(blocks, end):
    result = cqec.lindblad(rounds(noise.bit_flip(1.0), blocks), np.linspace(0, end, 11))
    assert logical_error_rate(result).value == pytest.approx(blocks * FLIP_RATE, rel=1e-7)


@pytest.mark.parametrize("end", [0.5, 2, 10])
@pytest.mark.parametrize("name", [NAME, "codeword_fidelity"])
def test_a_codeword_that_decays_never_comes_back(name, end):
    model = rounds(noise.amplitude_damping(1.0))
    result = cqec.lindblad(model, np.linspace(0, end, 11), initial="1")
    exact = -np.log(1 - failure(-np.expm1(-PERIOD))) / PERIOD
    assert logical_error_rate(result, name=name).value == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("end", [0.01, 1, 5])
@pytest.mark.parametrize(("initial", "exact"), [("0", 0.2), ("1", 1.2)])
def test_each_codeword_has_its_own_rate(initial, exact, end):
    model = cqec.Model(BARE, noise=[noise.amplitude_damping(1.0), noise.bit_flip(0.2)])
    result = cqec.lindblad(model, np.linspace(0, end, 21), initial=initial)
    assert logical_error_rate(result).value == pytest.approx(exact, rel=1e-7)


def test_a_superposition_loses_only_the_part_that_errors_harm():
    """Its Bloch vector has z = 0.28, and bit flips leave its x alone."""
    result = cqec.lindblad(rounds(noise.bit_flip(1.0)), np.linspace(0, 5, 11), initial=[0.8, 0.6])
    assert logical_error_rate(result).value == pytest.approx(0.28**2 * FLIP_RATE, rel=1e-7)


@pytest.mark.parametrize(("states", "share"), [("01", 1), ("0+", 0.5)])
def test_the_rate_is_the_mean_over_the_initial_states(states, share):
    initial = cqec.per_trajectory(list(states) * 10_000)
    times = np.linspace(0, 5, 11)
    run = cqec.simulate(rounds(noise.bit_flip(1.0)), times, initial=initial, keep="samples", seed=1)
    rate = logical_error_rate(run)
    assert abs(rate.value - share * FLIP_RATE) < 4 * rate.stderr + 1e-9 < 0.3 * share * FLIP_RATE


@pytest.mark.parametrize(
    ("model", "times", "message"),
    [
        (cqec.Model(cqec.codes.bit_flip(), noise=noise.bit_flip(1)), range(11), "the rate late"),
        (rounds(noise.bit_flip([1, 1, 1, 3, 3, 3]), 2), range(0, 110, 10), "qubits differ"),
        (cqec.Model(BARE, noise=noise.amplitude_damping(1)), [0, 5], "too few times"),
    ],
)
def test_a_rate_that_depends_on_the_times_warns(model, times, message):
    result = cqec.lindblad(model, np.array(times) / 20, initial="1")
    with pytest.warns(cqec.AccuracyWarning, match=message):
        logical_error_rate(result)


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (cqec.Model(cqec.Code(["II"]), noise=noise.jump("XX")), 1.0),
        (cqec.Model(cqec.Code(["II"]), noise=noise.bit_flip([1.0, 0.3])), 1.3),
        (cqec.Model(cqec.Code(["III"]), noise=noise.bit_flip([1.0, 0.1, 0.1])), 1.2),
    ],
)
def test_a_decay_that_is_over_before_the_start_is_not_lost_in_silence(model, exact):
    for end in np.geomspace(0.01, 300, 20):
        with warnings.catch_warnings(record=True, action="always") as caught:
            rate = logical_error_rate(cqec.lindblad(model, np.linspace(0, end, 101)))
        is_loud = [warning.category for warning in caught] == [cqec.AccuracyWarning]
        assert (is_loud and end > 0.1) or rate.value == pytest.approx(exact, rel=0.03), end


def telegraph_runs(floor, qubits, end, count=100, trajectories=2000):
    """NumPy's own qubits, which fail at the rate 1 and come back as often as `floor` needs."""
    model = cqec.Model(cqec.codes.blocks(BARE, qubits), noise=noise.amplitude_damping(1.0))
    blank, rng = cqec.lindblad(model, np.linspace(0, end, 11)), np.random.default_rng(1)
    memory = np.exp(-end / 10 / (1 - floor))
    for _ in range(count):
        alive = np.ones((11, qubits, trajectories), bool)
        for at in range(10):
            alive[at + 1] = rng.random(alive[at].shape) < floor + (alive[at] - floor) * memory
        samples = alive.all(axis=1).T.astype(float)
        curves = {"mean": samples.mean(axis=0), "stderr": samples.std(axis=0) / trajectories**0.5}
        curves = {field: {NAME: curve} for field, curve in (curves | {"samples": samples}).items()}
        yield dataclasses.replace(blank, trajectories=trajectories, method="split", **curves)


@pytest.mark.parametrize(
    ("floor", "qubits", "end"), [(0, 1, 0.3), (0, 1, 4), (0.8, 1, 0.3), (0.5, 1, 2), (0.5, 4, 0.3)]
)
def test_error_bars_include_what_is_not_known_of_the_floor(floor, qubits, end):
    rates = map(logical_error_rate, telegraph_runs(floor, qubits, end))
    pulls = np.array([(rate.value - qubits) / rate.stderr for rate in rates])
    assert abs(pulls.mean()) < 3.5 / len(pulls) ** 0.5
    assert abs(pulls.std(ddof=1) - 1) < 3.5 / (2 * len(pulls)) ** 0.5


def test_a_curve_that_has_levelled_off_in_noise_is_loud():
    for run in telegraph_runs(0.8, 1, 10, count=30):
        with warnings.catch_warnings(record=True, action="always") as caught:
            logical_error_rate(run)
        assert caught
