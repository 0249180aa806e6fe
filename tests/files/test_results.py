"""Saving, loading and plotting results."""

import dataclasses
import sys
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import cqec
from cqec import controllers, detectors, trackers
from support import LOWERING, assert_identical, bang_bang, paper_model, tracking_model

FIXTURES = Path(__file__).parents[1] / "fixtures"
READOUT = cqec.Readout(
    levels=2 * 250**0.5 * np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]]),
    autoregression=[],
    covariance=1e4 * np.eye(2),
    dt=1e-4,
)

RUNS = {
    "everything kept": (
        bang_bang(),
        {"keep": ["samples", "record", "controls", "states"], "initial": [0.6, 0.8j]},
    ),
    "awkward names": (
        bang_bang(),
        {"observables": {"<Z>/2": "ZII", "_Z>_2": "IZI", "ζ ": "IIZ"}, "keep": "samples"},
    ),
    "tracking": (
        tracking_model(controllers.Tracking(trackers.Bayesian(READOUT))),
        {"keep": "errors", "seed": 2**64 - 1},
    ),
    "a state for each trajectory": (
        bang_bang(),
        {"initial": cqec.per_trajectory(["1", [0.6, 0.8j], "1"]), "keep": "samples"},
    ),
    "long strings": (
        paper_model(
            controllers.Tracking(trackers.Matching()),
            code=cqec.codes.surface(9),
            which=cqec.codes.surface(9).generators,
        ),
        {"observables": {"z": "-" + cqec.codes.surface(9).logical_z[0]}},
    ),
    "blocks": (
        paper_model(
            controllers.Sigmoid(
                9, 0.1, assumed=paper_model(code=cqec.codes.blocks(cqec.codes.spin_up(), 2))
            ),
            code=cqec.codes.blocks(cqec.codes.spin_up(), 2),
        ),
        {},
    ),
    "complex and sampled": (
        cqec.Model(
            qubits=1,
            hamiltonian=[
                (LOWERING, ([0, 0.5, 1], [1j, 2, 3])),
                ({"X": 0.5, "Y": -0.5j}, ([0, 0.5, 1], [-1j, 2, 3])),
            ],
            noise=cqec.noise.jump(("Z", [1.0, 2.0, 3.0])),
            detectors=detectors.homodyne((LOWERING, ([0, 1], [1, 2j]))),
        ),
        {"observables": {"a_real": "X", "a": LOWERING}, "keep": ["samples", "states"]},
    ),
    "open system": (
        cqec.Model(
            qubits=1,
            hamiltonian=["X", {"Z": 0.5}],
            noise=cqec.noise.jump(LOWERING),
            detectors=[detectors.heterodyne(LOWERING, bandwidth=3), detectors.photodetection("X")],
            controller=controllers.Current(["Y", None, {"Z": 0}]),
        ),
        {"observables": {"x": "X"}, "initial": "mixed"},
    ),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_saved_result_comes_back_whole(tmp_path, name):
    model, options = RUNS[name]
    saved = cqec.simulate(model, [0, 0.001, 0.003], trajectories=3, **{"seed": 1} | options)
    saved.save(tmp_path / "result.nc")
    loaded = cqec.load(tmp_path / "result.nc")
    for field in dataclasses.fields(saved):
        ours, theirs = getattr(saved, field.name), getattr(loaded, field.name)
        if isinstance(ours, cqec.Record):
            ours, theirs = vars(ours), vars(theirs)
        np.testing.assert_equal(theirs, ours, err_msg=field.name)
    with xr.open_dataset(tmp_path / "result.nc") as plain:
        assert {"model", "seed", "dt", "method", "cqec_version", "format_version"} <= set(
            plain.attrs
        )
        first = next(iter(saved.mean))
        np.testing.assert_array_equal(plain[first], saved.mean[first])


def test_a_function_is_saved_by_name_and_says_so_when_run(tmp_path):
    cqec.lindblad(
        cqec.Model(qubits=1, hamiltonian=("X", np.cos)), [1], observables={"z": "Z"}
    ).save(tmp_path / "a.nc")
    loaded = cqec.load(tmp_path / "a.nc")
    assert (loaded.seed, loaded.mean["z"][0]) == (None, pytest.approx(np.cos(2 * np.sin(1))))
    with pytest.raises(ValueError, match="'cos' is not available"):
        cqec.lindblad(loaded.model, [1])


def test_format_1_still_opens():
    loaded = cqec.load(FIXTURES / "result-format-1.nc")
    assert (loaded.model, loaded.seed, loaded.record.values.shape) == (bang_bang(), 1, (2, 3, 2))
    np.testing.assert_allclose(loaded.states[:, :, 0, 0], loaded.samples["codeword_fidelity"])
    assert loaded.plant == "density"


def test_format_2_still_opens():
    loaded = cqec.load(FIXTURES / "result-format-2.nc")
    assert loaded.model == RUNS["complex and sampled"][0]
    np.testing.assert_allclose(loaded.samples["a"], loaded.states[:, :, 1, 0])


def test_format_3_opens_and_runs_again():
    loaded = cqec.load(FIXTURES / "result-format-3.nc")
    assert (loaded.model, loaded.model.code.distance) == (RUNS["long strings"][0], 9)
    options = {"observables": loaded._observables, "keep": "samples"}
    again = cqec.simulate(loaded.model, [0, 0.001], initial=loaded._initial, **options)
    assert again.samples["z"][:, 0].tolist() == loaded.samples["z"][:, 0].tolist() == [-1, 1, 1]


def test_a_record_keeps_its_start(tmp_path):
    options = {"trajectories": 2, "seed": 1, "keep": "record"}
    cqec.simulate(bang_bang(), [0.5, 0.75, 1], **options).save(tmp_path / "a.nc")
    cqec.sweep(bang_bang, {}, [0.5, 0.75, 1], store=tmp_path / "store", **options)
    for loaded in (cqec.load(tmp_path / "a.nc"), *cqec.load(tmp_path / "store")):
        assert (loaded.record.start, loaded.record.dt) == (0.5, 0.25)


def test_files_grow_no_faster_than_the_qubits(tmp_path):
    def sizes(d):
        code, store = cqec.codes.surface(d), tmp_path / str(d)
        matching = controllers.Tracking(trackers.Matching())
        model = paper_model(matching, code, which=code.generators)
        cqec.sweep(lambda: model, {}, [0.001], trajectories=2, store=store)
        cqec.load(store)[0].save(tmp_path / "a.nc")
        return np.array([p.stat().st_size for p in (tmp_path / "a.nc", *store.glob("*/*.json"))])

    # Nine times the qubits, whose numbers have one more digit.
    np.testing.assert_array_less(sizes(30), 9 * 1.25 * sizes(10))


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
def test_saving_keeps_a_link_and_a_mode(tmp_path):
    target, link = tmp_path / "target.nc", tmp_path / "link.nc"
    link.symlink_to(target.name)
    cqec.simulate(bang_bang(), [0.001], trajectories=2).save(link)
    target.chmod(0o640)
    cqec.simulate(bang_bang(), [0.001], trajectories=3).save(link)
    assert link.is_symlink()
    assert (cqec.load(target).trajectories, target.stat().st_mode & 0o777) == (3, 0o640)


def test_baselines_are_the_mean_over_each_trajectorys_state():
    times, initial = np.array([0, 0.01]), cqec.per_trajectory(["0", "+", "1"])
    ax = cqec.simulate(bang_bang(), times, initial=initial, seed=1).plot()
    (line,) = (line for line in ax.lines if line.get_label() == "code, uncorrected")
    flip = (1 - np.exp(-2 * times)) / 2
    # Three flips leave the codeword + as it was.
    np.testing.assert_allclose(line.get_ydata(), (1 - flip) ** 3 + flip**3 / 3, rtol=1e-12)
    plt.close(ax.figure)


def test_newer_truncated_damaged_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "result.nc"
    result = cqec.simulate(bang_bang(), [0.001, 0.002], trajectories=3, seed=1)
    result.save(path)
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match=r"format version 99.*upgrade"):
        cqec.load(path)
    for content in (
        b"",
        whole[:100],
        whole[:-50],
        whole.replace(result.mean["codeword_fidelity"].tobytes(), bytes(16)),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated, damaged"):
            cqec.load(path)
    xr.Dataset({"a": 1}).to_netcdf(path)
    with pytest.raises(ValueError, match="not written by"):
        cqec.load(path)


def test_plot_draws_bands_baselines_and_names_as_typed():
    names = {r"$\nonsense$": "ZII", "_hidden": "IZI"}
    result = cqec.simulate(bang_bang(), [0, 0.01], trajectories=8, seed=1, observables=names)
    ax = result.plot()
    ax.figure.canvas.draw()
    assert set(names) <= {text.get_text() for text in ax.get_legend().get_texts()}
    assert (len(ax.collections), len(ax.lines)) == (4, 7)
    exact = cqec.analysis.bit_flip_baselines(result.times)
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), exact["one_round"])
    plt.close(ax.figure)


def test_to_xarray_holds_means_and_errors():
    result = cqec.simulate(bang_bang(), [0, 0.01], trajectories=8, seed=1)
    dataset = result.to_xarray()
    np.testing.assert_array_equal(
        dataset["codeword_fidelity_stderr"], result.stderr["codeword_fidelity"]
    )
    assert_identical(
        result, cqec.simulate(bang_bang(), dataset["time"], trajectories=8, seed=dataset.seed)
    )
