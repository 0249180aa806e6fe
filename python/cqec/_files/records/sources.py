"""The first step of reading: any file, or a table or array that is open already, as a dataset."""

from __future__ import annotations

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd
import xarray as xr

from ... import _limits
from ..text import open_bytes
from .arrays import parser_errors_as_damage, read_numpy
from .hdf5 import read_hdf5
from .labels import parse
from .matlab import read_matlab
from .table import read_table

_ARRAY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".nc", ".mat")
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@contextmanager
def open_dataset(path: Path, decimal: str | None, header: bool | None) -> Iterator[xr.Dataset]:
    """Yields the file as a dataset. Its arrays are read lazily, so the file stays open."""
    with ExitStack() as stack:
        file = stack.enter_context(open_bytes(path))
        try:
            dataset = _read_arrays(path, file, stack)
            yield read_table(path, decimal, header) if dataset is None else dataset
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is truncated or damaged, and cannot be read ({error})"
            ) from error


def _read_arrays(path: Path, file: IO[bytes], stack: ExitStack) -> xr.Dataset | None:
    """The dataset of a binary file, or None for a text file."""
    start = file.read(520)
    file.seek(0)
    with parser_errors_as_damage(str(path)):
        # A user block, as MATLAB writes, comes before HDF5's signature.
        if b"\x89HDF" in (start[:4], start[512:516]):
            import h5py

            return read_hdf5(path, stack.enter_context(h5py.File(file, "r")))
        if start.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")):
            return read_numpy(path, file)
        if start.startswith(b"MATLAB 5"):
            return read_matlab(path)
        if start.startswith((b"CDF\x01", b"CDF\x02")):
            undecoded: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
            return stack.enter_context(
                xr.open_dataset(path, engine="scipy", cache=False, **undecoded)
            )
    if start.startswith(b"\x80") or path.suffix.lower() in _ARRAY_SUFFIXES:
        raise ValueError(
            f"{path} is not a NumPy, MATLAB, HDF5 or netCDF file. If it is a pickle, save the "
            "array with numpy.save"
        )
    return None


def as_dataset(source: Any) -> xr.Dataset | None:
    """An xarray or pandas object as a dataset, or None for anything else."""
    if isinstance(source, xr.DataArray):
        name = "record" if source.name is None or source.name in source.coords else source.name
        return source.to_dataset(name=name).assign_attrs(source.attrs).pipe(as_dataset)
    if isinstance(source, xr.Dataset):
        has_step = "dt" in source.attrs and not {"cqec_version", "dt"} & {
            *source.variables,
            *(set(source.attrs) - {"dt"}),
        }
        return source.assign(dt=source.attrs["dt"]) if has_step else source
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if not isinstance(source, pd.DataFrame):
        return None
    _limits.COLUMNS.check("the DataFrame", source.shape[1])
    levels = [source.index.get_level_values(level) for level in range(source.index.nlevels)]
    names = ["level" if level.name is None else str(level.name) for level in levels]
    # An index without a clock has its samples along the innermost level.
    labels = [parse(name) for name in (*names, *map(str, source.columns))]
    has_clock = any(label.is_time or label.mentions_time for label in labels[: len(levels)])
    has_clock |= any(label.names_time for label in labels) and len(levels) > 1
    if not has_clock and not parse(names[-1]).axis:
        names[-1] = "time" if levels[-1].dtype.kind in "fmM" else "index"
    # The index comes last, so that the positions of the columns are those that pandas shows.
    variables = [
        (str(at), xr.Variable("row", _values(values), {"long_name": str(name)}))
        for at, (name, values) in enumerate([*source.items(), *zip(names, levels, strict=True)])
    ]
    width = source.shape[1]
    return xr.Dataset(dict(variables[:width]), dict(variables[width:]), {"line_of": None})


def _values(column: Any) -> Any:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.to_numpy(dtype="datetime64[ns]")
    is_extension = pd.api.types.is_numeric_dtype(column) and pd.api.types.is_extension_array_dtype(
        column
    )
    return (
        column.to_numpy(dtype=float, na_value=float("nan")) if is_extension else column.to_numpy()
    )
