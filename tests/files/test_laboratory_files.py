"""Laboratories' files read as they are, or are refused with the option that settles them."""

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cqec
from laboratory import ALL_SHOTS, CUBE, DT, ONE, ONE_SHOT, SHOTS, TABLE, A, B, N, T, hdf5, text
from support import tracking_model

MODEL = tracking_model(kappa=1e7, rate=1e4)


def read(tmp_path, write, name="record.csv", **options):
    needed = write(tmp_path / name)
    return cqec.read_record(
        tmp_path / name, **(needed if isinstance(needed, dict) else {}) | options
    )


def assert_is(record, values, dt=DT):
    assert record.values.shape == values.shape
    np.testing.assert_allclose(record.values, values, rtol=1e-6)
    assert record.dt == pytest.approx(dt, rel=1e-6)


@pytest.mark.filterwarnings("ignore:You are writing invalid netcdf")
@pytest.mark.filterwarnings("ignore:.*labber.*leaves out ..Data/Data")
@pytest.mark.parametrize("name", ONE_SHOT | ALL_SHOTS)
def test_a_file(tmp_path, name):
    assert_is(
        read(tmp_path, (ONE_SHOT | ALL_SHOTS)[name], name), ONE if name in ONE_SHOT else SHOTS
    )


@pytest.mark.parametrize(
    ("source", "values"),
    [
        (CUBE, SHOTS),
        (CUBE.to_dataset("channel"), SHOTS),
        (CUBE[:, 0] + 1j * CUBE[:, 1].values, SHOTS),
        (CUBE.assign_coords(time=pd.to_timedelta(np.arange(N) * 20, "ns")), SHOTS),
        (TABLE, ONE),
        (TABLE.set_index("time"), ONE),
        (TABLE.set_index(pd.date_range("2026", periods=N, freq="20ns")).drop(columns="time"), ONE),
    ],
)
def test_open_data(source, values):
    assert_is(cqec.read_record(source), values)


@pytest.mark.parametrize(
    ("write", "name", "message"),
    [
        (hdf5(record=SHOTS.T, dt=DT), "a.h5", "ambiguous layout.*axes="),
        (hdf5(shot_0=A, shot_1=B, t=T), "a.h5", "ambiguous.*key="),
        (text("# dt = 2*10**-8\nZZI\n", "%g", A), "a.csv", "as dt"),
        (text("sample,ZZI\n", "%d,%g", [0, 1, 2, 4, 3, 5], A[:6]), "a.csv", "line 5"),
        (hdf5(a=SHOTS, b=SHOTS, dt=DT), "a.h5", "ambiguous.*key="),
        (hdf5(record=SHOTS, **{"a/dt": 1.0, "b/dt": 2.0}), "a.h5", "ambiguous.*dt="),
        (hdf5({"v": {"missing_value": A[5]}}, v=ONE, dt=DT), "a.h5", "NaN.*sample 5"),
        (text("Run 7\n", "%d,%d", 100 + abs(A) // 30, 100 + abs(B) // 30), "a.csv", "decimal="),
        (pd.DataFrame(SHOTS[:, 0]).rename_axis("shot").to_csv, "a.csv", "axes="),
        (
            text("t,a\n", "%g,%g", np.delete(np.arange(1000, 1301), 290), A),
            "a.csv",
            "line 292.*gap",
        ),
    ],
)
def test_a_guess_is_refused(tmp_path, write, name, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, write, name)


def test_the_option_then_settles_it(tmp_path):
    by_rows = pd.DataFrame(SHOTS[:, 0]).rename_axis("shot").to_csv
    assert_is(read(tmp_path, by_rows, dt=DT, axes=["trajectory", "sample"]), SHOTS[:, :1])
    unnamed = pd.DataFrame(SHOTS[:, 0]).to_csv
    assert_is(read(tmp_path, unnamed, dt=DT, axes=["trajectory", "sample"]), SHOTS[:, :1])
    counts = abs(ONE) // 30
    assert_is(read(tmp_path, text("Run 7\n", "%d,%d", *counts[0]), dt=DT, decimal="."), counts)
    picked = read(tmp_path, hdf5(a=SHOTS[:, 0], b=SHOTS[:, 1], t=T), "a.h5", columns=["b", "a"])
    assert_is(picked, SHOTS[:, ::-1])
    assert_is(cqec.read_record(CUBE, columns=[1]), SHOTS[:, 1:])


@pytest.mark.parametrize("form", ["%.4e", "%.6g", "%.10f"])
def test_times_rounded_in_a_long_file(tmp_path, form):
    times, values = (np.arange(200_000) - 100) / 1.8e9, np.resize(A, 200_000)
    assert read(tmp_path, text("Time,CH1\n", f"{form},%g", times, values)).dt == pytest.approx(
        1 / 1.8e9, rel=1e-4
    )
    times[150:] += 40 / 1.8e9
    with pytest.raises(ValueError, match="line 152"):
        read(tmp_path, text("Time,CH1\n", f"{form},%g", times, values))


def test_a_mistake_far_into_a_file_is_located(tmp_path):
    rows = [f"{n},{n % 7}.5" for n in range(300_000)]
    rows[5], rows[250_000] = f"# a remark, with commas, too\n{rows[5]}", "250000,oops"
    (tmp_path / "a.csv").write_text("t,a\n" + "\n".join(rows))
    with pytest.raises(ValueError, match=r"line 250003, column 2 \(a\): 'oops'"):
        cqec.read_record(tmp_path / "a.csv")


def flip_of_the_first_qubit(names):
    signals = {"ZZI": A, "IZZ": 6325 + B - 6325 * np.sign(150.5 - np.arange(N))}
    values = [signals.get(name[:3], A) for name in names]
    return xr.DataArray(values, {"channel": names, "time": T}, ("channel", "time"))


def test_names_and_units_are_kept_and_decide_the_order():
    record = cqec.read_record(flip_of_the_first_qubit(["IZZ (mV)", "ZZI (V)"]))
    assert (record.names, record.units) == (("IZZ (mV)", "ZZI (V)"), ("mV", "V"))
    assert cqec.track(MODEL, record, cqec.trackers.Bayesian()).final == ["XII"]


def test_names_that_contradict_the_model_are_refused_unless_columns_are_picked():
    other = flip_of_the_first_qubit(["ZIZ", "IZZ"])
    with pytest.raises(ValueError, match=r"named \['ZIZ', 'IZZ'\].*columns="):
        cqec.track(MODEL, cqec.read_record(other), cqec.trackers.Bayesian())
    with pytest.warns(UserWarning, match="taken in the order given"):
        found = cqec.track(MODEL, cqec.read_record(other, columns=[1, 0]), cqec.trackers.Bayesian())
    assert found.final == ["IIX"]


@pytest.mark.parametrize("rate", [1e4, 0])
def test_a_step_in_the_wrong_unit_warns(rate):
    with pytest.warns(UserWarning, match="scale does not fit"):
        cqec.track(
            tracking_model(kappa=1e7, rate=rate), cqec.Record(ONE, 20.0), cqec.trackers.Boxcar(100)
        )


def test_numbered_channels_come_in_the_order_of_their_numbers(tmp_path):
    names = [f"ch{number}" for number in range(1, 13)]
    assert read(tmp_path, hdf5(t=T, **dict.fromkeys(names, A)), "a.h5").names == tuple(names)


def test_links_in_a_file_are_not_followed(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["record"], file["dt"], file["lost"] = SHOTS, DT, h5py.SoftLink("/nowhere")
        file.create_group("loop")["back"] = file["/"]
    assert_is(cqec.read_record(tmp_path / "a.h5"), SHOTS)


def test_rows_without_values_at_the_edges_are_left_out_aloud(tmp_path):
    rows = "".join(f"{t:E},{a:+E},{b:+E}\n" for t, a, b in zip(T, A, B, strict=True))
    path = tmp_path / "keysight.csv"
    path.write_text(f"x-axis,1,2\nsecond,Volt,Volt\n{-DT:E},,\n{rows}{N * DT:E},,\n")
    with pytest.warns(UserWarning, match=r"lines \[3, 304\] hold a time but no values"):
        assert_is(cqec.read_record(path), ONE)


def test_ticks_of_an_unknown_clock_are_no_times(tmp_path):
    with pytest.raises(ValueError, match="duration of a sample as dt"):
        read(tmp_path, ALL_SHOTS["labone.csv"], dt=None)


@pytest.mark.parametrize("options", [{}, {"dt": DT}])
def test_the_levels_of_an_index_are_axes_and_no_channels(options):
    axes = {"rep": range(5), "dig_time": T}
    table = xr.Dataset({"v": (tuple(axes), SHOTS[:, 0])}, axes).to_dataframe()
    assert_is(cqec.read_record(table, **options), SHOTS[:, :1])
