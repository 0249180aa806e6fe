"""Records in NumPy, HDF5 and netCDF files. No pickle is ever loaded."""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Floats
from .clock import Clock, Contents, canonical_unit, looks_like_time, time_unit

AXES = ("trajectory", "channel", "sample")
_AXIS_NAMES = {name: axis for axis in AXES for name in (axis, f"{axis}s")}
_AXIS_NAMES |= {"time": "sample", "t": "sample", "shot": "trajectory", "trajectories": "trajectory"}
_USUAL_NAMES = ("record", "values", "measurements", "measurement", "signals", "signal", "data")


class Entry(NamedTuple):
    shape: tuple[int, ...]
    read: Callable[[], Any]
    dimensions: Sequence[str] = ()
    unit: str = ""


def is_array_file(path: Path) -> bool:
    with path.open("rb") as file:
        is_marked = file.read(8).startswith((b"\x93NUMPY", b"PK", b"\x89HDF", b"CDF", b"\x80"))
    return is_marked or path.suffix.lower() in (".npy", ".npz", ".h5", ".hdf5", ".nc")


def read_arrays(
    path: Path, key: str | None, axes: Sequence[str] | None, needs_clock: bool
) -> Contents:
    try:
        with _entries(path) as entries:
            contents = _contents(path, entries, key, axes)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is truncated or damaged, and cannot be read ({error})") from error
    values, clock, dt, _ = contents
    is_table = len(values) == 1 < values.shape[1]
    if needs_clock and not (clock or dt) and is_table and looks_like_time(values[0, 0]):
        return Contents(values[:, 1:], Clock(values[0, 0], None, f"{path}, sample {{}}".format))
    return contents


@contextmanager
def _entries(path: Path) -> Iterator[dict[str, Entry]]:
    with path.open("rb") as file:
        magic = file.read(6)
        file.seek(0)
        if magic.startswith((b"\x93NUMPY", b"PK")):
            yield _numpy_entries(path, file)
        elif magic.startswith(b"\x89HDF"):
            import h5py

            with h5py.File(file, "r") as root:
                yield _hdf5_entries(root)
        else:
            reason = (
                "netCDF-3; convert it with `nccopy -4`"
                if magic.startswith(b"CDF")
                else (
                    "not a NumPy, HDF5 or netCDF-4 file. If it is a pickle, save the array with "
                    "numpy.save"
                )
            )
            raise ValueError(f"{path} is {reason}")


def _numpy_entries(path: Path, file: Any) -> dict[str, Entry]:
    try:
        loaded = np.load(file, allow_pickle=False)
        arrays = {"record": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except ValueError as error:
        is_pickle = "pickle" in str(error)
        reason = (
            "holds pickled objects, which are never loaded"
            if is_pickle
            else f"is damaged ({error})"
        )
        raise ValueError(f"{path} {reason}; save plain arrays of numbers") from None
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise ValueError(f"{path} is a zip archive but no .npz file; export a spreadsheet as CSV")
    return {name: Entry(array.shape, array.view) for name, array in arrays.items()}


def _hdf5_entries(root: Any) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}

    def values(node: Any) -> Any:
        # netCDF marks gaps with a fill value, and may pack numbers with a scale and an offset.
        array, attributes = np.asarray(node[()]), node.attrs
        if array.dtype.kind not in "iuf":
            return array
        array = np.where(array == np.ravel(attributes.get("_FillValue", np.nan))[0], np.nan, array)
        return array * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)

    def add(name: str, node: Any) -> None:
        if hasattr(node, "shape") and "not a netCDF variable" not in str(node.attrs.get("NAME")):
            dimensions = [(d[0].name if len(d) else d.label).rpartition("/")[2] for d in node.dims]
            unit = node.attrs.get("units", "")
            unit = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
            entries[name] = Entry(node.shape or (), lambda: values(node), dimensions, unit)
        # A saved result's own dt is the integrator's step, not the duration of a sample.
        if "dt" in node.attrs and "cqec_version" not in node.attrs:
            entries[f"{name}/dt".lstrip("/")] = Entry((), lambda: node.attrs["dt"])

    add("", root)
    root.visititems(add)
    return entries


def _contents(
    path: Path, entries: dict[str, Entry], key: str | None, axes: Sequence[str] | None
) -> Contents:
    leaves = {name: name.rpartition("/")[2].lower() for name in entries}
    clocks = [n for n in entries if time_unit(leaves[n]) is not None and len(entries[n].shape) == 1]
    if key is None:
        arrays = [
            n
            for n, e in entries.items()
            if np.prod(e.shape) > 1 and n not in clocks and leaves[n] not in _AXIS_NAMES
        ]
        usual = [name for name in arrays if leaves[name] in _USUAL_NAMES]
        if len(found := usual or arrays) != 1:
            raise ValueError(
                f"{path} is ambiguous: it holds {list(entries)}; name the record with key="
            )
        key = found[0]
    entry = entries[
        _checks.choice("key", key.lstrip("/") if isinstance(key, str) else key, entries)
    ]
    array = _checks.floats(f"{key!r} in {path}", entry.read())

    def nearest(names: list[str]) -> list[str]:
        beside = [
            name for name in names if name.rpartition("/")[0] in (key, key.rpartition("/")[0])
        ]
        return (beside or names)[:1]

    clock, dt = None, None
    for name in nearest(clocks):
        unit = (
            canonical_unit(entries[name].unit.partition(" since")[0])
            or time_unit(leaves[name])
            or ""
        )
        times = _checks.floats(f"{name!r} in {path}", entries[name].read())
        clock = Clock(times, unit, f"{path}, {name}[{{}}]".format)
    for name in nearest([name for name in entries if leaves[name] == "dt"]):
        dt = _checks.positive(f"dt in {path}", np.squeeze(entries[name].read()))
    named = [_AXIS_NAMES.get(dimension.lower(), "") for dimension in entry.dimensions]
    values = _ordered(path, array, axes or _guess_axes(path, array.shape, named, clock))
    if clock is not None and len(clock.times) - values.shape[2] not in (0, 1):
        raise ValueError(
            f"{path} has {len(clock.times)} times for {values.shape[2]} samples; if the axes of "
            f"the shape {array.shape} are in another order, name them with axes="
        )
    return Contents(values, clock, dt)


def _guess_axes(
    path: Path, shape: tuple[int, ...], named: list[str], clock: Clock | None
) -> Sequence[str]:
    if named and all(named):
        return named
    if len(shape) in (1, 3) and (shape[1:2] <= (64,) or shape[1] <= shape[2]):
        return AXES[-len(shape) :]
    if len(shape) == 2:
        fits = [
            len(clock.times) - size in (0, 1) if clock else 4 * min(shape) <= size for size in shape
        ]
        if sum(fits) == 1 and (clock or min(shape) <= 16):
            return ("sample", "channel") if fits[0] else ("channel", "sample")
    raise ValueError(
        f"{path} has an ambiguous layout of shape {shape}; name its axes, as in axes={AXES}"
    )


def _ordered(path: Path, array: Floats, axes: Sequence[str]) -> Floats:
    """Several axes named "trajectory" are merged, the first running slowest."""
    axes = [_checks.choice("axis", axis, AXES) for axis in _checks.listed("axes", axes, "names")]
    if len(axes) != array.ndim or axes.count("sample") != 1 or axes.count("channel") > 1:
        raise ValueError(
            f"axes must name each axis of the shape {array.shape} in {path}, with one 'sample' and "
            f"at most one 'channel'; got {axes}"
        )
    if array.size == 0:
        raise ValueError(f"{path} holds an empty array of shape {array.shape}")
    channels = array.shape[axes.index("channel")] if "channel" in axes else 1
    array = array.transpose(sorted(range(array.ndim), key=lambda at: AXES.index(axes[at])))
    return array.reshape(-1, channels, array.shape[-1])
