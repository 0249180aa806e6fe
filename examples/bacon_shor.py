"""The 3×3 Bacon-Shor code under depolarizing noise, from its two-qubit measurements alone.

Usage: python examples/bacon_shor.py [TRAJECTORIES]

It draws bacon_shor.png. Stop it at any time: it goes on from bacon_shor.store. The unit of time is
τ = 1/4κ, and each of X, Y and Z has the rate γ, so a bare qubit flips at 2γ.
Printed errors are one standard error, and the picture's bars two.
"""

import sys
import zlib
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import cqec

SHOTS = int(sys.argv[1]) if sys.argv[1:] else 1000
#: For each tracker: its class, the values of γτ, the sample time, and a factor on the trajectories.
STUDIES: dict[str, tuple[Any, list[float], float, int]] = {
    "Correlator": (cqec.trackers.Correlator, [2.5e-5, 5e-5, 1e-4, 2e-4, 4e-4], 0.08, 4),
    "Bayesian": (cqec.trackers.Bayesian, [2e-4, 4e-4, 8e-4, 1.6e-3], 0.18, 1),
}


def build(name: str, rate: float, efficiency: float) -> cqec.Model:
    return cqec.Model(
        cqec.codes.bacon_shor(3),
        noise=cqec.noise.depolarizing(rate),
        detectors=cqec.detectors.gauges(0.25, efficiency=efficiency),
        controller=cqec.controllers.Tracking(STUDIES[name][0]()),
    )


def relative_rate(name: str, rate: float, efficiency: float) -> tuple[float, float]:
    """The logical error rate over a bare qubit's, and its error. ⟨Z̄⟩ decays at twice that rate.

    The first quarter of the run lets the tracker's delay settle.
    """
    (_, _, dt, factor), times = STUDIES[name], np.array([0.025, 0.1]) / rate
    # One seed for all would give each point the same errors.
    seed = zlib.crc32(f"{name} {rate} {efficiency}".encode())
    point = partial(build, name, rate, efficiency)
    options: dict[str, Any] = {
        "trajectories": factor * SHOTS,
        "seed": seed,
        "store": "bacon_shor.store",
    }
    study = cqec.sweep(point, {}, times, dt=dt, keep="samples", plant="frame", **options)
    z = 2 * study["correctable_overlap_samples"].to_numpy() - 1
    mean, scale = z.mean(axis=0), 4 * rate * (times[1] - times[0])
    return np.log(mean[0] / mean[1]) / scale, np.std(z / mean @ [1, -1]) / len(z) ** 0.5 / scale


ax = plt.subplots(figsize=(5.5, 3.8), layout="constrained")[1]
for efficiency, style in [(1.0, "o-"), (0.5, "s--")]:
    found = {}
    for (name, (_, rates, _, _)), colour in zip(STUDIES.items(), ["C1", "C0"], strict=True):
        values, errors = np.transpose([relative_rate(name, rate, efficiency) for rate in rates])
        found[name] = dict(zip(rates, np.transpose([values, errors]), strict=True))
        label, bare = f"{name}, η = {efficiency:g}", 2 * np.array(rates)
        ax.errorbar(rates, values * bare, 2 * errors * bare, fmt=style, color=colour, label=label)
        # A power law through the three points nearest to a bare qubit's rate.
        near = np.argsort(np.abs(np.log(values)))[:3]
        (slope, offset), covariance = np.polyfit(
            np.log(rates)[near], np.log(values[near]), 1, w=(values / errors)[near], cov="unscaled"
        )
        even = np.array([-offset / slope, 1])
        spread = (even @ covariance @ even) ** 0.5 / slope
        print(f"{label:22}", *(f"{v:.2f} ± {e:.2f}" for v, e in found[name].values()), sep="   ")
        print(f"  breaks even at γτ = {np.exp(even[0]):.2e} ± {spread:.0%}", flush=True)
    for rate in sorted(found["Correlator"].keys() & found["Bayesian"].keys()):
        values, errors = np.transpose([own[rate] for own in found.values()])
        gain = values[0] / values[1]
        spread = gain * np.hypot(*errors / values)
        print(f"  at γτ = {rate:g}, Bayesian gains {gain:.1f} ± {spread:.1f}")
ax.axline((1e-4, 2e-4), (1e-3, 2e-3), color="0.4", linestyle=":", label="bare qubit")
ax.set(xlabel="error rate γτ", ylabel="logical error rate Γτ", xscale="log", yscale="log")
ax.legend(frameon=False)
plt.savefig("bacon_shor.png", dpi=120)
