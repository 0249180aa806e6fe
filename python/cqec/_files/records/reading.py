"""Reading a record from a file."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from pathlib import Path

from ... import _checks
from ..._values.record import Record
from ..writing import as_path
from . import arrays, clock
from .columns import interpret
from .table import read_table


def read_record(
    path: str | os.PathLike[str],
    *,
    dt: float | None = None,
    time_unit: str = "s",
    channels: int | None = None,
    columns: Sequence[str | int] | None = None,
    decimal: str | None = None,
    key: str | None = None,
    axes: Sequence[str] | None = None,
) -> Record:
    """Reads a record from CSV or TSV text, `.npy`, `.npz`, HDF5 or netCDF-4.

    Text has one row per sample and one column per channel. It may have a column of times, and one
    named "trajectory" or "shot". Arrays have the shape (trajectory, channel, sample), or are one
    trajectory whose channels lie along its short axis. They may come with "time" or "dt".

    Args:
        dt: The duration of a sample, for a file that has no times.
        time_unit: The unit that the model's rates are per: "s", "ms", "us", "ns", "ps" or "fs".
            Times whose unit the file names are converted to it. Others are taken as they stand.
        channels: The number of channels to expect.
        columns: For text, the channels' columns, by name or by position from 0. By default, all.
        decimal: For text, "." or ",". Needed only where the file leaves it open.
        key: For a file of several arrays, the one that holds the record.
        axes: For an array, "trajectory", "channel" or "sample" for each axis.
    """
    path, dt = as_path("path", path), None if dt is None else _checks.positive("dt", dt)
    unit = _checks.choice("time_unit", clock.canonical_unit(str(time_unit)), clock.SECONDS)
    if decimal is not None:
        _checks.choice("decimal", decimal, [".", ","])
    if arrays.is_array_file(path):
        _refuse(path, "an array file", columns=columns, decimal=decimal)
        values, times, stored_dt, names = arrays.read_arrays(path, key, axes, dt is None)
    else:
        _refuse(path, "a text file", key=key, axes=axes)
        chosen = (
            None if columns is None else _checks.listed("columns", columns, "names or positions")
        )
        values, times, stored_dt, names = interpret(read_table(path, decimal), chosen, dt is None)
    if channels is not None and values.shape[1] != _checks.whole("channels", channels):
        raise ValueError(
            f"{path} has {values.shape[1]} channel(s) where {channels} are expected; pick them "
            "with columns=, or name an array's axes with axes="
        )
    step = _sample_time(path, dt, (times and _spacing(times, unit)) or stored_dt, times)
    try:
        record = Record(values, step)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    _checks.set_fields(record, _names=names)
    return record


def _refuse(path: Path, kind: str, **options: object) -> None:
    for name in (name for name, value in options.items() if value is not None):
        raise ValueError(f"{name} does not apply to {path}, which is {kind}; leave it out")


def _spacing(times: clock.Clock, unit: str) -> float | None:
    if (step := clock.spacing(times)) is None:
        return None
    if times.unit and times.unit in clock.SECONDS:
        step *= clock.SECONDS[times.unit] / clock.SECONDS[unit]
    elif times.unit:
        _checks.warn(f"the time unit {times.unit!r} is not known, so times are taken as they stand")
    return float(f"{step:.12g}")


def _sample_time(
    path: Path, given: float | None, found: float | None, times: clock.Clock | None
) -> float:
    # Steps of one, in no unit, may merely number the samples.
    is_numbering = found == 1 and times is not None and times.unit == ""
    if given and found and not is_numbering and not math.isclose(given, found, rel_tol=1e-3):
        raise ValueError(
            f"dt is {given:g}, but the times in {path} are {found:g} apart; leave dt out, or "
            "check time_unit, or pick the channels with columns="
        )
    if (step := given or found) is None:
        raise ValueError(f"{path} has no time column; give the duration of a sample as dt")
    return step
