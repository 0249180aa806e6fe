"""Which columns of a table are the time, the trajectory and the channels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Floats
from .clock import Clock, looks_like_time, spacing, time_unit
from .text import Table

_TRAJECTORY = re.compile(r"(trajectory|traj|shot|run|trace)([ _]?(id|index|number|no\.?|#))?")
_COUNTER = re.compile(r"|#|n|no\.?|index|idx|row|samples?|sequence|unnamed: 0")


def interpret(
    path: Path, table: Table, columns: Sequence[str | int] | None
) -> tuple[Floats, Clock | None]:
    """The values by trajectory, channel and sample, and the times of one trajectory."""
    names, values = [name.lower() for name in table.names], table.values
    if values.shape[1] > max(len(values), 64):
        raise ValueError(
            f"{path} has an ambiguous layout of {len(values)} rows and {values.shape[1]} columns; "
            "save it with one row per sample and one column per channel"
        )
    chosen = None if columns is None else [_column(table, column) for column in columns]
    free = [column for column in range(len(names)) if column not in (chosen or ())]
    shot = next((column for column in free if _TRAJECTORY.fullmatch(names[column])), None)
    rows = _trajectory_rows(path, table, shot)
    rising = [
        column for column in free if column != shot and looks_like_time(values[rows[0], column])
    ]
    counters = [
        c
        for c in rising
        if any(names) and _COUNTER.fullmatch(names[c]) and (values[:, c] % 1 == 0).all()
    ]
    named = [column for column in free if time_unit(names[column]) is not None]
    candidates = named or [column for column in rising if column not in counters]
    if len(candidates) > 1:
        raise ValueError(
            f"{path} is ambiguous: columns {' and '.join(str(c + 1) for c in candidates)} all look "
            "like times; remove all but one"
        )
    clock = _clock(path, table, rows, candidates[0]) if candidates else None
    for column in counters[:1]:
        _clock(path, table, rows, column)
    channels = chosen or [column for column in free if column not in (shot, *counters, *candidates)]
    if not channels:
        raise ValueError(f"{path} has no channel: its columns are {table.names}")
    return values[:, channels][rows].transpose(0, 2, 1), clock


def _column(table: Table, column: str | int) -> int:
    if not isinstance(column, str):
        return _checks.whole("each of columns", column, 0, len(table.names) - 1)
    names = [name.lower() for name in table.names]
    return names.index(_checks.choice("column", column.strip().lower(), names))


def _trajectory_rows(path: Path, table: Table, shot: int | None) -> np.ndarray:
    """The table's rows by trajectory and sample."""
    if shot is None:
        return np.arange(len(table.values))[np.newaxis]
    labels, counts = np.unique(table.values[:, shot], return_counts=True)
    if (odd := np.flatnonzero(counts != counts[0])).size:
        raise ValueError(
            f"{path}: {table.names[shot]} {labels[odd[0]]:g} has {counts[odd[0]]} samples, but "
            f"{labels[0]:g} has {counts[0]}; all need the same number"
        )
    return np.argsort(table.values[:, shot], kind="stable").reshape(len(labels), -1)


def _clock(path: Path, table: Table, rows: np.ndarray, column: int) -> Clock:
    def of(own: np.ndarray) -> Clock:
        unit = time_unit(table.names[column]) or ""
        return Clock(
            table.values[own, column], unit, lambda at: f"{path}, line {table.lines[own[at]]}"
        )

    first = spacing(of(rows[0]))
    for clock in map(of, rows[1:]):
        if first and not np.isclose(spacing(clock) or first, first, rtol=1e-3, atol=0):
            raise ValueError(
                f"{clock.place(0)}: this trajectory's time step differs from the first's"
            )
    return of(rows[0])
