"""`cqec demo`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .. import analysis, simulate
from .._paper.figures import draw_fidelities
from .._paper.runs import bit_flip_model
from .earlier_output import is_legacy_picture
from .output import Outputs
from .terminal import print_table


def run_demo(
    folder: Path, trajectories: int, seed: int, threads: int | None, overwrite: bool
) -> None:
    outputs = Outputs("demo", {folder / "fig2.png": is_legacy_picture}, overwrite)
    print(f"Bit-flip code, κ = 64γ, λ = 128γ, {trajectories:,} trajectories", flush=True)
    times = np.linspace(0, 1, 101)
    result = simulate(
        bit_flip_model(),
        times,
        trajectories=trajectories,
        seed=seed,
        threads=threads,
        progress=True,
    )
    exact = analysis.bit_flip_baselines(times)
    rows = [
        ["γt", "codeword fidelity", "correctable overlap", "bare qubit", "uncorrected", "one round"]
    ]
    for at in (5, 10, 20, 50, 100):
        names = ("codeword_fidelity", "correctable_overlap")
        simulated = [
            f"{result.mean[name][at]:.4f} ± {result.stderr[name][at]:.4f}" for name in names
        ]
        analytic = [f"{exact[name][at]:.4f}" for name in ("bare_qubit", "unprotected", "one_round")]
        rows.append([f"{times[at]:.2f}", *simulated, *analytic])
    print_table(rows)
    with outputs.single_plot(folder / "fig2.png") as ax:
        draw_fidelities(ax, result, "Bang-bang")
    print(f"Wrote {folder / 'fig2.png'}")
