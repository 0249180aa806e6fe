"""`cqec paper`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from .. import Result, analysis, controllers, simulate
from .._paper import claims, figures, runs
from .._run.settings import progress_reporter
from .earlier_output import is_legacy_means, is_legacy_picture, legacy_table_test
from .output import Outputs
from .terminal import print_table

_FIGURES = (
    *("fig1_bloch_plane", "fig2_bang_bang", "fig3_heuristic"),
    *("fig4_crossing_time", "fig5_crossing_section", "fig6_correctable_overlap"),
)
_CROSSING = r"time $\gamma\tau$ at which $F_\mathrm{cw}$ passes $F_1$"
_OVERLAP = r"$F_\mathrm{corr}$ at $\gamma t = 0.2$"


def run_paper(folder: Path, quick: bool, seed: int, threads: int | None, overwrite: bool) -> None:
    files = {folder / "claims.csv": legacy_table_test(claims.Claim._fields)}
    files |= {folder / f"{stem}.csv": is_legacy_means for stem in _FIGURES}
    files |= {folder / f"{stem}.png": is_legacy_picture for stem in _FIGURES}
    outputs = Outputs("paper", files, overwrite)
    size = runs.QUICK if quick else runs.FULL
    options: dict[str, Any] = {"seed": seed, "threads": threads}

    path = runs.recovery_path(seed)
    with outputs.single_plot(folder / "fig1_bloch_plane.png", (7, 4.4)) as ax:
        figures.draw_bloch_plane(ax, path)
    outputs.write_table(path.to_xarray()[["y", "z"]], ["time"], folder / "fig1_bloch_plane.csv")

    print("Figs. 2 and 3: fidelities under both laws", flush=True)
    optimal = _fidelities(
        outputs, folder / "fig2_bang_bang", "Bang-bang", controllers.BangBang, size, options
    )
    heuristic = _fidelities(
        outputs, folder / "fig3_heuristic", "Heuristic", controllers.Heuristic, size, options
    )
    early = runs.early_overlap(size, progress=True, **options)

    print("Figs. 4 to 6: the grid of κ and λ", flush=True)
    with progress_reporter(True) as report:
        surfaces = runs.surfaces(size, report, **options)
    for stem, name, label in (
        ("fig4_crossing_time", "crossing_time", _CROSSING),
        ("fig6_correctable_overlap", "correctable_overlap", _OVERLAP),
    ):
        with outputs.single_plot(folder / f"{stem}.png") as ax:
            figures.draw_surface(ax, surfaces, name, label)
        outputs.write_table(
            surfaces[[name, f"{name}_stderr"]], ["kappa", "lambda"], folder / f"{stem}.csv"
        )
    section = surfaces[["crossing_time", "crossing_time_stderr"]].sel(
        {"lambda": runs.SECTION_LAMBDA}
    )
    with outputs.single_plot(folder / "fig5_crossing_section.png") as ax:
        figures.draw_section(ax, section, _CROSSING)
    outputs.write_table(section, ["kappa"], folder / "fig5_crossing_section.csv")

    checked = list(claims.check(optimal, heuristic, early, surfaces))
    print_table([claims.Claim._fields, *checked])
    outputs.write_csv(folder / "claims.csv", claims.Claim._fields, checked)
    print(f"Wrote six figures and their data to {folder}")


def _fidelities(
    outputs: Outputs, stem: Path, title: str, law: Any, size: runs.Size, options: dict[str, Any]
) -> Result:
    times, model = np.linspace(0, 1, 101), runs.bit_flip_model(law=law)
    result = simulate(model, times, trajectories=size.curve_trajectories, progress=True, **options)
    with outputs.single_plot(stem.with_suffix(".png")) as ax:
        figures.draw_fidelities(ax, result, title)
    exact = {name: ("time", curve) for name, curve in analysis.bit_flip_baselines(times).items()}
    outputs.write_table(result.to_xarray().assign(exact), ["time"], stem.with_suffix(".csv"))
    return result
