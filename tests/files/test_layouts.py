"""A layout reads the same whatever its values, and no data is left out in silence."""

import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import cqec
from laboratory import ALL_SHOTS, DT, ONE_SHOT, SHOTS, N, files_of_all_shots, files_of_one_shot


def kinds_of_signal(shape, seed):
    """Each has at most six digits, so that any of the writers keeps it exactly."""
    rng = np.random.default_rng(seed)
    noise, phase = rng.normal(size=shape), 0.1 * np.arange(shape[-1])
    kinds = {
        "noise": noise,
        "rare clicks": rng.poisson(0.02, shape),
        "counts": rng.poisson(20, shape),
        "summed counts": rng.poisson(3, shape).cumsum(axis=-1),
        "constant": np.zeros(shape),
        "oscillation": np.sin(phase) ** 2 + 0.2 + 0.01 * noise,
        "drift": phase + 0.01 * noise,
        "smooth across shots": noise.cumsum(axis=0),
    }
    return {kind: values.round(1) * 1.0 for kind, values in kinds.items()}


def read_and_warnings(source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        record = cqec.read_record(source, **options)
    return record, " ".join(str(each.message) for each in caught)


@pytest.mark.filterwarnings("ignore:You are writing invalid netcdf")
@pytest.mark.parametrize("name", ONE_SHOT | ALL_SHOTS)
def test_a_laboratorys_layout_reads_the_same_whatever_its_values(tmp_path, name):
    files, count = (files_of_one_shot, 1) if name in ONE_SHOT else (files_of_all_shots, len(SHOTS))
    for kind, shots in kinds_of_signal(SHOTS.shape, seed=len(name)).items():
        needed = files(shots)[name](tmp_path / name)
        # Two whole numbers and a comma are also one decimal number.
        options = {"decimal": "."} | (needed if isinstance(needed, dict) else {})
        record, _ = read_and_warnings(tmp_path / name, **options)
        assert record.values.shape == (count, 2, N), kind
        np.testing.assert_allclose(record.values, shots[:count], rtol=1e-6, err_msg=kind)
        assert record.dt == pytest.approx(DT, rel=1e-6), kind


NAMES = ["counts/s", "rate 1/s", "V_s", "N", "x", "T", "S", "delay", "lifetime (us)", "Signal (V)"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("position", [0, 1, 2])
def test_a_signal_beside_a_clock_is_kept_whatever_its_name(tmp_path, name, position):
    for kind, (signal, monitor) in kinds_of_signal((2, 60), seed=position).items():
        table = pd.DataFrame({"time (us)": np.arange(60) / 10, "monitor": monitor})
        table.insert(position, name, signal)
        table.to_csv(tmp_path / "a.csv", index=False, float_format="%g")
        for source in (table, tmp_path / "a.csv"):
            record, _ = read_and_warnings(source)
            np.testing.assert_array_equal(record.values[0], table.drop(columns="time (us)").T, kind)
            assert record.dt == 1e-7


@pytest.mark.parametrize("seed", range(20))
def test_each_column_or_array_is_read_or_named(tmp_path, seed):
    rng = np.random.default_rng(seed)
    pool = [*NAMES, "signal", "data", "record", "I", "Q", "ch1", "index", "sample", "tau_ns", "no"]
    pool += ["trace", "channel", "increment"]
    reads = 0
    for _ in range(20):
        names = rng.choice(pool, rng.integers(1, 4), replace=False).tolist()
        is_table = rng.random() < 0.5
        shapes = [(40,)] if is_table else [(40,), (2, 40), (6, 2, 40)]
        data = {n: rng.normal(size=shapes[rng.integers(len(shapes))]).round(9) for n in names}
        clock = {"time": np.arange(40) / 4} if rng.random() < 0.5 else {}
        if is_table:
            pd.DataFrame(clock | data).to_csv(path := tmp_path / "a.csv", index=False)
        else:
            np.savez(path := tmp_path / "a.npz", **clock, **data)
        try:
            record, said = read_and_warnings(path, dt=None if clock else 0.25)
        except ValueError:
            continue
        reads += 1
        for name, values in data.items():
            is_read = np.isin(values.round(6), record.values.round(6)).all()
            assert is_read or repr(name) in said, (name, names)
    assert reads >= 5


@pytest.mark.parametrize("shape", [(400, 2, 50), (50, 2, 400)])
def test_an_arrays_shape_alone_decides_its_axes(tmp_path, shape):
    for kind, values in kinds_of_signal(shape, seed=0).items():
        scipy.io.savemat(path := tmp_path / "a.mat", {"data": values, "dt": 0.1})
        record, said = read_and_warnings(path)
        np.testing.assert_array_equal(record.values, values, kind)
        assert ("axes=('sample', 'channel', 'trajectory')" in said) == (shape[0] > shape[2])
        record = cqec.read_record(path, axes=("sample", "channel", "trajectory"))
        np.testing.assert_array_equal(record.values, values.T, kind)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_first_row_that_may_be_a_header_is_reported_and_settled(tmp_path, width):
    for kind, values in kinds_of_signal((width, 30), seed=1).items():
        pd.DataFrame(values.T).to_csv(path := tmp_path / "a.csv", index=False, float_format="%g")
        options = {"dt": 1e-3 / 3, "decimal": ".", "channels": width}
        assert "header=True or header=False" in read_and_warnings(path, **options)[1]
        np.testing.assert_array_equal(
            cqec.read_record(path, header=True, **options).values[0], values, kind
        )
        np.testing.assert_array_equal(
            cqec.read_record(path, header=False, **options).values[0], np.c_[range(width), values]
        )


@pytest.mark.parametrize("delimiter", [",", " "])
def test_counts_that_begin_like_a_header_keep_their_first_sample(tmp_path, delimiter):
    counts = [[0, 1], [0, 0], [2, 0], [1, 1], [0, 3]]
    np.savetxt(path := tmp_path / "a.txt", counts, fmt="%d", delimiter=delimiter)
    record, said = read_and_warnings(path, dt=0.1, decimal=".")
    np.testing.assert_array_equal(record.values[0].T, counts)
    assert "taken as a sample" in said


@pytest.mark.parametrize("step", [1, 20])
def test_a_dt_in_another_unit_than_the_clock_keeps_the_start(step):
    table = pd.DataFrame({"t (ns)": 400 + step * np.arange(N), "ZZI": SHOTS[0, 0]})
    assert read_and_warnings(table, dt=step / 1000)[0].start == 0.4


@pytest.mark.parametrize("name", ["start", "t0", "t_start"])
def test_a_stated_start_is_not_dropped_in_silence(tmp_path, name):
    np.savez(path := tmp_path / "a.npz", record=SHOTS, dt=DT, **{name: 0.5})
    assert f"holds {name} = 0.5" in read_and_warnings(path)[1]
    record, said = read_and_warnings(path, start=0.5)
    assert (record.start, said) == (0.5, "")


def test_an_average_with_a_usual_name_does_not_win_in_silence(tmp_path):
    np.savez(path := tmp_path / "a.npz", traces=SHOTS, signal=SHOTS.mean((0, 1)), dt=DT)
    with pytest.warns(UserWarning, match=r"leaves out.*traces.*key="):
        cqec.read_record(path)
    np.testing.assert_array_equal(cqec.read_record(path, key="traces").values, SHOTS)


@pytest.mark.parametrize("suffix", [".npz", ".h5"])
@pytest.mark.parametrize(
    ("name", "other", "shape"),
    [("y", "n", (30,)), ("data", "raw", (4, 2, 90)), ("run/v", "cal/x", (3,))],
)
def test_names_and_shapes_choose_among_arrays(tmp_path, suffix, name, other, shape):
    shots, path = SHOTS[:4, :, :30], tmp_path / f"a{suffix}"
    for values in (
        np.arange(np.prod(shape)).reshape(shape),
        np.random.default_rng(0).random(shape),
    ):
        arrays = {other: values, name: shots, "t": DT * np.arange(30)}
        if suffix == ".npz":
            np.savez(path, **arrays)
        else:
            with h5py.File(path, "w") as file:
                file.update(arrays)
        record, said = read_and_warnings(path)
        np.testing.assert_array_equal(record.values, shots)
        assert f"leaves out ['{other}']" in said


@pytest.mark.parametrize("name", ["t", "index", "sample", "dwell time (us)", "Trace"])
def test_columns_keeps_a_signal_whose_name_means_something_else(name):
    table = pd.DataFrame({name: SHOTS[0, 0], "monitor": SHOTS[0, 1]})
    record = cqec.read_record(table, dt=DT, columns=[name, "monitor"])
    np.testing.assert_array_equal(record.values, SHOTS[:1])
