"""The times in a record file: their names, their units, and their spacing."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._checks import Floats

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
_SPELLINGS = {
    "milli": "m",
    "micro": "u",
    "nano": "n",
    "pico": "p",
    "femto": "f",
    "µ": "u",
    "μ": "u",
}
_TIME_NAME = re.compile(
    r"(elapsed[ _])?(t|times?|timestamps?|zeit|temps|tiempo|tempo|x-axis)(?![a-zµμ\d])(.*)"
)


class Clock(NamedTuple):
    times: Floats
    #: The unit that the file names, "" if none, and None if these are only presumed to be times.
    unit: str | None
    #: Says where in the file the time with an index stands.
    place: Callable[[int], str]


class Contents(NamedTuple):
    """What a file holds: values by trajectory, channel and sample, and what it says of them."""

    values: Floats
    clock: Clock | None
    dt: float | None = None
    names: tuple[str, ...] = ()


def time_unit(name: str) -> str | None:
    """The unit in the name of a time column, "" if it gives none, and None for any other name."""
    name = name.strip().lower()
    if match := _TIME_NAME.fullmatch(name):
        return canonical_unit(re.sub(r"^in[ _]", "", match[3].strip(" _/,-()[]")))
    return unit if (unit := canonical_unit(name.strip("()[]"))) in SECONDS else None


def canonical_unit(unit: str) -> str:
    unit = re.sub(r"sec(ond)?s?\.?$", "s", unit.strip().lower())
    for spelling, prefix in _SPELLINGS.items():
        unit = unit.replace(spelling, prefix)
    return unit


def looks_like_time(values: Floats) -> bool:
    """Whether a column rises in mostly equal steps, as no noisy signal does."""
    steps = np.diff(values)
    usual = np.median(steps) if len(steps) > 1 else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.25 * usual) > 0.6)


def spacing(clock: Clock) -> float | None:
    """The one step between the times, in their own unit. None if there is a single time."""
    times, steps = clock.times, np.diff(clock.times)
    if not steps.size:
        return None
    usual = float(np.median(steps))
    if (
        bad := np.flatnonzero(~(steps > 0) | ~(np.abs(steps - usual) <= _tolerance(times, usual)))
    ).size:
        at = bad[0]
        problem = "leaves a gap" if steps[at] > 1.5 * usual > 0 else "is uneven"
        raise ValueError(
            f"{clock.place(at + 1)}: the time {times[at + 1]:.10g} after {times[at]:.10g} "
            f"{problem}; "
            f"the usual step is {usual:.6g}. Records need evenly spaced samples, so split the file "
            "there or mend it"
        )
    return float(times[-1] - times[0]) / len(steps)


def _tolerance(times: Floats, step: float) -> float:
    """Times are often printed, or stored in single precision, with few digits."""
    if not step > 0:
        return 0.0
    resolution = 0.0
    for digits in 10.0 ** (np.floor(np.log10(step)) - np.array([2, 1])):
        latest = times[len(times) // 2 :] / digits
        if np.allclose(latest, latest.round(), rtol=0, atol=1e-3):
            resolution = digits
    is_single = np.array_equal(times, times.astype(np.float32))
    return 0.005 * step + min(
        0.2 * step, resolution + is_single * 2e-7 * float(np.abs(times).max())
    )
