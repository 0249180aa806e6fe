"""Text files as instruments, spreadsheets and people save them, down to rows of cells."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_PLAIN = str.maketrans({"−": "-", "’": "'", "\ufeff": "", "\x1a": ""})
# A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment.
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//|!)')
_STARTS_WITH_NUMBER = re.compile(r'\s*"?[-+]?[.,]?\d')
#: How each delimiter other than the comma shows in a line of numbers, the least ambiguous first.
_DELIMITERS = {";": ";", "|": r"\|", "\t": r"[^,]\t", " ": r"\d +[-+.\d]"}
_ONE_NUMBER_OR_TWO = re.compile(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?")


class Row(NamedTuple):
    line: int
    #: Without any empty ones at the end.
    cells: list[str]


def read_text(path: Path) -> str:
    data = path.read_bytes()
    encodings = [name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)][:1]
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


def read_rows(path: Path, decimal: str | None) -> tuple[list[Row], list[Row]]:
    """The rows that hold anything, and the comments, which may hide a header."""
    text = unicodedata.normalize("NFKC", read_text(path)).translate(_PLAIN)
    lines, comments = {}, {}
    for number, line in enumerate(text.split("\n"), start=1):
        if mark := _COMMENT.match(line):
            comments[number] = line[mark.end() :]
        elif line.strip(' \t,;|"'):
            lines[number] = line.partition(" # ")[0]
    delimiter = _delimiter(path, list(lines.values())[:2000], decimal)
    try:
        rows = [Row(number, _cells(line, delimiter)) for number, line in lines.items()]
        return rows, [Row(number, _cells(line, delimiter)) for number, line in comments.items()]
    except csv.Error as error:
        raise ValueError(f"{path} is not a table: {error}") from None


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the name before it.
        cells = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(' \t"') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(path: Path, lines: list[str], decimal: str | None) -> str:
    numeric = [line.strip() for line in lines if _STARTS_WITH_NUMBER.match(line)][-200:]
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in numeric]
    for delimiter, pattern in _DELIMITERS.items():
        if 2 * sum(bool(re.search(pattern, line)) for line in unquoted) > len(unquoted):
            return delimiter
    # What is left has commas between its cells, or is one column, which a semicolon leaves whole.
    if unquoted != numeric or not any("," in line for line in numeric):
        return ","
    if decimal is None and all(map(_ONE_NUMBER_OR_TWO.fullmatch, numeric)):
        headers = [line for line in lines if not _STARTS_WITH_NUMBER.match(line)]
        if not headers:
            raise ValueError(
                f"{path} is ambiguous: {numeric[0]!r} may be one number or two; pass decimal=',' "
                "or decimal='.'"
            )
        return "," if "," in headers[-1] else ";"
    return ";" if decimal == "," else ","
