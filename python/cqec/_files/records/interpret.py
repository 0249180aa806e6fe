"""The second step of reading: from a dataset to a record. Options win over what the file says."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ... import _checks
from ..._checks import Floats
from ..._values.record import ForeignTime, Record
from .axes import to_record_axes
from .clock import typical_step
from .columns import Column, columns_of, pick, signals_among
from .labels import is_placeholder_dimension
from .sampling import start_time
from .signals import Rows, Signals, concatenate_channels, from_array
from .timing import Timing


@dataclass(frozen=True)
class Options:
    """The options of `read_record`."""

    dt: float | None
    start: float | None
    time_unit: str
    channels: int | None
    columns: Sequence[str | int] | None
    key: str | None
    axes: Sequence[str] | None


class Interpretation:
    def __init__(self, dataset: xr.Dataset, source: str, options: Options) -> None:
        self._source, self._options, self._all = source, options, columns_of(dataset)
        self._is_table, self._line_of = "line_of" in dataset.attrs, dataset.attrs.get("line_of")
        #: Whether the dataset is a cqec result, whose times are the borders of the samples.
        self._is_own = "cqec_version" in dataset.attrs and "record" in dataset
        #: Whether `columns` has picked variables, rather than an array's channels.
        self._is_picked = False
        self._chosen = self._choose()
        self._rest = [column for column in self._all if column not in self._chosen]
        if self._is_own and "time" in dataset.coords:
            # The borders say more than the samples' starts, which repeat all but the last of them.
            self._rest = [c for c in self._rest if (c.role, c.dims) != ("clock", ("sample",))]
        self._unread: list[str] = dataset.attrs.get("unread", [])
        self._timing = Timing(
            source, self._chosen[0], self._rest, self._place, options.dt, options.time_unit
        )

    def record(self) -> Record:
        first, options = self._chosen[0], self._options
        if not all(column.variable.size for column in self._chosen):
            raise ValueError(f"{self._source} holds an empty array of shape {first.shape}")
        is_long = len(first.shape) == 1 and not is_placeholder_dimension(first.dims[0])
        signals = self._channels(self._from_rows() if is_long else self._from_arrays())
        clocks = self._timing.clocks
        if clocks and len(signals.values) == 1 and clocks[0].times.size == signals.values.shape[2]:
            signals = signals.in_segments(len(clocks[0].times))
        if options.channels not in (None, count := len(signals.names)):
            named = f", namely {_checks.brief(signals.names)}" if any(signals.names) else ""
            raise ValueError(
                f"{self._source} has {count} channel(s) where {options.channels} are expected"
                f"{named}; pick them with columns=, or name an array's axes with axes="
            )
        dt, start = self._dt_and_start(signals)
        try:
            record = Record(signals.values, dt, start)
        except ValueError as error:
            raise ValueError(f"{self._source}: {error}") from None
        names, units = (tuple(each) if any(each) else () for each in signals[1:])
        _checks.set_fields(
            record, names=names, units=units, _is_in_chosen_order=options.columns is not None
        )
        if options.columns is None and options.key is None and not self._is_own:
            self._warn_of_left_out()
        if options.start is None and not start:
            self._warn_of_stated_start()
        return record

    def _channels(self, signals: Signals) -> Signals:
        """The channels that `columns` picks, or else all but an unnamed column of times."""
        options, count = self._options, len(signals.names)
        if self._is_picked:
            return signals
        if options.columns is not None:
            picked = pick(options.columns, signals.names, range(count))
            self._timing.take_unnamed(
                signals.select_channels(slice(min(picked))), min(picked), knows_channels=True
            )
            return signals.select_channels(picked)
        spare = count - (options.channels or 1) if self._is_table or len(signals.values) == 1 else 0
        select_channels = self._timing.take_unnamed(
            signals, spare, knows_channels=bool(options.channels)
        )
        return (
            signals.select_channels([at for at in range(count) if at not in select_channels])
            if select_channels
            else signals
        )

    def _dt_and_start(self, signals: Signals) -> tuple[float | Floats, float]:
        options, clocks = self._options, self._timing.clocks
        dt: float | Floats
        if self._is_own and clocks and clocks[0].times.size == signals.values.shape[2] + 1:
            own = Record._between(signals.values, clocks[0].times[0])
            is_as_saved = options.dt is None and options.time_unit == "s"
            dt, start = own.dt if is_as_saved else self._timing.sample_time(), own.start
        else:
            dt = self._timing.sample_time()
            start = start_time(clocks[0], dt, options.time_unit) if clocks else 0.0
        if options.start is not None:
            return dt, options.start
        return dt, ForeignTime(start) if start > 0 and not self._is_own else start

    def _warn_of_left_out(self) -> None:
        def may_be_data(column: Column) -> bool:
            if column.is_coordinate or (column.variable.size < 2 and not self._is_table):
                return False
            if self._is_table and column.role == "text":
                is_padding = not column.title and column.variable.attrs.get("no_numbers") == "empty"
                return not is_padding and not re.match("note|remark|comment", column.label.stem)
            if column.role == "data":
                return True
            is_label = column.role in ("trajectory", "channel") and not is_placeholder_dimension(
                column.dims[0]
            )
            return column.holds_numbers and not (is_label or _values_match_role(column))

        left_out = [c.title if self._is_table else c.name for c in self._rest if may_be_data(c)]
        if left_out := left_out + self._unread:
            option = "columns=" if self._is_table else "key=, or its channels with columns="
            _checks.warn(
                f"{self._source}: the record leaves out {_checks.brief(left_out)}; choose it with "
                f"{option}"
            )

    def _warn_of_stated_start(self) -> None:
        """Such a setting may as well be a sweep's first frequency, so the caller has to say."""
        for column in self._rest:
            is_number = column.holds_numbers and column.variable.size == 1
            if column.label.names_start and is_number and (value := column.read().real.item()) > 0:
                _checks.warn(
                    f"{self._source} holds {column.title} = {value:g}, but the record is taken to "
                    "start at t = 0; pass start= with the time from the preparation to the first "
                    "sample, or start=0"
                )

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
            return [by_name["record"]] if self._is_own else signals_among(self._all, self._source)
        table = [column for column in self._all if column.shape]
        if not table:
            raise ValueError(f"{self._source} has no columns")
        if wanted:
            self._is_picked = True
            titles, positions = [c.title for c in table], [int(c.name) for c in table]
            return [table[at] for at in pick(wanted, titles, positions)]
        if not (found := [column for column in table if column.role == "data"]):
            raise ValueError(
                f"{self._source} has no channel: its columns are "
                f"{_checks.brief([column.title for column in table])}"
            )
        return found

    def _from_grid(self, axes: Sequence[str]) -> Signals:
        """A table whose rows and columns are what `axes` says."""
        grid = np.stack([column.read_whole() for column in self._chosen], axis=1)
        values = to_record_axes(self._source, grid, axes)
        if axes[0] == "sample":
            beside = [column for column in self._rest if column.shape]
            self._timing.find_in_rows(Rows(self._source, [], len(grid), 1), beside)
        texts = [c for c in self._rest if c.role == axes[0] == "channel" and c.is_text]
        names = list(map(str, texts[0].read())) if texts else [""] * values.shape[1]
        return Signals(values, names, [""] * len(names))

    def _from_rows(self) -> Signals:
        first, axes = self._chosen[0], self._options.axes
        self._check_shapes({column.shape for column in self._chosen})
        if axes and self._is_table and list(axes) != ["sample", "channel"]:
            return self._from_grid(axes)
        beside = [column for column in self._rest if column.dims == first.dims]
        labels = [c for c in beside if c.role in ("trajectory", "channel")] + _swept_settings(
            beside
        )
        rows = Rows(self._source, labels, first.shape[0], 1 if axes else len(self._chosen))
        self._timing.find_in_rows(rows, [column for column in beside if column not in labels])
        if not self._timing.clocks and not self._is_table:
            self._timing.find_in_arrays(axes)
        unpicked = [c for c in beside if c.role == "data" and "fault" not in c.variable.attrs]
        if unpicked and self._is_table and not self._timing.clocks:
            signals = concatenate_channels([rows.signals(column) for column in unpicked])
            self._timing.take_unnamed(signals, len(unpicked), knows_channels=True)
        return concatenate_channels([rows.signals(column) for column in self._chosen])

    def _from_arrays(self) -> Signals:
        options, is_channel = self._options, len(self._chosen) > 1
        hints = options.axes, self._timing.find_in_arrays(options.axes), options.channels
        each = [from_array(self._source, c, self._rest, *hints, is_channel) for c in self._chosen]
        self._check_shapes({signals.values.shape[::2] for signals in each})
        samples = each[0].values.shape[2]
        for count in (clock.times.shape[1] for clock in self._timing.clocks):
            if count - samples not in (0, 1) and not options.dt:
                raise ValueError(
                    f"{self._source} has {count} times for {samples} samples; if the axes of the "
                    f"shape {self._chosen[0].shape} are in another order, name them with axes="
                )
        return concatenate_channels(each)

    def _check_shapes(self, shapes: set[tuple[int, ...]]) -> None:
        if len(shapes) > 1:
            raise ValueError(
                f"the columns of {self._source} differ in shape: {[c.shape for c in self._chosen]}"
            )

    def _place(self, name: str, row: int) -> str:
        if self._line_of:
            return f"{self._source}, line {self._line_of(row)}"
        return f"{self._source}, " + (f"row {row}" if self._is_table else f"{name}[{row}]")


def _values_match_role(column: Column) -> bool:
    """Whether a column named as a count, setting or time looks like one. Only warnings use this."""
    values = column.read().real.astype(float, copy=False).ravel()
    if column.role == "setting":
        return bool((values == values[0]).all())
    if column.role == "clock" and not column.label.names_time:
        return bool(typical_step(values)) or values.size < 3
    # Noise falls as often as it rises. A count falls only where it starts over.
    steps = np.diff(values)
    return bool((steps > 0).sum() >= 2 * (steps < 0).sum())


def _swept_settings(columns: list[Column]) -> list[Column]:
    """A sweep's other settings, which repeat beside its times."""
    clocks = [c for c in columns if c.is_coordinate and c.role == "clock"]
    clocks = [c for c in clocks if c.label.names_time] or clocks[:1]
    settings = [c for c in columns if c.is_coordinate and c.role in ("coordinate", "clock", "text")]
    return [c for c in settings if c not in clocks and 1 < len(set(c.read())) < c.shape[0]]
