"""A folder of finished chunks. docs/studies.md describes the format.

Chunks are written whole or not at all, and equal names mean equal numbers. So processes can share a
store without locks.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np

from .. import _checks, _core
from .._files.writing import NewerFormatError, as_path, check_format, replacing
from .._run.runner import Outcome
from .._run.settings import as_seed

FORMAT_VERSION = 1


def open_store(path: str | os.PathLike[str]) -> Path:
    folder = as_path("store", path)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"store must be a folder, but {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def default_seed(store: Path) -> int:
    """The seed for calls that name none, drawn once so that they can resume."""

    def marked() -> list[int]:
        return [
            int(m[1]) for entry in store.iterdir() if (m := re.fullmatch(r"seed-(\d+)", entry.name))
        ]

    if not marked():
        (store / f"seed-{as_seed(None)}").mkdir()
    return min(marked())


class Shelf:
    """The chunks of one experiment and seed."""

    def __init__(self, store: Path, key: str) -> None:
        self._folder = store / key
        self._stops: dict[int, list[int]] = {}
        for entry in self._folder.glob("*.npz"):
            if match := re.fullmatch(r"(\d+)-(\d+)", entry.stem):
                self._stops.setdefault(int(match[1]), []).append(int(match[2]))

    def _path(self, chunk: range) -> Path:
        return self._folder / f"{chunk.start}-{chunk.stop}.npz"

    def _label(self, chunk: range) -> str:
        return f"{self._folder.name}/{chunk.start}-{chunk.stop}"

    @property
    def is_empty(self) -> bool:
        return not self._stops

    def read_all(self) -> list[Outcome]:
        """Every sound chunk that repeats no trajectory of an earlier one. Nothing is removed."""
        outcomes, done = [], 0
        for start in sorted(self._stops):
            if start >= done and (outcome := self.read_from(range(start, 2**62), mends=False)):
                outcomes.append(outcome)
                done = start + outcome.trajectories
        return outcomes

    def read_from(self, wanted: range, mends: bool = True) -> Outcome | None:
        """The longest sound chunk that starts where `wanted` does and lies within it."""
        for stop in sorted(self._stops.get(wanted.start, ()), reverse=True):
            if not wanted.start < stop <= wanted.stop:
                continue
            chunk = range(wanted.start, stop)
            try:
                return self._read(chunk)
            except NewerFormatError:
                raise
            # Damage can trip the zip and array readers in any number of ways.
            except Exception as error:
                remedy = "recomputing it" if mends else "leaving it out"
                _checks.warn(f"the chunk {self._path(chunk)} is damaged ({error}); {remedy}")
                if mends:
                    self._path(chunk).unlink(missing_ok=True)
        return None

    def _read(self, chunk: range) -> Outcome:
        with self._path(chunk).open("rb") as file, np.load(file, allow_pickle=False) as archive:
            check_format(self._path(chunk), int(archive["format_version"]), FORMAT_VERSION)
            if archive["label"] != self._label(chunk):
                raise ValueError("it holds another chunk")
            kept = {str(name): archive[name] for name in archive["kept"]}
            tally = _core.Tally(archive["tally"].tobytes())
            return Outcome(len(chunk), tally, kept, float(archive.get("amplitude", 0)))

    def write(self, chunk: range, outcome: Outcome) -> None:
        with replacing(self._path(chunk)) as temporary, temporary.open("wb") as file:
            np.savez(
                file,
                allow_pickle=False,
                format_version=FORMAT_VERSION,
                label=self._label(chunk),
                tally=np.frombuffer(bytes(outcome.tally), np.uint8),
                amplitude=outcome.amplitude,
                kept=np.array(list(outcome.kept), dtype=str),
                **outcome.kept,
            )
