"""Finding the times that belong to a record's signals."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ... import _checks
from .axes import named_axes
from .clock import Clock, looks_like_time, spacing
from .columns import Column
from .labels import parse
from .sampling import Step, sample_time, stored_step, timed_step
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
    ) -> None:
        self._source, self._signal, self._others = source, signal, others
        self._place, self._dt = place, dt
        self.clocks: list[Clock] = []
        self._counters: list[Clock] = []

    def find_in_rows(self, rows: Rows) -> None:
        def clock(column: Column) -> Clock:
            times = rows.sort(column.read() if self._dt else column.read_whole())[:, 0]
            return Clock(
                times.astype(float, copy=False),
                column.label,
                lambda *cell: self._place(column.name, rows.row(*cell)),
            )

        beside = [c for c in self._others if c.dims == self._signal.dims and c.holds_numbers]
        self.clocks = _likeliest([clock(column) for column in beside if column.label.is_time])
        counters = (clock(column) for column in beside if column.is_counter)
        self._counters = [
            each
            for each in counters
            if each.label.axis == "sample" or looks_like_time(each.times[0])
        ]

    def find_in_arrays(self, axes: Sequence[str] | None) -> int | None:
        """Returns the axis that the times run along, if that is plain."""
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
            if not (has_shape and label.is_time and column.variable.size > 1) or label.is_sampling:
                return False
            # Beside a stated step, other times may say when the shots were taken.
            if any(other.label.is_sampling for other in self._others):
                return bool(fitting(column)) and (is_own or last < 2 or last in fitting(column))
            return bool(fitting(column)) or (label.names_time and not is_own)

        def merit(column: Column) -> tuple[bool, ...]:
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

        found = [column for column in self._others if is_candidate(column) and column.holds_numbers]
        found = [column for column in found if merit(column) == max(map(merit, found))]
        self.clocks = _likeliest([clock(column) for column in found])
        fits = fitting(found[0]) if found else []
        return fits[-1] if len(fits) == 1 or (last == 2 and last in fits) else None

    def take_nameless(self, leading: Signals, is_doubtful: bool = False) -> int:
        """Takes first channels that rise evenly as a counter or the times, and says how many."""
        for taken, name in enumerate(leading.names):
            if not looks_like_time((times := leading.values[:, taken])[0]):
                return taken
            clock = Clock(times.astype(float), parse(name), lambda _, at: self._place("sample", at))
            step = float(np.median(np.diff(times[0, :1000])))
            is_named, later = bool(name) and not name.isdecimal(), leading.values[0, taken + 1 :]
            is_index = self.clocks or any(map(looks_like_time, later))
            if step == 1 and not is_named and is_index:
                self._counters.append(clock)
                continue
            disagrees = (
                step
                and self._dt
                and (step == 1 != self._dt or not Step(step, clock.label).agrees(self._dt))
            )
            if self.clocks or (is_doubtful and disagrees and is_named):
                return taken
            if is_doubtful and disagrees:
                raise ValueError(
                    f"{self._source} is ambiguous: its first column rises like a time, but in "
                    f"steps of {step:g} where dt is {self._dt:g}; pick the channels with columns="
                )
            self.clocks = [clock]
        return len(leading.names)

    def sample_time(self, unit: str) -> float:
        """A given dt wins, with a warning where the file speaks against it."""
        if self._dt is None:
            return sample_time(self._source, *self._steps(unit))
        try:
            if (found := next(filter(None, self._steps(unit)), None)) and not found.agrees(
                self._dt
            ):
                raise ValueError(f"{self._source} has samples {found.value:g} apart")
        except ValueError as error:
            _checks.warn(f"dt = {self._dt:g} is used as given, although {error}")
        return self._dt

    def _steps(self, unit: str) -> tuple[Step | None, Step | None]:
        """What the times say, and what the settings say unless that settles it."""
        if (timed := timed_step(self._source, self.clocks, unit)) is None:
            # A counter shows gaps as well as times do.
            for counter in self._counters:
                spacing(counter)
        elif timed.label.seconds is not None:
            return timed, None
        return timed, stored_step(self._source, self._others, self._signal, unit)


def _likeliest(clocks: list[Clock]) -> list[Clock]:
    """Those that rise evenly, or else the first that claims to be the time, to report its fault."""
    rising = [clock for clock in clocks if looks_like_time(clock.times[0])]
    named = [clock for clock in clocks if clock.label.names_time or not clock.label.stem]
    return rising or (named or [c for c in clocks if c.times[0, -1] > c.times[0, 0]])[:1]
