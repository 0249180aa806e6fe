"""Error bars when the events that matter are rare."""

import warnings

import numpy as np
import pytest

import cqec
from cqec.analysis import bit_flip_baselines, logical_error_rate
from support import assert_matches, bang_bang, coarse_steps, tracking_model


@pytest.mark.parametrize("keep", [None, "errors"], ids=["density", "frame"])
@pytest.mark.parametrize("seed", range(4))
def test_a_target_waits_for_rare_errors(seed, keep):
    model = tracking_model(kappa=16.0, rate=1e-3)
    run = cqec.simulate(model, [0.5], target_stderr=3e-4, seed=seed, keep=keep)
    assert run.stop_reason == "target_stderr"
    assert_matches(run, "codeword_fidelity", bit_flip_baselines([0.5], rate=1e-3)["unprotected"])


def test_a_target_waits_for_rare_clicks_but_not_where_nothing_is_random():
    options = {"observables": ["Z"], "target_stderr": 3e-4, "seed": 1}
    clicking = cqec.Model(qubits=1, detectors=cqec.detectors.photodetection({"X": 2e-3**0.5}))
    assert_matches(cqec.simulate(clicking, [1.0], **options), "Z", np.exp(-4e-3))
    unwatched = cqec.Model(qubits=1, noise=cqec.noise.bit_flip(2e-3))
    assert cqec.simulate(unwatched, [1.0], **options).trajectories == 256


def test_a_run_that_has_seen_no_error_is_right_or_says_so():
    exact, warned = bit_flip_baselines([0.5], rate=1e-3)["unprotected"], 0
    for seed in range(20):
        with warnings.catch_warnings(record=True, action="always") as caught:
            run = cqec.simulate(tracking_model(kappa=16.0, rate=1e-3), [0.5], seed=seed)
        if caught:
            warned += "none of these 1,000 shows one" in str(caught[0].message)
            assert "may not have shown yet" in repr(run)
        else:
            assert_matches(run, "codeword_fidelity", exact, bias=1e-3)
    assert 0 < warned < 10


@pytest.mark.parametrize("keep", [["errors"], ["errors", "samples"], []])
@pytest.mark.parametrize(
    ("rate", "warnings_range"), [(0.02, (100, 100)), (0.2, (0, 99)), (0.6, (0, 0))]
)
def test_a_logical_error_rate_covers_the_truth_or_warns(rate, warnings_range, keep):
    times = np.linspace(0, 0.5, 11)
    overlap = bit_flip_baselines(times, rate=rate)["one_round"]
    exact = 0.5 * np.log((overlap[1] - 0.5) / (overlap[-1] - 0.5)) / (times[-1] - times[1])
    misses = warned = 0
    for seed in range(100):
        run = cqec.simulate(tracking_model(kappa=4.0, rate=rate), times, seed=seed, keep=keep)
        with warnings.catch_warnings(record=True, action="always") as caught:
            value, stderr = logical_error_rate(run)
        assert stderr > 0
        warned += any("run at least" in str(warning.message) for warning in caught)
        misses += abs(value - exact) > 2 * stderr and not caught
    assert warnings_range[0] <= warned <= warnings_range[1]
    # Two standard errors miss 4.6 times in a hundred, give or take 2.1.
    assert misses <= 12


def test_divergence_is_reported_without_observables():
    model = cqec.Model(qubits=1, detectors=cqec.detectors.homodyne({"Z": 8}))
    with coarse_steps(), pytest.raises(ValueError, match="diverged"):
        cqec.simulate(model, [1], initial="+", method="euler", dt=0.01, keep="states", seed=1)


def test_a_stepper_reports_divergence():
    with coarse_steps():
        model = cqec.Model(
            bang_bang().code, noise=bang_bang().noise, detectors=bang_bang().detectors
        )
        stepper = cqec.Stepper(model, trajectories=50, method="euler", dt=0.01, seed=1)
    with pytest.warns(UserWarning, match="have diverged"):
        stepper.advance(1.0)
