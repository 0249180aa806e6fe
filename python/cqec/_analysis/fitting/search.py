"""Finding the highest point of a log-likelihood."""

from __future__ import annotations

import numpy as np

from ..._checks import Floats
from .curvature import STEP, Landscape, Peak

_SCAN_POINTS = (33, 65, 129, 257, 513, 1025)
#: Without two bounds, a scan reaches this factor to either side of the start.
_SCAN_REACH = 3.0
_MOST_ROUNDS = 6


def scanned(landscape: Landscape, start: Floats, axes: range) -> Floats:
    """Moves each parameter that has several peaks, as a frequency does, to the highest.

    The others stay. At a wrong frequency the best efficiency is zero, where nothing else shows.
    """
    point = start
    for axis in axes:
        trials, heights = _scan(landscape, point, axis, _SCAN_POINTS[0])
        falls = np.diff(heights[np.isfinite(heights)])
        falls = falls[np.abs(falls) > 0.01]
        if not ((falls[:-1] < 0) & (falls[1:] > 0)).any():
            continue
        # A narrow peak hides between the points, unless they resolve the ripples beside it.
        for count in _SCAN_POINTS[1:]:
            trials, heights = _scan(landscape, point, axis, count)
            known = np.maximum(heights, np.median(heights[np.isfinite(heights)]))
            if np.abs(np.diff(known, 2)).max() < 0.4 * np.ptp(known):
                break
        # Of two peaks that are as high, the start picks one.
        near_top = np.flatnonzero(heights > max(heights.max() - 0.01, landscape.function(point)))
        if near_top.size:
            point = trials[near_top[np.abs(trials[near_top, axis] - point[axis]).argmin()]]
    return point


def _scan(landscape: Landscape, point: Floats, axis: int, count: int) -> tuple[Floats, Floats]:
    trials = np.tile(point, (count, 1))
    # Each grid holds the coarser ones to the bit, whose heights are then remembered.
    finest = _grid(point[axis], landscape.lower[axis], landscape.upper[axis], _SCAN_POINTS[-1])
    trials[:, axis] = finest[:: (len(finest) - 1) // (count - 1)]
    return trials, np.array([landscape.function(trial) for trial in trials])


def _grid(value: float, lower: float, upper: float, count: int) -> Floats:
    if np.isfinite(upper - lower):
        is_wide = lower > 0 and upper > 10 * lower
        return (np.geomspace if is_wide else np.linspace)(lower, upper, count)
    return np.clip(value * np.geomspace(1 / _SCAN_REACH, _SCAN_REACH, count), lower, upper)


def climbed(landscape: Landscape, start: Floats) -> Peak:
    """Climbs in units of the widths, which are measured again after each round."""
    point, widths = start, _first_widths(landscape, start)
    for _ in range(_MOST_ROUNDS):
        point, before = _round(landscape, _nudged(landscape, point, widths), widths), point
        widths, earlier = landscape.widths(point, widths), widths
        sizes = np.maximum(np.abs(point), 1e-6 * widths)
        peak = Peak(landscape, point, widths, sizes)
        is_in_scale = np.abs(np.log(widths / earlier)).max() < 1.5
        if (peak.is_maximum and is_in_scale) or (point == before).all():
            break
    return peak


def _nudged(landscape: Landscape, point: Floats, widths: Floats) -> Floats:
    """A start at a point of symmetry, such as a detuning of zero, has no slope to follow."""
    for move in np.diag(STEP * widths):
        trials = (point, landscape.clipped(point + move), landscape.clipped(point - move))
        point = max(trials, key=landscape.function)
    return point


def climbed_roughly(landscape: Landscape, start: Floats, axes: list[int]) -> Floats:
    """One round along some axes, to within about 0.1 of the top, and without its curvature."""

    def whole(part: Floats) -> Floats:
        point = start.copy()
        point[axes] = part
        return point

    def height(part: Floats) -> float:
        return landscape.function(whole(part))

    section, origin = Landscape(height, landscape.lower[axes], landscape.upper[axes]), start[axes]
    return whole(_round(section, origin, _first_widths(section, origin), slope=0.1))


def _first_widths(landscape: Landscape, point: Floats) -> Floats:
    return landscape.widths(point, np.where(point == 0, 1e-2, 1e-2 * np.abs(point)))


def _round(landscape: Landscape, origin: Floats, widths: Floats, slope: float = 1e-3) -> Floats:
    """Climbs until the slope, in units of the widths, is below `slope`."""
    from scipy.optimize import Bounds, minimize

    height = landscape.function(origin)

    def at(offsets: Floats) -> Floats:
        return landscape.clipped(origin + offsets * widths)

    def depth(offsets: Floats) -> float:
        # The line search needs a finite value to back away from.
        return min(height - landscape.function(at(offsets)), 1e6 + abs(height))

    bounds = Bounds((landscape.lower - origin) / widths, (landscape.upper - origin) / widths)
    options = {"eps": 1e-4, "ftol": 1e-13, "gtol": slope, "maxiter": 100, "maxls": 12}
    found = minimize(depth, 0 * origin, method="L-BFGS-B", bounds=bounds, options=options)  # type: ignore[call-overload]
    return at(found.x) if found.fun < 0 else origin
