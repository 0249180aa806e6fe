"""The logical error rate Γ of each tracker on the bit-flip code, at γτ = 1e-3."""

from typing import Any

import numpy as np

import cqec
from cqec import trackers

TAU = 1e-3

for tracker in (
    trackers.Bayesian(),
    trackers.HalfBoxcar(8.9 * TAU),
    trackers.DoubleThreshold(19.5 * TAU, 0.44),
    trackers.Boxcar(13 * TAU),
    trackers.ExponentialThreshold(5 * TAU),
):
    model = cqec.Model(
        cqec.codes.bit_flip(),
        noise=cqec.noise.bit_flip(1.0),
        detectors=cqec.detectors.stabilizers(1 / (4 * TAU)),
        controller=cqec.controllers.Tracking(tracker),
    )
    options: dict[str, Any] = {"trajectories": 4000, "seed": 1, "keep": "samples"}
    result = cqec.simulate(model, np.linspace(0, 2, 11), dt=TAU / 7, **options)
    print(f"{type(tracker).__name__:21} Γ/γ = {cqec.analysis.logical_error_rate(result)}")
