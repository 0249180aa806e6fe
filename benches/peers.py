"""What an expert would use instead: a batched Numba loop, or dynamiqs without feedback."""

from __future__ import annotations

import random

import numpy as np

from timing import Work

KAPPA, STRENGTH, DT, BATCH = 64.0, 128.0, 1e-6, 64
PARITIES = np.array(
    [[(-1.0) ** (state & mask).bit_count() for state in range(8)] for mask in (6, 3, 5)]
)


def euler_loop(fidelities: np.ndarray, steps: int, dt: float) -> None:
    """The bit-flip code under bang-bang feedback, written out for this one model.

    The state is the upper half of the 8×8 density matrix, which is real in the basis where X turns
    like Y. Trajectories are the innermost axis, so that the compiler can vectorise across them.
    """
    for first in range(0, len(fidelities), BATCH):
        rho, new = np.zeros((8, 8, BATCH)), np.zeros((8, 8, BATCH))
        weights, angles = np.zeros((8, BATCH)), np.zeros((3, BATCH))
        rho[0, 0] = 1.0
        for _ in range(steps):
            weights[:] = 0.0
            for k in range(3):
                for n in range(BATCH):
                    signal = rho[7 ^ (1 << k), 7, n] - rho[0, 1 << k, n]
                    angles[k, n] = STRENGTH * dt if signal >= 0 else -STRENGTH * dt
                    kick, mean = np.sqrt(KAPPA * dt) * random.gauss(0, 1), 0.0
                    for i in range(8):
                        mean += PARITIES[k, i] * rho[i, i, n]
                    for i in range(8):
                        weights[i, n] += kick * (PARITIES[k, i] - mean)
            for i in range(8):
                for j in range(i, 8):
                    own, out = rho[i, j], new[i, j]
                    kept = 1 - 3 * dt - (0 if i ^ j in (0, 7) else 4 * KAPPA * dt)
                    for n in range(BATCH):
                        out[n] = own[n] * (kept + weights[i, n] + weights[j, n])
                    for k in range(3):
                        a, b = i ^ (1 << k), j ^ (1 << k)
                        left, right = rho[min(a, j), max(a, j)], rho[min(i, b), max(i, b)]
                        both, angle = rho[min(a, b), max(a, b)], angles[k]
                        u, v = 1.0 if a < i else -1.0, 1.0 if b < j else -1.0
                        for n in range(BATCH):
                            out[n] += angle[n] * (u * left[n] + v * right[n]) + u * v * dt * both[n]
            rho, new = new, rho
        fidelities[first : first + BATCH] = rho[0, 0]


def numba_work(trajectories: int, steps: int) -> Work:
    import numba

    compiled = numba.njit(fastmath=True)(euler_loop)
    # A fast loop only counts if it is right: Euler at this step gives 0.935.
    fidelities = np.empty(6 * BATCH)
    compiled(fidelities, 20_000, 1e-5)
    assert abs(np.nanmean(fidelities) - 0.935) < 0.05, np.nanmean(fidelities)
    return Work(lambda: compiled(np.empty(trajectories), steps, DT), trajectories * steps)


def dynamiqs_work(trajectories: int, steps: int) -> Work:
    import dynamiqs as dq
    import jax

    dq.set_precision("double")
    dq.set_layout("dense")
    flips = [np.eye(8)[np.arange(8) ^ bit] for bit in (1, 2, 4)]
    jumps = [*flips, *(KAPPA**0.5 * np.diag(parity) for parity in PARITIES)]
    start, keys = np.diag(np.eye(8)[0] + 0j), jax.random.split(jax.random.key(1), trajectories)
    arguments = (np.zeros((8, 8)), jumps, [0, 0, 0, 1, 1, 1], start, (0, steps * DT), keys)

    def run() -> object:
        result = dq.dsmesolve(*arguments, exp_ops=[start], method=dq.method.EulerMaruyama(dt=DT))
        return result.expects.block_until_ready()

    run()
    return Work(run, trajectories * steps)
