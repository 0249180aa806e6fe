"""Text cut into cells by pandas, a block at a time and on several threads."""

from __future__ import annotations

import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from ... import _core
from .header import COMMENT, Header

_THREADS = 4


def parse_blocks(path: Path, header: Header, blocks: Iterable[str]) -> Iterator[pd.DataFrame]:
    """The cells of each block, by line number."""
    line = header.length + 1
    for future in _submitted(header, blocks):
        try:
            cells = future.result()
        except pd.errors.ParserError as error:
            if not (match := re.search(r"line (\d+), saw (\d+)", str(error))):
                raise ValueError(f"{path} is not a table: {error}") from None
            raise ValueError(
                f"{path}, line {line + int(match[1]) - 2}: {match[2]} columns where "
                f"{header.width} are expected"
            ) from None
        cells.index = pd.RangeIndex(line, line := line + len(cells))
        yield cells


def _submitted(header: Header, blocks: Iterable[str]) -> Iterator[Future[pd.DataFrame]]:
    """Parses only a few blocks ahead of the caller, so that the text is never held whole."""
    pending: deque[Future[pd.DataFrame]] = deque()
    with ThreadPoolExecutor(min(_THREADS, _core.available_threads())) as pool:
        for block in blocks:
            pending.append(pool.submit(_parse, header, block))
            if len(pending) > _THREADS:
                yield pending.popleft()
        yield from pending


def _parse(header: Header, block: str) -> pd.DataFrame:
    if any(mark in block for mark in "#%/!"):
        block = re.sub(" # .*", "", COMMENT.sub("", block))
    # A first row of the right width makes pandas report longer ones, instead of cutting them.
    dummy_row = header.delimiter.join("0" * header.width)
    options: dict[str, Any] = {
        "sep": r"\s+" if header.delimiter == " " else header.delimiter,
        "decimal": "." if header.decimal == header.delimiter else header.decimal,
        "header": None,
        "keep_default_na": False,
        "na_values": [""],
        "skip_blank_lines": False,
        "skipinitialspace": True,
        "low_memory": False,
    }
    try:
        cells: pd.DataFrame = pd.read_csv(io.BytesIO(f"{dummy_row}\n{block}".encode()), **options)
    except pd.errors.ParserError:
        # Empty cells at the end of a row, and separators in a line of words, make no more columns.
        trimmed = "\n".join(
            row.rstrip(f"{header.delimiter} ")
            if re.search(r"\d", row)
            else row.replace(header.delimiter, "_")
            for row in block.split("\n")
        )
        if trimmed == block:
            raise
        return _parse(header, trimmed)
    return cells.iloc[1:]
