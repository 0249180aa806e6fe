"""One record, saved in the layouts of laboratories' instruments and programs.

The layouts are imitations: none of these files was written by the program that it is named after.
Each writer takes a path, and returns the options that its file needs, if any.
"""

from functools import partial

import h5py
import numpy as np
import pandas as pd
import scipy.io
import xarray as xr

N, DT = 300, 2e-8
T = np.arange(N) * DT
SHOTS = (
    6325 * np.sign(150.5 - np.arange(N)) + 7071 * np.random.default_rng(2).normal(size=(5, 2, N))
).round(1)
ONE, (A, B) = SHOTS[:1], SHOTS[0]
TIME = {"time": ("time", T * 1e9, {"units": "ns"})}


def cube_of(shots):
    axes = ("repetition", "channel", "time")
    return xr.DataArray(shots, TIME | {"channel": ["ZZI", "IZZ"]}, axes, "v")


TABLE, CUBE = pd.DataFrame({"time": T, "ZZI": A, "IZZ": B}), cube_of(SHOTS)


def text(head, form, *columns, **options):
    def write(path):
        path.write_text(
            head + "".join(form % row + "\r\n" for row in zip(*columns, strict=True)), "utf-8"
        )
        return options

    return write


def needing(write, **options):
    return lambda path: (write(path), options)[1]


def hdf5(attributes=None, **arrays):
    def write(path):
        with h5py.File(path, "w") as file:
            for name, array in arrays.items():
                file[name] = array
            for name, own in (attributes or {}).items():
                file[name].attrs.update(own)

    return write


def matlab_73(shots, path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["record"], file["t"] = shots.T, T[:, None]
        for item in file.values():
            item.attrs["MATLAB_class"] = np.bytes_("double")


def labber(shots, path):
    trace = {"complex": True, "x, name": "Time", "x, unit": "s"}
    arrays = {"Traces/V": shots.T, "Traces/V_t0dt": [[0, DT]], "Traces/V_N": [N]}
    arrays |= {"Traces/Time stamp": np.arange(5.0) ** 2, "Data/Data": np.ones((5, 1, 1))}
    hdf5({"Traces/V": trace}, **arrays)(path)


def quantify(shots, path):
    def along(values, name, unit):
        return "dim_0", np.ravel(values), {"long_name": name, "units": unit}

    swept = {
        "x0": along(np.tile(T, 5), "Time", "s"),
        "x1": along(np.arange(5).repeat(N) / 4, "Amplitude", "V"),
    }
    signals = {"y0": along(shots[:, 0], "I", "V"), "y1": along(shots[:, 1], "Q", "V")}
    xr.Dataset(signals, swept).to_netcdf(path, engine="h5netcdf")


def quantify_traces(shots, path):
    axes = ("repetition", "acq_index_0", "trace_index_0")
    times = {"trace_time_0": ("trace_index_0", T, {"units": "s"})}
    traces = xr.Dataset({"0": (axes, shots[:, :1] + 1j * shots[:, 1:])}, times)
    traces.to_netcdf(path, engine="h5netcdf", invalid_netcdf=True)


def packed(shots, path):
    encoding = {"v": {"dtype": "int32", "scale_factor": 0.1, "_FillValue": -(2**31)}}
    cube_of(shots).to_netcdf(path, engine="h5netcdf", encoding=encoding)


def tektronix_notes(filler):
    notes = ["Record Length,300,Points", "Sample Interval,2e-8,s", "Source,CH1,", "Probe Atten,10,"]
    return notes + [filler] * (N - len(notes))


NS, COUNT = np.arange(N) * 20, range(N)
STAMPS = np.datetime_as_string(np.datetime64("2026-01-02T03:04:05", "ns") + NS)


def files_of_one_shot(shots):
    a, b = shots[0]
    table = pd.DataFrame({"time": T, "ZZI": a, "IZZ": b})
    return {
        "unit in a name.csv": text("Delay (ns),ZZI,IZZ\n", "%d,%g,%g", NS, a, b),
        "unit as a suffix.csv": text("tau_ns,ZZI,IZZ\n", "%d,%g,%g", NS, a, b),
        "unit after a slash.csv": text("t / µs;U1 / V;U2 / V\n", "%g;%g;%g", T * 1e6, a, b),
        "time last.csv": text("ZZI,IZZ,Sample time [ns]\n", "%g,%g,%d", a, b, NS),
        "header with commas.txt": text("# time (ns), ZZI, IZZ\n", "%e %e %e", NS, a, b),
        "header with spaces.csv": text("# time (ns) ZZI IZZ\n", "%e,%e,%e", NS, a, b),
        "header with tabs.csv": text("time (ns)\tZZI\tIZZ\n", "%d,%g,%g", NS, a, b),
        "step in a comment.csv": text("# dt = 20 ns\nZZI,IZZ\n", "%g,%g", a, b),
        "rate in a note.csv": text("Sample Rate: 50 MS/s\nZZI,IZZ\n", "%g,%g", a, b),
        "timestamps.csv": text("timestamp,ZZI,IZZ\n", "%s,%g,%g", STAMPS, a, b),
        "index without a header.csv": text("", "%d,%g,%g,%g", COUNT, T, a, b),
        "unknown name for time.csv": text("Zeitpunkt,ZZI,IZZ\n", "%g,%g,%g", T, a, b, channels=2),
        "rates without times.csv": text("counts/s,V_s\n", "%g,%g", a, b, dt=DT),
        "siglent.csv": text(
            "Record Length,300,,Source,CH1,CH2\nSample Interval,2e-8,,Second,Volt,Volt\n",
            "%s,,%.11f,%.5f,%.5f",
            ["Vertical Unit,CH1:V", "Horizontal Scale,1e-6"] + [","] * (N - 2),
            *(T - 2e-6, a, b),
        ),
        "rigol.csv": text(
            "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2.0e-06,2.0e-08\n",
            "%d,%e,%e,",
            COUNT,
            a,
            b,
        ),
        "tektronix.csv": text("", "%s,%.9f,%g,%g,", tektronix_notes(",,"), T, a, b),
        "lecroy.csv": text(
            "LECROYWR,1234,Waveform\nSegments,1,SegmentSize,300\nSegment,TrigTime,TimeSinceSegment1\n"
            "#1,02-Jan-2026 03:04:05,0\nTime,Ampl,Ampl\n",
            *("%g,%g,%g", T, a, b),
        ),
        "picoscope.csv": text(
            "Time,Channel A,Channel B\n(us),(mV),(mV)\n\n", "%.5f,%g,%g", T * 1e6, a, b
        ),
        "labview.lvm": text(
            "LabVIEW Measurement\nWriter_Version\t2\n***End_of_Header***\nSamples\t300\t300\n"
            "Delta_X\t2E-8\t2E-8\n***End_of_Header***\nX_Value\tZZI\tIZZ\n",
            *("%.9f\t%f\t%f", T, a, b),
        ),
        "origin.txt": text("Time\tZZI\tIZZ\nns\tV\tV\n\tleft\tright\n", "%d\t%g\t%g", NS, a, b),
        "qcodes.dat": text('# t\tI\tQ\n# "Time (ns)"\t"I"\t"Q"\n# 300\n', "%d\t%g\t%g", NS, a, b),
        "yokogawa.csv": text(
            '"HResolution",2e-8,2e-8\n"HOffset",0,0\n"HUnit","s","s"\n', ",%g,%g", a, b
        ),
        "unit in a note.csv": text("Horizontal Units,ns\nTime,ZZI,IZZ\n", "%d,%g,%g", NS, a, b),
        "unit in camel case.csv": text("timeNs,ZZI,IZZ\n", "%d,%g,%g", NS, a, b),
        "step with brackets.csv": text("# dt = 20 [ns]\n", "%g,%g", a, b),
        "step in cells.csv": text("# dt,20,ns\nZZI,IZZ\n", "%g,%g", a, b),
        "rate in groups.csv": text("# Sample rate: 50,000,000 Hz\nZZI,IZZ\n", "%g,%g", a, b),
        "rate with its unit first.csv": text("Sample Rate (MS/s),50\nZZI,IZZ\n", "%g,%g", a, b),
        "epoch.csv": text("time_ns,ZZI,IZZ\n", "%d,%g,%g", 17 * 10**17 + NS, a, b),
        "a channel named T.csv": text("time,T,B\n", "%g,%g,%g", T, a, b),
        "pandas with gaps in its index.csv": table.set_index(np.arange(N) ** 2).to_csv,
        "pandas melted.csv": lambda path: table.melt("time").to_csv(path, index=False),
        "times in a reset index.csv": text("index,ZZI,IZZ\n", "%g,%g,%g", T, a, b),
        "pandas.csv": table.to_csv,
        "pandas without names.csv": needing(pd.DataFrame(shots[0].T).to_csv, dt=DT),
        "pandas without an index.csv": needing(
            lambda p: pd.DataFrame(shots[0].T).to_csv(p, index=False), dt=DT, header=True
        ),
        "compressed.csv.gz": table.to_csv,
        "compressed.csv.xz": table.to_csv,
        "temperature.csv": needing(table.assign(**{"T (mK)": 12.0}).to_csv, columns=["ZZI", "IZZ"]),
        "with times.npy": needing(lambda path: np.save(path, np.c_[T, a, b]), dt=DT),
        "complex.npy": needing(lambda path: np.save(path, a + 1j * b), dt=DT),
        "structured.npy": lambda path: np.save(path, table.to_records(index=False)),
        "per channel.npz": lambda path: np.savez(path, t=T, ZZI=a, IZZ=b),
        "vectors.mat": lambda path: scipy.io.savemat(path, {"run": {"t_ns": NS, "I": a, "Q": b}}),
        "qcodes.nc": xr.Dataset({"I": ("time", a), "Q": ("time", b)}, TIME).to_netcdf,
    }


def files_of_all_shots(shots):
    cube = cube_of(shots)
    return {
        "lecroy sequence.csv": text(
            "LECROYWR,1234,Waveform\nSegments,5,SegmentSize,300\nSegment,TrigTime,TimeSinceSegment1\n"
            + "".join(f"#{n + 1},02-Jan-2026 03:04:05,{n / 100}\n" for n in range(5))
            + "Time,Ampl,Ampl\n",
            *("%g,%g,%g", np.tile(T, 5), shots[:, 0].ravel(), shots[:, 1].ravel()),
        ),
        "labone.csv": text(
            "chunk;timestamp;x;y\n",
            *("%d;%d;%g;%g", np.arange(5).repeat(N), 10**12 + 4096 * np.arange(5 * N)),
            *(shots[:, 0].ravel(), shots[:, 1].ravel()),
            dt=DT,
        ),
        "long.csv": cube.to_dataframe().rename_axis(index={"time": "time (ns)"}).to_csv,
        "pickled notes.npz": lambda path: np.savez(path, record=shots, dt=DT, meta={"run": 7}),
        "quadratures.npz": lambda path: np.savez(path, I=shots[:, 0], Q=shots[:, 1], t=T),
        "version 5.mat": lambda path: scipy.io.savemat(path, {"record": shots, "dt": DT}),
        "version 7.3.mat": partial(matlab_73, shots),
        "step with a unit.h5": hdf5({"dt": {"units": "ns"}}, record=shots, dt=20.0),
        "unit in capitals.h5": hdf5({"t": {"Unit": "ns"}}, record=shots, t=NS),
        "unit apart.npz": lambda path: np.savez(path, record=shots, dt=20, dt_unit="ns"),
        "rate.h5": hdf5({"/": {"sample_rate": 5e7}}, record=shots, timestamps=np.arange(5.0)),
        "first axis fastest.h5": needing(hdf5(record=shots.T, time=T), channels=2),
        "first axis fastest, told.h5": needing(
            hdf5(record=shots.T, dt=DT), axes=["sample", "channel", "trajectory"]
        ),
        "two runs.h5": needing(
            hdf5(
                {"a": {"dt": 1.0}, "b": {"dt": DT}},
                **{"a/raw/record": shots, "b/raw/record": shots},
            ),
            key="b/raw/record",
        ),
        "labber.hdf5": partial(labber, shots),
        "quantify.hdf5": partial(quantify, shots),
        "quantify traces.hdf5": partial(quantify_traces, shots),
        "transposed.nc": cube.transpose("channel", "time", ...).to_netcdf,
        "version 3.nc": lambda path: cube.to_netcdf(path, engine="scipy"),
        "packed.nc": partial(packed, shots),
    }


ONE_SHOT, ALL_SHOTS = files_of_one_shot(SHOTS), files_of_all_shots(SHOTS)
