"""Looks for a bias at default settings: `make audit`, or `python tests/audit.py FIRST COUNT`.

Each random model is compared with its exact mean or, where it has none, with a much shorter step.
A difference that may be real is measured again, with fresh seeds and smaller errors.
"""

import sys
import time
import warnings
from typing import NamedTuple

import numpy as np

import cqec
from random_models import draw

MODELS = 248
ALLOWED_BIAS = 1e-3
#: The standard errors of the first and the second look. A bias of 2e-3 is three of the first.
FIRST_LOOK, SECOND_LOOK = 6.5e-4, 3.3e-4
SHORTER = 5
#: In Pauli coefficients times steps times trajectories: about ten seconds.
MOST_WORK = 1.5e9


class Finding(NamedTuple):
    seed: int
    name: str
    bias: float
    stderr: float
    kinds: list
    #: Whether the run said that it may be biased.
    has_warned: bool

    @property
    def is_suspect(self):
        return abs(self.bias) > 2 * self.stderr

    @property
    def is_biased(self):
        return abs(self.bias) > ALLOWED_BIAS + 2 * self.stderr and not self.has_warned

    def __str__(self):
        kinds = ", ".join(self.kinds + ["WARNED"] * self.has_warned)
        return f"{self.seed:4}  {self.bias:+.4f} ± {self.stderr:.4f}  {self.name:15} {kinds}"


def differences(case, seed, stderr, only=None):
    """By observable and time: how far a default run is from the truth, and the error of that."""

    def run(seed, stderr, **options):
        options |= {"initial": case.initial, "observables": case.observables, "seed": seed}
        options["plant"] = case.plant
        trial = cqec.simulate(case.model, case.times, trajectories=2000, **options)
        errors = np.array([trial.stderr[name] for name in case.observables])
        needed = 2000 * ((errors.max() if only is None else errors[only]) / stderr) ** 2
        # Fewer could miss rare events.
        count = max(int(needed), int(4 / stderr))
        result = cqec.simulate(case.model, case.times, trajectories=count, **options)
        mean, errors = (
            [by[name] for name in case.observables] for by in (result.mean, result.stderr)
        )
        return np.array(mean), np.array(errors), result.dt

    if case.exact is not None:
        mean, errors, _ = run(seed, stderr)
        exact = np.einsum("oij,tji->ot", list(case.observables.values()), case.exact()).real
        return mean - exact, errors
    # The shorter step costs more, so it gets the larger share of the error.
    mean, errors, dt = run(seed, stderr * 0.55)
    finer, finer_errors, _ = run(seed + 10**6, stderr * 0.83, dt=dt / SHORTER)
    # Of a first-order bias, this much is still in the reference.
    return (mean - finer) / (1 - 1 / SHORTER), np.hypot(errors, finer_errors)


def affordable(seed):
    """The model of this seed, for as long as its first look fits the budget."""
    for scale in 0.75 ** np.arange(12):
        case = draw(seed, scale)
        options = {"initial": case.initial, "observables": case.observables, "seed": seed}
        with warnings.catch_warnings(action="ignore"):
            trial = cqec.simulate(
                case.model, case.times, trajectories=256, plant=case.plant, **options
            )
        spread = max(trial.stderr[name].max() for name in case.observables)
        work = 256 * (spread / FIRST_LOOK) ** 2 * case.times[-1] / trial.dt * len(case.initial) ** 2
        work *= 4 if any("driven" in kind for kind in case.kinds) else 1
        # On so few qubits a ket's step costs far more than its size suggests.
        work *= 8 if case.plant == "ket" else 1
        if work * (1 if case.exact else 2 * SHORTER) < MOST_WORK:
            break
    return case


def is_excused(caught):
    return any(issubclass(warning.category, cqec.AccuracyWarning) for warning in caught)


def examine(seed, first_look=FIRST_LOOK, second_look=SECOND_LOOK):
    """The worst finding for one model."""
    case = affordable(seed)

    def finding(place, biases, errors):
        name = f"{list(case.observables)[place[0]]}({case.times[place[1]]:.2f})"
        return Finding(seed, name, biases[place], errors[place], case.kinds, is_excused(caught))

    with warnings.catch_warnings(record=True, action="always") as caught:
        biases, errors = differences(case, seed, first_look)
        place = np.unravel_index((np.abs(biases) - 2 * errors).argmax(), biases.shape)
        if (first := finding(place, biases, errors)).is_suspect and abs(first.bias) > ALLOWED_BIAS:
            return finding(place, *differences(case, seed + 2 * 10**6, second_look, place))
    return first


def main(first=0, count=MODELS):
    findings = []
    for seed in range(first, first + count):
        start = time.monotonic()
        findings.append(examine(seed))
        print(f"{time.monotonic() - start:5.0f} s {findings[-1]}", flush=True)
    print("\nThe worst cases:")
    for finding in sorted(findings, key=lambda found: 2 * found.stderr - abs(found.bias))[:10]:
        print(finding)
    biased = [finding.seed for finding in findings if finding.is_biased]
    print(f"Runs that warned: {[finding.seed for finding in findings if finding.has_warned]}")
    print(f"{len(biased)} of {count} models are biased by over {ALLOWED_BIAS}: {biased}")
    return bool(biased)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
