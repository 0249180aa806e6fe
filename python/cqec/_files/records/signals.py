"""Gathering the signals into one array by trajectory, channel and sample."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from .axes import infer_axes, named_axes, to_record_axes
from .columns import Column, as_text
from .labels import parse

#: A table with more columns than this, and than rows, may have a row for each shot.
_WIDE = 64
_IF_A_SIGNAL = "if it is a signal, pick the channels with columns="


class Signals(NamedTuple):
    values: NDArray[Any]
    #: The name of each channel.
    names: list[str]
    units: list[str]

    def select_channels(self, channels: Sequence[int] | slice) -> Signals:
        indices = np.arange(len(self.names))[channels]
        return Signals(
            self.values[:, channels], *([each[at] for at in indices] for each in self[1:])
        )

    def in_segments(self, count: int) -> Signals:
        """The single trajectory, cut into `count` of equal length."""
        values = self.values[0].reshape(len(self.names), count, -1).swapaxes(0, 1)
        return self._replace(values=values)

    def in_quadratures(self) -> Signals:
        """A complex channel becomes two: I, then Q."""
        if self.values.dtype.kind != "c":
            return self
        parts = self.values.astype(complex, copy=False)[..., np.newaxis].view(float).swapaxes(2, 3)
        names = [f"{name} {part}".strip() for name in self.names for part in "IQ"]
        values = parts.reshape(len(parts), -1, parts.shape[-1])
        return Signals(values, names, [unit for unit in self.units for _ in "IQ"])


def concatenate_channels(each: Sequence[Signals]) -> Signals:
    each = [signals.in_quadratures() for signals in each]
    values = (
        np.concatenate([signals.values for signals in each], axis=1) if each[1:] else each[0].values
    )
    return Signals(values, [n for s in each for n in s.names], [u for s in each for u in s.units])


def from_array(
    source: str,
    column: Column,
    others: list[Column],
    axes: Sequence[str] | None,
    sample_axis: int | None,
    channels: int | None,
    is_channel: bool,
) -> Signals:
    """An array's signals. The times fit `sample_axis`; `is_channel` makes it one of several."""
    if not column.holds_numbers:
        raise TypeError(
            f"{column.name!r} in {source} must hold numbers, not {column.variable.dtype}"
        )
    array, known = column.read(), named_axes(column.dims)
    texts = {c.name for c in others if c.dims == (c.name,) and c.is_text}
    if sample_axis is not None and "sample" not in known:
        known[sample_axis] = "sample"
    labelled = [at for at, name in enumerate(column.dims) if name in texts and not known[at]]
    if "channel" not in known and len(labelled) == 1:
        known[labelled[0]] = "channel"
    if channels and array.dtype.kind == "c":
        channels //= 2
    axes = axes or infer_axes(source, array.shape, known, is_channel, channels)
    values = to_record_axes(source, array, axes)
    names = [column.title if values.shape[1] == 1 else ""] * values.shape[1]
    if "channel" in axes:
        along = (column.dims[list(axes).index("channel")],)
        lists = [c for c in others if c.shape == values.shape[1:2] and c.is_text]
        lists = [
            c
            for c in lists
            if c.dims == along or c.role == "channel" or re.search("name|label", c.label.stem)
        ]
        if lists:
            names = [as_text(name) for name in lists[0].read()]
    return Signals(values, names, [column.label.unit or parse(name).unit for name in names])


class Rows:
    """A table's rows by trajectory, channel and sample, as its columns of labels sort them."""

    def __init__(self, source: str, labels: list[Column], count: int, columns: int) -> None:
        self._order: NDArray[np.intp] | None = None
        self.channel_names = [""]
        codes, shape = np.zeros(count if labels else 0, dtype=int), [1, 1]
        for label in sorted(labels, key=lambda column: column.role == "channel"):
            if (keys := label.read_whole()).dtype.kind == "O":
                keys = np.array(list(map(as_text, keys)))
            if keys.dtype.kind == "f" and not label.is_coordinate and (keys % 1).any():
                raise ValueError(
                    f"{source}: {label.title!r} holds fractions, so it cannot number the "
                    f"{label.role} of each row; {_IF_A_SIGNAL}"
                )
            values, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
            if label.role == "channel":
                # Channels keep the order in which they first appear.
                inverse, values = firsts.argsort().argsort()[inverse], values[firsts.argsort()]
                self.channel_names = [
                    as_text(value) if label.variable.dtype.kind != "f" else f"{value:g}"
                    for value in values
                ]
            _check_counts(source, label, values, np.bincount(inverse))
            codes = codes * len(values) + inverse
            shape[label.role == "channel"] *= len(values)
        if columns > max(count, _WIDE) or (count > 1 and shape[0] == count):
            raise ValueError(
                f"{source} has an ambiguous layout of {count:,} rows and {columns:,} columns; if "
                "a row is no sample, say what rows and columns are, as in "
                "axes=('trajectory', 'sample')"
            )
        if labels:
            if shape[0] * shape[1] > count or np.ptp(
                np.bincount(codes, minlength=shape[0] * shape[1])
            ):
                raise ValueError(
                    f"{source} needs as many rows for each {' and '.join(c.title for c in labels)}"
                )
            self._order = codes.argsort(kind="stable").reshape(*shape, -1)

    def sort(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[np.newaxis, np.newaxis] if self._order is None else values[self._order]

    def row(self, trajectory: int, sample: int) -> int:
        return sample if self._order is None else int(self._order[trajectory, 0, sample])

    def signals(self, column: Column) -> Signals:
        values = self.sort(column.read_whole())
        if values.dtype.kind != "c":
            values = _checks.floats(f"the column {column.title!r}", values)
        names = [name or column.title for name in self.channel_names]
        return Signals(values, names, [column.label.unit] * len(names))


def _check_counts(
    source: str, label: Column, values: NDArray[Any], counts: NDArray[np.intp]
) -> None:
    if (odd := np.flatnonzero(counts != counts[0])).size:
        this, first = (f"{v:g}" if isinstance(v, float) else v for v in values[[odd[0], 0]])
        raise ValueError(
            f"{source}: {label.title} {this} has {counts[odd[0]]} samples, but {first} has "
            f"{counts[0]}; all need the same number. Or, {_IF_A_SIGNAL}"
        )
