"""How well `calibrate` and `Bayesian` do on a real three-transmon device, with and without labels.

Usage: python benches/transmon.py measurements.npz

The file is `src/data/measurements.npz` of Ian Convy's repository
IanConvy/bayesian-error-correction, or a part of its shots. It has no licence, so it is not included
here. Its axes are the initial state, the injected flip (none, or qubit 0, 1 or 2), the channel
(ZZI, IZZ), the shot and the sample. Each shot is held out in turn.
"""

from __future__ import annotations

import sys

import numpy as np

import cqec
from cqec._analysis.calibration.baum_welch import BaumWelch
from cqec._analysis.calibration.regression import ReadoutFit
from cqec._values.readout import level_rows

DT_MICROSECONDS = 0.032
#: No flip is injected before this sample.
QUIET_SAMPLES = 85
#: All readouts are scored from this sample on, which is past any ring-up.
FIRST_SCORED = 60


def pauli(states: np.ndarray) -> list[str]:
    return [f"{state:03b}".replace("0", "I").replace("1", "X") for state in states]


def device(rates: list[float]) -> cqec.Model:
    noise, detectors = cqec.noise.bit_flip(rates), cqec.detectors.stabilizers(1)
    return cqec.Model(cqec.codes.bit_flip(), noise=noise, detectors=detectors)


def log_likelihood(
    model: cqec.Model, readout: cqec.Readout, values: np.ndarray, starts: list[str]
) -> float:
    hidden = BaumWelch(model, readout.dt, starts, len(readout.autoregression), FIRST_SCORED)
    rates = np.array([sum(errors.values()) for errors in hidden.flips.values()])
    priors = np.eye(len(readout.levels))[level_rows(model, starts)[:, 0]]
    samples = hidden.scored_samples(values)
    fit = ReadoutFit(readout.levels, readout.autoregression, readout.covariance)
    total = hidden.expect(samples, fit, rates, priors)[0]
    return float(total / (len(values) * samples.length))


def main(path: str) -> None:
    axes = ["trajectory", "trajectory", "channel", "trajectory", "sample"]
    values = cqec.read_record(path, dt=DT_MICROSECONDS, key="measurements", axes=axes).values
    initial, flip, shot = np.indices((8, 4, len(values) // 32)).reshape(3, -1)
    final = initial ^ np.array([0, 4, 2, 1])[flip]
    # Each qubit is flipped in a quarter of the shots, which sets the rate where none is learned.
    prior = device([1 / (4 * values.shape[2] * DT_MICROSECONDS)] * 3)

    def with_labels(used: np.ndarray) -> cqec.Readout:
        quiet = cqec.Record(values[used, :, :QUIET_SAMPLES], DT_MICROSECONDS)
        return cqec.calibrate(prior, quiet, pauli(initial[used]))

    def without_labels(used: np.ndarray) -> cqec.Readout:
        whole = cqec.Record(values[used], DT_MICROSECONDS)
        return cqec.calibrate(prior, whole, initial_errors=pauli(initial[used]))

    for calibrate in (with_labels, without_labels):
        is_right, scores = np.zeros(len(values), bool), []
        for held_out in (shot == index for index in np.unique(shot)):
            readout, starts = calibrate(~held_out), pauli(initial[held_out])
            model = device([*readout.rates.values()]) if readout.rates else prior
            record = cqec.Record(values[held_out], DT_MICROSECONDS)
            tracker = cqec.trackers.Bayesian(readout)
            decoded = cqec.track(model, record, tracker, initial_errors=starts)
            is_right[held_out] = decoded.final == pauli(final[held_out])
            scores.append(log_likelihood(model, readout, record.values, starts))
        error = is_right.std() / len(is_right) ** 0.5
        print(
            f"{calibrate.__name__.replace('_', ' ')}: the final state is right in "
            f"{is_right.mean():.1%} ± {error:.1%} of {len(values)} held-out shots, whose "
            f"log-likelihood is {np.mean(scores):.4f} a sample; settling {readout.settling}"
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
