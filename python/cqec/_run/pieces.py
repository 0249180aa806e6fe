"""Spans of time with a step of their own, short enough for the drives within them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats
from .._model.coefficients import SampledCoefficient
from .drives import Drives
from .survey import WIDEST_GAP, Panels, Survey

#: The panels that a run's survey begins with. Calls on single times cost far more than arrays.
_PANELS_FOR_ARRAYS = 2**15
_PANELS_FOR_SINGLE_TIMES = 2**13
#: How much finer a second survey looks if a coefficient seems constant.
_CLOSER_LOOK = 8
#: Long runs begin with a panel for so many of their steps, up to the closer look's count.
_STEPS_PER_PANEL = 32
#: Neighbours share a step while that adds no more than this factor, and a few steps, to their work.
_MERGING_OVERHEAD = 1.6

#: Steps per unit time, for each panel.
Demand = Callable[[Panels], Floats]


class Pieces(NamedTuple):
    #: Each row holds an end, and the longest step up to it.
    table: Floats
    #: By drive: the largest size in the whole span.
    peaks: Floats


def survey_run(drives: Drives, saved: Floats, steps: float, demand: Demand) -> Pieces:
    """The pieces of a whole run, which would take so many `steps` without its drives."""
    end = float(saved[-1])
    drives(np.linspace(0, end, 257))
    _compare_calls(drives, 0, end, _PANELS_FOR_SINGLE_TIMES, saved)
    count = _PANELS_FOR_ARRAYS if all(drives.takes_arrays) else _PANELS_FOR_SINGLE_TIMES
    finest = _CLOSER_LOOK * count
    count = int(np.clip(steps / _STEPS_PER_PANEL, count, finest))
    hints = np.unique(np.concatenate([saved[:: 1 + len(saved) // count], *drives.sample_times]))
    pieces = _merged(survey := Survey(drives, 0, end, count, hints), demand)
    if not survey.varies.all() and count < finest:
        _compare_calls(drives, 0, end, _CLOSER_LOOK * _PANELS_FOR_SINGLE_TIMES, saved)
        pieces = _merged(survey := Survey(drives, 0, end, count := finest, hints), demand)
    _warn_if_unresolved(survey)
    _warn_of_blanks(drives, survey, end, count)
    return pieces


def survey_span(drives: Drives, start: float, end: float, dt: float, demand: Demand) -> Pieces:
    """The pieces of one advance of a stepper."""
    # As fine as the survey of a run that ends here, and finer than the step.
    share = _PANELS_FOR_SINGLE_TIMES * (end - start) / end
    count = math.ceil(np.clip(max(share, (end - start) / dt), 16, _PANELS_FOR_ARRAYS))
    _compare_calls(drives, start, end, max(share, 16), np.empty(0))
    hints = np.unique(np.concatenate([[], *drives.sample_times]))
    pieces = _merged(survey := Survey(drives, start, end, count, hints), demand)
    _warn_if_unresolved(survey)
    return pieces


def _compare_calls(drives: Drives, start: float, end: float, panels: float, saved: Floats) -> None:
    """As finely as so many `panels` would look, so that arrays lose no pulse that those find."""
    grid = np.linspace(start, end, math.ceil(panels / WIDEST_GAP) + 1)
    drives.compare_calls(np.union1d(grid, saved))


def lingering(table: Floats, lags: set[float]) -> Floats:
    """Repeats each edge after each lag, and keeps short steps up for the longest."""
    ends = np.unique([table[:, 0] + lag for lag in {0.0, *lags}])
    starts = np.append(-np.inf, ends[:-1])
    first = np.searchsorted(table[:, 0] + max(lags), starts, side="right")
    last = np.searchsorted(table[:, 0], ends)
    spans = np.column_stack([first, last + 1]).ravel()
    return np.column_stack([ends, np.minimum.reduceat(np.append(table[:, 1], np.inf), spans)[::2]])


def _merged(survey: Survey, demand: Demand) -> Pieces:
    rows, peaks = [], np.zeros(2 * len(survey.peaks))
    last, width, steps, rate = 0.0, 0.0, 0.0, 0.0
    for panels in survey:
        peaks = np.maximum(peaks, panels.peaks)
        if survey.unresolved is not None:
            panels = panels._replace(speeds=0 * panels.speeds)
        for end, more, own, is_edge in _runs(panels, demand(panels)):
            together = max(rate, own) * (width + more)
            if width and together > _MERGING_OVERHEAD * (steps + own * more) + 4:
                rows.append((last, rate))
                width = steps = rate = 0.0
            last, width, steps, rate = end, width + more, steps + own * more, max(rate, own)
            if is_edge and (width or rows):
                rows.append((last, rate))
                width = steps = rate = 0.0
    table = np.array([*rows, (np.inf, rate)])
    with np.errstate(divide="ignore", over="ignore"):
        table[:, 1] = 1 / table[:, 1]
    return Pieces(table, peaks)


def _runs(panels: Panels, rates: Floats) -> Iterable[tuple[float, float, float, bool]]:
    """The end, width, rate and closing edge of each run of panels with about the same rate."""
    rates = np.where(panels.widths > 0, rates, 0)
    levels = np.floor(2 * np.log2(rates + np.finfo(float).tiny))
    firsts = np.append(0, np.flatnonzero((np.diff(levels) != 0) | panels.at_edges[:-1]) + 1)
    lasts = np.append(firsts[1:], len(rates)) - 1
    widths, rates = np.add.reduceat(panels.widths, firsts), np.maximum.reduceat(rates, firsts)
    columns = panels.ends[lasts], widths, rates, panels.at_edges[lasts]
    return zip(*(column.tolist() for column in columns), strict=True)


def _warn_if_unresolved(survey: Survey) -> None:
    if survey.unresolved is not None:
        _checks.warn_of_bias(
            "a time-dependent coefficient changes too fast or too roughly to follow from about "
            f"t = {survey.unresolved:.6g} on, so results may be wrong; move to a rotating frame, "
            "pass a dt that resolves it, or give it as samples (times, values)"
        )


def _warn_of_blanks(drives: Drives, survey: Survey, end: float, count: int) -> None:
    for coefficient, peak in zip(drives.coefficients, survey.peaks, strict=True):
        if not isinstance(coefficient, SampledCoefficient):
            if peak == 0:
                _checks.warn_of_bias(
                    f"a time-dependent coefficient seems to be zero from t = 0 to {end:g}, and a "
                    f"pulse shorter than {WIDEST_GAP * end / count:.2g} could be missed; save a "
                    "time within any such pulse, give it as samples (times, values), or leave the "
                    "term out"
                )
        elif coefficient.times is not None:
            first, last = coefficient.times[0], coefficient.times[-1]
            held = [coefficient.values[0]] * (first > 1e-9 * end)
            held += [coefficient.values[-1]] * (last < (1 - 1e-9) * end)
            if any(abs(value) * end > 1e-4 * peak * (last - first) for value in held):
                _checks.warn_of_bias(
                    f"a coefficient's samples span t = {first:g} to {last:g}, and the run 0 to "
                    f"{end:g}; outside them it keeps its first or last value. Add samples there."
                )
