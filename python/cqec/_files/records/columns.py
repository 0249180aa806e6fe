"""A dataset's variables, with what their names say of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ... import _checks
from .arrays import check_size
from .labels import Label, is_nameless, label_of, parse, title

_USUAL_NAMES = ("record", "values", "measurements", "measurement", "signals", "signal", "data")


class Column:
    """One variable, of any number of axes."""

    def __init__(self, name: Any, variable: xr.Variable, is_coordinate: bool) -> None:
        self.name, self.variable, self.is_coordinate = str(name), variable, is_coordinate
        self.group, self.title = self.name.rpartition("/")[0], title(name, variable)
        self.dims, self.shape = tuple(map(str, variable.dims)), variable.shape
        self.label = label_of(name, variable)
        if variable.dtype.kind in "mM":
            self.label = Label(self.label.stem, "s")

    def assume_time_unit(self, unit: str) -> None:
        if not self.label.unit and (self.label.names_time or self.label.is_sampling):
            self.label = Label(self.label.stem, unit)

    def read(self) -> NDArray[Any]:
        check_size(repr(self.name), self.shape, self.variable.dtype)
        values = np.asarray(self.variable.values)
        if values.dtype.kind in "mM":
            return np.asarray((values - values.flat[0]) / np.timedelta64(1, "s"))
        if (
            self.label.is_time
            and values.dtype.kind in "iu"
            and np.abs(values).max(initial=0) > 2**53
        ):
            return np.asarray(values.astype(np.int64) - np.int64(values.flat[0]))
        return values

    def read_whole(self) -> NDArray[Any]:
        if fault := self.variable.attrs.get("fault"):
            raise ValueError(fault)
        return self.read()

    @cached_property
    def holds_numbers(self) -> bool:
        """False for text, and for a table's column of remarks or of nothing."""
        is_remarks = "fault" in self.variable.attrs and np.isnan(self.read()).all()
        return self.variable.dtype.kind in "biufcmM" and not is_remarks

    @cached_property
    def _is_whole(self) -> bool:
        return (
            self.variable.dtype.kind != "c"
            and self.holds_numbers
            and not (self.read() % 1 > 0).any()
        )

    @cached_property
    def is_counter(self) -> bool:
        """Whether it merely numbers the samples, or the rows of a table."""
        if not self.label.is_counter or len(self.shape) != 1 or self.label.seconds:
            return False
        steps = np.diff(self.read()[:1000]) if self._is_whole else np.array([-1])
        return bool(
            np.mean(steps == 1 if self.label.stem == "x" else steps >= 0) > 0.5
            if steps.size
            else True
        )

    @cached_property
    def splits(self) -> str | None:
        """The axis along which it sorts a table's rows: "trajectory" or "channel"."""
        if (axis := self.label.axis) not in ("trajectory", "channel") or len(self.shape) != 1:
            return None
        is_numbered = axis == "trajectory" or self.label.stem.startswith("chan")
        return (
            axis if self.variable.dtype.kind in "UOST" or (is_numbered and self._is_whole) else None
        )

    @property
    def _is_noisy(self) -> bool:
        """Whether it falls too often to be the times that its name or its unit suggests."""
        if self.dims != ("row",) or self.label.stem == "time" or self.shape[0] < 8:
            return False
        return self.holds_numbers and bool(np.mean(np.diff(self.read()[:1000]) < 0) > 0.35)

    @property
    def may_be_signal(self) -> bool:
        is_timing = (self.label.is_time and not self._is_noisy) or self.label.is_sampling
        is_label = is_timing or self.is_coordinate or self.is_counter or self.splits
        return bool(self.shape) and not is_label and self.holds_numbers


def columns_of(dataset: xr.Dataset) -> list[Column]:
    columns = [Column(name, v, name in dataset.coords) for name, v in dataset.variables.items()]
    texts = [c for c in columns if c.variable.size == 1 and c.variable.dtype.kind in "UOST"]
    units = {as_text(column.read().item()) for column in texts if column.label.names_time_unit}
    if len(units) == 1:
        for column in columns:
            column.assume_time_unit(*units)
    return columns


def as_text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def pick(wanted: Sequence[str | int], titles: Sequence[str], positions: Sequence[int]) -> list[int]:
    """The index of each that is wanted by its title, with or without its unit, or by position."""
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
    found = [column for column in columns if column.may_be_signal and column.variable.size != 1]
    timed = [c for c in found if any(parse(d.rpartition("/")[2]).axis == "sample" for d in c.dims)]
    usual = [column for column in found if column.label.stem in _USUAL_NAMES]
    found = [column for column in timed if column in usual] or timed or usual or found
    if len(found) > 1:
        # Small arrays beside a large one are its settings.
        largest = max(column.variable.size for column in found)
        found = [
            column for column in found if 100 * column.variable.size >= largest or column in timed
        ]
    if len(found) == 1 or (found and _are_channels(found, columns)):
        return found
    names = _checks.brief([column.name for column in found or columns])
    raise ValueError(
        f"{source} is ambiguous: it holds {names}; name the record with key=, or its "
        "channels with columns="
    )


def _are_channels(found: list[Column], columns: list[Column]) -> bool:
    if (
        len(
            {
                (column.group, column.shape[::2] if len(column.shape) == 3 else column.shape)
                for column in found
            }
        )
        > 1
    ):
        return False
    if all(parse(column.label.stem.rstrip("0123456789")).axis == "trajectory" for column in found):
        return False
    if not any(map(is_nameless, found[0].dims)):
        return True
    is_timed = any(column.label.is_time or column.label.is_sampling for column in columns)
    are_named = all(re.fullmatch(r"[ixyz]{2,}|[iq]\d*|ch(annel)?\d+", c.label.stem) for c in found)
    return len(found[0].shape) < 3 and (are_named or (is_timed and len(found[0].shape) == 1))
