"""Runs whose trajectories start in several states."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._model.states import PerTrajectory


def initial_of_first(initial: Any, trajectories: int) -> Any:
    """`initial`, restricted to the first `trajectories`."""
    if isinstance(initial, PerTrajectory) and trajectories < len(initial.indices):
        return initial.selected(range(trajectories))
    return initial


def state_weights(initial: Any) -> list[tuple[float, Any]]:
    """The fraction of the trajectories that starts in each distinct state, and that state."""
    if not isinstance(initial, PerTrajectory):
        return [(1.0, initial)]
    counts = np.bincount(initial.indices, minlength=len(initial.states))
    return list(zip((counts / counts.sum()).tolist(), initial.states, strict=True))
