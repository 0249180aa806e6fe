"""What each shelf of a store says about itself, so that it can be opened without its program."""

from __future__ import annotations

import json
import re
import time
from pathlib import Path
from typing import Any

from .. import _checks, _core
from .._files.description import describe
from .._files.writing import check_format, replacing
from .._run.experiment import Experiment
from .fingerprint import KERNEL_REVISION, fingerprint
from .store import Shelf

FORMAT_VERSION = 1
FILE_NAME = "experiment.json"
#: What a user asks for. The step and the kernel are the library's answer to it.
_REQUEST = ("model", "times", "initial", "observables", "method", "keep", "seed")


def shelves_in(store: Path) -> list[Path]:
    return sorted(entry for entry in store.iterdir() if re.fullmatch(r"[0-9a-f]{32}", entry.name))


def read_contents(shelf: Path) -> dict[str, Any] | None:
    """None for a shelf that has no description, or a damaged one."""
    try:
        contents: dict[str, Any] = json.loads((shelf / FILE_NAME).read_bytes())
        version = int(contents["format_version"])
    except (FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
        return None
    check_format(shelf / FILE_NAME, version, FORMAT_VERSION)
    return contents


def open_shelves(store: Path, experiments: list[Experiment], seed: int) -> list[Shelf | None]:
    """Describes each shelf that lacks it, and warns if a new one may replace an older kernel's."""
    keys = [fingerprint(experiment, seed) for experiment in experiments]
    shelves, fresh = [Shelf(store, key) for key in keys], []
    for key, shelf, experiment in zip(keys, shelves, experiments, strict=True):
        if read_contents(store / key) is None:
            contents = _described(experiment, seed)
            with replacing(store / key / FILE_NAME) as temporary:
                temporary.write_text(json.dumps(contents), encoding="utf-8")
            fresh += [contents] * shelf.is_empty
    if fresh:
        _warn_of_older(store, fresh, set(keys))
    return [*shelves]


def _described(experiment: Experiment, seed: int) -> dict[str, Any]:
    names = ("model", "times", "initial", "observables", "method", "keep", "dt", "plant")
    contents: dict[str, Any] = describe({name: getattr(experiment, name) for name in names})
    return contents | {
        "format_version": FORMAT_VERSION,
        "cqec_version": _core.VERSION,
        "kernel_revision": KERNEL_REVISION,
        "seed": seed,
        "created": time.time_ns(),
    }


def _warn_of_older(store: Path, fresh: list[dict[str, Any]], keys: set[str]) -> None:
    def request(contents: dict[str, Any]) -> str:
        return json.dumps([contents.get(name) for name in _REQUEST], sort_keys=True)

    requests = set(map(request, fresh))
    others = (shelf for shelf in shelves_in(store) if shelf.name not in keys)
    for contents in (read_contents(shelf) for shelf in others if any(shelf.glob("*.npz"))):
        # The first kernel's shelves have no description, so any of them may be the one.
        if contents is None or (
            contents["kernel_revision"] < KERNEL_REVISION and request(contents) in requests
        ):
            _checks.warn(
                f"{store} holds chunks from an earlier kernel, which this sweep on revision "
                f"{KERNEL_REVISION} cannot continue; they are kept, cqec.load opens them, and "
                "new ones go beside them"
            )
            return
