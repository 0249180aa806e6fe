"""The second step of reading: from a dataset to a record. Options win over what the file says."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ... import _checks
from ..._values.record import Record
from .axes import ordered
from .clock import looks_like_time
from .columns import Column, columns_of, pick, signals_among
from .labels import is_nameless
from .signals import Rows, Signals, from_array, joined
from .timing import Timing


@dataclass(frozen=True)
class Options:
    """Those of `read_record`."""

    dt: float | None
    time_unit: str
    channels: int | None
    columns: Sequence[str | int] | None
    key: str | None
    axes: Sequence[str] | None


class Interpretation:
    def __init__(self, dataset: xr.Dataset, source: str, options: Options) -> None:
        self._source, self._options, self._all = source, options, columns_of(dataset)
        self._is_table, self._line_of = "line_of" in dataset.attrs, dataset.attrs.get("line_of")
        #: Whether `columns` has picked variables, rather than an array's channels.
        self._is_picked = False
        self._chosen = self._choose()
        self._rest = [column for column in self._all if column not in self._chosen]
        self._timing = Timing(source, self._chosen[0], self._rest, self._place, options.dt)

    def record(self) -> Record:
        first, options = self._chosen[0], self._options
        is_long = len(first.shape) == 1 and not is_nameless(first.dims[0])
        signals = self._from_rows() if is_long else self._from_arrays()
        if options.columns is None:
            signals = self._without_nameless_times(signals)
        elif not self._is_picked:
            picked = pick(options.columns, signals.names, range(len(signals.names)))
            self._timing.take_nameless(signals.taken(slice(min(2, *picked))))
            signals = signals.taken(picked)
        if options.channels not in (None, count := len(signals.names)):
            named = f", namely {_checks.brief(signals.names)}" if any(signals.names) else ""
            raise ValueError(
                f"{self._source} has {count} channel(s) where {options.channels} are expected"
                f"{named}; pick them with columns=, or name an array's axes with axes="
            )
        dt = self._timing.sample_time(options.time_unit)
        try:
            record = Record(signals.values, dt)
        except ValueError as error:
            raise ValueError(f"{self._source}: {error}") from None
        names, units = (tuple(each) if any(each) else () for each in signals[1:])
        _checks.set_fields(
            record, names=names, units=units, _is_in_chosen_order=options.columns is not None
        )
        return record

    def _choose(self) -> list[Column]:
        key, wanted = self._options.key, self._options.columns
        if key is not None:
            if self._is_table:
                raise ValueError(
                    f"key does not apply to {self._source}, which is a table; use columns="
                )
            by_name = {column.name: column for column in self._all}
            path = key.lstrip("/") if isinstance(key, str) else key
            return [by_name[_checks.choice("key", path, by_name)]]
        if not self._is_table:
            by_name = {name: column for column in self._all for name in (column.title, column.name)}
            self._is_picked = bool(wanted) and all(name in by_name for name in wanted or ())
            if self._is_picked:
                return [by_name[str(name)] for name in wanted or ()]
            return signals_among(self._all, self._source)
        table = [column for column in self._all if column.shape]
        if wanted:
            self._is_picked = True
            titles, positions = [c.title for c in table], [int(c.name) for c in table]
            return [table[at] for at in pick(wanted, titles, positions)]
        for column in table:
            if column.title and column.variable.attrs.get("is_empty"):
                _checks.warn(
                    f"{self._source}: the column {column.title!r} is empty, and is left out"
                )
        if not (found := [column for column in table if column.may_be_signal]):
            raise ValueError(
                f"{self._source} has no channel: its columns are "
                f"{_checks.brief([column.title for column in table])}"
            )
        return found

    def _from_grid(self, axes: Sequence[str]) -> Signals:
        """A table whose rows and columns are what `axes` says."""
        grid = np.stack([column.read_whole() for column in self._chosen], axis=1)
        values = ordered(self._source, grid, axes)
        if axes[0] == "sample":
            self._timing.find_in_rows(Rows(self._source, [], len(grid), 1))
        texts = [c for c in self._rest if c.splits == axes[0] == "channel" and not c.holds_numbers]
        names = list(map(str, texts[0].read())) if texts else [""] * values.shape[1]
        return Signals(values, names, [""] * len(names))

    def _from_rows(self) -> Signals:
        first, axes = self._chosen[0], self._options.axes
        if axes and self._is_table and list(axes) != ["sample", "channel"]:
            return self._from_grid(axes)
        beside = [column for column in self._rest if column.dims == first.dims]
        labels = [column for column in beside if column.splits] + _swept(beside)
        rows = Rows(self._source, labels, first.shape[0], 1 if axes else len(self._chosen))
        self._timing.find_in_rows(rows)
        if not self._timing.clocks and not self._is_table:
            self._timing.find_in_arrays(axes)
        if self._is_picked:
            leading = [c for c in beside if self._is_table and c.may_be_signal][:2]
            if leading := [c for c in leading if "fault" not in c.variable.attrs]:
                self._timing.take_nameless(joined([rows.signals(column) for column in leading]))
        return joined([rows.signals(column) for column in self._chosen])

    def _from_arrays(self) -> Signals:
        options, is_channel = self._options, len(self._chosen) > 1
        hints = options.axes, self._timing.find_in_arrays(options.axes), options.channels
        each = [from_array(self._source, c, self._rest, *hints, is_channel) for c in self._chosen]
        if len({signals.values.shape[::2] for signals in each}) > 1:
            raise ValueError(
                f"the columns of {self._source} differ in shape: {[c.shape for c in self._chosen]}"
            )
        samples = each[0].values.shape[2]
        for count in (clock.times.shape[1] for clock in self._timing.clocks):
            if count - samples not in (0, 1) and not options.dt:
                raise ValueError(
                    f"{self._source} has {count} times for {samples} samples; if the axes of the "
                    f"shape {self._chosen[0].shape} are in another order, name them with axes="
                )
        return joined(each)

    def _place(self, name: str, row: int) -> str:
        if self._line_of:
            return f"{self._source}, line {self._line_of(row)}"
        return f"{self._source}, " + (f"row {row}" if self._is_table else f"{name}[{row}]")

    def _without_nameless_times(self, signals: Signals) -> Signals:
        surplus = len(signals.names) - (self._options.channels or 1)
        is_all_ramps = all(looks_like_time(values) for values in signals.values[0, :4])
        if (
            surplus <= 0
            or (len(signals.values) > 1 and not self._is_table)
            or (is_all_ramps and self._options.dt and not self._options.channels)
        ):
            return signals
        count = self._timing.take_nameless(
            signals.taken(slice(min(2, surplus))), is_doubtful=not self._options.channels
        )
        return signals.taken(slice(count, None))


def _swept(columns: list[Column]) -> list[Column]:
    """A sweep's other settings, which repeat beside its times."""
    coordinates = [column for column in columns if column.is_coordinate and not column.splits]
    times = [c for c in coordinates if c.label.is_time]
    times = [c for c in times if c.label.names_time] or times[:1]
    return [c for c in coordinates if c not in times and 1 < len(np.unique(c.read())) < c.shape[0]]
