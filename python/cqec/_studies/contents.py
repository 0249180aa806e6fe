"""What each folder of a store says about itself, so that it opens without its program."""

from __future__ import annotations

import functools
import json
import re
import time
from pathlib import Path
from typing import Any

from .. import _checks, _core
from .._files.description import describe, restore_model
from .._files.writing import atomic_write, check_format
from .._model.model import Model
from .._run.experiment import Experiment
from .fingerprint import KERNEL_REVISION
from .store import ChunkCache

FORMAT_VERSION = 2
FILE_NAME = "experiment.json"
#: The settings that a user chooses, unlike the step and the kernel, which the library does.
_REQUEST = ("times", "initial", "observables", "method", "keep", "seed")


def experiments_in(store: Path) -> list[Path]:
    return sorted(entry for entry in store.iterdir() if re.fullmatch(r"[0-9a-f]{32}", entry.name))


def read_contents(folder: Path) -> dict[str, Any] | None:
    """A folder's description, or None if that is missing or damaged."""
    try:
        contents: dict[str, Any] = json.loads((folder / FILE_NAME).read_bytes())
        version = int(contents["format_version"])
    except (FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
        return None
    check_format(folder / FILE_NAME, version, FORMAT_VERSION)
    return contents


def add_descriptions(caches: list[ChunkCache], experiments: list[Experiment], seed: int) -> None:
    """Describes each folder that lacks it, and warns if a new one may replace an older kernel's."""
    fresh = []
    for cache, experiment in zip(caches, experiments, strict=True):
        if read_contents(cache.folder) is None:
            contents = _described(experiment, seed)
            with atomic_write(cache.folder / FILE_NAME) as temporary:
                temporary.write_text(json.dumps(contents), encoding="utf-8")
            fresh += [] if cache.chunks else [contents]
    if fresh:
        _warn_of_older(caches[0].folder.parent, fresh, {cache.folder.name for cache in caches})


def _described(experiment: Experiment, seed: int) -> dict[str, Any]:
    names = ("model", "times", "initial", "observables", "method", "keep", "dt", "plant", "sign")
    contents: dict[str, Any] = describe({name: getattr(experiment, name) for name in names})
    return contents | {
        "format_version": FORMAT_VERSION,
        "cqec_version": _core.VERSION,
        "kernel_revision": KERNEL_REVISION,
        "seed": seed,
        "created": time.time_ns(),
    }


def _warn_of_older(store: Path, fresh: list[dict[str, Any]], keys: set[str]) -> None:
    def request(contents: dict[str, Any]) -> tuple[Model, str]:
        options = json.dumps([contents.get(name) for name in _REQUEST], sort_keys=True)
        return restore_model(contents["model"]), options

    requests = functools.cache(lambda: list(map(request, fresh)))
    others = (folder for folder in experiments_in(store) if folder.name not in keys)
    for contents in (read_contents(folder) for folder in others if any(folder.glob("*.npz"))):
        # The first kernel's folders have no description, so any of them may be the one.
        if contents is None or (
            contents["kernel_revision"] < KERNEL_REVISION and request(contents) in requests()
        ):
            _checks.warn(
                f"{store} holds chunks from an earlier kernel, which this sweep on revision "
                f"{KERNEL_REVISION} cannot continue; they are kept, cqec.load opens them, and "
                "new ones go beside them"
            )
            return
