"""Whether the paper's findings persist for larger codes: logical error rates, code by code."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import Code, Model, analysis, codes, controllers, detectors, noise, simulate, trackers

_STYLES = {
    "the paper's law": ("#e69f00", "s"),
    "threshold law": ("#0072b2", "o"),
    "Bayesian tracking": ("#000000", "^"),
}


class Row(NamedTuple):
    code: str
    distance: int
    controller: str
    trajectories: int
    rate: float
    rate_stderr: float


class Case(NamedTuple):
    name: str
    code: Code
    #: The count for each controller. The paper's exact filter is too slow for the surface code.
    trajectories: tuple[int, int, int]

    @property
    def is_repetition(self) -> bool:
        return self.name.startswith("repetition")

    @property
    def distance(self) -> int:
        """The code's distance against the noise of this case."""
        return self.code.n if self.is_repetition else self.code.distance

    def models(self) -> list[Model]:
        kind, kappa = (noise.bit_flip, 64.0) if self.is_repetition else (noise.depolarizing, 100.0)
        laws = [controllers.BangBang(2 * kappa), controllers.Threshold(2 * kappa)]
        shared: dict[str, Any] = {"noise": kind(1.0), "detectors": detectors.stabilizers(kappa)}
        tracking = controllers.Tracking(trackers.Bayesian())
        return [Model(self.code, controller=law, **shared) for law in [*laws, tracking]]


def cases() -> list[Case]:
    return [
        Case("repetition(3)", codes.bit_flip(), (4000, 8000, 20_000)),
        Case("repetition(5)", codes.repetition(5), (1000, 10_000, 40_000)),
        Case("repetition(7)", codes.repetition(7), (400, 16_000, 100_000)),
        Case("five-qubit", codes.five_qubit(), (2000, 16_000, 40_000)),
        Case("Steane", codes.steane(), (240, 6000, 20_000)),
        Case("surface(3)", codes.surface(3), (0, 3000, 10_000)),
    ]


def rates(share: float, **options: Any) -> Iterator[Row]:
    """`share` scales the number of trajectories."""
    for case in cases():
        times = np.array([0.1, 1.0] if case.is_repetition else [0.02, 0.1])
        for label, model, count in zip(_STYLES, case.models(), case.trajectories, strict=True):
            if count := count and max(8, round(share * count)):
                result = simulate(model, times, trajectories=count, keep="samples", **options)
                yield Row(case.name, case.distance, label, count, *_rate(result))


def _rate(result: Any) -> tuple[float, float]:
    # The error bars show where there were few logical errors.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            return analysis.logical_error_rate(result, start=0)
        except ValueError:
            return np.nan, np.nan


def draw(figure: Figure, rows: list[Row]) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    names = [case.name for case in cases() if not case.is_repetition]
    for index, label in enumerate(_STYLES):
        own = [row for row in rows if row.controller == label]
        line = [row for row in own if row.code not in names]
        _points(left, [row.distance for row in line], line, label, "-")
        apart = [row for row in own if row.code in names]
        _points(right, [names.index(row.code) + (index - 1) / 8 for row in apart], apart, label, "")
    for ax, bare, text in ((left, 1, "bare qubit"), (right, 2, None)):
        ax.axhline(bare, color="0.4", linestyle=":", label=text)
    left.set(xlabel="distance", xticks=[3, 5, 7], yscale="log")
    left.set_ylabel(r"logical error rate $\Gamma/\gamma$")
    left.set_title(
        "Repetition codes under bit flips\n" r"$\kappa = 64\gamma$, $\lambda = 128\gamma$"
    )
    left.legend(frameon=False, loc="lower left")
    right.set_xticks(range(len(names)), names)
    right.set_xlim(-0.5, len(names) - 0.5)
    right.set_title(
        "Distance 3, depolarizing noise\n" r"$\kappa = 100\gamma$, $\lambda = 200\gamma$"
    )


def _points(ax: Axes, places: list[float], rows: list[Row], label: str, dashes: str) -> None:
    (colour, marker), errors = _STYLES[label], [2 * row.rate_stderr for row in rows]
    values = [row.rate for row in rows]
    ax.errorbar(places, values, errors, fmt=marker + dashes, color=colour, label=label, capsize=3)
