"""Which columns of a table are the time, the trajectory and the channels."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ... import _checks
from .clock import Clock, Contents, looks_like_time, spacing, time_unit
from .table import Table

_TRAJECTORY = re.compile(r"(trajectory|traj|shot|run|trace)([ _]?(id|index|number|no\.?|#))?")
_COUNTER = re.compile(r"|#|n|no\.?|index|idx|row|samples?|sequence|unnamed: 0")


def interpret(table: Table, columns: Sequence[str | int] | None, needs_clock: bool) -> Contents:
    names, values = [name.lower() for name in table.names], table.values
    if values.shape[1] > max(len(values), 64):
        raise ValueError(
            f"{table.path} has an ambiguous layout of {len(values)} rows and {values.shape[1]} "
            "columns; save it with one row per sample and one column per channel"
        )
    chosen = [_column(table, column) for column in columns or ()]
    free = [c for c in range(len(names)) if c not in chosen and table.holds_numbers(c)]
    for column in sorted(set(range(len(names))) - {*chosen, *free}):
        if (
            names[column]
            and not chosen
            and not any(table.cell(r, column) for r in range(len(values)))
        ):
            _checks.warn(
                f"{table.path}: the column {table.names[column]!r} is empty, and is left out"
            )
    shots = [column for column in free if _TRAJECTORY.fullmatch(names[column])][:1]
    named = [column for column in free if time_unit(names[column]) is not None]
    table.check_finite([*shots, *named, *(chosen or free)])
    rows = _trajectory_rows(table, shots[0]) if shots else np.arange(len(values))[np.newaxis]

    rising = [column for column in free if looks_like_time(values[rows[0], column])]
    counters = [c for c in rising if any(names) and _COUNTER.fullmatch(names[c])]
    counters = [column for column in counters if not (values[:, column] % 1).any()]
    first = [column for column in free if column not in (*shots, *counters)][:1]
    # A column with some other name is taken as the time only if there is no other source of dt.
    times = named or [c for c in first if c in rising and (needs_clock or not names[c])]
    if len(times) > 1:
        raise ValueError(
            f"{table.path} is ambiguous: columns {' and '.join(str(c + 1) for c in times)} all "
            "look like times; remove all but one"
        )
    # A counter shows gaps as well as times do.
    clocks = [_clock(table, rows, column) for column in (*times, *counters)]
    channels = chosen or [column for column in free if column not in (*shots, *counters, *times)]
    if not channels:
        raise ValueError(f"{table.path} has no channel: its columns are {table.names}")
    labels = () if chosen else tuple(table.names[column] for column in channels)
    return Contents(
        values[:, channels][rows].transpose(0, 2, 1), clocks[0] if times else None, names=labels
    )


def _column(table: Table, column: str | int) -> int:
    if not isinstance(column, str):
        return _checks.whole("each of columns", column, 0, len(table.names) - 1)
    names = [name.lower() for name in table.names]
    return names.index(_checks.choice("column", column.strip().lower(), names))


def _trajectory_rows(table: Table, shot: int) -> np.ndarray:
    """The table's rows by trajectory and sample."""
    labels, counts = np.unique(table.values[:, shot], return_counts=True)
    if (odd := np.flatnonzero(counts != counts[0])).size:
        raise ValueError(
            f"{table.path}: {table.names[shot]} {labels[odd[0]]:g} has {counts[odd[0]]} samples, "
            f"but {labels[0]:g} has {counts[0]}; all need the same number"
        )
    return np.argsort(table.values[:, shot], kind="stable").reshape(len(labels), -1)


def _clock(table: Table, rows: np.ndarray, column: int) -> Clock:
    """The first trajectory's times, once those of all have proved evenly and equally spaced."""

    def of(own: np.ndarray) -> Clock:
        def place(sample: int) -> str:
            return f"{table.path}, line {table.rows[own[sample]].line}"

        return Clock(table.values[own, column], time_unit(table.names[column]), place)

    first = spacing(of(rows[0]))
    for clock in map(of, rows[1:]):
        if first and not np.isclose(spacing(clock) or first, first, rtol=1e-3, atol=0):
            raise ValueError(
                f"{clock.place(0)}: this trajectory's time step differs from the first's"
            )
    return of(rows[0])
