"""A store opens without the program that filled it, and outlives the kernel."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import cqec
from cqec._studies import contents, fingerprint
from support import LOWERING, assert_identical, bang_bang

FIXTURES = Path(__file__).parent / "fixtures"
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


def fill(store):
    return cqec.sweep(atom, {"drive": [2.0, 1.0]}, [0, 0.1], store=store, **OPTIONS)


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


def test_a_described_store_of_format_1_still_opens():
    (loaded,) = cqec.load(FIXTURES / "described-store-format-1")
    assert (loaded.model, loaded.trajectories, loaded.seed) == (atom(2.0), 3, 1)
    np.testing.assert_allclose(loaded.mean["a"], loaded.samples["a"].mean(axis=0))


def test_a_newer_kernel_says_so_once_and_computes_beside(tmp_path, monkeypatch):
    fill(tmp_path)
    before = files(tmp_path)
    for module in (fingerprint, contents):
        monkeypatch.setattr(module, "KERNEL_REVISION", 99)
    with pytest.warns(UserWarning, match="earlier kernel") as caught:
        fill(tmp_path)
    fill(tmp_path)
    assert (len(caught), len(cqec.load(tmp_path))) == (1, 4)
    assert before.items() <= files(tmp_path).items()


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
    np.testing.assert_allclose(bare["mean"][:, 0], fresh.mean["codeword_fidelity"], atol=0.2)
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
