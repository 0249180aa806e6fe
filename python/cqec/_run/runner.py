"""Running one range of an experiment's trajectories."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..controllers import Custom
from .call_checks import CallChecks
from .experiment import Experiment
from .settings import Progress
from .stepper import Stepper

#: A custom controller's whole batch is in memory at once, so both its counts are bounded.
_MOST_IN_BATCH = 2**14
_MOST_NUMBERS_IN_BATCH = 2**25


class Outcome(NamedTuple):
    trajectories: int
    tally: _core.Tally
    #: Arrays whose first axis is the trajectory.
    kept: dict[str, NDArray[Any]]
    #: The largest amplitude that a custom controller set.
    amplitude: float = 0.0


def batches(experiment: Experiment, trajectories: range) -> Iterator[range]:
    """Splits the trajectories into batches that `run` can hold in memory."""
    size = len(trajectories)
    if isinstance(experiment.model.controller, Custom):
        size = min(_MOST_IN_BATCH, _MOST_NUMBERS_IN_BATCH // experiment.programs[0].size())
    return (trajectories[at : at + size] for at in range(0, len(trajectories), size))


def run(
    experiment: Experiment,
    trajectories: range,
    seed: int,
    threads: int,
    progress: Progress | None = None,
) -> Outcome:
    ensemble, amplitude = experiment.start(trajectories, seed, threads), 0.0
    if isinstance(controller := experiment.model.controller, Custom):
        stepper = Stepper._over(experiment, ensemble, trajectories, seed)
        _run_custom_controller(stepper, controller, float(experiment.times[-1]), progress)
        progress, amplitude = None, stepper._largest_amplitude
    ensemble.advance(None, progress)
    tally, kept = ensemble.finish()
    return Outcome(len(trajectories), tally, experiment.shaped(kept, len(trajectories)), amplitude)


def run_all(
    experiment: Experiment, trajectories: int, threads: int, *, warns: bool = False
) -> dict[str, NDArray[Any]]:
    """Runs an experiment that follows a record, and returns the arrays that it keeps."""
    outcomes = [
        run(experiment, own, 0, threads) for own in batches(experiment, range(trajectories))
    ]
    if warns:
        experiment.warn_of_monitors(reduce(_core.Tally.merged, (own.tally for own in outcomes)))
    each = [outcome.kept for outcome in outcomes]
    return {name: np.concatenate([kept[name] for kept in each]) for name in each[0]}


def _run_custom_controller(
    stepper: Stepper, controller: Custom, end: float, progress: Progress | None
) -> None:
    function, reading = copy.deepcopy(controller.function), stepper.read()
    memory: dict[str, Any] = {}
    checks = CallChecks(stepper._run)
    for until in _call_ends(stepper, controller.interval, end):
        if (action := function(reading, memory)) is not None:
            action = np.asarray(action)
            if action.dtype.kind in "UOT":
                stepper._pulse(action)
                checks.pulsed(reading.time)
            else:
                stepper._hold(action)
                checks.held(action, stepper._largest_amplitude)
        reading = stepper._advance_to(until)
        if progress is not None:
            progress(reading.time / end)


def _call_ends(stepper: Stepper, interval: float | None, end: float) -> Iterator[float]:
    """Until when each call's action holds. Without an interval, that is one step."""
    if interval is None:
        return iter(stepper._ensemble.next_step_end, None)
    calls = int(np.ceil(end / interval * (1 - 1e-12)))
    return (min(call * interval, end) for call in range(1, calls + 1))
