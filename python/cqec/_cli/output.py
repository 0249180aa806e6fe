"""Figures and data on disk."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._files.datasets import with_real_parts
from .._files.writing import replacing, write_csv
from .ownership import DOTS_PER_INCH, SOFTWARE


def prepare_folder(folder: Path) -> None:
    """Fails now, not after the run, if nothing can be written there."""
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def figure(path: Path, size: tuple[float, float] = (6.4, 4.4)) -> Iterator[Figure]:
    """Yields a figure that needs no display, and saves it."""
    canvas = Figure(figsize=size, layout="constrained")
    yield canvas
    with replacing(path) as temporary:
        canvas.savefig(temporary, format="png", dpi=DOTS_PER_INCH, metadata={"Software": SOFTWARE})


@contextmanager
def single_plot(path: Path, size: tuple[float, float] = (6.4, 4.4)) -> Iterator[Axes]:
    with figure(path, size) as canvas:
        yield canvas.add_subplot()


def write_table(dataset: xr.Dataset, dimensions: Sequence[str], path: Path) -> None:
    """A CSV file with a row for each point of `dimensions`, and what has no other dimension."""
    dataset = with_real_parts(dataset)[0]
    names = [str(name) for name, v in dataset.data_vars.items() if set(v.dims) <= set(dimensions)]
    spread = xr.broadcast(*(dataset[name] for name in (*dimensions, *names)))
    columns = [np.ravel(array.transpose(*dimensions)).tolist() for array in spread]
    write_csv(path, [*dimensions, *names], zip(*columns, strict=True))
