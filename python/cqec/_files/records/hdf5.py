"""HDF5 files: plain ones, and those of netCDF-4, MATLAB 7.3 and Labber."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ... import _limits
from .arrays import fields, lazy_variable
from .labels import parse, placeholder_dimensions
from .matlab import without_matlab_padding

#: The attributes that name a variable, and those that `xarray.decode_cf` needs to unpack it.
_ATTRIBUTES = ("long_name", "coordinates")
_ATTRIBUTES_OF_NUMBERS = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


def read_hdf5(path: Path, root: Any) -> xr.Dataset:
    variables = _sampling("", root)
    for name in _names(path, root):
        if hasattr(node := root[name], "shape"):
            variables |= _variables(name, node)
        variables |= _sampling(f"{name}/", node)
    for name in [name for name in variables if f"{name}_t0dt" in variables]:
        variables |= _labber_trace(name, root)
        del variables[f"{name}_t0dt"]
    attributes = {key: root.attrs[key] for key in root.attrs if key == "cqec_version"}
    return xr.decode_cf(
        xr.Dataset(variables, attrs=attributes),
        decode_times=False,
        decode_timedelta=False,
        concat_characters=False,
    )


def _names(path: Path, root: Any) -> list[str]:
    names: list[str] = []
    pending, seen = [("", root)], {root.id}
    while pending:
        prefix, group = pending.pop()
        _limits.NESTING.check(str(path), prefix.count("/"))
        _limits.ARRAYS.check(str(path), len(names) + len(group))
        for name in _in_order(group):
            # Links may lead nowhere, in circles, or to other files.
            if type(group.get(name, getlink=True)).__name__ == "HardLink" and name[0] != "#":
                names.append(prefix + name)
                if hasattr(member := group[name], "keys") and member.id not in seen:
                    seen.add(member.id)
                    pending.append((f"{prefix}{name}/", member))
    return names


def _in_order(group: Any) -> list[str]:
    """A group's members in creation order if that is stored, or else with ch2 before ch10."""
    if group["."].id.get_create_plist().get_link_creation_order():
        return list(group)
    return sorted(group, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _variables(name: str, node: Any) -> dict[str, xr.Variable]:
    attributes = node.attrs
    is_placeholder = "not a netCDF variable" in str(attributes.get("NAME"))
    if node.shape is None or is_placeholder or _plain(attributes.get("MATLAB_class")) == "char":
        return {}
    shape, dimensions = node.shape, placeholder_dimensions(name, node.ndim)
    for axis, dimension in enumerate(node.dims):
        group = name.rpartition("/")[0]
        labelled = dimension.label and f"{group}/{dimension.label}".lstrip("/")
        dimensions[axis] = (dimension[0].name[1:] if len(dimension) else labelled) or dimensions[
            axis
        ]
    if node.is_scale and node.ndim == 1:
        dimensions = [name]
    if is_matlab := "MATLAB_class" in attributes:
        # MATLAB stores the first axis fastest.
        shape = without_matlab_padding(shape[::-1])
        dimensions = dimensions[: len(shape)]
    found = fields(
        name, dimensions, shape, node.dtype, lambda: node[()].T if is_matlab else node[()]
    )
    for variable in found.values():
        wanted = _ATTRIBUTES + _ATTRIBUTES_OF_NUMBERS * (variable.dtype.kind in "iuf")
        variable.attrs = {key: _plain(attributes[key]) for key in attributes if key in wanted}
        for key in (key for key in attributes if key.lower() in ("unit", "units")):
            variable.attrs["units"] = _plain(attributes[key])
    return found


def _sampling(prefix: str, node: Any) -> dict[str, xr.Variable]:
    """Attributes that give the sampling, as variables."""
    # A saved result's own dt is the integrator's step, not the duration of a sample.
    names = (
        []
        if "cqec_version" in node.attrs
        else [key for key in node.attrs if parse(key).is_sampling]
    )
    units = [key for key in node.attrs if parse(key).names_time_unit]
    unit = {"units": _plain(node.attrs[units[0]])} if units else {}
    found = {key: np.squeeze(_plain(node.attrs[key])) for key in names}
    return {
        prefix + key: xr.Variable((), value, unit) for key, value in found.items() if not value.ndim
    }


def _labber_trace(name: str, root: Any) -> dict[str, xr.Variable]:
    """Labber stores (sample, part, shot), with the start and the step beside it."""
    node, (start, step) = root[name], np.ravel(root[f"{name}_t0dt"])[:2]
    samples, _, shots = node.shape
    count = np.ravel(root[f"{name}_N"])[0] if f"{name}_N" in root else samples
    time, is_complex = f"{name}/time", bool(node.attrs.get("complex"))
    attributes = {"units": _plain(node.attrs.get("x, unit", ""))}
    parts = (
        [f"{name.rpartition('/')[2]} {part}" for part in "IQ"]
        if is_complex
        else [name.rpartition("/")[2]]
    )
    dimensions = [time, f"{name}/channel", f"{name}/shot"]
    trace = lazy_variable(
        dimensions,
        (int(count), len(parts), shots),
        node.dtype,
        lambda: node[: int(count), : len(parts)],
    )
    return {
        name: trace,
        time: xr.Variable(time, start + step * np.arange(count), attributes),
        dimensions[1]: xr.Variable(dimensions[1], parts),
    }
