"""Results as xarray datasets."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

import numpy as np
import xarray as xr

from .. import _core
from .._values.result import Result

#: The dimensions of what a run can keep, besides samples.
KEPT_DIMENSIONS = {
    "record": ("trajectory", "channel", "sample"),
    "controls": ("trajectory", "control", "time"),
    "states": ("trajectory", "time", "row", "column"),
    "errors": ("trajectory", "time"),
}
#: Facts that are attributes of one result, and vary from point to point in a sweep.
RUN_ATTRIBUTES = ("trajectories", "diverged", "stop_reason", "dt", "plant", "sign")


def likelihood_name(quantities: Container[str]) -> str:
    """The name of the log-likelihood's variable, which must differ from every observable's."""
    name = "log_likelihood"
    while name in quantities:
        name += "_"
    return name


def to_dataset(result: Result) -> xr.Dataset:
    variables: dict[str, Any] = {}
    for name in result.mean:
        variables[name] = ("time", result.mean[name])
        variables[f"{name}_stderr"] = ("time", result.stderr[name])
        if result.samples:
            variables[f"{name}_samples"] = (("trajectory", "time"), result.samples[name])
    for name, dimensions in KEPT_DIMENSIONS.items():
        if (kept := getattr(result, name)) is not None:
            variables[name] = (dimensions, kept.values if name == "record" else kept)
    if result.log_likelihood is not None:
        variables[likelihood_name(result.mean)] = ("trajectory", result.log_likelihood)
    facts = ((name, getattr(result, name)) for name in (*RUN_ATTRIBUTES, "method"))
    attributes = {name: value for name, value in facts if value is not None}
    attributes["cqec_version"] = _core.VERSION
    if result.seed is not None:
        attributes["seed"] = result.seed
    dataset = xr.Dataset(variables, coords={"time": result.times}, attrs=attributes)
    return dataset.assign_coords({d: np.arange(n) for d, n in dataset.sizes.items() if d != "time"})


def with_sample_times(dataset: xr.Dataset) -> xr.Dataset:
    """With the start of each sample of a late record, which then keeps it when it is cut out."""
    times, name = dataset["time"].values, "sample_time"
    if "sample" not in dataset.dims or times[0] == 0:
        return dataset
    while name in dataset:
        name += "_"
    return dataset.assign_coords({name: ("sample", times[:-1])})


def split_complex_variables(dataset: xr.Dataset) -> tuple[xr.Dataset, dict[str, list[str]]]:
    """Splits each complex variable in two, for files. Also returns the names of the parts."""
    variables: dict[str, xr.DataArray] = {}
    split: dict[str, list[str]] = {}
    for name, variable in ((str(name), v) for name, v in dataset.data_vars.items()):
        if variable.dtype.kind != "c":
            variables[name] = variable
            continue
        split[name] = [f"{name}_real", f"{name}_imag"]
        while any(part in dataset.variables or part in variables for part in split[name]):
            split[name] = [f"{part}_" for part in split[name]]
        variables |= zip(split[name], (variable.real, variable.imag), strict=True)
    return xr.Dataset(variables, dataset.coords, dataset.attrs), split
