"""Receipts: the checksum of each file that a command wrote, in `.cqec/` beside it."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path

from .._files.writing import atomic_write, check_format

FORMAT_VERSION = 1


def _receipt(path: Path) -> Path:
    target = path.resolve()
    return target.parent / ".cqec" / target.name


def _facts(path: Path, command: str) -> dict[str, object]:
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return {"format_version": FORMAT_VERSION, "command": command, "sha256": checksum}


def write_receipt(path: Path, command: str) -> None:
    with atomic_write(_receipt(path)) as temporary:
        temporary.write_text(json.dumps(_facts(path, command)), encoding="utf-8")


def is_own(path: Path, command: str) -> bool | None:
    """Whether `command` wrote the file as it now is. None if there is no receipt to say."""
    try:
        receipt = json.loads(_receipt(path).read_bytes())
        version = int(receipt["format_version"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    check_format(_receipt(path), version, FORMAT_VERSION)
    return bool(receipt == _facts(path, command))
