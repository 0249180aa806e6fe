"""Which folder of a store each point of a sweep continues.

Without Python functions, the hash of the settings names it. With them, the name is 16 digits of
that hash, 12 of the hash of what they return in a few trajectories, and 4 that count the functions
which only the rerun of a whole chunk told apart.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .. import _checks
from .._run.accumulator import Accumulator
from .._run.runner import run
from .contents import add_descriptions, experiments_in
from .executors import Submit, wait_for
from .fingerprint import are_identical, behaviour_hash, has_functions, settings_hash
from .store import ChunkCache

#: A probe of this size finds 99% of the edits that alter one trajectory in seven.
_PROBE_TRAJECTORIES = 32


@contextmanager
def resuming(
    store: Path | None, totals: list[Accumulator], seed: int, submit: Submit
) -> Iterator[Sequence[ChunkCache | None]]:
    if store is None:
        yield [None] * len(totals)
        return
    experiments = [total.experiment for total in totals]
    aliases = {alias.name[6:38]: alias.name[39:] for alias in store.glob("alias-*-*")}
    # Every hash is taken before any function runs, since that may change its variables.
    keys = [aliases.get(key := settings_hash(each, seed), key) for each in experiments]
    by_prefix: dict[str, list[Path]] = {}
    for folder in experiments_in(store):
        by_prefix.setdefault(folder.name[:16], []).append(folder)
    # Each stage is submitted for all points before any is awaited, to fill the workers.
    searches = {
        at: _FolderSearch(store / key, by_prefix.get(key[:16], []), total, submit)
        for at, (key, total) in enumerate(zip(keys, totals, strict=True))
        if has_functions(total.experiment)
    }
    for search in searches.values():
        search.start_reruns()
    caches = [
        ChunkCache(searches[at].folder() if at in searches else store / key)
        for at, key in enumerate(keys)
    ]
    add_descriptions(caches, experiments, seed)
    try:
        yield caches
    finally:
        # A function that fills a cache or counts its calls is still the same function.
        for at in searches:
            if (later := settings_hash(experiments[at], seed)) != keys[at]:
                (store / f"alias-{later}-{keys[at]}").mkdir(exist_ok=True)


class _FolderSearch:
    """Finds the folder whose chunks a model's functions reproduce, or else names a new one."""

    def __init__(
        self, named_by_settings: Path, related: list[Path], total: Accumulator, submit: Submit
    ) -> None:
        self._named_by_settings = named_by_settings
        self._related = related
        probed = range(min(_PROBE_TRAJECTORIES, total.most))
        self._submit_probe = functools.partial(submit, behaviour_hash, total.experiment, probed)
        self._rerun = functools.cache(functools.partial(submit, run, total.experiment))
        self._probe = self._submit_probe()
        self._alike: list[ChunkCache] = []

    @property
    def _stem(self) -> str:
        return self._named_by_settings.name[:16] + (wait_for(self._probe) or "0" * 12)[:12]

    def start_reruns(self) -> None:
        stem = self._stem
        self._alike = [ChunkCache(each) for each in self._related if each.name.startswith(stem)]
        for cache in self._alike:
            for chunk in cache.chunks[:1]:
                self._rerun(chunk)

    def folder(self) -> Path:
        for cache in self._alike:
            if self._reproduces(cache):
                return cache.folder
        if self._related and wait_for(self._submit_probe()) != wait_for(self._probe):
            _checks.warn(
                "a function in the model returns other values each time it runs, so the store "
                "cannot resume it; draw random numbers with reading.uniform() or reading.normal(), "
                "and keep state in memory"
            )
        names = (
            self._named_by_settings.with_name(f"{self._stem}{count:04x}") for count in range(16**4)
        )
        return next(folder for folder in names if folder not in self._related)

    def _reproduces(self, cache: ChunkCache) -> bool:
        """Compares the first chunk. A damaged one leaves the verdict to the next one."""
        for chunk in cache.chunks:
            if stored := cache.read(chunk):
                return are_identical(stored, wait_for(self._rerun(chunk)))
        return True
