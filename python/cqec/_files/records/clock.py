"""The spacing of a record's times."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._checks import Floats
from .labels import Label

_JITTER = 0.005
#: Fewer times may be evenly spaced by chance, and cannot show that jitter is mere rounding.
FEWEST_TIMES_FOR_SPACING = 20


class Clock(NamedTuple):
    #: The times by trajectory and sample. One row may stand for all trajectories.
    times: Floats
    label: Label
    #: Says where in the file the time of a trajectory and sample stands.
    place: Callable[[int, int], str]


def typical_step(values: Floats) -> float | None:
    """The step of a clock that may have gaps. None unless most steps are nearly the same."""
    steps = np.diff(values[:1000].astype(float))
    usual = float(np.median(steps)) if len(steps) > 1 else 0
    return usual if usual > 0 and np.mean(np.abs(steps - usual) < 0.25 * usual) > 0.6 else None


def split_into_segments(clock: Clock) -> Clock:
    """The clock with a row for each segment, if the times start over at equal intervals."""
    times = clock.times
    length = int((times[0, 1:] < times[0, :-1]).argmax()) + 1 if times.shape[1] > 1 else 1
    if len(times) > 1 or length < 2 or times.size % length:
        return clock
    times = times.reshape(-1, length)
    if not np.ptp(times[:, 0]) < times[0, 1] - times[0, 0]:
        return clock
    return Clock(times, clock.label, lambda row, at: clock.place(0, row * length + at))


def even_spacing(clock: Clock) -> float | None:
    """The step between the times, or None if they are unevenly spaced."""
    try:
        return spacing(clock)
    except ValueError:
        return None


def spacing(clock: Clock) -> float | None:
    """The one step between the times, in their own unit. None if there is a single time."""
    if clock.times.shape[1] < 2:
        return None
    step = _spacing(clock, 0)
    steps = np.diff(clock.times[1:])
    for row in 1 + np.flatnonzero(~(np.abs(steps - step) <= _JITTER * step).all(axis=1)):
        if not np.isclose(_spacing(clock, int(row)), step, rtol=1e-3, atol=0):
            raise ValueError(
                f"{clock.place(int(row), 0)}: this trajectory's time step differs from the first's"
            )
    return step


def _spacing(clock: Clock, row: int) -> float:
    times = clock.times[row]
    steps, mean = np.diff(times), float(times[-1] - times[0]) / (len(times) - 1)
    usual = float(np.median(steps[:: 1 + len(steps) // 10_000]))
    if 0 < (1 - _JITTER) * usual <= steps.min() and steps.max() <= (1 + _JITTER) * usual:
        return mean
    is_odd = ~(np.abs(steps - usual) <= _JITTER * usual) | ~(steps > 0)
    at = int(is_odd.argmax())
    # One or two odd steps are a gap. Rounding makes many, or ones too small to be a lost sample.
    if 0 < mean < np.inf and (is_odd.sum() > 2 or np.abs(steps - usual).max() < 0.4 * usual):
        slack = _rounding(times, mean) + _JITTER * mean
        since, count = times[1:] - times[0], np.arange(1, len(times))
        least = np.maximum.accumulate((since - slack[1:] - slack[0]) / count)
        most = np.minimum.accumulate((since + slack[1:] + slack[0]) / count)
        if least[-1] <= most[-1]:
            return float(np.clip(mean, least[-1], most[-1]))
        if slack.max() > 2 * _JITTER * mean:
            at = int((least > most).argmax())
    problem = "leaves a gap" if steps[at] > 1.5 * usual > 0 else "is uneven"
    raise ValueError(
        f"{clock.place(row, at + 1)}: the time {times[at + 1]:.10g} after {times[at]:.10g} "
        f"{problem}; the usual step is {usual:.6g}. Records need evenly spaced samples, so split "
        "the file there or mend it; dt= overrules the times"
    )


def _rounding(times: Floats, step: float) -> Floats:
    """How far each time may be off, if printed with few digits or kept in single precision."""
    some = times[:: 1 + len(times) // 2000]

    def divides(unit: float | Floats) -> bool:
        return bool(np.allclose(some / unit, np.round(some / unit), rtol=0, atol=1e-4))

    def decades(values: Floats) -> Floats:
        return np.asarray(
            10.0 ** np.floor(np.log10(np.maximum(np.abs(values), step / 10) * (1 + 1e-12)))
        )

    is_long, slack = len(times) >= FEWEST_TIMES_FOR_SPACING, np.zeros(len(times))
    decimals = 10.0 ** (np.floor(np.log10(step / (3 if is_long else 20))) - np.arange(3))
    slack += next((unit / 2 for unit in decimals if divides(unit)), 0)
    shares = (10.0**-digits for digits in range(3, 10) if is_long)
    if share := next((share for share in shares if divides(share * decades(some))), 0):
        slack = np.maximum(slack, share / 2 * decades(times))
    if np.array_equal(some, some.astype(np.float32)):
        slack = np.maximum(slack, 2.0**-23 * np.abs(times))
    return slack
