"""Continuous measurement freezes slow noise, and rounds of correction do so less.

Usage: python examples/correlation_time.py [TRAJECTORIES]

It draws correlation_time.png. Each qubit of the bit-flip code feels σξ(t)X, where ξ has the
correlation time T. The strength σ² = γ/2T keeps the noise at zero frequency that of flips at γ = 1.
"""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import cqec

TRAJECTORIES = int(sys.argv[1]) if sys.argv[1:] else 20_000
KAPPA, CORRELATION_TIMES = 8.0, [0.002, 0.008, 0.03, 0.06, 0.125, 0.25]
#: A round takes as long as the detectors need to tell the parities to 99%.
PERIOD = 2.33**2 / (4 * KAPPA)
TIMES, CODE = PERIOD * np.array([0, 3, 6, 9, 12]), cqec.codes.bit_flip()


def slow_noise(time: float) -> list[Any]:
    sigma = (2 * time) ** -0.5
    return [cqec.noise.fluctuating({flip: sigma}, time) for flip in CODE.corrections]


def continuous(time: float) -> cqec.Model:
    """The tracker assumes the white rate that is left, 2σ²/(2κ + 1/T) for each detector's κ."""
    detectors = cqec.detectors.stabilizers(KAPPA)
    rates = 1 / (1 + 2 * KAPPA * np.array([1, 2, 1]) * time)
    assumed = cqec.Model(CODE, noise=cqec.noise.bit_flip(rates), detectors=detectors)
    tracking = cqec.controllers.Tracking(cqec.trackers.Bayesian(), assumed=assumed)
    return cqec.Model(CODE, noise=slow_noise(time), detectors=detectors, controller=tracking)


def in_rounds(time: float) -> cqec.Model:
    return cqec.Model(CODE, noise=slow_noise(time), discrete_period=PERIOD)


ax = plt.subplots(figsize=(5.5, 3.6), layout="constrained")[1]
for label, build, style in [("continuous", continuous, "o-"), ("perfect rounds", in_rounds, "s--")]:
    rates = []
    for time in CORRELATION_TIMES:
        run = cqec.simulate(
            build(time), TIMES, trajectories=TRAJECTORIES, seed=1, keep="samples", tolerance=3e-3
        )
        rates.append(rate := cqec.analysis.logical_error_rate(run))
        print(f"{label:16}κT = {KAPPA * time:5.2f}   Γ/γ = {rate.value:.4f} ± {rate.stderr:.4f}")
    values, errors = np.transpose([(rate.value, rate.stderr) for rate in rates])
    ax.errorbar(KAPPA * np.array(CORRELATION_TIMES), values, 2 * errors, fmt=style, label=label)
ax.set(xlabel="correlation time κT", ylabel="logical error rate Γ/γ", xscale="log", yscale="log")
ax.legend(frameon=False)
plt.savefig("correlation_time.png", dpi=120)
