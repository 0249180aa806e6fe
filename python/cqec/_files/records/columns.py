"""A dataset's variables, each with the role that its name gives it. No value is looked at."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ... import _checks
from .arrays import check_size
from .labels import Label, is_placeholder_dimension, label_of, parse, title

Role = Literal["data", "clock", "counter", "trajectory", "channel", "coordinate", "setting", "text"]
_USUAL_NAMES = ("record", "values", "measurements", "measurement", "signals", "signal", "data")


class Column:
    """One variable, of any number of axes."""

    def __init__(self, name: Any, variable: xr.Variable, is_coordinate: bool) -> None:
        self.name, self.variable, self.is_coordinate = str(name), variable, is_coordinate
        self.group, self.title = self.name.rpartition("/")[0], title(name, variable)
        self.dims, self.shape = tuple(map(str, variable.dims)), variable.shape
        self.label, self.is_text = label_of(name, variable), variable.dtype.kind in "UOST"
        if variable.dtype.kind in "mM":
            self.label = Label("time", "s")
        self.holds_numbers = variable.dtype.kind in "biufcmM" and "no_numbers" not in variable.attrs
        self.role = self._role_by_name()

    def _role_by_name(self) -> Role:
        label, is_vector = self.label, len(self.shape) == 1
        if label.is_sampling or not self.shape:
            return "setting"
        if is_vector and label.axis == "trajectory":
            return "trajectory"
        if is_vector and label.axis == "channel" and (self.is_text or label.stem[:4] == "chan"):
            return "channel"
        if not self.holds_numbers:
            return "text"
        # A bare T may as well be a transmission or a temperature.
        is_named = (label.names_time or not label.stem) and (self.title != "T" or label.unit)
        if label.is_time and (is_named or self.is_coordinate):
            return "clock"
        if is_vector and label.is_counter:
            return "counter"
        return "coordinate" if self.is_coordinate else "data"

    def read(self) -> NDArray[Any]:
        check_size(repr(self.name), self.shape, self.variable.dtype)
        values = np.asarray(self.variable.values)
        if values.dtype.kind in "mM":
            elapsed = values - values.ravel()[:1] if values.dtype.kind == "M" else values
            return np.asarray(elapsed / np.timedelta64(1, "s"))
        if self.role == "clock" and values.dtype.kind in "iu" and values.max(initial=0) > 2**53:
            return np.asarray(values.astype(np.int64) - values.ravel()[:1].astype(np.int64))
        return values

    def read_whole(self) -> NDArray[Any]:
        if fault := self.variable.attrs.get("fault"):
            raise ValueError(fault)
        return self.read()


def columns_of(dataset: xr.Dataset) -> list[Column]:
    columns = [Column(name, v, name in dataset.coords) for name, v in dataset.variables.items()]
    texts = [c for c in columns if c.variable.size == 1 and c.is_text and c.label.names_time_unit]
    if len(units := {as_text(column.read().item()) for column in texts}) == 1:
        for c in columns:
            if not c.label.unit and (c.label.names_time or c.label.is_sampling):
                c.label = Label(c.label.stem, *units)
    _assign_roles_in_context(columns, is_table="line_of" in dataset.attrs)
    return columns


def _assign_roles_in_context(columns: list[Column], is_table: bool) -> None:
    """Resolves ambiguous names by the other names and shapes in the file."""

    def having(*roles: Role) -> list[Column]:
        return [c for c in columns if c.role in roles and c.holds_numbers]

    if not (clocks := having("clock")):
        # The innermost level of an index runs fastest, as a clock does.
        candidates = having("coordinate")[::-1] + [c for c in having("data") if c.label.seconds]
        for column in [c for c in candidates if c.label.mentions_time][:1]:
            column.role = "clock"
    if not is_table:
        shapes = {c.shape for c in having("data") if not c.label.is_time}
        for column in having("data"):
            if column.label.is_time and not (clocks and column.shape in shapes):
                column.role = "clock"
    if any(column.label.stem == "chunk" for column in columns):
        # LabOne's timestamps are ticks of a clock whose rate the file does not give.
        for column in clocks:
            column.role = "counter" if column.label == ("timestamp", "") else "clock"
    # A column such as `Trace` or `samples` is the signal, where there is no other.
    if not any(column.variable.size > 1 for column in having("data")):
        for column in having("trajectory", "channel", "counter"):
            if re.fullmatch("(trace|channel|sample)s?", column.label.stem):
                column.role = column.role if column.is_coordinate else "data"


def as_text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def pick(wanted: Sequence[str | int], titles: Sequence[str], positions: Sequence[int]) -> list[int]:
    """The index of each wanted column, given by title (with or without unit) or by position."""
    whole = [text.strip().lower() for text in titles]
    bare = [re.sub(r"\s*[(\[].*", "", text) for text in whole]

    def index(choice: str | int) -> int:
        if isinstance(choice, str):
            text = choice.strip().lower()
            if found := [names.index(text) for names in (whole, bare) if text in names]:
                return found[0]
            if not text.isdecimal():
                _checks.choice("column", text, [name for name in whole if name])
            choice = int(text)
        if _checks.whole("each of columns", choice, 0, max(positions)) not in positions:
            raise ValueError(f"column {choice} holds notes, not a channel")
        return positions.index(int(choice))

    return [index(choice) for choice in wanted]


def signals_among(columns: list[Column], source: str) -> list[Column]:
    """One array that is plainly the record, or several that are plainly its channels."""
    data = [column for column in columns if column.role == "data" and column.variable.size != 1]
    timed = [c for c in data if any(parse(d.rpartition("/")[2]).axis == "sample" for d in c.dims)]
    data = timed or data
    found = [column for column in data if column.label.stem in _USUAL_NAMES] or data
    most = max((column.variable.size for column in found), default=0)
    found = [column for column in found if timed or 100 * column.variable.size >= most]
    # A vector named n or x is an axis, unless it is one of the channels or the only large array.
    without_axes = [c for c in found if len(c.shape) > 1 or c.label.stem not in ("n", "x")]
    for choice in (found, without_axes):
        has_largest = any(column.variable.size == most for column in choice)
        if has_largest and (len(choice) == 1 or _are_channels(choice, columns)):
            return choice
    names = _checks.brief([column.name for column in data or columns])
    raise ValueError(
        f"{source} is ambiguous: it holds {names}; name the record with key=, or its "
        "channels with columns="
    )


def _are_channels(found: list[Column], columns: list[Column]) -> bool:
    if len({(c.group, c.shape[::2] if len(c.shape) == 3 else c.shape) for c in found}) > 1:
        return False
    if all(parse(column.label.stem.rstrip("0123456789")).axis == "trajectory" for column in found):
        return False
    if not any(map(is_placeholder_dimension, found[0].dims)):
        return True
    is_timed = any(column.label.is_time or column.label.is_sampling for column in columns)
    are_named = all(re.fullmatch(r"[ixyz]{2,}|[iq]\d*|ch(annel)?\d+", c.label.stem) for c in found)
    return len(found[0].shape) < 3 and (are_named or (is_timed and len(found[0].shape) == 1))
