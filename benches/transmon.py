"""How often `Bayesian` names the final state of a real three-transmon device.

Usage: python benches/transmon.py measurements.npz

The file is `src/data/measurements.npz` of Ian Convy's repository
IanConvy/bayesian-error-correction, or a part of its shots. It has no licence, so it is not included
here. Its axes are the initial state, the injected flip (none, or qubit 0, 1 or 2), the channel
(ZZI, IZZ), the shot and the sample.
"""

from __future__ import annotations

import sys

import numpy as np

import cqec

DT_MICROSECONDS = 0.032
#: No flip is injected before this sample.
QUIET_SAMPLES = 85


def pauli(states: np.ndarray) -> list[str]:
    return [f"{state:03b}".replace("0", "I").replace("1", "X") for state in states]


def main(path: str) -> None:
    axes = ["trajectory", "trajectory", "channel", "trajectory", "sample"]
    values = cqec.read_record(path, dt=DT_MICROSECONDS, key="measurements", axes=axes).values
    initial, flip, shot = np.indices((8, 4, len(values) // 32)).reshape(3, -1)
    final = initial ^ np.array([0, 4, 2, 1])[flip]
    # Each qubit is flipped in a quarter of the shots, which sets the prior rate.
    rate = 1 / (4 * values.shape[2] * DT_MICROSECONDS)
    model = cqec.Model(
        cqec.codes.bit_flip(),
        noise=cqec.noise.bit_flip(rate),
        detectors=cqec.detectors.stabilizers(1),
    )

    is_right = np.zeros(len(values), bool)
    for held_out in (shot == index for index in np.unique(shot)):
        quiet = cqec.Record(values[~held_out, :, :QUIET_SAMPLES], DT_MICROSECONDS)
        readout = cqec.calibrate(model, quiet, pauli(initial[~held_out]))
        record, tracker = (
            cqec.Record(values[held_out], DT_MICROSECONDS),
            cqec.trackers.Bayesian(readout),
        )
        decoded = cqec.track(model, record, tracker, initial_errors=pauli(initial[held_out]))
        is_right[held_out] = decoded.final == pauli(final[held_out])
        print(
            f"shot {shot[held_out][0]}: {is_right[held_out].mean():.1%}, settling "
            f"{readout.settling}"
        )
    error = is_right.std() / len(is_right) ** 0.5
    print(
        f"The final state is right in {is_right.mean():.1%} ± {error:.1%} of {len(values)} "
        "held-out shots."
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
