"""Simulations over a grid of models."""

from __future__ import annotations

import itertools
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _limits
from .._model.model import Model
from .._run.accumulator import Accumulator
from .._run.experiment import METHODS, TOLERANCE, Experiment
from .._run.observables import RESERVED, Observables, name_observables
from .._run.settings import Progress, as_seed, as_threads, progress_reporter
from .._values.result import Result

if TYPE_CHECKING:
    import xarray as xr


def sweep(
    build: Callable[..., Model],
    grid: Mapping[str, Iterable[Any]],
    times: ArrayLike,
    *,
    trajectories: int | None = None,
    seed: int | None = None,
    initial: Any = "0",
    observables: Observables = None,
    method: str = "split",
    dt: float | None = None,
    threads: int | None = None,
    keep: str | Iterable[str] | None = None,
    progress: bool | Progress = False,
    target_stderr: float | None = None,
    store: str | os.PathLike[str] | None = None,
    executor: Any = None,
    plant: str = "automatic",
    tolerance: float = TOLERANCE,
) -> xr.Dataset:
    """Runs `simulate(build(**point), times, …)` at each point of a grid, all with one seed.

    Returns `name` and `name_stderr` over the grid's dimensions and `time`, and each point's
    `trajectories`, `dt`, `plant`, `diverged`, `stop_reason` and any `sign`. Options not listed are
    those of `simulate`.

    Args:
        build: Any function that returns a model. It runs in this process only.
        grid: The values of each of its arguments.
        store: A folder that keeps finished chunks. A later call computes only what it lacks. It
            also remembers a seed for calls that name none.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor`. The numbers are
            the same as without. `threads` then counts per chunk, and defaults to 1.

    >>> def build(rate):
    ...     return cqec.Model(cqec.codes.bit_flip(), noise=cqec.noise.bit_flip(rate))
    >>> study = cqec.sweep(build, {"rate": [1.0, 2.0]}, [0.1], trajectories=10)
    >>> study["correctable_overlap"].sel(time=0.1).values.round(3)
    array([0.977, 0.927])
    """
    axes = as_axes(grid, observables)
    results = run_grid(
        build,
        axes,
        times,
        trajectories=trajectories,
        seed=seed,
        initial=initial,
        observables=observables,
        method=method,
        dt=dt,
        threads=threads,
        keep=keep,
        progress=progress,
        target_stderr=target_stderr,
        store=store,
        executor=executor,
        plant=plant,
        tolerance=tolerance,
    )
    return combine_results(results, axes)


def as_axes(grid: Any, observables: Any) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise TypeError(
            f"grid must be a dict of names to lists of values, got {_checks.brief(grid)}"
        )
    _limits.POINTS.check(
        "the grid", math.prod(len(v) for v in grid.values() if isinstance(v, Sized))
    )
    axes = {name: _checks.listed(f"grid[{name!r}]", grid[name], "values") for name in grid}
    _limits.POINTS.check("the grid", math.prod(map(len, axes.values())))
    for name, values in axes.items():
        if not values:
            raise ValueError(f"grid[{name!r}] is empty; give it at least one value")
        if name in RESERVED or name in name_observables(observables):
            raise ValueError(f"grid uses the name {name!r}, which the results need; rename it")
    return axes


def run_grid(
    build: Callable[..., Model],
    axes: dict[str, list[Any]],
    times: ArrayLike,
    *,
    trajectories: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | Progress = False,
    target_stderr: float | None = None,
    store: str | os.PathLike[str] | None = None,
    executor: Any = None,
    **options: Any,
) -> list[Result]:
    """The result at each point, with the last axis running fastest."""
    from .executors import task_submitter
    from .resuming import resuming
    from .scheduler import Point, run_points
    from .store import default_seed, open_store

    _checks.model_builder(build)
    _checks.choice("method", options.get("method", "split"), METHODS)
    # All points are checked before any runs, lest a mistake in the last show hours later.
    totals, points, least_kept = [], math.prod(map(len, axes.values())), math.inf
    for values in itertools.product(*axes.values()):
        arguments = dict(zip(axes, values, strict=True))
        try:
            model = _checks.instance(
                "what build returns", build(**arguments), Model, "a cqec.Model"
            )
            totals.append(
                Accumulator(
                    Experiment(model, times, threads=threads, **options),
                    trajectories,
                    target_stderr,
                )
            )
        except Exception as error:
            if arguments:
                error.add_note(f"at the point {_shown(arguments)}")
            raise
        least_kept = min(least_kept, totals[-1].kept_bytes)
        # The results are copied once more, into the dataset.
        _limits.check_memory(
            f"keep, for {points:,} points,", 2 * points * least_kept, _limits.KEPT.remedy
        )
        totals[-1].experiment.warn_of_doubts()
    folder = None if store is None else open_store(store)
    seed = default_seed(folder) if folder and seed is None else as_seed(seed)
    with (
        task_submitter(executor, seed, threads) as submit,
        progress_reporter(progress) as report,
        resuming(folder, totals, seed, submit) as caches,
    ):
        run_points(list(map(Point, totals, caches)), submit, report)
    return [total.result(seed, as_threads(threads)) for total in totals]


def _shown(point: dict[str, Any]) -> str:
    return "{" + ", ".join(f"{name!r}: {_checks.brief(v)}" for name, v in point.items()) + "}"


def combine_results(results: list[Result], axes: dict[str, list[Any]]) -> xr.Dataset:
    """One dataset. Where points differ in what they hold, the gaps are NaN."""
    import xarray as xr

    from .._files.datasets import RUN_ATTRIBUTES, to_dataset

    datasets = [to_dataset(result) for result in results]
    shared = {
        name: value for name, value in datasets[0].attrs.items() if name not in RUN_ATTRIBUTES
    }
    # "plant" and "sign" are not reserved, so each may name an axis or an observable.
    facts = [name for name in RUN_ATTRIBUTES if name not in axes and name not in results[0].mean]
    facts = [name for name in facts if any(name in d.attrs for d in datasets)]
    datasets = [d.assign({name: d.attrs.get(name, "") for name in facts}) for d in datasets]
    for name, values in reversed(axes.items()):
        groups = (datasets[at : at + len(values)] for at in range(0, len(datasets), len(values)))
        options: dict[str, Any] = {"data_vars": "all", "join": "outer", "combine_attrs": "drop"}
        datasets = [xr.concat(group, name, **options) for group in groups]
    coordinates = {name: _coordinate(values) for name, values in axes.items()}
    return datasets[0].assign_coords(coordinates).assign_attrs(shared)


def _coordinate(values: list[Any]) -> np.ndarray:
    if any(all(isinstance(value, kind) for value in values) for kind in (numbers.Number, str)):
        return np.array(values)
    return np.fromiter(values, dtype=object)
