"""`load`."""

from __future__ import annotations

import functools
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks, _core
from .._files.netcdf import read_result, restore_fields
from .._files.writing import as_path
from .._model.states import PerTrajectory
from .._run.accumulator import assemble
from .._values.result import Result

if TYPE_CHECKING:
    import xarray as xr


def load(path: str | os.PathLike[str]) -> Any:
    """Reads a file written by `Result.save`, or the folder of a sweep's `store`.

    A file gives a `Result`. A store gives a list, oldest first, with a `Result` for each experiment
    that it holds, made of all its finished chunks. One that has no description, as in release
    0.1.0, comes as an `xarray.Dataset` of its bare numbers.

    Python functions in a model, as of `controllers.Custom`, come back as their names only.
    """
    if not (path := as_path("path", path)).is_dir():
        return read_result(path)
    from .contents import experiments_in, read_contents

    folders = experiments_in(path) or [path] * any(path.glob("*-*.npz"))
    if not folders:
        raise ValueError(f"{path} is a folder, but no store of a sweep")
    described = [(folder, read_contents(folder)) for folder in folders]
    described.sort(key=lambda pair: (pair[1] or {}).get("created", -math.inf))
    if bare := sum(contents is None for _, contents in described):
        _checks.warn(
            f"{bare} experiment(s) in {path} have no description, and come as datasets of bare "
            "numbers, whose quantities are in the order of Result.mean"
        )
    return [held for pair in described if (held := _load_experiment(*pair)) is not None]


def _load_experiment(folder: Path, contents: dict[str, Any] | None) -> Result | xr.Dataset | None:
    from .store import ChunkCache

    if not (chunks := ChunkCache(folder).read_all()):
        return None
    outcomes = chunks.values()
    tally = functools.reduce(_core.Tally.merged, (outcome.tally for outcome in outcomes))
    count, kept = sum(o.trajectories for o in outcomes), [o.kept for o in outcomes if o.kept]
    if contents is None:
        return _raw_dataset(folder, tally, kept, count)
    try:
        facts = {name: contents[name] for name in ("dt", "method", "seed")} | restore_fields(
            contents
        )
        if isinstance(initial := facts["_initial"], PerTrajectory):
            facts["_initial"] = initial.selected([at for chunk in chunks for at in chunk])
        times = np.array(contents["times"], dtype=float)
        return assemble(
            tally, kept, times=times, trajectories=count, stop_reason="trajectories", **facts
        )
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        _checks.warn(f"the description in {folder} is damaged ({error!r}); its numbers come bare")
        return _raw_dataset(folder, tally, kept, count)


def _raw_dataset(
    folder: Path, tally: _core.Tally, kept: list[dict[str, Any]], count: int
) -> xr.Dataset:
    """The numbers of a folder without a description: any fidelities, and then the observables."""
    import xarray as xr

    from .._files.datasets import KEPT_DIMENSIONS

    quantities = int.from_bytes(bytes(tally)[:8], "little")
    variables: dict[str, Any] = {
        name: (("time", "quantity"), values.reshape(-1, quantities))
        for name, values in (("mean", tally.means()), ("stderr", tally.standard_errors()))
        if quantities
    }
    dimensions = KEPT_DIMENSIONS | {"samples": ("trajectory", "quantity", "time")}
    for name in kept[0] if kept else ():
        variables[name] = (dimensions[name], np.concatenate([arrays[name] for arrays in kept]))
    return xr.Dataset(variables, attrs={"trajectories": count, "folder": folder.name})
