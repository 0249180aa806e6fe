"""Time to accuracy: the cost of F_cw(0.2) in the paper's case with a bias below 1e-3.

It takes about ten minutes on two cores. docs/performance.md explains the method.
"""

from __future__ import annotations

import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import qutip

import cqec
from cases import BIT_FLIP
from timing import cqec_work, nanoseconds, qutip_work

END, BIAS = 0.2, 1e-3
WINDOW = np.linspace(0.04, END, 17)
TRIAL_STEP, TRIAL_TRAJECTORIES = 5e-5, 60

#: QuTiP's methods besides euler and milstein.
_NAMES = (
    "platen",
    "pred_corr",
    "taylor1.5",
    "explicit1.5",
    "rouchon",
    "milstein_imp",
    "taylor1.5_imp",
)
OTHERS: dict[str, dict[str, Any]] = {name: {"method": name} for name in _NAMES}
OTHERS["pred_corr, alpha=0.5"] = {"method": "pred_corr", "alpha": 0.5}


def supports_feedback(options: dict[str, Any]) -> bool:
    """Whether a method solves H = ⟨Z⟩X, under which ⟨Z⟩ falls as sech 2t."""
    signal = {"z": qutip.SMESolver.ExpectFeedback(qutip.sigmaz())}
    hamiltonian = qutip.QobjEvo([[qutip.sigmax(), lambda t, z: z.real]], args=signal)
    options = options | {"dt": 2e-4, "progress_bar": ""}
    solver = qutip.SMESolver(hamiltonian, [1e-9 * qutip.sigmaz()], False, options=options)
    result = solver.run(qutip.fock_dm(2, 0), [0, 1], ntraj=1, e_ops=[qutip.sigmaz()])
    return bool(abs(result.expect[0][-1] - 1 / np.cosh(2)) < 0.01)


def scan(method: str, steps: list[float], trajectories: int) -> tuple[np.ndarray, np.ndarray]:
    means, errors = [], []
    for seed, dt in enumerate(steps):
        options: dict[str, Any] = {"method": method, "dt": dt, "seed": seed}
        result = cqec.simulate(BIT_FLIP.model(), [END], trajectories=trajectories, **options)
        means.append(result.mean["codeword_fidelity"][0])
        errors.append(result.stderr["codeword_fidelity"][0])
        print(f"{method:9} dt = {dt:.1e}: {means[-1]:.5f} ± {errors[-1]:.5f}", flush=True)
    return np.array(means), np.array(errors)


def split_step() -> tuple[float, float]:
    """The longest step that is accurate enough by two standard errors, and the limit."""
    steps = [2.5e-5, 5e-5, 1e-4, 1.5e-4, 2e-4, 3e-4]
    means, errors = scan("split", steps, 600_000)
    parabola = np.polynomial.Polynomial.fit(steps, means, 2, w=1 / errors)
    limit = float(parabola(0))
    return max(np.array(steps)[np.abs(means - limit) + 2 * errors < BIAS]), limit


def first_order_step(method: str, limit: float) -> float:
    """cqec follows the same paths as QuTiP with these methods, so it can measure their bias."""
    steps = np.array([5e-6, 1e-5])
    means, _ = scan(method, steps.tolist(), 10_000)
    return float(BIAS / abs(steps @ (means - limit) / (steps @ steps)))


def qutip_trial(options: dict[str, Any]) -> tuple[float, float, int]:
    """The mean over the window, its error, and how many trajectories diverged."""
    warnings.simplefilter("ignore")
    solver, start = BIT_FLIP.qutip_solver(dt=TRIAL_STEP, **options), BIT_FLIP.qutip_codeword()
    # One at a time, since QuTiP fails to average a diverged trajectory with the others.
    runs = (
        solver.run(start, [0, *WINDOW], ntraj=1, e_ops=[start], seeds=seed)
        for seed in range(TRIAL_TRAJECTORIES)
    )
    paths = np.real([run.expect[0][1:] for run in runs])
    means = paths[(np.abs(paths) < 4).all(axis=1)].mean(axis=1)
    return (
        float(means.mean()),
        float(means.std(ddof=1) / len(means) ** 0.5),
        len(paths) - len(means),
    )


def other_steps() -> dict[str, float]:
    exact = cqec.simulate(BIT_FLIP.model(), WINDOW, trajectories=50_000, seed=1).mean[
        "codeword_fidelity"
    ]
    steps, usable = {}, {name: OTHERS[name] for name in OTHERS if supports_feedback(OTHERS[name])}
    print(
        "Wrong under feedback at any step:",
        ", ".join(name for name in OTHERS if name not in usable),
    )
    with ProcessPoolExecutor() as pool:
        trials = pool.map(qutip_trial, usable.values())
        for name, (mean, error, diverged) in zip(usable, trials, strict=True):
            bias = mean - exact.mean()
            print(
                f"{name:21} dt = {TRIAL_STEP}: bias {bias:+.3f} ± {error:.3f}, {diverged} diverged",
                flush=True,
            )
            steps[name] = TRIAL_STEP * BIAS / max(abs(bias), BIAS)
    return steps


def main() -> None:
    warnings.simplefilter("ignore")
    step, limit = split_step()
    print(f"The limit is {limit:.4f}.")
    steps = {
        method: first_order_step(method, limit) for method in ("euler", "milstein")
    } | other_steps()
    works = {
        name: qutip_work(BIT_FLIP, 1000, **OTHERS.get(name, {"method": name})) for name in steps
    }
    works["cqec"] = cqec_work(BIT_FLIP.model(), 256, 4000)
    costs = {name: np.median(times) for name, times in nanoseconds(works, rounds=15).items()}
    ours = costs["cqec"] * END / step
    print(f"\n{'method':27} {'step':>8} {'ns/step':>9} {'s/trajectory':>13} {'ratio':>10}")
    print(f"{'cqec split':27} {step:8.1e} {costs['cqec']:9.1f} {ours / 1e9:13.2g} {1:10}")
    for name, dt in steps.items():
        total = costs[name] * END / dt
        print(
            f"QuTiP {name:21} {dt:8.1e} {costs[name]:9,.0f} {total / 1e9:13.2g} "
            f"{total / ours:10,.0f}"
        )
    print("QuTiP's steps and totals are extrapolated from longer steps and shorter runs.")


if __name__ == "__main__":
    main()
