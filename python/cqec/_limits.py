"""Sizes beyond which a request is refused at once. The core has limits of its own."""

from __future__ import annotations

import contextlib
import math
import os
import sys
from pathlib import Path
from typing import NamedTuple

from . import _core


class Limit(NamedTuple):
    most: int
    unit: str
    remedy: str

    def check(self, subject: str, count: float) -> None:
        if count > self.most:
            raise ValueError(
                f"{subject} has {count:,.0f} {self.unit}, and the limit is {self.most:,}. "
                f"{self.remedy}"
            )


LINE = Limit(2**20, "characters", "Save one row per sample, or an array file.")
COLUMNS = Limit(2**14, "columns", "Save one row per sample, or an array file.")
NESTING = Limit(100, "levels of nesting or more", "Flatten it.")
ARRAYS = Limit(50_000, "arrays and groups or more", "Copy the record to a file of its own.")
STUDY_FILE = Limit(2**24, "bytes", "Build such a model in Python.")
POINTS = Limit(100_000, "points", "Use a coarser grid, or split it.")
KEPT = Limit(_core.MOST_BYTES, "bytes", "Keep less, save fewer times, or run fewer trajectories.")


def check_memory(subject: str, size: float, remedy: str) -> None:
    if size > 2**24 and size > (most := _memory()):
        raise ValueError(
            f"{subject} needs {size:,.0f} bytes, and the limit is the {most:,.0f} bytes of memory "
            f"that this process may use. {remedy}"
        )


def _memory() -> float:
    """The least of the machine's memory, a container's share, and the address space left."""
    if sys.platform == "win32":
        return math.inf
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    bounds = [page * os.sysconf("SC_PHYS_PAGES")]
    with contextlib.suppress(OSError, ValueError):
        bounds.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        with contextlib.suppress(OSError):
            allowed -= page * int(Path("/proc/self/statm").read_text().split()[0])
        bounds.append(allowed)
    return min(bounds)
