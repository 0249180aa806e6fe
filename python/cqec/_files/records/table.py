"""Finding the table of numbers, and its header, among a text file's titles and notes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._checks import Floats
from .clock import SECONDS, canonical_unit, time_unit
from .numerals import decimal_mark, is_numeral, to_floats
from .text import Row, read_rows


@dataclass(frozen=True)
class Table:
    path: Path
    #: The text above each column, or empty strings.
    names: list[str]
    rows: list[Row]
    #: NaN where a cell is no number.
    values: Floats

    def cell(self, row: int, column: int) -> str:
        return "".join(self.rows[row].cells[column : column + 1])

    def holds_numbers(self, column: int) -> bool:
        """False for an empty column, or one of remarks."""
        return any(is_numeral(self.cell(row, column)) for row in range(len(self.rows)))

    def check_finite(self, columns: Iterable[int]) -> None:
        columns = sorted(columns)
        for row, at in np.argwhere(~np.isfinite(self.values[:, columns]))[:1]:
            cell, name = self.cell(row, columns[at]), self.names[columns[at]]
            place = f"line {self.rows[row].line}, column {columns[at] + 1}" + (
                name and f" ({name})"
            )
            problem = f"{cell!r} is not a finite number" if cell else "a value is missing"
            raise ValueError(f"{self.path}, {place}: {problem}")


def read_table(path: Path, decimal: str | None) -> Table:
    rows, comments = read_rows(path, decimal)
    widths = Counter(len(row.cells) for row in rows[:5000] if _is_data(row))
    if not widths:
        raise ValueError(f"{path} holds no rows of numbers")
    width = widths.most_common(1)[0][0]
    headers, body = _headers_and_body(rows, width)
    if not headers:
        above = [row for row in comments if row.line < body[0].line]
        headers = [row for row in above[-1:] if len(row.cells) == width]
    while width > 1 and len(body[-1].cells) == 1 and not _is_data(body[-1]):
        body.pop()
    width = max([width, *(len(row.cells) for row in headers)])
    for line, cells in body:
        if len(cells) > width:
            raise ValueError(
                f"{path}, line {line}: {len(cells)} columns where {width} are expected"
            )

    def columns(chosen: list[Row]) -> list[tuple[str, ...]]:
        return list(zip(*(cells + [""] * (width - len(cells)) for _, cells in chosen), strict=True))

    titles = columns(headers) or [("",)] * width
    names = [" ".join([name, *filter(_is_time_unit, below)]).strip() for name, *below in titles]
    decimal = decimal or decimal_mark(cell for row in body[:5000] for cell in row.cells)
    return Table(path, names, body, np.transpose([to_floats(c, decimal) for c in columns(body)]))


def _is_data(row: Row) -> bool:
    return is_numeral(next(filter(None, row.cells), ""))


def _is_time_unit(cell: str) -> bool:
    return canonical_unit(cell.strip("()[]")) in SECONDS


def _names_a_time(cells: list[str]) -> bool:
    return any(time_unit(cell) is not None for cell in cells)


def _headers_and_body(rows: list[Row], width: int) -> tuple[list[Row], list[Row]]:
    """The row of names and any row of units, then the data. A broken first row counts as data."""
    first = start = next(
        i for i, row in enumerate(rows) if _is_data(row) and len(row.cells) == width
    )
    while start and _is_data(rows[start - 1]):
        start -= 1
    above = rows[max(0, start - 2) : start]
    if len(above) == 2 and len(above[0].cells) >= width and not _is_data(above[0]):
        names, last = (row.cells for row in above)
        if any(map(_is_time_unit, last)):
            return above, rows[start:]
        if len(last) >= width and any(map(is_numeral, last)) and not any(map(is_numeral, names)):
            return above[:1], rows[start - 1 :]
        if len(last) >= width and _names_a_time(names) and not _names_a_time(last):
            return above, rows[start:]
    if above and len(above[-1].cells) >= width:
        return above[-1:], rows[start:]
    # Lone numbers with no header above them are a preamble, such as a date or a count.
    return [], rows[first if all(len(row.cells) == 1 for row in rows[start:first]) else start :]
