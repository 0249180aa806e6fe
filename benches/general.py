"""Homodyne detection of operators that are no Pauli strings, at equal bias beside the peers.

Each method's bias is measured at long steps and extrapolated, by its order, to the step at which it
is 10⁻³. The time is that of one trajectory on one core.
"""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

if sys.platform == "linux":
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])

import dynamiqs as dq
import jax
import numpy as np
import qutip

import cqec
from cases import sparse_operator
from timing import Work, nanoseconds

END, BIAS = 2.0, 1e-3
TIMES = np.linspace(0, END, 5)
#: Given the step and the trajectories, a run that returns the mean at `TIMES` and its error.
Solver = Callable[[float, int], Callable[[], tuple[np.ndarray, np.ndarray]]]


class Problem(NamedTuple):
    """It starts with all qubits excited, and reports Z of the first."""

    hamiltonian: dict[str, float]
    watched: dict[str, complex]
    efficiency: float

    @property
    def qubits(self) -> int:
        return len(next(iter(self.watched)))

    def operators(self) -> tuple[Any, Any, Any, Any]:
        h, c = (
            sum(value * sparse_operator(letters) for letters, value in terms.items())
            for terms in (self.hamiltonian, self.watched)
        )
        start = qutip.basis([2] * self.qubits, [1] * self.qubits).proj()
        return h, c, start, sparse_operator("Z".ljust(self.qubits, "I"))


PROBLEMS = {
    "Driven, decaying qubit": Problem({"X": 1.0}, {"X": 0.5, "Y": 0.5j}, 0.8),
    "Three qubits, decaying together": Problem(
        {"XII": 1.0, "ZZI": 0.5, "IXX": 0.5},
        {"XII": 0.3, "YII": 0.3j, "IXI": 0.3, "IYI": 0.3j, "IIX": 0.3, "IIY": 0.3j},
        0.8,
    ),
}


def statistics(paths: Any) -> tuple[np.ndarray, np.ndarray]:
    paths = np.real(paths)
    return paths.mean(axis=0), paths.std(axis=0) / len(paths) ** 0.5


def by_cqec(problem: Problem) -> Solver:
    detector = cqec.detectors.homodyne(problem.watched, efficiency=problem.efficiency)
    model = cqec.Model(qubits=problem.qubits, hamiltonian=problem.hamiltonian, detectors=detector)
    options: dict[str, Any] = {"initial": "1", "seed": 1, "threads": 1}
    options["observables"] = {"z": "Z".ljust(problem.qubits, "I")}

    def run(dt: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        result = cqec.simulate(model, TIMES, dt=dt, trajectories=count, **options)
        return result.mean["z"], result.stderr["z"]

    return lambda dt, count: lambda: run(dt, count)


def by_qutip(problem: Problem, method: str) -> Solver:
    (h, c, start, z), seen = problem.operators(), problem.efficiency

    def run(dt: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        options = {"method": method, "dt": dt, "progress_bar": "", "keep_runs_results": True}
        given = {"sc_ops": [seen**0.5 * c], "c_ops": [(1 - seen) ** 0.5 * c], "e_ops": [z]}
        result = qutip.smesolve(h, start, TIMES, ntraj=count, seeds=1, options=options, **given)
        return statistics(result.runs_expect[0])

    return lambda dt, count: lambda: run(dt, count)


def by_dynamiqs(problem: Problem, method: Any) -> Solver:
    h, c, start, z = (operator.full() for operator in problem.operators())

    def run(dt: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        keys, times = jax.random.split(jax.random.key(1), count), tuple(TIMES.tolist())
        given = {"exp_ops": [z], "method": method(dt=dt)}
        result = dq.dsmesolve(h, [c], [problem.efficiency], start, times, keys, **given)
        return statistics(np.asarray(result.expects)[:, 0])

    return lambda dt, count: lambda: run(dt, count)


def compare(title: str, problem: Problem) -> None:
    h, c, start, z = problem.operators()
    exact = qutip.mesolve(h, start, TIMES, [c], e_ops=[z]).expect[0]
    # The solver, its order in the mean, a step at which its bias shows, and trajectories to see it.
    methods = {
        "cqec": (by_cqec(problem), 2, 0.25, 200_000),
        "QuTiP platen": (by_qutip(problem, "platen"), 2, 0.125, 1500),
        "QuTiP taylor1.5": (by_qutip(problem, "taylor1.5"), 2, 0.125, 1500),
        "QuTiP rouchon": (by_qutip(problem, "rouchon"), 1, 0.125, 1500),
        "dynamiqs Rouchon1": (by_dynamiqs(problem, dq.method.Rouchon1), 1, 0.125, 8000),
        "dynamiqs Euler": (by_dynamiqs(problem, dq.method.EulerMaruyama), 1, 0.015625, 8000),
    }
    works, found = {}, {}
    for name, (solver, order, trial, count) in methods.items():
        mean, error = solver(trial, count)()
        while not error.max() < 3 / count**0.5:
            # Some trajectories have diverged.
            trial /= 2
            mean, error = solver(trial, count)()
        at = np.abs(mean - exact).argmax()
        bias = max(abs(mean[at] - exact[at]), BIAS)
        steps = 4 * np.ceil(END / (trial * (BIAS / bias) ** (1 / order)) / 4)
        found[name] = f"{bias:7.4f} ± {error[at]:.4f} at {trial:<7} {steps:6.0f}"
        few = max(2, int(count * END / trial / steps / 20))
        works[name] = Work(solver(END / steps, few), few)
        works[name].run()
    times = nanoseconds(works, 5)
    print(f"\n{title}\n{'':18} {'bias':>7} {'':19} {'steps':>6} {'µs':>10} {'× cqec':>7}")
    for name, own in times.items():
        ratio = np.median(own / times["cqec"])
        print(f"{name:18} {found[name]} {np.median(own) / 1e3:10,.1f} {ratio:7,.0f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    dq.set_precision("double")
    for title, problem in PROBLEMS.items():
        compare(title, problem)
