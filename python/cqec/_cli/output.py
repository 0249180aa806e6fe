"""The files that a command writes, none of which may cost the user one of their own."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._files.writing import atomic_write, unused_name, write_csv
from .earlier_output import DOTS_PER_INCH, SOFTWARE, is_signed_picture
from .ownership import is_own, write_receipt

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LegacyOutputTest = Callable[[Path], bool]


class Outputs:
    """Refuses at once, not after the run, if a file is in the way or nothing can be written.

    `files` has each file's test of whether an earlier release may have written it.
    """

    def __init__(
        self, command: str, files: Mapping[Path, LegacyOutputTest], overwrite: bool
    ) -> None:
        self._command, self._overwrite = command, overwrite
        for path, is_like_earlier in files.items():
            if path.exists() and not path.is_file():
                raise ValueError(f"{path} is a folder or a device; choose another name")
            if self._is_at_risk(path) and not (
                is_own(path, command) is None and is_like_earlier(path)
            ):
                raise ValueError(
                    f"{path} exists, and this command did not write it, or it has been changed "
                    "since; choose another name or folder, or pass --overwrite to replace it"
                )
        for folder in {path.resolve().parent for path in files}:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()

    def _is_at_risk(self, path: Path) -> bool:
        holds_something = path.is_file() and path.stat().st_size > 0
        return holds_something and not self._overwrite and not is_own(path, self._command)

    @contextmanager
    def writing(self, path: Path) -> Iterator[None]:
        """Backs up an earlier release's file, or one that came or changed during the run."""
        if self._is_at_risk(path):
            backup = shutil.copy2(path, unused_name(path, "backup"))
            print(f"Kept the old {path} as {backup}, since nothing proves it to be this command's")
        yield
        write_receipt(path, self._command)

    @contextmanager
    def figure(self, path: Path, size: tuple[float, float] = (6.4, 4.4)) -> Iterator[Figure]:
        """Yields a figure that needs no display, and saves it."""
        from matplotlib.figure import Figure

        canvas = Figure(figsize=size, layout="constrained")
        yield canvas
        with self.writing(path), atomic_write(path) as temporary:
            metadata = {"Software": SOFTWARE}
            canvas.savefig(temporary, format="png", dpi=DOTS_PER_INCH, metadata=metadata)

    @contextmanager
    def single_plot(self, path: Path, size: tuple[float, float] = (6.4, 4.4)) -> Iterator[Axes]:
        with self.figure(path, size) as canvas:
            yield canvas.add_subplot()

    def write_csv(
        self, path: Path, header: Sequence[object], rows: Iterable[Sequence[object]]
    ) -> None:
        with self.writing(path):
            write_csv(path, header, rows)

    def write_table(self, dataset: xr.Dataset, dimensions: Sequence[str], path: Path) -> None:
        """A CSV file with a row for each point of `dimensions`, and what has no other dimension."""
        import xarray as xr

        from .._files.datasets import split_complex_variables

        dataset = split_complex_variables(dataset)[0]
        names = [str(n) for n, v in dataset.data_vars.items() if set(v.dims) <= set(dimensions)]
        spread = xr.broadcast(*(dataset[name] for name in (*dimensions, *names)))
        columns = [np.ravel(array.transpose(*dimensions)).tolist() for array in spread]
        self.write_csv(path, [*dimensions, *names], zip(*columns, strict=True))


def record_outputs(
    command: str,
    inputs: list[Path],
    table: tuple[Path | None, LegacyOutputTest],
    plot: Path | None,
    overwrite: bool,
) -> Outputs:
    """The outputs of a command that reads a record: an optional table and an optional picture."""
    if plot is not None and (plot.suffix.lower() != ".png" or plot == table[0]):
        raise ValueError(f"--plot needs a name of its own that ends in .png, got {plot}")
    files = {path: test for path, test in (table, (plot, is_signed_picture)) if path is not None}
    for path in files:
        if path.exists() and any(own.exists() and path.samefile(own) for own in inputs):
            raise ValueError(f"the output would overwrite the record {path}; choose another name")
        if not path.parent.is_dir():
            raise ValueError(f"{path} cannot be written, since there is no folder {path.parent}")
    return Outputs(command, files, overwrite)
