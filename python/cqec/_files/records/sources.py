"""The first step of reading: any file, or a table or array that is open already, as a dataset."""

from __future__ import annotations

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ... import _limits
from ..text import open_bytes
from .arrays import read_matlab, read_numpy
from .hdf5 import read_hdf5
from .table import read_table

_ARRAY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".nc", ".mat")
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@contextmanager
def opened(path: Path, decimal: str | None) -> Iterator[xr.Dataset]:
    """Arrays are read when they are first used, so the file stays open meanwhile."""
    with ExitStack() as stack:
        file = stack.enter_context(open_bytes(path))
        try:
            start = file.read(520)
            file.seek(0)
            # A user block, as MATLAB writes, comes before HDF5's signature.
            if b"\x89HDF" in (start[:4], start[512:516]):
                import h5py

                dataset = read_hdf5(path, stack.enter_context(h5py.File(file, "r")))
            elif start.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")):
                dataset = read_numpy(path, file)
            elif start.startswith(b"MATLAB 5"):
                dataset = read_matlab(path)
            elif start.startswith((b"CDF\x01", b"CDF\x02")):
                dataset = stack.enter_context(_netcdf3(path))
            elif start.startswith(b"\x80") or path.suffix.lower() in _ARRAY_SUFFIXES:
                raise ValueError(
                    f"{path} is not a NumPy, MATLAB, HDF5 or netCDF file. If it is a pickle, save "
                    "the array with numpy.save"
                )
            else:
                dataset = read_table(path, decimal)
            yield dataset
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is truncated or damaged, and cannot be read ({error})"
            ) from error


def _netcdf3(path: Path) -> xr.Dataset:
    try:
        return xr.open_dataset(
            path, engine="scipy", decode_times=False, decode_timedelta=False, cache=False
        )
    except (TypeError, ValueError, IndexError) as error:
        raise OSError(str(error)) from error


def as_dataset(source: Any) -> xr.Dataset | None:
    """None for anything but the objects of xarray and pandas."""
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
    # The index comes last, so that the positions of the columns are those that pandas shows.
    columns = [*source.items(), *((level.name or _index_name(level), level) for level in levels)]
    variables = {
        str(at): xr.Variable("row", _values(values), {"long_name": str(name)})
        for at, (name, values) in enumerate(columns)
    }
    return xr.Dataset(variables, attrs={"line_of": None})


def _index_name(index: pd.Index) -> str:
    return "time" if index.dtype.kind in "fmM" else "index"


def _values(column: Any) -> Any:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.to_numpy(dtype="datetime64[ns]")
    is_extension = pd.api.types.is_numeric_dtype(column) and pd.api.types.is_extension_array_dtype(
        column
    )
    return (
        column.to_numpy(dtype=float, na_value=float("nan")) if is_extension else column.to_numpy()
    )
