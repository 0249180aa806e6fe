"""Text files as instruments, spreadsheets and people save them, down to a table of numbers."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._checks import Floats

_COMMENT = re.compile(r'\s*"?(#|%|//|!)')
_NUMBER = re.compile(
    r"[-+]?([\d.,' ]*\d[.,]?(e[-+]?\d+)?|nan|inf(inity)?)|#?n/?a|null", re.IGNORECASE
)
_PLAIN = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "’": "'", "\ufeff": "", "\x1a": ""})


class Table(NamedTuple):
    #: The text above each column, or empty strings.
    names: list[str]
    values: Floats
    #: The line of the file that each row comes from.
    lines: list[int]


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_text(path: Path) -> str:
    data = path.read_bytes()
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF8: "utf-8-sig",
    }
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encodings = [name for mark, name in marks.items() if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:64]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # Old code pages all agree on digits, and on the µ of a unit.
    for encoding in encodings or ["utf-8", "latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not re.search(r"[\x00-\x08]", text[:4096]):
            return re.sub(r"\r\r?\n?", "\n", text)
    raise ValueError(f"{path} is not a text file, or is cut off within a character")


def read_table(path: Path, decimal: str | None) -> Table:
    lines = list(enumerate(read_text(path).translate(_PLAIN).split("\n"), start=1))
    lines = [(number, line) for number, line in lines if line.strip(' \t,;|"')]
    comments = {number: _COMMENT.sub("", line) for number, line in lines if _is_comment(line)}
    lines = [(n, re.sub(r"\s+#\s.*", "", line)) for n, line in lines if n not in comments]
    delimiter = _delimiter(path, [line for _, line in lines], decimal)
    rows = [_Row(number, _cells(line, delimiter)) for number, line in lines]
    widths = Counter(len(row.cells) for row in rows if _is_data(row))
    if not widths:
        raise ValueError(f"{path} holds no rows of numbers")
    width = widths.most_common(1)[0][0]
    first = next(at for at, row in enumerate(rows) if _is_data(row) and len(row.cells) == width)
    headers, first = _headers(rows, first, width)
    if not headers and (above := [n for n in comments if n < rows[first].line]):
        cells = _cells(comments[above[-1]], delimiter)
        headers = [cells] if len(cells) == width else []
    body = rows[first:]
    while width > 1 and len(body[-1].cells) == 1 and not _is_data(body[-1]):
        body.pop()
    width = max([width, *(len(header) for header in headers[-1:])])
    names = [
        " ".join(h[column] for h in headers if column < len(h)).strip() for column in range(width)
    ]
    return Table(names, _numbers(path, body, names, decimal), [row.line for row in body])


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line)) and not re.match(r'\s*"?#[A-Z/0]+[!?A]', line)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the name before it.
        return [
            cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
        ]
    split = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )
    cells = [cell.strip() for cell in split]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(row: _Row) -> bool:
    return bool(_NUMBER.fullmatch(next((cell for cell in row.cells if cell), "")))


def _delimiter(path: Path, lines: list[str], decimal: str | None) -> str:
    numeric = [line.strip() for line in lines[:2000] if re.match(r'\s*"?[-+]?[.,]?\d', line)][-200:]
    bare = [re.sub(r'"[^"]*"', "0", line) for line in numeric]
    for delimiter, pattern in ((";", ";"), ("|", r"\|"), ("\t", r"[^,]\t"), (" ", r"\d +[-+.\d]")):
        if 2 * sum(bool(re.search(pattern, line)) for line in bare) > len(bare):
            return delimiter
    if (
        decimal is None
        and bare
        and all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line) for line in bare)
    ):
        # One column with decimal commas, or two of whole numbers? Only a header can tell.
        above = [
            line for line in lines[: lines.index(next(x for x in lines if x.strip() in numeric))]
        ]
        header = next((line for line in reversed(above) if not re.match(r"\s*[-+]?\d", line)), None)
        if header is None and any("," in line for line in bare):
            raise ValueError(
                f"{path} is ambiguous: {bare[0]!r} may be one number or two; pass decimal=',' or "
                "'.'"
            )
        return "," if "," in (header or "") else ";"
    return ";" if decimal == "," and not any('"' in line for line in numeric) else ","


def _headers(rows: list[_Row], first: int, width: int) -> tuple[list[list[str]], int]:
    """The row of names and any row of units below it, and where the data starts."""
    start = first
    while start and _is_data(rows[start - 1]):
        start -= 1
    is_header = [len(row.cells) >= width and not _is_data(row) for row in rows[:start]]
    if is_header[-1:] != [True]:
        # Short rows of numbers with no header above them are a preamble, such as a date or a count.
        return [], first if all(len(row.cells) == 1 for row in rows[start:first]) else start
    names = rows[start - 1].cells
    if is_header[-2:] == [True, True]:
        if any(map(_NUMBER.fullmatch, names[:width])) and not any(
            map(_NUMBER.fullmatch, rows[start - 2].cells)
        ):
            return [rows[start - 2].cells], start - 1
        if re.fullmatch(r"[(\[]?(\w?s|\w*sec(ond)?s?)[)\]]?", names[0], re.IGNORECASE):
            return [rows[start - 2].cells, names], start
    return [names], start


def _numbers(path: Path, rows: list[_Row], names: list[str], decimal: str | None) -> Floats:
    if decimal is None:
        # A mark groups digits only if exactly three follow it, and more than a lone 0 precedes it.
        text = "\n".join(cell for row in rows[:5000] for cell in row.cells)
        certain = [
            m
            for m in ".,"
            if re.search(
                rf"[{m}](?!\d{{3}}(?![\deE]))|(?<!\d)0[{m}]|[.,]\d{{3}}[{m}]\d+$",
                text,
                re.MULTILINE,
            )
        ]
        decimal = certain[0] if certain else "," if "," in text else "."
    grouped = re.compile(
        rf"[-+]?[1-9]\d{{0,2}}([{',' if decimal == '.' else '.'}' ]\d{{3}})+([{decimal}]\d*)?"
    )
    values = np.empty((len(rows), len(names)))
    for row, (line, cells) in zip(values, rows, strict=True):
        if len(cells) > len(names):
            raise ValueError(
                f"{path}, line {line}: {len(cells)} columns where {len(names)} are expected"
            )
        for column, cell in enumerate(cells + [""] * (len(names) - len(cells))):
            plain = re.sub(rf"[^-+\d{decimal}]", "", cell) if grouped.fullmatch(cell) else cell
            try:
                row[column] = float(plain.replace(decimal, "."))
            except ValueError:
                row[column] = np.nan
            if not np.isfinite(row[column]):
                problem = f"{cell!r} is not a finite number" if cell else "a value is missing"
                name = f" ({names[column]})" if names[column] else ""
                raise ValueError(f"{path}, line {line}, column {column + 1}{name}: {problem}")
    return values
