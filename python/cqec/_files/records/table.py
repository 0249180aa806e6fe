"""Tables of text as datasets, with what is wrong in each column noted for when it is used."""

from __future__ import annotations

import itertools
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ... import _checks, _limits
from ..text import text_blocks
from .cells import parse_blocks
from .header import NUMERAL, Header, read_header
from .labels import parse

_PLAIN = str.maketrans({"−": "-", "’": "'", "\ufeff": "", "\x1a": ""})
_HEADER_LINES = 2000
_REMEDY = "Split the file."


def read_table(path: Path, decimal: str | None, has_header: bool | None) -> xr.Dataset:
    _limits.check_memory(str(path), path.stat().st_size, _REMEDY)
    blocks = map(_plain, text_blocks(path))
    # A last line without an ending comes as a block of its own.
    first, second = next(blocks, ""), next(blocks, "")
    is_short = first.count("\n", 0, 2**20) < _HEADER_LINES
    lines = (first + second * is_short).split("\n", _HEADER_LINES)
    header = read_header(path, lines[:_HEADER_LINES], decimal, has_header)
    table = _Table(path, header)
    for cells in parse_blocks(
        path,
        header,
        itertools.chain(["\n".join(lines[header.length :]), second * (not is_short)], blocks),
    ):
        table.add(cells)
    return table.to_dataset().assign(_sampling(header))


def _plain(block: str) -> str:
    if block.isascii() and "\x1a" not in block:
        return block
    return unicodedata.normalize("NFKC", block).translate(_PLAIN)


def _sampling(header: Header) -> dict[str, xr.Variable]:
    """The notes that give the sampling, as variables."""
    notes = {}
    for at, (name, number, unit) in enumerate(header.settings):
        label, attributes = parse(name), {"long_name": name}
        if label.names_time_unit and unit:
            notes[f"notes/{at}"] = xr.Variable((), unit, attributes)
        elif (
            label.is_sampling
            and number
            and not number.startswith((",", "-"))
            and number.count(".") < 2
        ):
            notes[f"notes/{at}"] = xr.Variable(
                (), float(number.replace(",", "")), attributes | {"units": unit}
            )
    return {name: note for name, note in notes.items() if note.values}


class _Table:
    def __init__(self, path: Path, header: Header) -> None:
        self._path, self._header, self._rows = path, header, 0
        self._labels = {
            at
            for at, (name, _) in header.columns.items()
            if parse(name).axis in ("trajectory", "channel")
        }
        self._pieces: dict[int, list[Any]] = {at: [] for at in header.columns}
        self._lines: list[pd.Index] = []
        #: By column: the line and the text of the first cell that is no finite number.
        self._faults: dict[int, tuple[int, str]] = {}
        self._has_text: set[int] = set()
        self._times = [at for at, title in header.columns.items() if parse(*title).is_time]
        #: By column: the origin that its times are counted from.
        self._origins: dict[int, Any] = {}
        #: The number and text of the first line without numbers since the last row of data.
        self._footer: tuple[int, str] | None = None
        #: The lines that hold a time and nothing else.
        self._bare_times: list[int] = []

    def add(self, cells: pd.DataFrame) -> None:
        self._rows += len(cells)
        size = 16 * len(self._pieces) * self._rows
        _limits.check_memory(f"{self._path}, in its first {self._rows:,} rows,", size, _REMEDY)
        for at in self._times:
            # Nanoseconds since 1970 have more digits than a float.
            if (
                cells[at].dtype.kind == "i"
                and len(cells)
                and abs(first := cells[at].iloc[0]) > 2**53
            ):
                self._origins.setdefault(at, first)
            if isinstance(self._origins.get(at), np.integer) and cells[at].dtype.kind in "if":
                cells[at] -= self._origins[at]
        if not self._footer and all(kind.kind in "if" for kind in cells.dtypes):
            columns = {at: cells[at].to_numpy(dtype=float) for at in self._pieces}
            if all(np.isfinite(values).all() for values in columns.values()):
                self._lines.append(cells.index)
                for at, values in columns.items():
                    self._pieces[at].append(values)
                return
        self._add_mixed_cells(cells)

    def _add_mixed_cells(self, cells: pd.DataFrame) -> None:
        if len(self._pieces) > 1 and self._times:
            is_blank = cells[list(self._pieces)].isna()
            is_bare = is_blank.drop(columns=self._times[0]).all(axis=1)
            is_bare &= pd.to_numeric(cells[self._times[0]], errors="coerce").notna()
            self._bare_times += cells.index[is_bare].tolist()
            cells = cells[~is_bare]
        numbers = pd.DataFrame(
            {at: self._numbers(at, cells[at]) for at in self._pieces}, copy=False
        )
        has_numbers = numbers.notna().any(axis=1)
        if not has_numbers.all() or self._footer:
            cells, numbers = self._without_blanks(cells, has_numbers), numbers[has_numbers]
        self._lines.append(numbers.index)
        for at, pieces in self._pieces.items():
            values = numbers[at].to_numpy(dtype=float)
            if not (is_finite := np.isfinite(values)).all():
                texts = cells[at][~is_finite].astype("string").fillna("").str.strip()
                self._has_text |= {at} if texts.ne("").any() else set()
                if at in self._labels and texts.ne("").all():
                    values = cells[at].astype(str).str.strip().to_numpy(dtype=str)
                else:
                    self._faults.setdefault(at, (int(texts.index[0]), texts.iloc[0]))
            pieces.append(values)

    def _numbers(self, at: int, cells: pd.Series) -> pd.Series:
        if cells.dtype.kind in "iuf":
            return cells
        text, mark = cells.astype("string").str.strip(' \t"'), self._header.decimal
        if parse(self._header.columns[at][0]).names_time and text.str.contains(r"\d:\d\d").any():
            dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
            self._header.columns[at] = (self._header.columns[at][0], "s")
            origin = self._origins.setdefault(at, dates.min())
            return pd.Series((dates - origin) / pd.Timedelta(seconds=1))
        group = "[,' ]" if mark == "." else "[.' ]"
        is_grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{mark}]\d*)?")
        text = text.mask(is_grouped.fillna(False), text.str.replace(group, "", regex=True))
        text = text.str.replace(mark, ".")
        return (
            text.where(pd.to_numeric(text, errors="coerce").notna(), "nan")
            .astype(object)
            .astype(float)
        )

    def _without_blanks(self, cells: pd.DataFrame, has_numbers: pd.Series) -> pd.DataFrame:
        """Drops blank rows and a footer, and refuses text between rows of numbers."""
        others = cells.loc[~has_numbers, list(self._pieces)].dropna(how="all")
        for line, row in others.iterrows():
            if self._footer is None and (words := " ".join(map(str, row.dropna())).strip()):
                self._footer = (int(str(line)), words)
        if self._footer:
            line, words = self._footer
            if has_numbers.loc[line:].any() or all(map(NUMERAL.fullmatch, words.split())):
                raise ValueError(
                    f"{self._path}, line {line}: {words!r} is not a row of finite numbers"
                )
        return cells[has_numbers]

    def _check_bare_times(self, lines: pd.Index) -> None:
        """Refuses times without values inside a trace. Oscilloscopes leave them at its edges."""
        if within := [line for line in self._bare_times if lines[0] < line < lines[-1]]:
            raise ValueError(f"{self._path}, line {within[0]}: a value is missing")
        _checks.warn(
            f"{self._path}: the lines {_checks.brief(self._bare_times)} hold a time but no values, "
            "and are left out"
        )

    def to_dataset(self) -> xr.Dataset:
        """The table as a dataset, with variables named by position, since titles may repeat."""
        variables, lines = {}, self._lines
        if not sum(map(len, lines)):
            raise ValueError(f"{self._path} holds no rows of numbers")
        if self._bare_times:
            self._check_bare_times(lines[0].append(lines[1:]))
        is_titled = any(name for name, _ in self._header.columns.values())
        for at, (name, unit) in self._header.columns.items():
            values = np.concatenate(self._pieces.pop(at))
            attributes: dict[str, Any] = {"long_name": name, **({"units": unit} if unit else {})}
            if at == 0 and is_titled and not name and not unit:
                # pandas leaves the name of its index empty.
                attributes = {"long_name": "index", "is_index": True}
            if at in self._faults:
                line, text = self._faults[at]
                problem = f"{text!r} is not a finite number" if text else "a value is missing"
                place = f"{self._path}, line {line}, column {at + 1}{name and f' ({name})'}"
                attributes["fault"] = f"{place}: {problem}"
                if values.dtype.kind == "f" and np.isnan(values).all():
                    attributes["no_numbers"] = "text" if at in self._has_text else "empty"
            # The usual path would import Dask, which takes longer than a million rows.
            variables[str(at)] = xr.Variable("row", values, attributes, fastpath=True)
        return xr.Dataset(variables, attrs={"line_of": lambda row: lines[0].append(lines[1:])[row]})
