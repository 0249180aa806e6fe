"""What the resonators of transmons.py cost four controllers, in the even-even codespace.

Usage: python examples/transmons_controllers.py [SHOTS]

It takes half an hour on two cores.
"""

import dataclasses
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

import cqec
import transmons
from cqec import controllers, detectors, modes, trackers
from transmons import EVEN_EVEN, FILTER_TIME, MHZ, RESONATORS, Resonator

SHOTS = int(sys.argv[1]) if sys.argv[1:] else 400
#: The corrections' amplitude, which has to outweigh the ZZ couplings.
STRENGTH = 1.0 * MHZ


def scaled(chi: float, kappa: float = 1.0) -> list[Resonator]:
    """κ n̄, which sets the rate of measurement, stays as it is."""
    return [Resonator(kappa * k, chi * c, eta, n / kappa) for k, c, eta, n in RESONATORS]


def offset_detectors(resonators: Sequence[Resonator]) -> list[Any]:
    """Direct measurements that have the resonators' levels, for a filter of the qubits alone."""
    each = zip(EVEN_EVEN.generators, resonators, strict=True)
    return [
        detectors.homodyne(
            {"III": own.amplitudes.mean(), parity: -np.ptp(own.amplitudes) / 2},
            efficiency=own.efficiency,
        )
        for parity, own in each
    ]


def all_controllers(
    readout: cqec.Readout, qubits: cqec.Model, filtered: cqec.Model
) -> dict[str, Any]:
    thresholds = trackers.ExponentialThreshold(FILTER_TIME, readout=readout)
    return {
        "thresholds": controllers.Tracking(thresholds, action="pulse", assumed=qubits),
        "Bayesian": controllers.Tracking(
            trackers.Bayesian(readout), action="pulse", assumed=qubits
        ),
        "BangBang": controllers.BangBang(STRENGTH, assumed=filtered),
        "Threshold": controllers.Threshold(STRENGTH, estimator="exact", assumed=filtered),
    }


def coherence_time(model: cqec.Model, shots: int, **options: Any) -> tuple[float, float]:
    """Of |0̄⟩⟨1̄| after an ideal correction. Its modulus ignores the photons' steady Stark shift."""
    up, down = ([[0, 0], [1, 0]], [[0, 1], [0, 0]])
    terms = [
        modes.local(0, a) @ modes.local(1, b) @ modes.local(2, c)
        for a, b, c in [(down, down, down), (up, down, down), (down, up, down), (down, down, up)]
    ]
    times, options = [0.48, 3.84], options | {"observables": {"c": sum(terms)}, "keep": "samples"}
    run = cqec.simulate(
        model, times, initial="+", trajectories=shots, seed=2, plant="ket", **options
    )
    return transmons.decay_time(run.samples["c"], times)


def report(name: str, resonators: Sequence[Resonator], levels: int | None) -> None:
    """Without `levels`, the parities are measured directly."""
    plant = qubits = filtered = transmons.ideal_qubits(EVEN_EVEN, resonators)
    readout, shots = transmons.steady_readout(EVEN_EVEN, resonators), SHOTS
    if levels is None:
        half_gaps = np.ptp(readout.levels, axis=0) / 2
        signs = np.sign(readout.levels.mean(axis=0) - readout.levels)
        readout, shots = transmons.white_readout(signs * half_gaps), 10 * SHOTS
    else:
        plant = transmons.device(EVEN_EVEN, resonators, levels)
        filtered = dataclasses.replace(qubits, detectors=tuple(offset_detectors(resonators)))
    steps = transmons.steps(resonators)
    for label, controller in all_controllers(readout, qubits, filtered).items():
        model = dataclasses.replace(plant, controller=controller)
        both = (
            *transmons.lifetime(model, shots, 23.04, **steps),
            *coherence_time(model, 4 * shots, **steps),
        )
        print(
            f"{name:24}{label:12}" + "{:8.1f} ± {:4.1f}{:8.2f} ± {:4.2f}".format(*both), flush=True
        )


print(f"{'':36}{'lifetime, µs':>15}{'coherence, µs':>15}")
report("no resonators", RESONATORS, None)
report("the device, χ/κ = 3", RESONATORS, 7)
report("χ/κ = 1.5", scaled(chi=0.5), 7)
report("χ/κ = 9", scaled(chi=3), 7)
report("χ/κ = 3, with 3 times κ", scaled(chi=3, kappa=3), 5)
