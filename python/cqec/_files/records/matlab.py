"""MATLAB files before version 7.3."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ... import _limits
from .arrays import check_size
from .labels import placeholder_dimensions

#: The format's codes for the types of elements, and for the classes of matrices.
_MATRIX, _COMPRESSED, _NUMBERS = 14, 15, {*range(1, 8), 9, 12, 13, 16, 17, 18}
_SPARSE, _OF_NUMBERS = 5, range(4, 16)


def without_matlab_padding(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Drops the axes of length one that MATLAB adds to vectors and scalars."""
    return tuple(size for size in shape if size != 1) if len(shape) == 2 else shape


def read_matlab(path: Path) -> xr.Dataset:
    import scipy.io

    unread: list[str] = []

    def flattened(prefix: str, members: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        _limits.NESTING.check(str(path), prefix.count("/"))
        for name, value in members.items():
            if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
                own = dict(zip(value.dtype.names, value.item(), strict=True))
                yield from flattened(f"{prefix}{name}/", own)
            elif isinstance(value, np.ndarray) and value.dtype.kind in "biufcU":
                yield prefix + name, value.reshape(without_matlab_padding(value.shape))
            elif math.prod(getattr(value, "shape", ())) > 1:
                unread.append(prefix + name)

    for name, shape, _ in scipy.io.whosmat(path):
        check_size(f"{name!r} in {path}", shape, np.dtype(float))
    _check_tags(path)
    arrays = flattened("", scipy.io.loadmat(path))
    variables = {name: (placeholder_dimensions(name, array.ndim), array) for name, array in arrays}
    return xr.Dataset(variables, attrs={"unread": unread})


def _check_tags(path: Path) -> None:
    """Checks the elements' type tags, since a wrong one makes SciPy crash the interpreter."""
    content = memoryview(path.read_bytes())
    order = "<" if bytes(content[126:128]) == b"IM" else ">"

    def elements(rest: memoryview) -> Iterator[tuple[int, memoryview]]:
        while len(rest) >= 8:
            kind, size = struct.unpack_from(f"{order}II", rest)
            # A small element has its size beside its type.
            kind, size, at = (kind & 0xFFFF, kind >> 16, 4) if kind >> 16 else (kind, size, 8)
            yield kind, rest[at : at + size]
            rest = rest[at + size + (-(at + size) % 8 if kind != _COMPRESSED else 0) :]

    pending = list(elements(content[128:]))
    while pending:
        kind, body = pending.pop()
        if kind == _COMPRESSED:
            size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))[1]
            _limits.check_memory(str(path), size, "Split the file.")
            pending += elements(memoryview(zlib.decompressobj().decompress(body, size + 8)))
        elif kind == _MATRIX and body:
            # The flags, the shape and the name come before the contents.
            flags, parts = (
                struct.unpack_from(f"{order}I", body, 8)[0],
                list(elements(body[16:]))[2:],
            )
            needed = 1 + bool(flags & 0x800) + 2 * (flags & 0xFF == _SPARSE)
            if flags & 0xFF not in _OF_NUMBERS:
                pending += parts
            elif len(parts) < needed or not {kind for kind, _ in parts} <= _NUMBERS:
                raise OSError("an array lacks its numbers")
