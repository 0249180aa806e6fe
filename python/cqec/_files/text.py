"""Text files, in whatever encoding and compression they were saved."""

from __future__ import annotations

import bz2
import codecs
import gzip
import itertools
import lzma
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from .. import _limits

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BLOCK = 2**22


def _as_latin(error: Any) -> tuple[str, int]:
    """Decodes invalid bytes as Latin-1. Legacy code pages agree on digits, and on µ."""
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("cqec.latin", _as_latin)


def open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        start = file.read(8)
    opener = next((f for mark, f in _COMPRESSIONS.items() if start.startswith(mark)), open)
    opened: IO[bytes] = opener(path, "rb")
    return opened


def text_blocks(path: Path) -> Iterator[str]:
    """A few million characters at a time, in whole lines that end in a plain newline."""
    with open_bytes(path) as file:
        start = file.read(64)
        file.seek(0)
        marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)]
        if not marked and b"\0" in start:
            marked = ["utf-16-be" if start[0] == 0 else "utf-16-le"]
        encoding, errors = (marked[0], "strict") if marked else ("utf-8", "cqec.latin")
        chunks, rest = iter(lambda: file.read(_BLOCK), b""), ""
        try:
            for text in (texts := codecs.iterdecode(chunks, encoding, errors)):
                if re.search(r"[\x00-\x08]", text[:4096]):
                    raise UnicodeError
                # A carriage return at the block's end may be the first half of CRLF.
                end = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
                block, rest = (rest + text[:end], text[end:]) if end else ("", rest + text)
                if len(rest) > _limits.LINE.most:
                    more = "".join(itertools.islice(texts, 8))
                    _limits.LINE.check(
                        f"a line of {path}", len(rest) + len(more.partition("\n")[0])
                    )
                if block:
                    yield _with_plain_newlines(block)
            if rest:
                yield _with_plain_newlines(rest)
        except UnicodeError:
            raise ValueError(
                f"{path} is not a text file, or is cut off within a character"
            ) from None


def _with_plain_newlines(text: str) -> str:
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n") if "\r" in text else text
    return text
