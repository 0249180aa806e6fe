"""The simulated device of transmons.py beside its measured results. Nothing is fitted.

Usage: python examples/transmons_measured.py [SHOTS]

It draws transmons.png, and takes five minutes on two cores.
"""

import dataclasses
import sys

import matplotlib.pyplot as plt
import numpy as np

import cqec
import transmons
from transmons import EVEN_EVEN, FILTER_TIME, ODD_ODD, RESONATORS, SAMPLE_TIME

SHOTS = int(sys.argv[1]) if sys.argv[1:] else 1000
STEPS, FLIPS = transmons.steps(RESONATORS), ["XII", "IXI", "IIX"]
FLIP_TIME, END = 4.0, 16.0
#: The delays were published as a range, of 3.1 to 3.4 µs.
MEASURED: dict[str, list[float]] = {
    "flips detected, %": [90, 86, 91],
    "delay, µs": [3.25] * 3,
    "dark counts per ms": [3.4, 1.0, 4.0],
    "logical T₁, µs": [66, 32],
}


def thresholds(code: cqec.Code) -> cqec.trackers.ExponentialThreshold:
    readout = transmons.steady_readout(code, RESONATORS)
    return cqec.trackers.ExponentialThreshold(FILTER_TIME, readout=readout)


def first_detections(flip: str, shots: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """What each shot's first detection says, and when. Up to then, the pulses change nothing."""
    model = transmons.device(EVEN_EVEN, RESONATORS)
    stepper = cqec.Stepper(model, trajectories=shots, operators=[], seed=seed, plant="ket", **STEPS)
    pulses = {round(FLIP_TIME / SAMPLE_TIME): flip}
    samples = range(round(END / SAMPLE_TIME))
    values = [stepper.advance(SAMPLE_TIME, pulses=pulses.get(at)).record for at in samples]
    record = cqec.Record(np.stack(values, axis=2), SAMPLE_TIME)
    found = cqec.track(transmons.ideal_qubits(EVEN_EVEN, RESONATORS), record, thresholds(EVEN_EVEN))
    errors = [[*own, "none"][0] for own in found.detected_errors]
    return np.array(errors), np.array([[*own, END][0] for own in found.detection_times])


def with_error(samples: np.ndarray) -> tuple[float, float]:
    return samples.mean(), samples.std() / len(samples) ** 0.5


simulated: dict[str, list[tuple[float, float]]] = {name: [] for name in MEASURED}
detected, delays, dark_counts, lifetimes = simulated.values()
unflipped, exposures = first_detections("III", 4 * SHOTS, seed=0)
for seed, flip in enumerate(FLIPS, 1):
    errors, times = first_detections(flip, SHOTS, seed)
    is_found = (errors == flip) & (times > FLIP_TIME)
    detected.append(with_error(100 * is_found))
    delays.append(with_error(times[is_found] - FLIP_TIME))
    count, milliseconds = (unflipped == flip).sum(), exposures.sum() / 1000
    dark_counts.append((count / milliseconds, count**0.5 / milliseconds))
for code in (ODD_ODD, EVEN_EVEN):
    assumed = transmons.ideal_qubits(code, RESONATORS)
    pulsing = cqec.controllers.Tracking(thresholds(code), action="pulse", assumed=assumed)
    model = dataclasses.replace(transmons.device(code, RESONATORS), controller=pulsing)
    lifetimes.append(transmons.lifetime(model, SHOTS, 38.4, **STEPS))

figure, panels = plt.subplots(1, 4, figsize=(9, 2.8), layout="constrained")
print(f"{'':32}{'simulated':>16}{'measured':>10}")
for panel, (name, rows) in zip(panels, simulated.items(), strict=True):
    labels = ["odd-odd", "even-even"] if len(rows) == 2 else ["qubit 0", "qubit 1", "qubit 2"]
    for label, (value, error), measured in zip(labels, rows, MEASURED[name], strict=True):
        print(f"{name:20}{label:12}{value:9.2f} ± {error:4.2f}{measured:10g}")
    values, bars = np.transpose(rows)
    panel.errorbar(labels, values, 2 * bars, fmt="o", capsize=3, label="simulated")
    panel.plot(labels, MEASURED[name], "kx", label="measured")
    panel.set(ylabel=name, xlim=(-0.5, len(labels) - 0.5), ylim=(0, 1.1 * panel.get_ylim()[1]))
panels[0].legend(frameon=False)
plt.savefig("transmons.png", dpi=120)
