"""Finding the times that belong to a record's signals."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ... import _checks
from .axes import named_axes
from .clock import (
    FEWEST_TIMES_FOR_SPACING,
    Clock,
    even_spacing,
    spacing,
    split_into_segments,
    typical_step,
)
from .columns import Column
from .labels import parse
from .sampling import SampleDuration, stored_step, timed_step
from .signals import Rows, Signals


class Timing:
    """Looks among the `others` for the times of `signal`. `place` locates a variable's row."""

    def __init__(
        self,
        source: str,
        signal: Column,
        others: list[Column],
        place: Callable[[str, int], str],
        dt: float | None,
        unit: str,
    ) -> None:
        self._source, self._signal, self._others = source, signal, others
        self._place, self._dt, self._unit = place, dt, unit
        self.clocks: list[Clock] = []
        self._counters: list[Clock] = []

    def find_in_rows(self, rows: Rows, beside: list[Column]) -> None:
        def clock(column: Column) -> Clock:
            times = rows.sort(column.read() if self._dt else column.read_whole())[:, 0]
            return Clock(
                _checks.floats(f"{column.title!r} in {self._source}", times),
                column.label,
                lambda *cell: self._place(column.name, rows.row(*cell)),
            )

        clocks = [split_into_segments(clock(column)) for column in beside if column.role == "clock"]
        self.clocks = _even_or_first(clocks)
        for column in (column for column in beside if column.role == "counter"):
            counter = clock(column)
            # An index that is not 0, 1, 2 … holds the times. A named one must also be fractional.
            is_counting, step = (np.diff(counter.times) == 1).all(), typical_step(counter.times[0])
            is_timing = (
                not is_counting if "is_index" in column.variable.attrs else step and step % 1
            )
            if is_timing and not self.clocks:
                self.clocks = [split_into_segments(counter)]
            elif is_counting or step or column.label.axis:
                self._counters.append(counter)

    def find_in_arrays(self, axes: Sequence[str] | None) -> int | None:
        """Finds the times, and returns the axis that they run along if that is unambiguous."""
        signal, known = self._signal, named_axes(self._signal.dims)
        known = list(axes) if axes and len(axes) == len(known) else known
        is_timed = "sample" in known
        possible = [at for at, axis in enumerate(known) if axis == ("sample" if is_timed else None)]
        last = len(known) - 1

        def fitting(column: Column) -> list[int]:
            if column.dims[-1] in signal.dims:
                return [at for at in possible if signal.dims[at] == column.dims[-1]]
            return [at for at in possible if column.shape[-1] - signal.shape[at] in (0, 1)]

        def is_candidate(column: Column) -> bool:
            label, is_own = column.label, set(column.dims) <= set(signal.dims)
            has_shape = len(column.shape) == 1 or column.shape == signal.shape
            if not (has_shape and column.role == "clock" and column.variable.size > 1):
                return False
            # Beside a stated step, other times may say when the shots were taken.
            if any(other.label.is_sampling for other in self._others):
                return bool(fitting(column)) and (is_own or last < 2 or last in fitting(column))
            return bool(fitting(column)) or (label.names_time and not is_own)

        def score(column: Column) -> tuple[bool, ...]:
            fits = fitting(column)
            return (
                column.dims[-1] in signal.dims,
                bool(fits),
                column.group == signal.group,
                last in fits,
            )

        def clock(column: Column) -> Clock:
            times = _checks.floats(f"{column.name!r} in {self._source}", column.read())
            rows = times.reshape(-1, times.shape[-1])
            return Clock(rows, column.label, lambda _, sample: self._place(column.name, sample))

        found = [column for column in self._others if is_candidate(column)]
        found = [column for column in found if score(column) == max(map(score, found))]
        self.clocks = _even_or_first([clock(column) for column in found])
        fits = fitting(found[0]) if found else []
        return fits[-1] if len(fits) == 1 or (last == 2 and last in fits) else None

    def take_unnamed(self, signals: Signals, spare: int, knows_channels: bool) -> list[int]:
        """The channels, `spare` at most, that are row numbers or a clock without being named so.

        Unless `knows_channels`, a warning says what is in doubt.
        """
        if spare < 1:
            return []
        names, labels = signals.names, list(map(parse, signals.names, signals.units))
        is_placeholder_dimension = [not name or name.isdecimal() for name in names]
        is_short = signals.values.shape[2] < FEWEST_TIMES_FOR_SPACING
        stored = None if self.clocks or self._dt else self._stored_step()
        dt = self._dt or (stored and stored.value)

        def clock(at: int) -> Clock:
            times = signals.values[:, at].astype(float, copy=False)
            return split_into_segments(
                Clock(times, labels[at], lambda _, n: self._place("sample", n))
            )

        def step(at: int) -> float | None:
            usual = typical_step(signals.values[0, at])
            return usual and (even_spacing(clock(at)) or usual)

        def is_clock(at: int) -> bool:
            if not (found := step(at)) or not dt:
                return bool(found)
            if labels[at].is_time and even_spacing(clock(at)):
                return True
            is_count = found == 1 != dt and not knows_channels and not labels[at].seconds
            return not is_count and SampleDuration.of(found, labels[at], self._unit).agrees(dt)

        def warn(at: int, finding: str, is_in_doubt: bool) -> None:
            if is_in_doubt and not knows_channels:
                name = f"column {at}" if is_placeholder_dimension[at] else repr(names[at])
                _checks.warn(f"{self._source}: {name} {finding}; pick the channels with columns=")

        taken = []
        if step(0) == 1 and even_spacing(clock(0)):
            is_before_clock = spare > 1 and not self.clocks and step(1) != 1 and is_clock(1)
            if (is_placeholder_dimension[0] and is_before_clock) or labels[0] in (
                ("n", ""),
                ("x", ""),
            ):
                warn(0, "counts the rows, and is taken as no channel", is_short)
                taken = [0]
        if self.clocks or spare == len(taken):
            return taken
        timed = (at for at, label in enumerate(labels) if label.is_time and step(at))
        at = next(timed, len(taken))
        # If the last column rises evenly too, that is no sign that the first holds times.
        is_one_of_many = dt and not knows_channels and at < len(names) - 1 and step(-1)
        if is_clock(at) and not (is_one_of_many and is_clock(-1)):
            is_named = labels[at].is_time or labels[at].mentions_time or labels[at].stem == "x"
            is_in_doubt = not is_named and (is_short if dt else not is_placeholder_dimension[at])
            warn(at, "rises evenly, and is taken as the times", is_in_doubt)
            self.clocks = [clock(at)]
            return [*taken, at]
        warn(
            at,
            "rises like a time, but is taken as a channel",
            bool(step(at) and not is_one_of_many),
        )
        return taken

    def sample_time(self) -> float:
        """The duration of a sample. A given dt wins, with a warning if the file contradicts it."""
        try:
            step = self._step()
            if step and self._dt and not step.agrees(self._dt):
                raise ValueError(f"{self._source} has samples {step.value:g} apart")
        except ValueError as error:
            if self._dt is None:
                raise
            _checks.warn(f"dt = {self._dt:g} is used as given, although {error}")
            return self._dt
        if not (dt := self._dt or (step and float(f"{step.value:.12g}"))):
            raise ValueError(
                f"{self._source} has no time column; give the duration of a sample as dt"
            )
        if step and step.label.unit and not step.label.seconds and not self._dt:
            _checks.warn(
                f"the time unit {step.label.unit!r} is not known, so times are taken as they stand"
            )
        elif self._unit != "s" and not (step and step.label.seconds):
            _checks.warn(
                f"time_unit={self._unit!r} converts nothing, since {self._source} names no unit of "
                f"time, and dt is {dt:g}. Give dt= in {self._unit}, without time_unit"
            )
        return dt

    def _stored_step(self) -> SampleDuration | None:
        return stored_step(self._source, self._others, self._signal, self._unit)

    def _step(self) -> SampleDuration | None:
        if (timed := timed_step(self._source, self.clocks, self._unit)) is None:
            # A counter shows gaps as well as times do.
            for counter in self._counters:
                spacing(counter)
            return self._stored_step()
        # Times without a unit borrow it from a setting that agrees with them.
        stored = None if timed.label.seconds else self._stored_step()
        return stored if stored and timed.agrees(stored.value) else timed


def _even_or_first(clocks: list[Clock]) -> list[Clock]:
    """The evenly spaced clocks, or else the first, so that its fault is reported."""
    return [clock for clock in clocks if clocks[1:] and even_spacing(clock)] or clocks[:1]
