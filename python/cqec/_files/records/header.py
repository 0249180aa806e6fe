"""The separators, the header and the first row of numbers, from a text file's opening lines."""

from __future__ import annotations

import csv
import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _checks, _limits
from .labels import parse

#: A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment.
COMMENT = re.compile(r'^[ \t]*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)(.*)', re.MULTILINE)
NUMERAL = re.compile(
    r"[-+]?((\d+([.,' ]\d{3})*([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?(?<!,)|nan|inf)", re.I
)
_DELIMITERS = ";|\t ,"
_UNIT = re.compile(r"[(\[].*[)\]]|-*|[mµμuk]?(V|A|volts?)|a\.?u\.?|counts?|sequence", re.I)
_SETTING = re.compile(
    r"""([a-z][\w ()\[\]/µμ]*?) "? \s* [:=,;\t] [\s"]*
    ( \d{1,3} (?:,000)+ (?!\d) | [-+]? [.,]? \d[\d.]*+ (?:e[-+]?\d+)?+ (?!\s*[*/^]) )?
    (?: (?:,(?=[\w/]+\s*$)) | [\ (\[]* ) ([^\W\d][\w/]*)?""",
    re.IGNORECASE | re.VERBOSE,
)


class Header(NamedTuple):
    #: The number of lines before the first row of numbers.
    length: int
    delimiter: str
    decimal: str
    #: How many cells a row may have.
    width: int
    #: By position, the name and the unit of each column that is part of the table.
    columns: dict[int, tuple[str, str]]
    #: The `name = number unit` of the notes above and beside the table.
    settings: list[tuple[str, ...]]


def cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the name before it.
        found = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
    else:
        found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip(' \t"') for cell in found]


def _numeric(row: list[str]) -> set[int]:
    return {at for at, cell in enumerate(row) if NUMERAL.fullmatch(cell)}


def read_header(path: Path, lines: list[str], decimal: str | None, header: bool | None) -> Header:
    longest = max(lines, key=len)
    _limits.LINE.check(f"a line of {path}", len(longest))
    _limits.COLUMNS.check(
        str(path), max(len(longest.split()), *(longest.count(d) + 1 for d in ";|\t,"))
    )
    plain = {
        at: line.partition(" # ")[0]
        for at, line in enumerate(lines)
        if line.strip(' \t,;|"') and not COMMENT.match(line)
    }
    # The later lines show what a row looks like, whatever stands above them.
    later = [line for line in plain.values() if re.search(r"(?<![\w.])\d", line)]
    sample = later[len(later) // 2 :][-max(1, min(200, 10**5 // (len(longest) + 1))) :]
    delimiter = _delimiter(path, sample, list(plain.values()), decimal)
    rows = [cells(line, delimiter) for line in sample]
    counts = np.bincount([at for row in rows for at in _numeric(row)])
    if not (numeric := set(np.flatnonzero(2 * counts >= max(len(rows), 1)).tolist())):
        raise ValueError(f"{path} holds no rows of numbers")

    if min(numeric) == 1 and not rows[-1][0]:
        # A first column that the numbers leave empty holds the names of settings.
        keyed = [
            at
            for at, line in plain.items()
            if cells(line, delimiter)[0] and _numeric(cells(line, delimiter))
        ]
        plain = {
            at: line for at, line in plain.items() if not keyed or not cells(line, delimiter)[0]
        }
    start = _first_row(plain, delimiter, numeric)
    comments = [match[1] for line in lines[:start] if (match := COMMENT.match(line))]
    comments = [line for line in comments if re.search("[^\\W\\d]", line)]
    titles = (
        _titles(above[-4:], delimiter, numeric)
        for above in ([plain[at] for at in plain if at < start], comments)
    )
    names, units = next(filter(None, titles), ([], []))
    rest = [at for at in plain if at > start]
    first = cells(plain[start], delimiter)
    is_numbered = first == list(map(str, range(len(first))))
    if header is None and rest and is_numbered and not names:
        # Counts often begin with 0 or 0,1, so these are names only above numbers with a point.
        following = [cell for at in rest[:2] for cell in cells(plain[at], delimiter)]
        header = len(first) > 2 or all(re.search("[.,]", cell) for cell in following)
        _checks.warn(
            f"{path}, line {start + 1}: {_checks.brief(plain[start])} may be a sample, or the "
            f"header that pandas writes. It is taken as {'the header' if header else 'a sample'}; "
            "say which with header=True or header=False"
        )
    if header and rest and (is_numbered or not names):
        names, units, start, first = first, [], rest[0], cells(plain[rest[0]], delimiter)
    # Oscilloscopes write settings beside the first rows, or in the row of units.
    beside = range(min(numeric) if first[0] and not rows[-1][0] else 0)
    below = [at for at in _numeric(units) - numeric if at < len(names)]
    notes = lines[: start + 40 * bool(beside)] + [f"{names[at]}={units[at]}" for at in below]
    width = max(
        len(names),
        *(len(row) for row in [first, *rows] if _numeric(row) - {*beside} <= numeric),
        max(numeric) + 1,
    )
    columns = zip(range(width), names + [""] * width, units + [""] * width, strict=False)
    return Header(
        start,
        delimiter,
        decimal or _decimal_mark([cell for row in [first, *rows] for cell in row]),
        width,
        {at: (name, unit) for at, name, unit in columns if at not in (*beside, *below)},
        [match.groups("") for line in notes for match in _SETTING.finditer(line[:1000])],
    )


def _delimiter(path: Path, sample: list[str], lines: list[str], decimal: str | None) -> str:
    def score(delimiter: str) -> tuple[int, int]:
        rows = [cells(line, delimiter) for line in sample]
        numbers = [len(_numeric(row)) for row in rows]
        others = sum(map(bool, (cell for row in rows for cell in row))) - sum(numbers)
        return min(2, int(np.median(numbers or [0]))), -others

    if (best := max(_DELIMITERS, key=score)) != "," or '"' in sample[0]:
        return best
    if not all(re.fullmatch(r"[-+]?\d+(,\d+(e[-+]?\d+)?)?", line.strip(), re.I) for line in sample):
        return best
    # Each line is one number with a decimal comma, or two whole ones.
    header = [line for line in lines if not NUMERAL.fullmatch(line.strip())][-1:]
    is_one = any(
        re.search(r",0\d|-0,|\de|^[-+]?\d+$", line.strip(), re.I)
        for line in lines
        if line not in header
    )
    if decimal or is_one or "," in "".join(header):
        return ";" if (decimal == "," if decimal else "," not in "".join(header)) else ","
    raise ValueError(
        f"{path} is ambiguous: {sample[0]!r} may be one number or two; pass decimal=',' or "
        "decimal='.'"
    )


def _decimal_mark(sample: list[str]) -> str:
    text = "\n".join(filter(NUMERAL.fullmatch, sample))
    for mark, other in ".,", ",.":
        # A mark that groups digits has exactly three after it, and more than a lone 0 before it.
        cannot_group = rf"[{mark}](?!\d{{3}}(?![\deE]))|(?<!\d)0[{mark}]|[{other}]\d{{3}}[{mark}]"
        if re.search(cannot_group, text):
            return mark
    return "," if "," in text else "."


def _first_row(lines: dict[int, str], delimiter: str, numeric: set[int]) -> int:
    """Finds the first row of data. A malformed one counts, so that it is reported, not skipped."""
    rows: list[tuple[int, list[str]]] = []
    for at, line in lines.items():
        rows.append((at, cells(line, delimiter)))
        if len(rows) > 2 and all(numeric <= _numeric(row) for _, row in rows[-3:]):
            break
    whole = [numeric <= _numeric(row) for _, row in rows]
    first = len(rows) - 3 if whole[-3:] == [True] * 3 else int(np.argmax(whole))
    if rows[first + 1 :] and _is_header_with_index(rows[first][1], numeric):
        return rows[first + 1][0]
    start = first
    while first and (found := numeric & _numeric(row := rows[first - 1][1])):
        is_titled = (
            first > 1 and len(above := rows[first - 2][1]) > max(numeric) and not _numeric(above)
        )
        if parse(row[0]).is_time or _is_header_with_index(row, numeric):
            break
        first -= 1
        # Lone numbers with no header above them are a preamble, such as a date or a count.
        if is_titled or (min(numeric) in found and len(row) > 1):
            start = first
    return rows[start][0]


def _is_header_with_index(row: list[str], numeric: set[int]) -> bool:
    """Whether a row is pandas' default header: an optional index name, and then 0, 1, 2 …"""
    if len(row) < 2 or row[1:] != list(map(str, range(len(row) - 1))):
        return False
    is_name = not row[0] or (len(row) > 3 and not NUMERAL.fullmatch(row[0]))
    return (is_name and 0 in numeric) or parse(row[0]).axis is not None


def _titles(
    lines: list[str], delimiter: str, numeric: set[int]
) -> tuple[list[str], list[str]] | None:
    """The names and units in the last of these lines, if they fit the columns."""

    def split(line: str) -> list[str]:
        # Words alone are a title, unless spaces also delimit the data or the first names a time.
        by_spaces = " " * (
            delimiter == " " or parse(line.split()[0] if line.strip() else "").is_time
        )
        options = [cells(line, mark) for mark in (delimiter.strip(" ") + ";|\t," + by_spaces)]
        return next(
            (
                row
                for row in options
                if len(row) > max(numeric) and (len(row) > 1 or not max(numeric))
            ),
            [],
        )

    rows = list(itertools.takewhile(bool, map(split, reversed(lines))))
    # Remarks may follow the names and the units.
    timed = [at for at, row in enumerate(rows) if any(parse(row[c]).is_time for c in numeric)]
    if not (rows := rows[min(timed, default=0) :]):
        return None
    last, names = rows[0], rows[1] if rows[1:] else []
    is_units = any(parse(last[at]).seconds and not parse(last[at]).stem for at in numeric)
    is_units |= all(_UNIT.fullmatch(last[at]) for at in numeric)
    is_units |= any(parse(n).names_time for n in names) and not any(parse(n).is_time for n in last)
    return (names, last) if names and is_units else (last, [])
