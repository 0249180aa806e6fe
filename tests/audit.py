"""Looks for a bias at the default step: `make audit`, or `python tests/audit.py [GROUP [SEED…]]`.

Each random model is compared with its exact mean or, where it has none, with a much shorter step.
A difference that may be real is measured again, with fresh seeds and smaller errors.
"""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

import cqec
import random_gauges
import random_models
import random_noise
import random_qudits

#: The standard errors of the first and the second look, in tolerances. A bias of two is three of
#: the first.
FIRST_LOOK, SECOND_LOOK = 0.65, 0.33
SHORTER = 5
#: In Pauli coefficients times steps times trajectories: about ten seconds.
MOST_WORK = 1.5e9


class Group(NamedTuple):
    seeds: Sequence[int]
    tolerance: float = 1e-3
    #: The longest run, in the model's own time scales.
    scale: float = 1.0
    #: Makes a case from a seed and a scale.
    draw: Callable = random_models.draw


#: A bias of ten times the size takes a hundredth of the trajectories to see.
GROUPS = {
    "default": Group(range(248)),
    "coarse": Group(range(248), 1e-2),
    "long": Group([*range(64), *range(200, 224)], 1e-2, scale=20),
    "five": Group(
        [*range(32), *range(200, 216)], 1e-2, draw=partial(random_models.draw, has_five_qubits=True)
    ),
    "qudits": Group(range(120), 1e-2, draw=random_qudits.draw),
    "long-qudits": Group(range(120, 144), 1e-2, scale=20, draw=random_qudits.draw),
    "fine-qudits": Group(range(144, 156), draw=random_qudits.draw),
    "memory": Group(range(96), 1e-2, draw=random_noise.draw),
    "long-memory": Group(range(96, 128), 1e-2, scale=20, draw=random_noise.draw),
    "fine-memory": Group(range(128, 144), draw=random_noise.draw),
    "gauge": Group(range(32), 1e-2, draw=random_gauges.draw),
}


class Finding(NamedTuple):
    seed: int
    name: str
    bias: float
    stderr: float
    kinds: list
    #: Whether the run said that it may be biased.
    has_warned: bool
    tolerance: float

    @property
    def is_suspect(self):
        return abs(self.bias) > 2 * self.stderr

    @property
    def is_biased(self):
        return abs(self.bias) > self.tolerance + 2 * self.stderr and not self.has_warned

    def __str__(self):
        kinds = ", ".join(self.kinds + ["WARNED"] * self.has_warned)
        return f"{self.seed:4}  {self.bias:+.4f} ± {self.stderr:.4f}  {self.name:15} {kinds}"


def differences(case, tolerance, seed, stderr, only=None):
    """By observable and time: how far a default run is from the truth, and the error of that."""

    def run(seed, stderr, **options):
        options |= {"initial": case.initial, "observables": case.observables, "seed": seed}
        options |= {"plant": case.plant, "tolerance": tolerance}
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


def affordable(seed, group):
    """The model of this seed, for as long as its first look fits the budget."""
    for scale in group.scale * 0.75 ** np.arange(12):
        case = group.draw(seed, scale)
        options = {"initial": case.initial, "observables": case.observables, "seed": seed}
        options |= {"plant": case.plant, "tolerance": group.tolerance}
        with warnings.catch_warnings(action="ignore"):
            trial = cqec.simulate(case.model, case.times, trajectories=256, **options)
        spread = max(trial.stderr[name].max() for name in case.observables)
        count = max(256 * (spread / FIRST_LOOK / group.tolerance) ** 2, 6 / group.tolerance)
        work = count * case.times[-1] / trial.dt * len(case.initial) ** 2
        work *= 4 if any("driven" in kind for kind in case.kinds) else 1
        # On so few qubits a ket's step costs far more than its size suggests.
        work *= 8 if case.plant == "ket" and len(case.initial) < 9 else 1
        # The exact filter of the gauge qubits is far larger than the encoded state.
        work *= 8 if case.plant == "frame" and "Bayesian" in case.kinds else 1
        if work * (1 if case.exact else 2 * SHORTER) < MOST_WORK:
            break
    return case


def is_excused(caught):
    return any(issubclass(warning.category, cqec.AccuracyWarning) for warning in caught)


def examine(seed, group=GROUPS["default"], first_look=FIRST_LOOK, second_look=SECOND_LOOK):
    """The worst finding for one model."""
    case, tolerance = affordable(seed, group), group.tolerance

    def finding(place, biases, errors):
        name = f"{list(case.observables)[place[0]]}({case.times[place[1]]:.2f})"
        facts = biases[place], errors[place], case.kinds, is_excused(caught), tolerance
        return Finding(seed, name, *facts)

    with warnings.catch_warnings(record=True, action="always") as caught:
        biases, errors = differences(case, tolerance, seed, first_look * tolerance)
        place = np.unravel_index((np.abs(biases) - 2 * errors).argmax(), biases.shape)
        if (first := finding(place, biases, errors)).is_suspect and abs(first.bias) > tolerance:
            again = differences(case, tolerance, seed + 2 * 10**6, second_look * tolerance, place)
            return finding(place, *again)
    return first


def finds_bias(name, seeds=()):
    group, findings = GROUPS[name], []
    for seed in seeds or group.seeds:
        start = time.monotonic()
        findings.append(examine(int(seed), group))
        print(f"{time.monotonic() - start:5.0f} s {findings[-1]}", flush=True)
    print(f"\nThe worst cases of the group {name}:")
    for finding in sorted(findings, key=lambda found: 2 * found.stderr - abs(found.bias))[:5]:
        print(finding)
    biased = [finding.seed for finding in findings if finding.is_biased]
    print(f"Runs that warned: {[finding.seed for finding in findings if finding.has_warned]}")
    print(f"{len(biased)} of {len(findings)} are biased by over {group.tolerance}: {biased}\n")
    return bool(biased)


if __name__ == "__main__":
    failures = [finds_bias(name, sys.argv[2:]) for name in sys.argv[1:2] or GROUPS]
    sys.exit(any(failures))
