"""Seeds, threads, times, divergence, interruption and memory."""

import dataclasses
import pickle
import re
import signal
import threading

import numpy as np
import pytest

import cqec
from support import (
    assert_identical,
    assert_matches,
    bang_bang,
    coarse_steps,
    run_python,
    tracking_model,
)

TRACKED = tracking_model(cqec.controllers.Tracking(cqec.trackers.Bayesian()), rate=30.0)


@pytest.mark.parametrize("model", [bang_bang(), TRACKED])
def test_a_trajectory_depends_only_on_the_seed_and_its_index(model):
    def run(trajectories, threads, seed=1):
        return cqec.simulate(
            model, [0, 0.02], trajectories=trajectories, threads=threads, seed=seed, keep="record"
        )

    many = run(101, 1)
    for threads in (2, 5, 64):
        assert_identical(run(101, threads), many)
    np.testing.assert_array_equal(run(3, 1).record.values, many.record.values[:3])
    assert not np.isin(run(101, 1, seed=2).record.values, many.record.values).any()


def test_the_portable_path_agrees_with_the_best(monkeypatch):
    best = cqec.simulate(bang_bang(), [0.01], trajectories=40, seed=1)
    monkeypatch.setenv("CQEC_SIMD", "portable")
    portable = cqec.simulate(bang_bang(), [0.01], trajectories=40, seed=1)
    np.testing.assert_allclose(
        portable.mean["codeword_fidelity"], best.mean["codeword_fidelity"], atol=1e-10
    )
    monkeypatch.setenv("CQEC_SIMD", "mmx")
    with pytest.raises(ValueError, match=r"CQEC_SIMD.*portable"):
        cqec.simulate(bang_bang(), [0.01])


def test_a_drawn_seed_is_reported():
    first, second = (cqec.simulate(bang_bang(), [0.01], trajectories=8) for _ in range(2))
    assert first.seed != second.seed
    assert_identical(first, cqec.simulate(bang_bang(), [0.01], trajectories=8, seed=first.seed))


def test_statistics_are_those_of_the_samples():
    result = cqec.simulate(
        bang_bang(),
        [0, 0.02],
        trajectories=77,
        seed=1,
        observables={"big": {"ZII": 1e9}},
        keep="samples",
    )
    for name, samples in result.samples.items():
        np.testing.assert_allclose(result.mean[name], samples.mean(axis=0), rtol=1e-14)
        np.testing.assert_allclose(
            result.stderr[name], samples.std(axis=0, ddof=1) / 77**0.5, rtol=1e-9
        )


@pytest.mark.parametrize("scale", [1e6, 1e-6])
def test_rescaling_rates_and_times_changes_nothing(scale):
    times = np.linspace(0, 0.05, 6)
    plain = cqec.simulate(bang_bang(), times, trajectories=20, seed=1)
    scaled = cqec.simulate(
        bang_bang(128 * scale, kappa=64 * scale, rate=scale), times / scale, trajectories=20, seed=1
    )
    assert scaled.dt * scale == pytest.approx(plain.dt, rel=1e-12)
    np.testing.assert_allclose(
        scaled.mean["codeword_fidelity"], plain.mean["codeword_fidelity"], atol=1e-9
    )


def test_uneven_times_are_hit_exactly():
    times = np.array([0.0123, 0.0124, 0.4, np.e])
    model = cqec.Model(qubits=1, hamiltonian="X", noise=cqec.noise.bit_flip(0.3))
    result = cqec.simulate(model, times, trajectories=2, dt=0.007, observables={"z": "Z"})
    np.testing.assert_allclose(
        result.mean["z"], np.exp(-0.6 * times) * np.cos(2 * times), atol=1e-13
    )


def test_a_coarse_step_warns_and_stays_exact_without_feedback():
    """The frame is exact at any step, and so has no need to warn."""
    assert (
        cqec.simulate(
            dataclasses.replace(bang_bang(), controller=None), [0.2], dt=0.1, plant="frame"
        ).dt
        == 0.1
    )
    with pytest.warns(UserWarning, match="dt = 0.1 is too coarse"):
        result = cqec.simulate(
            dataclasses.replace(bang_bang(), controller=None),
            [0.2],
            dt=0.1,
            seed=1,
            trajectories=10_000,
            plant="density",
        )
    assert_matches(result, "codeword_fidelity", ((1 + np.exp(-0.4)) / 2) ** 3)


def test_diverged_trajectories_are_counted_and_left_out():
    options = {"trajectories": 2000, "seed": 1, "method": "euler", "keep": "samples"}
    with coarse_steps(), pytest.warns(UserWarning, match="diverged") as caught:
        result = cqec.simulate(bang_bang(), [0.05], dt=7e-5, **options)
    samples = result.samples["codeword_fidelity"]
    assert 0 < result.diverged == np.isnan(samples).sum()
    assert any(f"{result.diverged} of 2,000" in str(warning.message) for warning in caught)
    assert result.mean["codeword_fidelity"] == pytest.approx(np.nanmean(samples))
    with coarse_steps(), pytest.raises(ValueError, match=r"dt = 0\.001.*'split'"):
        cqec.simulate(bang_bang(), [0.1], dt=1e-3, **options)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_a_run_of_days_from_a_thread_that_needs_the_gil(threads):
    # The shell, or a library, may have replaced the usual handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        cqec.simulate(bang_bang(), [1e6], trajectories=64, threads=threads)


def test_progress_rises_to_one():
    seen = []
    cqec.simulate(bang_bang(), [0.5], trajectories=2000, progress=seen.append)
    assert seen == sorted(seen)
    assert 0 < seen[0] < seen[-1] == 1


def test_memory_is_flat_and_the_import_is_light():
    script = """
import resource, sys, cqec
assert not {"xarray", "matplotlib", "scipy", "tqdm", "typer", "h5py"} & set(sys.modules)
model = cqec.Model(cqec.codes.spin_up(), detectors=cqec.detectors.stabilizers(1.0))
for trajectories, end in [(1000, 1), (2_000_000, 0.01), (1, 30_000)]:
    cqec.simulate(model, [end], trajectories=trajectories, dt=0.01)
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    first, *later = map(int, run_python("-c", script, check=True).stdout.split())
    assert max(later) < 1.05 * first


def test_models_are_immutable_and_picklable():
    model = bang_bang()
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.controller = None
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model
    assert hash(copy) == hash(model)
    assert_identical(*(cqec.simulate(m, [0.01], trajectories=4, seed=1) for m in (model, copy)))


def test_target_stderr_stops_and_says_why():
    options = {"seed": 1, "keep": "samples"}
    met = cqec.simulate(bang_bang(), [0.02], target_stderr=0.005, **options)
    assert met.stop_reason == "target_stderr"
    assert 0.004 < max(errors.max() for errors in met.stderr.values()) <= 0.005
    fixed = cqec.simulate(bang_bang(), [0.02], trajectories=met.trajectories, **options)
    assert_identical(met, fixed)
    np.testing.assert_array_equal(
        met.samples["codeword_fidelity"], fixed.samples["codeword_fidelity"]
    )
    capped = cqec.simulate(bang_bang(), [0.02], target_stderr=1e-5, trajectories=300, **options)
    assert (capped.stop_reason, capped.trajectories) == ("trajectories", 300)


def test_repr_shows_the_final_values():
    result = cqec.simulate(bang_bang(), [0.01], trajectories=10, seed=1, keep="controls")
    assert re.search(
        r"10 trajectories.*codeword_fidelity +0\.\d+ \+/- .*kept: controls", repr(result), re.DOTALL
    )
