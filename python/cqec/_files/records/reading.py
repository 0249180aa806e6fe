"""`read_record`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ... import _checks
from ..._values.record import Record
from ..writing import as_path
from .labels import SECONDS, canonical_unit

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def read_record(
    path: str | os.PathLike[str] | xr.DataArray | xr.Dataset | pd.DataFrame,
    *,
    dt: float | None = None,
    start: float | None = None,
    time_unit: str = "s",
    channels: int | None = None,
    columns: Sequence[str | int] | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    key: str | None = None,
    axes: Sequence[str] | None = None,
) -> Record:
    """Reads a record from a table of text, a NumPy, MATLAB, HDF5 or netCDF file, or open data.

    A table has one row per sample and one column per channel. It may have a column of times, and
    one named "trajectory" or "shot". An array's axes follow their names. Without names it has the
    shape (trajectory, channel, sample), or is one trajectory whose channels lie along its short
    axis. A complex channel becomes two, I and Q. Where a layout is ambiguous, a warning or
    an error names the option that settles it.

    Each option wins over what the file says.

    Args:
        path: A file's name, or a `DataArray`, `Dataset` or `DataFrame`.
        dt: The duration of a sample.
        start: The time from the preparation to the first sample. By default the file's first time,
            or 0 if that is negative or a date.
        time_unit: The unit that the model's rates are per: "s", "ms", "us", "ns", "ps" or "fs".
            Times whose unit the file names are converted to it. `dt` and `start` are in it.
        channels: The number of channels to expect.
        columns: The channels, in the model's order, by name or by position from 0. By default, all.
        decimal: For text, "." or ",". Needed only where the file leaves it open.
        header: For text, whether a first row of numbers, such as pandas' 0,1,2, names the columns.
        key: For a file of several arrays, the one that holds the record.
        axes: "trajectory", "channel" or "sample" for each axis; for a table, its rows and columns.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"time (ns)": [0, 20, 40], "ZZI": [0.9, 1.1, -0.8]})
    >>> cqec.read_record(table, time_unit="us")
    Record(1 trajectories, 1 channels, 3 samples, dt=0.02)
    """
    from .interpret import Interpretation, Options
    from .sources import as_dataset, open_dataset

    options = Options(
        dt=None if dt is None else _checks.positive("dt", dt),
        start=None if start is None else _checks.non_negative("start", start),
        time_unit=_checks.choice("time_unit", canonical_unit(str(time_unit)), SECONDS),
        channels=None if channels is None else _checks.whole("channels", channels),
        columns=None
        if columns is None
        else _checks.listed("columns", columns, "names or positions") or None,
        key=key,
        axes=None if axes is None else _checks.listed("axes", axes, "names"),
    )
    if decimal is not None:
        _checks.choice("decimal", decimal, [".", ","])
    if header is not None:
        _checks.instance("header", header, bool, "True or False")
    # Infinite or overflowing values are refused by the checks that follow the arithmetic.
    with np.errstate(all="ignore"):
        if (dataset := as_dataset(path)) is not None:
            return Interpretation(dataset, f"the {type(path).__name__}", options).record()
        with open_dataset(file := as_path("path", path), decimal, header) as dataset:
            return Interpretation(dataset, str(file), options).record()
