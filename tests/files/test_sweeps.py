"""Sweeps, stores and executors."""

import errno
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import cqec
from cqec._studies.store import ChunkCache
from support import bang_bang, paper_model

GRID, TIMES = {"kappa": [32.0, 64.0], "strength": [100.0, 128.0, 150.0]}, [0, 0.004]


def sweep(
    build=lambda kappa, strength: bang_bang(strength, kappa=kappa),
    grid=GRID,
    times=TIMES,
    **options,
):
    return cqec.sweep(build, grid, times, **{"trajectories": 600, "seed": 1} | options)


class Counting(ThreadPoolExecutor):
    """Counts the trajectories that are really computed."""

    trajectories = 0

    def submit(self, function, packed, start, stop, *rest):
        self.trajectories += stop - start
        return super().submit(function, packed, start, stop, *rest)


def computed(store, **options):
    with Counting(2) as executor:
        stored = sweep(store=store, executor=executor, **options)
    xr.testing.assert_identical(stored, sweep(**options | {"seed": stored.seed}))
    return executor.trajectories


@pytest.mark.parametrize(
    "options", [{"keep": "samples"}, {"target_stderr": 0.0012, "trajectories": 1100}]
)
def test_each_point_is_its_own_simulation(options):
    dataset = sweep(**options)
    assert dataset["codeword_fidelity"].dims == ("kappa", "strength", "time")
    for kappa, strength in [(32.0, 150.0), (64.0, 100.0)]:
        alone = cqec.simulate(
            bang_bang(strength, kappa=kappa), TIMES, **{"trajectories": 600, "seed": 1} | options
        )
        point = dataset.sel(kappa=kappa, strength=strength)
        for name, values in alone.to_xarray().data_vars.items():
            np.testing.assert_array_equal(point[name], values)
        assert (point.trajectories, point.stop_reason) == (alone.trajectories, alone.stop_reason)


def test_a_grid_may_hold_any_objects():
    codes = [cqec.codes.spin_up(), cqec.codes.bit_flip()]
    dataset = sweep(
        bang_bang, {"code": codes, "bandwidth": [None, 500.0]}, trajectories=4, keep="record"
    )
    assert dataset["code"].values.tolist() == codes
    assert dataset["record"].count(["trajectory", "sample", "channel"]).values.tolist() == [
        [4, 4],
        [12, 12],
    ]


def test_a_process_pool_gives_the_same_numbers_for_a_model_with_a_lambda():
    def build(size):
        return cqec.Model(
            qubits=1, hamiltonian=("X", lambda t: size * t), detectors=cqec.detectors.homodyne("Z")
        )

    options = {"grid": {"size": [1e3, 2e3]}, "observables": {"z": "Z"}, "dt": 1e-4}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        xr.testing.assert_identical(
            sweep(build, executor=executor, **options), sweep(build, **options)
        )


def wait_for_chunks(store, count):
    deadline = time.monotonic() + 120
    while len(list(store.glob("*/*.npz"))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.01)


LONG = {"grid": {}, "build": bang_bang, "times": [0.2], "trajectories": 6000}


@pytest.mark.slow
def test_dask_survives_a_killed_worker(tmp_path):
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        victim, chunks_at_kill = min(client.run(os.getpid).values()), []

        def kill():
            wait_for_chunks(tmp_path, 3)
            os.kill(victim, signal.SIGKILL)
            chunks_at_kill.append(len(list(tmp_path.glob("*/*.npz"))))

        killer = threading.Thread(target=kill)
        killer.start()
        remote = sweep(executor=client, store=tmp_path, **LONG)
        killer.join()
    assert chunks_at_kill[0] < 24
    xr.testing.assert_identical(remote, sweep(**LONG))


def start_long_sweep(store):
    script = """import cqec, signal, support, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
cqec.sweep(support.bang_bang, {}, [0.2], trajectories=6000, seed=1, store=sys.argv[1])"""
    return subprocess.Popen(
        [sys.executable, "-c", script, store],
        cwd=Path(__file__).parents[1],
        stderr=subprocess.DEVNULL,
    )


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes(tmp_path, blow):
    process = start_long_sweep(tmp_path)
    wait_for_chunks(tmp_path, 2)
    process.send_signal(blow)
    assert process.wait(60) != 0
    assert 0 < computed(tmp_path, **LONG) <= 6000 - 2 * 112


@pytest.mark.slow
def test_two_processes_share_a_store(tmp_path):
    assert [process.wait(120) for process in [start_long_sweep(tmp_path) for _ in range(2)]] == [
        0,
        0,
    ]
    assert computed(tmp_path, **LONG) == 0


def test_a_full_disk_leaves_only_whole_chunks(tmp_path, monkeypatch):
    room, save = [4], np.savez

    def save_until_full(file, **arrays):
        room[0] -= 1
        if room[0] < 0:
            file.write(b"PK")
            raise OSError(errno.ENOSPC, "full")
        save(file, **arrays)

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", save_until_full)
        with pytest.raises(OSError, match=r"could not write.*No space"):
            sweep(store=tmp_path)
    assert sorted(path.suffix for path in tmp_path.glob("*/*")) == [".json"] * 6 + [".npz"] * 4
    assert 0 < computed(tmp_path) < 3600


def test_only_what_is_new_is_computed(tmp_path):
    assert computed(tmp_path, seed=None) == 6 * 600
    assert computed(tmp_path, seed=None) == 0
    assert computed(tmp_path, seed=None, trajectories=1000) == 6 * 400
    assert computed(tmp_path, seed=None, grid=GRID | {"kappa": [64.0, 32, 16.0]}) == 3 * 600


def test_any_change_misses_the_store(tmp_path):
    gain = types.SimpleNamespace(value=1.0)
    custom = cqec.controllers.Custom(lambda reading, memory: gain.value, interval=0.002)
    changes = [
        {},
        {"seed": 2},
        {"dt": 1e-5},
        {"method": "milstein"},
        {"initial": "+"},
        {"times": [0, 0.003]},
        {"observables": {"z": "ZII"}},
        {"observables": {"z": "IZI"}},
        {"build": lambda: bang_bang(efficiency=0.9)},
        {
            "build": lambda: paper_model(
                cqec.controllers.BangBang(128.0, assumed=paper_model(rate=2))
            )
        },
        {"build": lambda: paper_model(custom)},
    ]
    usual = {"build": bang_bang, "grid": {}, "trajectories": 4}
    for count, change in enumerate(changes, start=1):
        computed(tmp_path, **usual | change)
        assert len(cqec.load(tmp_path)) == count
    gain.value = 2.0
    computed(tmp_path, **usual | changes[-1])
    assert len(cqec.load(tmp_path)) == len(changes) + 1


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:700] + bytes(40) + b[740:]]
)
def test_a_damaged_chunk_is_reported_and_recomputed(tmp_path, damage):
    sweep(store=tmp_path)
    victim = next(tmp_path.glob("*/256-512.npz"))
    victim.write_bytes(damaged := damage(victim.read_bytes()))
    with pytest.warns(UserWarning, match=r"256-512\.npz is damaged"):
        assert computed(tmp_path) == 256
    assert computed(tmp_path) == 0
    assert victim.with_name("256-512.damaged-1.npz").read_bytes() == damaged


@pytest.mark.parametrize(
    "error", [PermissionError(errno.EACCES, "denied"), OSError(errno.EIO, "I/O"), MemoryError()]
)
def test_a_chunk_that_cannot_be_read_is_an_error_and_stays(tmp_path, monkeypatch, error):
    sweep(store=tmp_path)
    read = Path.read_bytes

    def fail_on_chunks(path):
        if path.suffix == ".npz":
            raise error
        return read(path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", fail_on_chunks)
        for call in (lambda: sweep(store=tmp_path), lambda: cqec.load(tmp_path)):
            with pytest.raises(type(error)):
                call()
    assert computed(tmp_path) == 0


def test_each_trajectory_has_its_own_initial_state_in_every_chunk(tmp_path):
    labels = np.random.default_rng(0).choice(["0", "1"], 600).tolist()
    options = {"build": bang_bang, "grid": {}, "observables": {"z": "ZII"}, "keep": "samples"}
    for each, cost in [(labels, 600), (labels, 0), (labels[::-1], 600)]:
        assert computed(tmp_path, initial=cqec.per_trajectory(each), **options) == cost
        dataset = sweep(store=tmp_path, initial=cqec.per_trajectory(each), **options)
        np.testing.assert_allclose(dataset["z_samples"][:, 0], 1 - 2 * np.array(each, int))
    for chunk in tmp_path.glob("*/256-512.npz"):
        chunk.unlink()
    rest = cqec.load(tmp_path)[0]
    again = cqec.simulate(
        rest.model, [1e-9], initial=rest._initial, observables=["ZII"], keep="samples"
    )
    np.testing.assert_allclose(again.samples["ZII"][:, 0], rest.samples["z"][:, 0], atol=1e-3)


def test_a_chunk_of_a_newer_format_is_refused_and_kept(tmp_path):
    sweep(store=tmp_path)
    victim = next(tmp_path.glob("*/0-256.npz"))
    np.savez(victim, format_version=2)
    with pytest.raises(ValueError, match="format version 2"):
        sweep(store=tmp_path)
    assert victim.exists()


def test_a_chunk_of_format_1_is_still_read():
    fixture = Path(__file__).parents[1] / "fixtures" / "store-format-1"
    (folder,) = fixture.iterdir()
    assert ChunkCache(folder).read_from(range(256)).trajectories == 4
