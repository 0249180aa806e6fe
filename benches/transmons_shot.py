"""A shot of 16 µs on the device of examples/transmons.py, beside QuTiP on one core.

It starts in |+̄⟩ and has no feedback. cqec's bias in the logical coherence and in a photon number is
measured at a long step, at the top of its error bar, and extrapolated to 10⁻³. QuTiP keeps the
longest step at which a few of its trajectories are not plainly wrong, which favours it.
"""

from __future__ import annotations

import os
import runpy
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

if sys.platform == "linux":
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])

import numpy as np
import qutip

import cqec

warnings.simplefilter("ignore")
example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "transmons.py"))
model = example["device"](example["EVEN_EVEN"], example["RESONATORS"])
dims, system = list(model.dims), model._system
SHOT, TIMES, LONG_STEP = 16.0, np.array([0, 0.64, 1.28, 2.56]), 0.032


def qobj(matrix: Any) -> qutip.Qobj:
    return qutip.Qobj(matrix, dims=[dims, dims]).to("dia")


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start, value = time.process_time(), work()
    return time.process_time() - start, value


hamiltonian, jumps = qobj(system.hamiltonian.constant), [qobj(c.constant) for c in system.jumps]
seen = [qobj(c.efficiency**0.5 * c.operator) for c in system.channels]
lost = [qobj((1 - c.efficiency) ** 0.5 * c.operator) for c in system.channels]
start = (qutip.basis(dims, [0] * 5) + qutip.basis(dims, [1, 1, 1, 0, 0])).unit()
observables = [qobj(model._space.matrix(o)) for o in (cqec.PauliSum("XXX"), cqec.modes.number(3))]
options: dict[str, Any] = {"initial": "+", "observables": observables}
exact = np.array(list(cqec.lindblad(model, TIMES, **options).mean.values())[3:])

run: Callable[..., cqec.Result] = partial(cqec.simulate, model, seed=1, threads=1, **options)
trial = run(TIMES, trajectories=20_000, dt=LONG_STEP)
mean, errors = (np.array(list(own.values())[3:]) for own in (trial.mean, trial.stderr))
bias = np.max(np.abs(mean - exact) + 2 * errors)
dt = LONG_STEP * min(1, 1e-3 / bias) ** 0.5
ours, default = (timed(partial(run, [SHOT], trajectories=32, dt=own))[0] / 32 for own in (dt, None))
print(f"cqec: {ours * 1e3:.0f} ms at dt = {dt:.4f}, and {default * 1e3:.0f} ms by default")


def by_qutip(method: str, step: float, count: int) -> Any:
    """A ket takes the lost signal and the noise as detectors. A density matrix is far slower."""
    settings = {"method": method, "dt": step, "progress_bar": "", "keep_runs_results": True}
    given = {"e_ops": observables, "ntraj": count, "seeds": 1, "options": settings}
    return qutip.ssesolve(hamiltonian, start, TIMES[:2], seen + lost + jumps, **given).runs_expect


for method in ("euler", "rouchon", "platen"):
    step = 0.008
    while True:
        seconds, paths = timed(partial(by_qutip, method, step, 4))
        gaps = np.real(paths)[..., -1].mean(axis=1) - exact[:, 1]
        if abs(gaps[0]) < 0.5 and abs(gaps[1]) < 0.1:
            break
        step /= 2
    theirs = seconds / 4 * SHOT / TIMES[1]
    print(
        f"QuTiP {method:8} {theirs:7.1f} s at dt = {step:.2g}: {theirs / ours:6,.0f}×", flush=True
    )
