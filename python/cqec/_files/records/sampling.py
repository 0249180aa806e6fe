"""The duration of a sample, from the caller, the file's times, or its settings."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import _checks
from .clock import Clock, spacing
from .columns import Column
from .labels import SECONDS, Label


class Step(NamedTuple):
    #: In the caller's unit if the file names one that is known, and otherwise as it stands.
    value: float
    label: Label

    @classmethod
    def of(cls, value: float, label: Label, unit: str) -> Step:
        return cls(value * (label.seconds or SECONDS[unit]) / SECONDS[unit], label)

    def agrees(self, other: float) -> bool:
        """Without a unit, it agrees if some unit would make it, or if it merely counts."""
        thousands = math.log10(self.value / other) / 3
        is_open = self.label.seconds is None
        return abs(thousands - is_open * round(thousands)) < 1.5e-4 or (is_open and self.value == 1)


def stored_step(source: str, columns: list[Column], signal: Column, unit: str) -> Step | None:
    """From the setting nearest to the signal, in a file that has several runs."""

    def nearness(column: Column) -> int:
        is_above = f"{signal.name}/".startswith(f"{column.group}/") or not column.group
        return len(column.group) if is_above else -1

    found = [c for c in columns if c.label.is_sampling and c.holds_numbers and c.variable.size]
    found = [c for c in found if nearness(c) == max(map(nearness, found))]
    steps = []
    for column in found:
        if np.ptp(values := column.read()) == 0:
            value = _checks.positive(f"{column.title} in {source}", values.flat[0].item())
            steps.append(Step.of(*column.label.sample_time(value), unit))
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


def timed_step(source: str, clocks: list[Clock], unit: str) -> Step | None:
    """From the times. Several columns of them have to agree."""
    spacings = ((spacing(clock), clock.label) for clock in clocks)
    steps = [Step.of(value, label, unit) for value, label in spacings if value is not None]
    steps.sort(key=lambda step: (step.label.seconds is None, step.value == 1))
    if not all(step.agrees(steps[0].value) for step in steps):
        raise ValueError(
            f"{source} is ambiguous: it has times that are "
            f"{' and '.join(f'{step.value:g}' for step in steps)} apart; pass dt="
        )
    return steps[0] if steps else None


def sample_time(source: str, timed: Step | None, stored: Step | None) -> float:
    # Times without a unit borrow it from a setting that agrees with them.
    step = (
        stored
        if stored and (not timed or (not timed.label.seconds and timed.agrees(stored.value)))
        else timed
    )
    if step is None:
        raise ValueError(f"{source} has no time column; give the duration of a sample as dt")
    if step.label.unit and step.label.seconds is None:
        _checks.warn(
            f"the time unit {step.label.unit!r} is not known, so times are taken as they stand"
        )
    return float(f"{step.value:.12g}")
