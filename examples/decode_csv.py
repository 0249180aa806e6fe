"""Decode a CSV file of parity signals. Its times are in nanoseconds, and the rates per second."""

from pathlib import Path

import cqec

model = cqec.Model(
    cqec.codes.bit_flip(),
    noise=cqec.noise.bit_flip(1e4),
    detectors=cqec.detectors.stabilizers(1e7),
)
record = cqec.read_record(Path(__file__).with_name("parity.csv"))
decoded = cqec.track(model, record, cqec.trackers.Bayesian())

for time, error in zip(decoded.detection_times[0], decoded.detected_errors[0], strict=True):
    print(f"{time * 1e6:.2f} µs: {error}")
print(f"final: {decoded.final[0]}, with probability {decoded.posterior[0].max():.4f}")
