"""Numbers as text, with either decimal mark and any grouping of digits."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..._checks import Floats

_NUMERAL = re.compile(
    r"[-+]?([\d.,' ]*\d[.,]?(e[-+]?\d+)?|nan|inf(inity)?)|#?n/?a|null", re.IGNORECASE
)


def is_numeral(cell: str) -> bool:
    """Whether a cell holds a number, or one of the words that stand for a missing one."""
    return bool(_NUMERAL.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    text = "\n".join(filter(is_numeral, cells))
    for mark, other in ".,", ",.":
        # A mark that groups digits has exactly three after it, and more than a lone 0 before it.
        cannot_group = rf"[{mark}](?!\d{{3}}(?![\deE]))|(?<!\d)0[{mark}]|[{other}]\d{{3}}[{mark}]"
        if re.search(cannot_group, text):
            return mark
    return "," if "," in text else "."


def to_floats(cells: Sequence[str], decimal: str) -> Floats:
    """NaN stands for a cell that is no number."""
    if decimal == ".":
        with contextlib.suppress(ValueError):
            return np.array(cells, dtype=float)
    separators = "[,' ]" if decimal == "." else "[.' ]"
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}({separators}\d{{3}})+([{decimal}]\d*)?")

    def convert(cell: str) -> float:
        plain = re.sub(separators, "", cell) if grouped.fullmatch(cell) else cell
        try:
            return float(plain.replace(decimal, "."))
        except ValueError:
            return np.nan

    return np.array([convert(cell) for cell in cells])
