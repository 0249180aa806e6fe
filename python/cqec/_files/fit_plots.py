"""The picture of a fit."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._values.fit import Fit, Profile, Whiteness
from .plots import COLOURS

_COLUMNS = 4


def fit_size(fit: Fit) -> tuple[float, float]:
    return 8.5, 0.6 + 2.0 * (1 + math.ceil(len(fit.values) / _COLUMNS))


def plot_fit(fit: Fit, figure: Figure | None = None) -> Figure:
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=fit_size(fit), layout="constrained")
    rows = math.ceil(len(fit.values) / _COLUMNS)
    columns = math.ceil(len(fit.values) / rows)
    grid = figure.add_gridspec(rows + 1, columns)
    for place, (name, profile) in enumerate(fit._profiles.items()):
        ax = figure.add_subplot(grid[place // columns, place % columns])
        _draw_profile(ax, profile, fit.values[name], fit.stderr[name])
        ax.set_xlabel(name, parse_math=False)
        ax.set_ylabel("" if place % columns else "log-likelihood − best")
    _draw_whiteness(figure.add_subplot(grid[rows, :]), fit._whiteness)
    return figure


def _draw_profile(ax: Axes, profile: Profile, value: float, stderr: float) -> None:
    """Draws the likelihood profile as points, and the parabola that the standard error implies."""
    ax.plot(*profile, "o", color=COLOURS[0], markersize=4)
    ax.locator_params(nbins=3)
    ax.tick_params(labelsize="small")
    if math.isinf(stderr):
        ax.set_title("undetermined; others held", fontsize="small")
        return
    line = np.linspace(profile.values.min(), profile.values.max(), 61)
    ax.plot(line, -(((line - value) / stderr) ** 2) / 2, color="0.4", linewidth=1)
    ax.axvspan(value - stderr, value + stderr, color=COLOURS[0], alpha=0.15, linewidth=0)


def _draw_whiteness(ax: Axes, whiteness: Whiteness) -> None:
    band = 2 / whiteness.samples**0.5
    ax.axhspan(-band, band, color="0.88", label="white noise, two standard errors")
    for channel, row in enumerate(whiteness.autocovariance[: len(COLOURS)]):
        label = f"channel {channel}, variance {row[0]:.3f}"
        style = {"color": COLOURS[channel], "marker": "os^vDx+"[channel], "markersize": 4}
        ax.plot(np.arange(1, len(row)), row[1:] / (row[0] or 1), label=label, lw=0.7, **style)  # type: ignore[arg-type]
    ax.set(xlabel="lag in samples", ylabel="innovations' correlation")
    ax.locator_params(axis="x", integer=True)
    ax.legend(
        frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.3), ncols=3
    )
