"""A store opens without the program that filled it, and outlives the kernel."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import cqec
from cqec._run.experiment import Experiment
from cqec._studies import contents, fingerprint
from support import LOWERING, assert_identical, bang_bang

FIXTURES = Path(__file__).parents[1] / "fixtures"
OPTIONS = {
    "trajectories": 300,
    "seed": 1,
    "observables": {"a": LOWERING},
    "keep": ["samples", "record"],
}


def atom(drive):
    return cqec.Model(
        qubits=1, hamiltonian={"X": drive}, detectors=cqec.detectors.homodyne(LOWERING)
    )


def fill(store, **options):
    return cqec.sweep(atom, {"drive": [2.0, 1.0]}, [0, 0.1], store=store, **OPTIONS | options)


def files(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


def test_a_store_loads_as_the_results_of_its_points(tmp_path):
    fill(tmp_path)
    for loaded, drive in zip(cqec.load(tmp_path), [2.0, 1.0], strict=True):
        alone = cqec.simulate(atom(drive), [0, 0.1], **OPTIONS)
        assert_identical(loaded, alone)
        assert (loaded.model, loaded.seed, loaded.dt) == (alone.model, 1, alone.dt)
        np.testing.assert_array_equal(loaded.record.values, alone.record.values)
        np.testing.assert_array_equal(loaded.samples["a"], alone.samples["a"])


@pytest.mark.parametrize("version", [1, 2])
def test_a_described_store_of_any_format_opens(version):
    (loaded,) = cqec.load(FIXTURES / f"described-store-format-{version}")
    assert (loaded.model, loaded.trajectories, loaded.seed) == (atom(2.0), 3, 1)
    np.testing.assert_allclose(loaded.mean["a"], loaded.samples["a"].mean(axis=0))


def test_a_newer_kernel_says_so_once_and_never_mixes_its_trajectories(tmp_path, monkeypatch):
    old = fill(tmp_path)
    before, start = files(tmp_path), Experiment.start
    monkeypatch.setattr(Experiment, "start", lambda e, own, seed, n: start(e, own, seed + 1, n))
    for module in (fingerprint, contents):
        monkeypatch.setattr(module, "KERNEL_REVISION", module.KERNEL_REVISION + 1)
    with pytest.warns(UserWarning, match="earlier kernel") as caught:
        new = fill(tmp_path, trajectories=400)
    assert len(caught) == 1
    assert new.identical(fill(None, trajectories=400))
    assert new.identical(fill(tmp_path, trajectories=400))
    assert not np.allclose(new["record"][:, :300], old["record"])
    for loaded, expected in zip(cqec.load(tmp_path), [*old["record"], *new["record"]], strict=True):
        np.testing.assert_array_equal(loaded.record.values, expected)
    assert before.items() <= files(tmp_path).items()


@pytest.mark.filterwarnings("ignore:.*earlier kernel")
def test_a_store_of_kernel_2_opens_whole_and_changes_no_number(tmp_path):
    store = shutil.copytree(FIXTURES / "store-kernel-2", tmp_path / "store")
    before, (old,) = files(store), cqec.load(store)
    assert (old.trajectories, old.model.code) == (256, cqec.codes.surface(3))
    np.testing.assert_array_equal(256 * old.mean["correctable_overlap"], [206, 171])
    stored, fresh = (
        cqec.sweep(lambda: old.model, {}, old.times, trajectories=300, seed=1, store=each)
        for each in (store, None)
    )
    assert stored.identical(fresh), "a seed's trajectories have changed; raise KERNEL_REVISION"
    assert before.items() <= files(store).items()


def test_a_store_without_descriptions_is_kept_and_read(tmp_path):
    store = shutil.copytree(FIXTURES / "store-format-1", tmp_path / "store")
    before = files(store)
    with pytest.warns(UserWarning, match="no description"):
        (bare,) = cqec.load(store)
    with pytest.warns(UserWarning, match="earlier kernel"):
        cqec.sweep(bang_bang, {}, [0, 0.004], trajectories=4, dt=4e-5, seed=1, store=store)
    with pytest.warns(UserWarning, match="no description"):
        again, fresh = cqec.load(store)
    assert again.identical(bare)
    assert bare.attrs["trajectories"] == fresh.trajectories == 4
    stored = [[1, 1, 1], [0.9911936500534311, 0.9999655477913363, 0.9911937033687639]]
    np.testing.assert_array_equal(bare["mean"], stored)
    np.testing.assert_allclose(bare["stderr"][1], [4.392552e-3, 2.322061e-5, 4.392523e-3], 1e-6)
    assert_identical(fresh, cqec.simulate(bang_bang(), [0, 0.004], trajectories=4, dt=4e-5, seed=1))
    assert before.items() <= files(store).items()


def test_loading_removes_nothing_and_refuses_a_newer_description(tmp_path):
    fill(tmp_path)
    next(tmp_path.glob("*/0-256.npz")).write_bytes(b"PK")
    before = files(tmp_path)
    with pytest.warns(UserWarning, match="damaged.*leaving it out"):
        assert sorted(result.trajectories for result in cqec.load(tmp_path)) == [44, 300]
    assert files(tmp_path) == before
    next(tmp_path.glob("*/experiment.json")).write_text(json.dumps({"format_version": 99}))
    with pytest.raises(ValueError, match="format version 99"):
        cqec.load(tmp_path)
