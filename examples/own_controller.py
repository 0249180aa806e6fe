"""A controller of your own: wait until a stabilizer is clearly flipped, then pulse."""

from typing import Any

import numpy as np

import cqec

CORRECTIONS = np.array(["III", "XII", "IIX", "IXI"])


def pulse_when_sure(reading: cqec.Reading, memory: dict[str, Any]) -> np.ndarray:
    is_sure = (np.abs(reading.expectations) > 0.9).all(axis=1)
    syndromes = (reading.expectations < 0) @ [1, 2]
    return np.where(is_sure, CORRECTIONS[syndromes], "III")


model = cqec.Model(
    cqec.codes.bit_flip(),
    noise=cqec.noise.bit_flip(1.0),
    detectors=cqec.detectors.stabilizers(64.0),
    controller=cqec.controllers.Custom(pulse_when_sure, signals=["ZZI", "IZZ"], interval=0.002),
)
result = cqec.simulate(model, [0.5], trajectories=2000, seed=1)
print(f"codeword fidelity at γt = 0.5: {result.mean['codeword_fidelity'][0]:.2f}")
