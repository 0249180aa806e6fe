"""The simulated device of transmons.py beside its measured results. Nothing is fitted.

Usage: python examples/transmons_measured.py [SHOTS]

It draws transmons.png, and takes ten minutes on two cores.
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
FLIP_TIME, STEADY, END = 4.0, 6.0, 16.0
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


def decoded_shots(flip: str, shots: int, seed: int) -> tuple[cqec.Track, np.ndarray]:
    """The thresholds' detections from 000, and by shot, qubit and sample the true flips."""
    options = {"operators": [], "observables": ["ZII", "IZI", "IIZ"], "plant": "ket", **STEPS}
    model, pulses = transmons.device(EVEN_EVEN, RESONATORS), {round(FLIP_TIME / SAMPLE_TIME): flip}
    stepper, values, z = cqec.Stepper(model, trajectories=shots, seed=seed, **options), [], []
    for sample in range(round(END / SAMPLE_TIME)):
        values.append(stepper.advance(SAMPLE_TIME, pulses=pulses.get(sample)).record)
        z.append(list(stepper.observe().values())[3:])
    record = cqec.Record(np.stack(values, axis=2), SAMPLE_TIME)
    qubits = transmons.ideal_qubits(EVEN_EVEN, RESONATORS)
    return cqec.track(qubits, record, thresholds(EVEN_EVEN)), np.transpose(z) < 0


def dark_count_rates(shots: int) -> list[tuple[float, float]]:
    """Per ms, once the filters have forgotten their start.

    A false alarm counts twice, since its pulse has to be undone. A shot ends when a true flip is
    found, since the pulse would then return it to 000.
    """
    found, is_flipped = decoded_shots("III", shots, seed=0)
    counts, exposure = np.zeros(3), 0.0
    for times, guesses, truth in zip(
        found.detection_times, found.detected_errors, is_flipped, strict=True
    ):
        before, end = np.zeros(3, bool), END
        for time, guess in zip(times, guesses, strict=True):
            now = np.array(list(guess)) == "X"
            counts, before = counts + (now != before) * (time > STEADY), now
            if (now & truth[:, round(time / SAMPLE_TIME) - 1]).any():
                end = time
                break
        exposure += max(end - STEADY, 0) / 1000
    # Counts that come in pairs have up to twice Poisson's variance.
    return [(count / exposure, (2 * count) ** 0.5 / exposure) for count in counts]


def with_error(samples: np.ndarray) -> tuple[float, float]:
    return samples.mean(), samples.std() / len(samples) ** 0.5


simulated: dict[str, list[tuple[float, float]]] = {name: [] for name in MEASURED}
detected, delays, dark_counts, lifetimes = simulated.values()
dark_counts += dark_count_rates(4 * SHOTS)
for seed, flip in enumerate(FLIPS, 1):
    # Up to the first detection, the pulses would change nothing.
    found = decoded_shots(flip, SHOTS, seed)[0]
    errors = np.array([[*own, "none"][0] for own in found.detected_errors])
    times = np.array([[*own, END][0] for own in found.detection_times])
    is_found = (errors == flip) & (times > FLIP_TIME)
    detected.append(with_error(100 * is_found))
    delays.append(with_error(times[is_found] - FLIP_TIME))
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
