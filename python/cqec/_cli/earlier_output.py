"""What the output of releases that kept no receipts looks like.

A likeness proves nothing, and never lets a file be lost. It only decides whether a command makes a
backup and goes on, or refuses.
"""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from pathlib import Path

SOFTWARE = "cqec"
DOTS_PER_INCH = 130


def _first_lines(path: Path) -> tuple[list[str], str]:
    """The names in a CSV file that is laid out as the commands write them, and its next line."""
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        line, following = file.readline(2**16), file.readline(2**16)
    return next(csv.reader([line])) if line.endswith("\r\n") else [], following


def legacy_table_test(columns: Sequence[str], first_cells: str = "") -> Callable[[Path], bool]:
    def is_legacy(path: Path) -> bool:
        names, following = _first_lines(path)
        return names == list(columns) and following.startswith(first_cells)

    return is_legacy


def is_legacy_means(path: Path) -> bool:
    names = _first_lines(path)[0]
    return names == ["time", "y", "z"] or (
        bool({"time", "kappa"} & set(names)) and any(n.endswith("_stderr") for n in names)
    )


def _signature(path: Path) -> tuple[str, int]:
    """A PNG file's software and resolution."""
    from PIL import Image, UnidentifiedImageError

    try:
        with Image.open(path, formats=["PNG"]) as image:
            return str(image.info.get("Software")), round(image.info.get("dpi", (0, 0))[0])
    except (UnidentifiedImageError, Image.DecompressionBombError):
        return "", 0


def is_signed_picture(path: Path) -> bool:
    return _signature(path)[0] == SOFTWARE


def is_legacy_picture(path: Path) -> bool:
    """Whether a picture may be from the first release, which kept Matplotlib's signature."""
    software, dots = _signature(path)
    return software == SOFTWARE or (software.startswith("Matplotlib") and dots == DOTS_PER_INCH)


def is_legacy_study(path: Path) -> bool:
    """Whether a file may be from `cqec run`, which unlike `Result.save` adds the study's text."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            attributes = set(file.attrs)
    except OSError:
        return False
    # Format 1 has no `complex`, and had the text only for sweeps.
    is_older = "complex" not in attributes and path.with_suffix(".store").is_dir()
    return "cqec_version" in attributes and ("study" in attributes or is_older)


def legacy_study_tests(data: Path) -> dict[Path, Callable[[Path], bool]]:
    """The test for each output of `cqec run`, which always left its data and its store too."""
    has_run = data.with_suffix(".store").is_dir() or is_legacy_study(data)
    return {
        data: is_legacy_study,
        data.with_suffix(".csv"): lambda path: has_run and is_legacy_means(path),
        data.with_suffix(".png"): is_legacy_picture if has_run else is_signed_picture,
    }
