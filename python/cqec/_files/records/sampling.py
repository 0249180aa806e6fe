"""The duration of a sample and the start of a record, from a file's times or its settings."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import _checks
from .clock import Clock, even_spacing, spacing
from .columns import Column
from .labels import SECONDS, Label

#: Seconds from 1970 to 2001. A later time is a date.
_UNIX_TIME = 1e9


class SampleDuration(NamedTuple):
    #: The duration: in the caller's unit if the file names a known unit, or else as stored.
    value: float
    label: Label

    @classmethod
    def of(cls, value: float, label: Label, unit: str) -> SampleDuration:
        converted = value * (label.seconds or SECONDS[unit]) / SECONDS[unit]
        return cls(_checks.positive("the file's time step", converted), label)

    def agrees(self, other: float) -> bool:
        """Whether two durations match. One without a unit may be in any unit, or a mere count."""
        thousands = (math.log10(self.value) - math.log10(other)) / 3
        is_open = self.label.seconds is None
        return abs(thousands - is_open * round(thousands)) < 1.5e-4 or (is_open and self.value == 1)


def stored_step(
    source: str, columns: list[Column], signal: Column, unit: str
) -> SampleDuration | None:
    """The sample duration that a setting states. Of several, that nearest to the signal wins."""

    def path_proximity(column: Column) -> int:
        is_above = f"{signal.name}/".startswith(f"{column.group}/") or not column.group
        return len(column.group) if is_above else -1

    found = [c for c in columns if c.label.is_sampling and c.holds_numbers and c.variable.size]
    found = [c for c in found if path_proximity(c) == max(map(path_proximity, found))]
    steps = []
    for column in found:
        if ((values := column.read()) == values.flat[0]).all():
            value = _checks.positive(f"{column.title} in {source}", values.flat[0].item())
            steps.append(SampleDuration.of(*column.label.sample_time(value), unit))
    steps.sort(key=lambda step: step.label.seconds is None)
    alike = [
        step.value for step in steps if bool(step.label.seconds) == bool(steps[0].label.seconds)
    ]
    if alike and not np.allclose(alike, alike[0], rtol=1e-3, atol=0):
        raise ValueError(
            f"{source} is ambiguous: {[column.name for column in found]} give different sample "
            "times; pass dt="
        )
    return steps[0] if steps else None


def timed_step(source: str, clocks: list[Clock], unit: str) -> SampleDuration | None:
    """The sample duration that the times imply. Several columns of times have to agree."""
    spacings = ((spacing(clock), clock.label) for clock in clocks)
    steps = [
        SampleDuration.of(value, label, unit) for value, label in spacings if value is not None
    ]
    steps.sort(key=lambda step: (step.label.seconds is None, step.value == 1))
    if not all(step.agrees(steps[0].value) for step in steps):
        raise ValueError(
            f"{source} is ambiguous: it has times that are "
            f"{' and '.join(f'{step.value:g}' for step in steps)} apart; pass dt="
        )
    return steps[0] if steps else None


def start_time(clock: Clock, dt: float, unit: str) -> float:
    """The clock's first time, or 0 if the clock does not count from the preparation."""
    label, first = clock.label, float(clock.times[0, 0])
    scale = SampleDuration.of(1.0, label, unit).value
    if (step := even_spacing(clock)) and (label.seconds or step != 1):
        # The start is in the unit in which the step is dt, unless the times merely count.
        scale = float(1000.0 ** np.round(np.log10(dt / step) / 3))
    is_overruled = clock.times.shape[1] > 1 and not math.isclose(
        (step or 0) * scale, dt, rel_tol=2e-3
    )
    is_date = " since" in label.unit or first * (label.seconds or 1) >= _UNIX_TIME
    is_shared = np.ptp(clock.times[:, 0]) * scale < dt
    # A first time within rounding error of zero counts as zero.
    if is_overruled or is_date or not is_shared or not first * scale > 1e-9 * dt:
        return 0.0
    return first if scale == 1 else float(f"{first * scale:.12g}")
