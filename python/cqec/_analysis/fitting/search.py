"""Maximising a log-likelihood: grid scans, and then L-BFGS-B."""

from __future__ import annotations

import numpy as np

from ..._checks import Floats
from .curvature import STEP, BoundedObjective, Optimum

_SCAN_POINTS = (33, 65, 129, 257, 513, 1025)
#: Without two bounds, a scan reaches this factor to either side of the start.
_SCAN_REACH = 3.0
_MOST_ROUNDS = 6


def grid_scan(objective: BoundedObjective, start: Floats, axes: range) -> Floats:
    """Moves each parameter that has several peaks, as a frequency does, to the highest.

    The others stay. At a wrong frequency the best efficiency is zero, where nothing else shows.
    """
    point = start
    for axis in axes:
        trials, log_likelihoods = _scan(objective, point, axis, _SCAN_POINTS[0])
        falls = np.diff(log_likelihoods[np.isfinite(log_likelihoods)])
        falls = falls[np.abs(falls) > 0.01]
        if not ((falls[:-1] < 0) & (falls[1:] > 0)).any():
            continue
        # A narrow peak hides between the points, unless they resolve the ripples beside it.
        for count in _SCAN_POINTS[1:]:
            trials, log_likelihoods = _scan(objective, point, axis, count)
            known = np.maximum(
                log_likelihoods, np.median(log_likelihoods[np.isfinite(log_likelihoods)])
            )
            if np.abs(np.diff(known, 2)).max() < 0.4 * np.ptp(known):
                break
        # Of two peaks that are as high, the start picks one.
        near_top = np.flatnonzero(
            log_likelihoods > max(log_likelihoods.max() - 0.01, objective.function(point))
        )
        if near_top.size:
            point = trials[near_top[np.abs(trials[near_top, axis] - point[axis]).argmin()]]
    return point


def _scan(
    objective: BoundedObjective, point: Floats, axis: int, count: int
) -> tuple[Floats, Floats]:
    trials = np.tile(point, (count, 1))
    # Each grid contains the coarser ones exactly, so their log-likelihoods come from the cache.
    finest = _grid(point[axis], objective.lower[axis], objective.upper[axis], _SCAN_POINTS[-1])
    trials[:, axis] = finest[:: (len(finest) - 1) // (count - 1)]
    return trials, np.array([objective.function(trial) for trial in trials])


def _grid(value: float, lower: float, upper: float, count: int) -> Floats:
    if np.isfinite(upper - lower):
        is_wide = lower > 0 and upper > 10 * lower
        return (np.geomspace if is_wide else np.linspace)(lower, upper, count)
    return np.clip(value * np.geomspace(1 / _SCAN_REACH, _SCAN_REACH, count), lower, upper)


def maximize(objective: BoundedObjective, start: Floats) -> Optimum:
    """Runs L-BFGS-B in units of the conditional errors, which are measured again each round."""
    point, conditional_errors = start, _first_errors(objective, start)
    for _ in range(_MOST_ROUNDS):
        point, before = (
            _run_lbfgs(
                objective, _break_symmetry(objective, point, conditional_errors), conditional_errors
            ),
            point,
        )
        conditional_errors, earlier = (
            objective.conditional_errors(point, conditional_errors),
            conditional_errors,
        )
        sizes = np.maximum(np.abs(point), 1e-6 * conditional_errors)
        optimum = Optimum(objective, point, conditional_errors, sizes)
        is_in_scale = np.abs(np.log(conditional_errors / earlier)).max() < 1.5
        if (optimum.is_maximum and is_in_scale) or (point == before).all():
            break
    return optimum


def _break_symmetry(
    objective: BoundedObjective, point: Floats, conditional_errors: Floats
) -> Floats:
    """Steps off a point of symmetry, such as zero detuning, where the gradient vanishes."""
    for move in np.diag(STEP * conditional_errors):
        trials = (point, objective.clipped(point + move), objective.clipped(point - move))
        point = max(trials, key=objective.function)
    return point


def maximize_roughly(objective: BoundedObjective, start: Floats, axes: list[int]) -> Floats:
    """One round of L-BFGS-B along some axes, to within about 0.1 of the maximum."""

    def whole(part: Floats) -> Floats:
        point = start.copy()
        point[axes] = part
        return point

    def log_likelihood(part: Floats) -> float:
        return objective.function(whole(part))

    section, origin = (
        BoundedObjective(log_likelihood, objective.lower[axes], objective.upper[axes]),
        start[axes],
    )
    return whole(_run_lbfgs(section, origin, _first_errors(section, origin), slope=0.1))


def _first_errors(objective: BoundedObjective, point: Floats) -> Floats:
    return objective.conditional_errors(point, np.where(point == 0, 1e-2, 1e-2 * np.abs(point)))


def _run_lbfgs(
    objective: BoundedObjective, origin: Floats, conditional_errors: Floats, slope: float = 1e-3
) -> Floats:
    """Climbs until the slope, in units of the widths, is below `slope`."""
    from scipy.optimize import Bounds, minimize

    log_likelihood = objective.function(origin)

    def at(offsets: Floats) -> Floats:
        return objective.clipped(origin + offsets * conditional_errors)

    def loss(offsets: Floats) -> float:
        # The line search needs a finite value to back away from.
        return min(log_likelihood - objective.function(at(offsets)), 1e6 + abs(log_likelihood))

    bounds = Bounds(
        (objective.lower - origin) / conditional_errors,
        (objective.upper - origin) / conditional_errors,
    )
    options = {"eps": 1e-4, "ftol": 1e-13, "gtol": slope, "maxiter": 100, "maxls": 12}
    found = minimize(loss, 0 * origin, method="L-BFGS-B", bounds=bounds, options=options)  # type: ignore[call-overload]
    return at(found.x) if found.fun < 0 else origin
