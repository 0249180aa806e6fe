"""Record files, however they were saved."""

import dataclasses
import pickle

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import xarray as xr

import cqec
from support import tracking_model

CLEAN = "time,a,b\n0,1.5,-2.25\n0.5,3,4\n1,-5.5,6\n1.5,7,1008.125\n"
VALUES = np.array([[[1.5, 3, -5.5, 7], [-2.25, 4, 6, 1008.125]]])
ROWS = CLEAN.partition("\n")[2]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, **options):
    path = tmp_path / "record.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return cqec.read_record(path, **options)


TEXTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "grouped digits": EUROPEAN.replace("1008", "1.008"),
    "quoted decimal commas": "\n".join(
        '"' + line.replace(";", '","') + '"' for line in EUROPEAN.split()
    ),
    "spaces": CLEAN.replace(",", "   ").replace("time", "time (s)"),
    "title and comments": f"Run 7, Tuesday\n# gain: 3\n\n{CLEAN}# done\nEnd of data\n",
    "blank rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "upper case": CLEAN.upper(),
    "no header": ROWS,
    "commented header": f"# T A B\n{ROWS.replace(',', ' ')}",
    "oscilloscope": f"Model,MSO44\nRecord Length,4\nSample Interval,0.5\n\nTIME,CH1,CH2\n{ROWS}",
    "row of units": f"x-axis,1,2\nsecond,Volt,Volt\n{ROWS}",
    "milliseconds": "Time [ms],a,b\n0,1.5,-2.25\n500,3,4\n1000,-5.5,6\n1500,7,1008.125\n",
    "microseconds": "t (µs),a,b\n0,1.5,-2.25\n5e5,3,4\n1e6,-5.5,6\n1.5e6,7,1008.125\n".encode(
        "cp1252"
    ),
    "pandas index": "".join(
        f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(CLEAN.split())
    ),
    "no units": "time (ms),a,b\n-,-,-\n0,1.5,-2.25\n500,3,4\n1000,-5.5,6\n1500,7,1008.125\n",
    "units below": "time,a,b\n(ms),,\n0,1.5,-2.25\n500,3,4\n1000,-5.5,6\n1500,7,1008.125\n",
    "remarks and an empty column": CLEAN.replace(",", ",,")
    .replace("b\n", "b,note\n")
    .replace("4\n", "4,ok\n"),
    "typeset minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_reads_like_the_clean_file(tmp_path, name):
    record = read(tmp_path, TEXTS[name])
    np.testing.assert_array_equal(record.values, VALUES)
    assert record.dt == 0.5


MISTAKES = {
    r"line 4, column 2 \(a\): 'NaN'": CLEAN.replace("-5.5", "NaN"),
    r"line 3, column 3 \(b\): a value is missing": CLEAN.replace("3,4", "3,"),
    r"line 2, column 2 \(a\): 'oops'": CLEAN.replace("0,1.5", "0,oops"),
    r"line 2, column 1 \(time\): 'oops'": CLEAN.replace("0,1.5", "oops,1.5"),
    "line 2, column 3.*missing": CLEAN.replace(",-2.25", ""),
    "line 3: 4 columns": CLEAN.replace("3,4", "3,4,5"),
    "line 5: the time 2.5 after 1 leaves a gap": CLEAN.replace("1.5,7", "2.5,7"),
    "line 5.*uneven": CLEAN.replace("1.5,7", "1.6,7"),
    "no time column": "a,b\n1.5,2\n-3,4\n5,1\n",
    "ambiguous.*one number or two": "1,5\n2,25\n0,5\n",
    "ambiguous layout": "\n".join([",".join(["0.5"] * 100)] * 2),
    "no rows of numbers": "",
    "not a text file": bytes(range(256)),
    "pickle": pickle.dumps(VALUES),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_in_text_is_located(tmp_path, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, MISTAKES[message])


def test_options_for_text(tmp_path):
    assert read(tmp_path, TEXTS["milliseconds"], time_unit="µs").dt == 5e5
    np.testing.assert_array_equal(read(tmp_path, CLEAN, columns=["B", 1]).values, VALUES[:, ::-1])
    assert read(tmp_path, "1,5\n-2,25\n0,5\n", decimal=",", dt=1).values.tolist() == [
        [[1.5, -2.25, 0.5]]
    ]
    assert read(tmp_path, "signal\n1,5\n-2\n0,5\n", dt=1).values.tolist() == [[[1.5, -2, 0.5]]]
    shots = read(tmp_path, "shot,t,a\n1,0,5\n1,2,6\n2,0,7\n2,2,8\n")
    assert (shots.values.tolist(), shots.dt) == ([[[5, 6]], [[7, 8]]], 2)
    with pytest.raises(ValueError, match=r"2 channel\(s\) where 3"):
        read(tmp_path, CLEAN, channels=3)
    with pytest.warns(UserWarning, match=r"dt = 0\.1 is used as given.*0\.5 apart"):
        assert read(tmp_path, CLEAN, dt=0.1).dt == 0.1


def test_columns_named_by_their_stabilizers_may_come_in_any_order(tmp_path):
    record = read(tmp_path, "t,izz,ZZI\n0,30,-30\n0.1,30,-30\n")
    assert cqec.track(tracking_model(), record, cqec.trackers.Bayesian()).final == ["XII"]


def test_a_rising_signal_is_not_mistaken_for_the_time(tmp_path):
    ramp = np.arange(24.0).reshape(2, 12)
    np.save(tmp_path / "a.npy", ramp)
    np.testing.assert_array_equal(cqec.read_record(tmp_path / "a.npy", dt=0.1).values[0], ramp)
    assert read(tmp_path, "a,b\n1,2\n2,3\n3,4\n", dt=0.1).values.shape == (1, 2, 3)
    with pytest.warns(UserWarning, match="rises like a time, but is taken as a channel"):
        assert read(tmp_path, "1,0.5\n2,0.1\n3,0.7\n", dt=0.1).values.shape == (1, 2, 3)


def test_a_named_column_without_values_is_reported(tmp_path):
    with pytest.warns(UserWarning, match=r"leaves out \['c'\]"):
        np.testing.assert_array_equal(read(tmp_path, CLEAN.replace("b", "b,c")).values, VALUES)


def test_times_printed_with_few_digits_are_even(tmp_path):
    rows = "".join(f"{n / 3000:.5f},{(-1) ** n}\n" for n in range(500))
    assert read(tmp_path, f"t,a\n{rows}").dt == pytest.approx(1 / 3000, rel=1e-4)


def test_array_files(tmp_path):
    values, times = np.random.default_rng(0).normal(size=(3, 2, 40)), np.arange(40) * 32.0
    np.save(tmp_path / "a.npy", values)
    np.savez(tmp_path / "b.npz", anything=values, time_ns=times)
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file.create_dataset("run/signal", data=values).attrs["dt"] = 32e-9
    axes = ("time", "trajectory", "channel")
    clock = {"time": ("time", times, {"units": "nanoseconds"})}
    xr.Dataset({"v": (axes, values.transpose(2, 0, 1))}, clock).to_netcdf(tmp_path / "d.nc")
    for name in ("a.npy", "b.npz", "c.h5", "d.nc"):
        record = cqec.read_record(tmp_path / name, dt=32e-9 if name == "a.npy" else None)
        np.testing.assert_array_equal(record.values, values)
        assert record.dt == 32e-9
    for table in (values[0], values[0].T):
        np.save(tmp_path / "a.npy", table)
        np.testing.assert_array_equal(cqec.read_record(tmp_path / "a.npy", dt=1).values, values[:1])
    merged = cqec.read_record(tmp_path / "b.npz", axes=["trajectory", "trajectory", "sample"])
    assert merged.values.shape == (6, 1, 40)


def test_a_saved_result_is_a_record_file(tmp_path):
    run = cqec.simulate(
        tracking_model(), np.linspace(0, 0.1, 11), trajectories=3, keep=["record", "samples"]
    )
    run.save(tmp_path / "run.nc")
    record = cqec.read_record(tmp_path / "run.nc")
    np.testing.assert_array_equal(record.values, run.record.values)
    assert record.dt == 0.01


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"a": np.array([{}])}, "pickled objects, which are never loaded"),
        ({"a": np.ones(5), "b": np.ones(5)}, "ambiguous.*key="),
        ({"a": np.ones((30, 40))}, r"ambiguous layout of shape \(30, 40\)"),
        ({"a": np.ones((2, 2, 9)), "t": np.arange(5)}, "5 times for 9 samples"),
        ({"a": np.ones(4), "t": [0, 1, 2, 4]}, r"t\[3\].*gap"),
        ({"a": [1, np.nan], "dt": 1}, "NaN at trajectory 0, channel 0, sample 1"),
        ({"a": np.array(list("abcd"))}, "ambiguous.*key="),
    ],
)
def test_a_mistake_in_arrays_is_named(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises((ValueError, TypeError), match=message):
        cqec.read_record(tmp_path / "a.npz")


@pytest.mark.parametrize("times", [np.arange(6, 31) * 0.025, [0.1, 0.15, 0.3, 0.31], [0.2, 0.3]])
def test_a_saved_result_keeps_its_times_exactly(tmp_path, times):
    run = cqec.simulate(tracking_model(), times, trajectories=2, keep="record")
    run.save(tmp_path / "run.nc")
    for source in (tmp_path / "run.nc", run.to_xarray()):
        record = cqec.read_record(source)
        assert (record.start, record._start_is_from_instrument_clock) == (times[0], False)
        np.testing.assert_array_equal(record.times, run.record.times)
        np.testing.assert_array_equal(record.values, run.record.values)


@pytest.mark.parametrize(
    ("name", "times", "options", "start"),
    [
        ("time", [0, 0.5, 1], {}, 0),
        ("time", [1.5, 2, 2.5], {}, 1.5),
        ("timestamp", [1.5, 2, 2.5], {}, 1.5),
        ("time", [1.5, 2, 2.5], {"dt": 0.5}, 1.5),
        ("time (ns)", [60, 80, 100], {"time_unit": "us"}, 0.06),
        ("time", [60, 80, 100], {"dt": 0.02}, 0.06),
        ("time", [-1, -0.5, 0], {}, 0),
        ("time", [1.7e9, 1.7e9 + 1, 1.7e9 + 2], {}, 0),
        ("time", [f"2026-01-02T03:04:0{second}" for second in (5, 6, 7)], {}, 0),
    ],
)
def test_a_clock_gives_the_start(tmp_path, name, times, options, start):
    content = f"{name},a\n" + "".join(f"{time},0.25\n" for time in times)
    record = read(tmp_path, content, **options)
    assert (record.start, record._start_is_from_instrument_clock) == (start, start > 0)
    for given in (0, 3):
        record = read(tmp_path, content, start=given, **options)
        assert (record.start, record._start_is_from_instrument_clock) == (given, False)


def test_a_late_record_that_is_cut_from_its_dataset_keeps_its_start(tmp_path):
    run = cqec.simulate(tracking_model(), np.arange(6, 31) / 40, trajectories=2, keep="record")
    array = run.to_xarray()["record"]
    for options in ({}, {"dt": 0.025}):
        record = cqec.read_record(array, **options)
        np.testing.assert_allclose(record.times, run.times)
        np.testing.assert_array_equal(record.values, run.record.values)
    assert cqec.read_record(array[..., 4:]).start == 0.25
    run.save(tmp_path / "run.nc")
    assert "sample_time" not in xr.load_dataset(tmp_path / "run.nc")


def test_the_doubt_about_a_start_lasts_until_the_start_is_replaced(tmp_path):
    record = read(tmp_path, "t,a\n0.5,1.5\n0.51,-2.5\n0.52,0.5\n")
    assert dataclasses.replace(record, values=2 * record.values)._start_is_from_instrument_clock
    assert pickle.loads(pickle.dumps(record))._start_is_from_instrument_clock
    assert not dataclasses.replace(record, start=0.5)._start_is_from_instrument_clock
    assert not read(
        tmp_path, "t,a\n1,2.5\n2,0.5\n", start=record.start
    )._start_is_from_instrument_clock


def test_replay_asks_to_confirm_the_start_of_a_foreign_clock(tmp_path):
    detectors = cqec.detectors.homodyne({"Z": 1e-6})
    model = cqec.Model(qubits=1, hamiltonian={"Y": 1.0}, detectors=detectors)
    content = "t,a\n0.5,1.5\n0.51,-2.5\n0.52,0.5\n"
    with pytest.warns(cqec.AccuracyWarning, match=r"pass start=0\.5 to read_record"):
        cqec.replay(model, read(tmp_path, content))
    found = cqec.replay(model, read(tmp_path, content, start=0.5), observables=["Z"])
    assert found.mean["Z"][0] == pytest.approx(np.cos(1), abs=1e-3)
    with pytest.raises(ValueError, match="start"):
        read(tmp_path, content, start=-1)


@pytest.mark.parametrize(
    ("content", "options"),
    [(CLEAN, {}), ("# dt = 0.5\na\n1.5\n3\n", {}), ("a\n1.5\n3\n", {"dt": 0.5})],
)
def test_a_time_unit_that_converts_nothing_warns(tmp_path, content, options):
    with pytest.warns(UserWarning, match="time_unit='us' converts nothing"):
        assert read(tmp_path, content, time_unit="us", **options).dt == 0.5


def test_a_dt_far_from_the_files_step_does_not_overflow(tmp_path):
    with pytest.warns(UserWarning, match="is used as given"):
        assert read(tmp_path, "t,a\n2e-20,1.5\n4e-20,3\n", dt=1e300).start == 0


@pytest.mark.parametrize(("at", "byte"), [(176, 0), (176, 14), (176, 255), (145, 8)])
def test_a_matlab_array_of_a_damaged_type_is_refused(tmp_path, at, byte):
    scipy.io.savemat(path := tmp_path / "a.mat", {"v": VALUES[0], "dt": 0.5})
    content = bytearray(path.read_bytes())
    content[at] = byte
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"damaged.*lacks its numbers"):
        cqec.read_record(path)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_other_kinds_of_matlab_variable_do_not_stop_the_reading(tmp_path, is_compressed):
    others = {"cell": np.array([1, "a"], object), "sparse": scipy.sparse.eye(2).tocsc()}
    others |= {"notes": {"who": "me", "none": [], "blank": "", "z": 1j, "on": True}}
    arrays = {"record": VALUES, "dt": 0.5} | others
    scipy.io.savemat(tmp_path / "a.mat", arrays, do_compression=is_compressed)
    with pytest.warns(UserWarning, match=r"leaves out \['cell', 'sparse'\]"):
        np.testing.assert_array_equal(cqec.read_record(tmp_path / "a.mat").values, VALUES)
