"""The paper's figures."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .. import Result
from .._files.plots import draw_band

_KAPPA = r"measurement strength $\kappa/\gamma$"
_LAMBDA = r"feedback strength $\lambda/\gamma$"
_SYMBOLS = {
    "codeword fidelity": r"$F_\mathrm{cw}$",
    "correctable overlap": r"$F_\mathrm{corr}$",
    "bare qubit": "$F_1$",
    "code, uncorrected": "$F_3$",
    "code, one round of correction": r"$F_{\bar{3}}$",
}


def draw_bloch_plane(ax: Axes, path: Result) -> None:
    angles = np.linspace(0, 2 * np.pi, 200)
    ax.plot(np.sin(angles), np.cos(angles), color="black", linewidth=1)
    ax.plot([0, 0], [-1, 1], ":", color="0.4", linewidth=1)
    radius, angle = np.meshgrid([0.3, 0.6, 0.9], np.linspace(-np.pi, np.pi, 21)[:-1] + np.pi / 20)
    y, z = radius * np.sin(angle), radius * np.cos(angle)
    ax.quiver(
        y, z, -np.sign(y) * z, np.abs(y), color="0.6", pivot="mid", scale=13, label="feedback"
    )
    ax.plot(
        path.mean["y"],
        path.mean["z"],
        color="#0072b2",
        label=r"one trajectory, $\kappa = 16\gamma$",
    )
    ax.plot(path.mean["y"][0], path.mean["z"][0], "o", color="#0072b2", label="its start")
    ax.plot(0, 1, "*", color="black", markersize=13, label="codespace")
    ax.set(xlabel=r"$\langle Y\rangle$", ylabel=r"$\langle Z\rangle$", aspect="equal")
    ax.set_title(
        r"One qubit under $H = \lambda\,\mathrm{sgn}\langle Y\rangle\,X$, $\lambda = 128\gamma$"
    )
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def draw_fidelities(ax: Axes, result: Result, law: str) -> None:
    result.plot(ax=ax)
    labels = [f"{_SYMBOLS[str(line.get_label())]}  {line.get_label()}" for line in ax.get_lines()]
    ax.legend(ax.get_lines(), labels, frameon=False, loc="lower left")
    ax.set(xlabel=r"time $\gamma t$", ylim=(0, 1.01))
    rates = r"$\kappa = 64\gamma$, $\lambda = 128\gamma$"
    ax.set_title(f"{law} feedback, {rates}, {result.trajectories:,} trajectories")


def draw_surface(ax: Axes, surfaces: xr.Dataset, name: str, label: str) -> None:
    """A map whose lightness rises with the value, with each value and its error written in."""
    values, errors = surfaces[name].values.T, surfaces[f"{name}_stderr"].values.T
    image = ax.imshow(values, origin="lower", cmap="cividis", aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        text = "none" if np.isnan(value) else f"{value:.3f}\n±{errors[row, column]:.3f}"
        colour = "white" if value < (np.nanmin(values) + np.nanmax(values)) / 2 else "black"
        ax.text(column, row, text, color=colour, ha="center", va="center", fontsize=8)
    ax.set_xticks(range(values.shape[1]), surfaces["kappa"].values)
    ax.set_yticks(range(values.shape[0]), surfaces["lambda"].values)
    ax.set(xlabel=_KAPPA, ylabel=_LAMBDA)
    ax.figure.colorbar(image, label=label)


def draw_section(ax: Axes, section: xr.Dataset, label: str) -> None:
    kappas, times = section["kappa"].values, section["crossing_time"].values
    draw_band(ax, kappas, times, section["crossing_time_stderr"].values, "", 0).set_marker("o")
    ax.set(xlabel=_KAPPA, ylabel=label)
    ax.set_title(rf"$\lambda = {section['lambda'].item()}\gamma$; the band is two standard errors")
