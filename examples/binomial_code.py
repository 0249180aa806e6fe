"""The binomial code under photon loss at the rate γ = 1: four ways to keep a qubit.

Usage: python examples/binomial_code.py [TRAJECTORIES]

It draws binomial.png, and prints the κ at which each correction beats the bare |0⟩ and |1⟩.
"""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import cqec
from cqec import modes

TRAJECTORIES = int(sys.argv[1]) if sys.argv[1:] else 3000
TIMES, KAPPAS = np.linspace(0, 0.5, 11), [4, 8, 16, 32, 64]
#: The mean over these six is the mean over all states.
STATES = [np.array([1, z]) / 2**0.5 for z in (1, -1, 1j, -1j)] + list(np.eye(2))

code, loss = cqec.codes.binomial(), cqec.noise.amplitude_damping(1.0)
uncorrected = cqec.Model(code, noise=loss)
bare = cqec.Model(cqec.Code.from_codewords(np.eye(2)), noise=loss)


def by_jumps(kappa: float) -> cqec.Model:
    """A reservoir takes |3⟩ back to |0̄⟩ and |1⟩ to |1̄⟩, at the rate κ."""
    recovery = code.codewords.T @ np.eye(5)[[3, 1]]
    return cqec.Model(code, noise=[loss, cqec.noise.jump(kappa**0.5 * recovery)])


def by_feedback(kappa: float) -> cqec.Model:
    """The paper's law on a measurement of the photon parity, with the paper's λ = 2κ."""
    parity = modes.local(0, np.diag([1, -1, 1, -1, 1]))
    detector, law = (
        cqec.detectors.homodyne(kappa**0.5 * parity),
        cqec.controllers.BangBang(2 * kappa),
    )
    return cqec.Model(code, noise=loss, detectors=detector, controller=law)


def fidelity(model: cqec.Model) -> tuple[Any, Any]:
    """The codeword fidelity over all initial states, and its error."""
    if model.controller is None:
        each = [cqec.lindblad(model, TIMES, initial=state) for state in STATES]
        return np.mean([own.mean["codeword_fidelity"] for own in each], axis=0), 0 * TIMES
    initial = cqec.per_trajectory(STATES * (TRAJECTORIES // len(STATES)))
    result = cqec.simulate(model, TIMES, initial=initial, seed=1)
    return result.mean["codeword_fidelity"], result.stderr["codeword_fidelity"]


curves = {"bare |0⟩ and |1⟩": fidelity(bare), "no correction": fidelity(uncorrected)}
target = curves["bare |0⟩ and |1⟩"][0][-1]
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
print(f"Fidelity at γt = {TIMES[-1]}:", *(f"{n}: {own[0][-1]:.3f}" for n, own in curves.items()))
for name, build, style in [("jumps", by_jumps, "C2s-"), ("feedback", by_feedback, "C3o-")]:
    each = [fidelity(build(kappa)) for kappa in KAPPAS]
    curves[f"{name}, κ = {KAPPAS[-1]}γ"] = each[-1]
    final, errors = np.array(each)[:, :, -1].T
    right.errorbar(KAPPAS, final, 2 * errors, fmt=style, markersize=4, label=name)
    print(f"{name:9}", *(f"κ = {k}: {f:.3f}" for k, f in zip(KAPPAS, final, strict=True)), sep="  ")
    if name == "jumps":
        even = brentq(lambda kappa: fidelity(by_jumps(kappa))[0][-1] - target, 1, 100, xtol=0.01)
        print(f"  break-even at κ/γ = {even:.1f}")
    else:
        low, even, high = np.exp(
            [np.interp(target, final + z * errors, np.log(KAPPAS)) for z in (1, 0, -1)]
        )
        print(f"  break-even at κ/γ = {even:.1f} ± {(high - low) / 2:.1f}")

for (label, (mean, errors)), dashes in zip(curves.items(), ["--", ":", "-.", "-"], strict=True):
    left.plot(TIMES, mean, dashes, label=label)
    left.fill_between(TIMES, mean - 2 * errors, mean + 2 * errors, alpha=0.3, linewidth=0)
left.set(xlabel="time γt", ylabel="fidelity, over all states")
right.axhline(target, linestyle="--", color="C0", label="bare |0⟩ and |1⟩")
right.set(xlabel="κ/γ", ylabel=f"fidelity at γt = {TIMES[-1]}", xscale="log")
right.set_xticks(KAPPAS, map(str, KAPPAS))
right.minorticks_off()
for panel in (left, right):
    panel.legend(frameon=False)
plt.savefig("binomial.png", dpi=120)
