"""Everyday models at default settings, beside another build: `python benches/everyday.py FOLDER`.

The folder holds the other build's `cqec` package, as an unzipped wheel does. The builds take turns
on one thread, and their times include compiling the model and planning its steps.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from typing import Any, NamedTuple

import numpy as np

import cqec
from cqec import Model, codes, controllers, detectors, noise, trackers

TURNS = 3
FLIPS, DECAY = noise.bit_flip(1.0), noise.amplitude_damping(1.0)
BANG_BANG, THRESHOLD = controllers.BangBang(128.0), controllers.Threshold(128.0)


class Job(NamedTuple):
    model: Model
    duration: float
    trajectories: int
    options: dict[str, Any] | None = None


def bit_flip(controller: Any, errors: Any = FLIPS, hamiltonian: Any = None, **lag: Any) -> Model:
    parities = detectors.stabilizers(64.0, which="all", **lag)
    parts = {"detectors": parities, "controller": controller, "hamiltonian": hamiltonian}
    return Model(codes.bit_flip(), noise=errors, **parts)


def depolarized(code: cqec.Code, controller: Any) -> Model:
    parities = detectors.stabilizers(100.0)
    return Model(code, noise=noise.depolarizing(1.0), detectors=parities, controller=controller)


def atom(**lag: Any) -> Model:
    light = detectors.homodyne({"X": 0.5, "Y": 0.5j}, efficiency=0.8, **lag)
    return Model(qubits=1, detectors=light, controller=controllers.Current({"Y": 0.5}))


def ising_chain(n: int) -> Model:
    def on(letters: str, at: int) -> str:
        return ("I" * at + letters).ljust(n, "I")

    terms = {on("ZZ", at): 1.0 for at in range(n - 1)} | {on("X", at): 0.7 for at in range(n)}
    each = [detectors.homodyne({on("Z", at): 0.5}) for at in range(n)]
    return Model(qubits=n, hamiltonian=terms, detectors=each)


ESTIMATE = Model(
    qubits=1,
    hamiltonian="X",
    detectors=detectors.homodyne("Z"),
    controller=controllers.Estimate({"Y": 2.0}),
)
EXCITED = {"initial": "1", "observables": ["Z"]}
GROUPS = {
    "Off the paper's case": {
        "lossy, late detector": Job(bit_flip(BANG_BANG, efficiency=0.5, delay=1e-3), 1, 256),
        "flips and decay": Job(bit_flip(BANG_BANG, [FLIPS, noise.amplitude_damping(0.2)]), 1, 128),
        "decay": Job(bit_flip(BANG_BANG, DECAY), 1, 128),
        "detunings": Job(bit_flip(BANG_BANG, FLIPS, {"ZII": 10, "IZI": -7, "IIZ": 3}), 1, 128),
        "logical gate": Job(bit_flip(BANG_BANG, FLIPS, {"XXX": 15.0}), 1, 128),
        "Threshold, decay": Job(bit_flip(THRESHOLD, DECAY), 1, 256),
        "Threshold, from an error": Job(bit_flip(THRESHOLD), 0.2, 128, {"initial": np.eye(8)[4]}),
        "Estimate": Job(ESTIMATE, 5, 2048, {"observables": ["Z"]}),
        "late Current": Job(atom(delay=0.1, bandwidth=10.0), 5, 2048, EXCITED),
        "chain of eight": Job(ising_chain(8), 5, 16, {"observables": ["ZIIIIIII"]}),
    },
    "Near it": {
        "the paper": Job(bit_flip(BANG_BANG), 1, 1024),
        "rare errors": Job(bit_flip(BANG_BANG, noise.bit_flip(0.01)), 1, 1024),
        "Threshold": Job(bit_flip(THRESHOLD), 1, 1024),
        "prompt Current": Job(atom(), 5, 16384, EXCITED),
        "tracking, decay": Job(bit_flip(controllers.Tracking(trackers.Bayesian()), DECAY), 1, 1024),
        "five-qubit": Job(depolarized(codes.five_qubit(), controllers.BangBang(200.0)), 0.1, 128),
        "surface(3)": Job(depolarized(codes.surface(3), controllers.Threshold(200.0)), 0.1, 64),
    },
    "BangBang, to an equal error bar": {
        "five-qubit": Job(depolarized(codes.five_qubit(), controllers.BangBang(200.0)), 0.1, 512),
        "Steane": Job(depolarized(codes.steane(), controllers.BangBang(200.0)), 0.1, 48),
    },
}


def serve() -> None:
    """Answers each job's name with its steps, its seconds and the variance of its last mean."""
    for line in sys.stdin:
        group, name, seed = json.loads(line)
        model, duration, count, options = GROUPS[group][name]
        start, times = time.process_time(), np.linspace(0, duration, 11)
        run = cqec.simulate(model, times, trajectories=count, seed=seed, threads=1, **options or {})
        variance = next(iter(run.stderr.values()))[-1] ** 2
        print(json.dumps([duration / run.dt, time.process_time() - start, variance]), flush=True)


def ask(worker: subprocess.Popen[str], *job: object) -> Any:
    assert worker.stdin is not None
    assert worker.stdout is not None
    print(json.dumps(job), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def main(other: str) -> None:
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen([sys.executable, __file__], env=os.environ | more, **pipes)
        for more in ({"PYTHONPATH": other}, {})
    ]
    for group, jobs in GROUPS.items():
        print(f"{group:32}{'steps there':>12}{'here':>8}{'times faster':>14}{'variance':>10}")
        gains = []
        for name in jobs:
            turns = [[ask(own, group, name, seed) for own in workers] for seed in range(TURNS)]
            steps, seconds, variances = np.transpose(turns, (2, 1, 0))
            variance = variances[1].sum() / variances[0].sum()
            gain = np.median(seconds[0] / seconds[1])
            gains.append(gain / variance if "error bar" in group else gain)
            print(
                f"{name:32}{steps[0, 0]:12,.0f}{steps[1, 0]:8,.0f}{gains[-1]:14.2f}{variance:10.2f}"
            )
        print(f"{'geometric mean':52}{np.exp(np.log(gains).mean()):14.2f}\n")
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] else serve()
