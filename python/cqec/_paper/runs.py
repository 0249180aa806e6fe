"""The paper's simulations."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .. import Model, Result, analysis, codes, controllers, detectors, noise, simulate

SECTION_LAMBDA = 80
OVERLAP_TIME = 0.2


@dataclass(frozen=True)
class Size:
    curve_trajectories: int
    grid_trajectories: int
    kappas: tuple[int, ...]
    lambdas: tuple[int, ...]


FULL = Size(10_000, 10_000, (10, 20, 30, 40, 60, 80, 120, 160), (40, 60, 80, 120, 160))
QUICK = Size(1_500, 1_000, (10, 20, 40, 80, 160), (60, 80, 120))


def bit_flip_model(
    kappa: float = 64, strength: float = 128, law: Any = controllers.BangBang
) -> Model:
    return Model(
        codes.bit_flip(),
        noise=noise.bit_flip(1.0),
        detectors=detectors.stabilizers(kappa, which="all"),
        controller=law(strength),
    )


def recovery_path(seed: int) -> Result:
    """One trajectory of the one-qubit example, from near the wrong pole."""
    tilted = np.array([np.cos(1.3), 1j * np.sin(1.3)])
    state = 0.8 * np.outer(tilted, tilted.conj()) + 0.1 * np.eye(2)
    # The controller is told the state, so the model has bare qubits and no code.
    law = controllers.Custom(
        lambda reading, _: np.where(reading.expectations >= 0, 128.0, -128.0),
        operators=["X"],
        signals=["Y"],
        strength=128.0,
    )
    model = Model(
        qubits=1,
        noise=noise.bit_flip(1.0),
        detectors=detectors.homodyne({"Z": 4.0}),
        controller=law,
    )
    times, axes = np.linspace(0, 0.02, 401), {"y": "Y", "z": "Z"}
    return simulate(model, times, trajectories=1, seed=seed, initial=state, observables=axes)


def early_overlap(size: Size, **options: Any) -> Result:
    """The dip below one round of correction is only 5e-4 deep, and needs more trajectories."""
    times = np.linspace(0, 0.08, 17)
    return simulate(bit_flip_model(), times, trajectories=10 * size.curve_trajectories, **options)


def surfaces(size: Size, progress: Any, **options: Any) -> xr.Dataset:
    """The time at which the codeword fidelity passes a bare qubit's, and the overlap at 0.2."""
    names = [
        "crossing_time",
        "crossing_time_stderr",
        "correctable_overlap",
        "correctable_overlap_stderr",
    ]
    points = list(itertools.product(size.kappas, size.lambdas))
    values = np.full((len(names), len(points)), np.nan)
    for index, point in enumerate(points):
        # Most points cross early, so the longer runs are made only where needed.
        for end in (0.3, 0.6, 1.2):
            times = np.linspace(0, end, round(100 * end) + 1)
            result = simulate(
                bit_flip_model(*point), times, trajectories=size.grid_trajectories, **options
            )
            if crossing := analysis.crossing_time(result):
                values[:2, index] = crossing
                break
        at = round(100 * OVERLAP_TIME)
        values[2:, index] = result.mean[names[2]][at], result.stderr[names[2]][at]
        progress((index + 1) / len(points))
    grids = values.reshape(len(names), len(size.kappas), -1)
    variables = {name: (("kappa", "lambda"), grid) for name, grid in zip(names, grids, strict=True)}
    return xr.Dataset(variables, {"kappa": list(size.kappas), "lambda": list(size.lambdas)})
