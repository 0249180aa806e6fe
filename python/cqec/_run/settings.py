"""The options `seed`, `threads` and `progress`, which every kind of run shares."""

from __future__ import annotations

import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from .. import _checks, _core

Progress: TypeAlias = Callable[[float], object]


def as_seed(seed: int | None) -> int:
    return secrets.randbits(63) if seed is None else _checks.whole("seed", seed, 0, 2**64 - 1)


def as_threads(threads: int | None) -> int:
    return (
        _core.available_threads()
        if threads is None
        else _checks.whole("threads", threads, most=4096)
    )


@contextmanager
def progress_reporter(progress: bool | Progress) -> Iterator[Progress | None]:
    """Yields what to call with the fraction done, and calls it with 1 at a regular end."""
    if not isinstance(progress, bool | None) and not callable(progress):
        raise TypeError(
            f"progress must be True, False or a function, got {_checks.brief(progress)}"
        )
    if not progress:
        yield None
    elif callable(progress):
        yield progress
        progress(1.0)
    else:
        from tqdm.auto import tqdm

        # A log file keeps every redraw, so it gets one a minute.
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        pause = 0.1 if is_watched else 60
        with tqdm(total=1000, bar_format=layout, mininterval=pause, maxinterval=100 * pause) as bar:
            yield lambda done: bar.update(max(0, min(1000, round(1000 * done)) - bar.n))
            bar.update(1000 - bar.n)
