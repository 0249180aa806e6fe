"""NumPy files, and arrays that are read only if they are needed. No pickle is loaded."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ... import _limits
from .labels import placeholder_dimensions


def check_size(subject: str, shape: tuple[int, ...], kind: np.dtype[Any]) -> None:
    """Refuses an array that would not fit in memory together with its double-precision copy."""
    double = 16 if kind.kind == "c" else 8
    size = math.prod(shape) * (double + kind.itemsize * (kind.itemsize != double))
    _limits.check_memory(
        subject, size, "Split the record, or open it with xarray and pass a slice."
    )


@contextmanager
def parser_errors_as_damage(subject: str = "") -> Iterator[None]:
    """Turns a parser's exceptions into OSError. Errors that name `subject` are ours, and pass."""
    try:
        yield
    except Exception as error:
        if subject and isinstance(error, ValueError) and subject in str(error):
            raise
        raise OSError(str(error) or type(error).__name__) from error


class _LazyArray(BackendArray):
    def __init__(self, shape: tuple[int, ...], kind: Any, read: Callable[[], Any]) -> None:
        self.shape, self.dtype, self._read = shape, np.dtype(kind), read

    def __getitem__(self, key: Any) -> Any:
        check_size(f"an array of shape {self.shape}", self.shape, self.dtype)
        with parser_errors_as_damage():
            return np.asarray(self._read()).reshape(self.shape)[key.tuple]


def lazy_variable(
    dimensions: list[str], shape: tuple[int, ...], kind: Any, read: Callable[[], Any]
) -> xr.Variable:
    return xr.Variable(dimensions, indexing.LazilyIndexedArray(_LazyArray(shape, kind, read)))


def read_numpy(path: Path, file: IO[bytes]) -> xr.Dataset:
    members: dict[str, Callable[[], IO[bytes]]] = {"record": lambda: _rewound(file)}
    if file.read(2) == b"PK":
        archive = zipfile.ZipFile(file)
        if not all(name.endswith(".npy") for name in archive.namelist()):
            raise ValueError(f"{path} is a zip archive but no .npz file; export a table as CSV")
        members = {name[:-4]: partial(archive.open, name) for name in archive.namelist()}
    _limits.ARRAYS.check(str(path), len(members))
    variables: dict[str, xr.Variable] = {}
    pickled: dict[str, int] = {}
    for name, member in members.items():
        is_first_version = np.lib.format.read_magic(stream := member()) == (1, 0)
        read_header = np.lib.format.read_array_header_2_0
        shape, _, kind = (np.lib.format.read_array_header_1_0 if is_first_version else read_header)(
            stream
        )
        if kind.hasobject:
            pickled[name] = math.prod(shape)
        else:
            variables |= fields(
                name, placeholder_dimensions(name, len(shape)), shape, kind, partial(_array, member)
            )
    if pickled and not any(variable.size > 1 for variable in variables.values()):
        raise ValueError(f"{path} holds pickled objects, which are never loaded; save plain arrays")
    return xr.Dataset(variables, attrs={"unread": [n for n, size in pickled.items() if size > 1]})


def _rewound(file: IO[bytes]) -> IO[bytes]:
    file.seek(0)
    return file


def _array(member: Callable[[], IO[bytes]]) -> Any:
    return np.lib.format.read_array(member(), allow_pickle=False)


def fields(
    name: str, dimensions: list[str], shape: tuple[int, ...], kind: Any, read: Callable[[], Any]
) -> dict[str, xr.Variable]:
    """One variable, or one for each field of a structured array."""
    if kind.names is None:
        return {name: lazy_variable(dimensions, shape, kind, read)}
    if {field.lower() for field in kind.names} in ({"real", "imag"}, {"re", "im"}, {"r", "i"}):
        real, imaginary = sorted(kind.names, key=str.lower, reverse=True)
        return {
            name: lazy_variable(
                dimensions, shape, complex, lambda: (a := read())[real] + 1j * a[imaginary]
            )
        }
    rows = [f"{name}[{axis}]" for axis in range(len(shape))]
    return {
        f"{name}/{field}": lazy_variable(
            placeholder_dimensions(f"{name}/{field}", len(shape) + kind[field].ndim)
            if kind[field].ndim
            else rows,
            shape + kind[field].shape,
            kind[field].base,
            partial(lambda f: read()[f], field),
        )
        for field in kind.names
    }
