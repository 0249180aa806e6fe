"""The paper's equations on dense matrices, sharing no code with the package."""

import functools
import itertools

import numpy as np
import scipy.linalg

_LETTERS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def matrix(operator):
    if isinstance(operator, dict):
        return sum(value * matrix(string) for string, value in operator.items())
    sign = -1 if operator.startswith("-") else 1
    return sign * functools.reduce(np.kron, [_LETTERS[x] for x in operator.lstrip("-")]) + 0j


def on_qubit(letter, qubit, qubits):
    return "I" * qubit + letter + "I" * (qubits - qubit - 1)


def projector(generators):
    factors = [(np.eye(len(matrix(g))) + matrix(g)) / 2 for g in generators]
    return functools.reduce(np.matmul, factors)


def recoveries(code):
    """For each syndrome, its projector and the lightest error behind it, by brute force."""

    def preference(error):
        support = [qubit for qubit, letter in enumerate(error) if letter != "I"]
        letters = ["XZY".index(error[qubit]) for qubit in support]
        return len(support), error.count("Y"), error.count("Z"), support, letters

    found, codespace = {}, projector(code.generators)
    for error in sorted(map("".join, itertools.product("IXYZ", repeat=code.n)), key=preference):
        key = tuple(
            sum(a != b and "I" not in (a, b) for a, b in zip(error, g.lstrip("-"), strict=True)) % 2
            for g in code.generators
        )
        if key not in found:
            found[key] = (matrix(error) @ codespace @ matrix(error), matrix(error))
    return list(found.values())


def dissipator(c, rho):
    return c @ rho @ c.conj().T - (c.conj().T @ c @ rho + rho @ c.conj().T @ c) / 2


def innovation(c, rho):
    both = c @ rho + rho @ c.conj().T
    return both - rho * both.trace()


def ito_step(rho, dt, increments, hamiltonian, jumps, detectors, milstein):
    """`detectors` holds (c, η) pairs. Milstein's derivative is exact: `innovation` is quadratic."""
    drift = -1j * (hamiltonian @ rho - rho @ hamiltonian)
    drift += sum(dissipator(c, rho) for c in [*jumps, *(c for c, _ in detectors)])
    seen = [np.sqrt(eta) * c for c, eta in detectors]
    wiener = [dy - 2 * (c @ rho).trace().real * dt for c, dy in zip(seen, increments, strict=True)]
    change = drift * dt + sum(innovation(c, rho) * dw for c, dw in zip(seen, wiener, strict=True))
    for j, k in itertools.product(range(len(seen)), repeat=2) if milstein else ():
        direction = innovation(seen[j], rho)
        slope = (innovation(seen[k], rho + direction) - innovation(seen[k], rho - direction)) / 2
        change += slope * (wiener[j] * wiener[k] - dt * (j == k)) / 2
    return rho + change


def split_step(rho, dt, increments, rotations, flips, parities):
    """Rotations (F, λ) in turn, then flips (σ, γ), then measurements (M, κ, η)."""
    for operator, amplitude in rotations:
        unitary = scipy.linalg.expm(-1j * amplitude * dt * operator)
        rho = unitary @ rho @ unitary.conj().T
    for pauli, rate in [*flips, *((m, kappa * (1 - eta)) for m, kappa, eta in parities)]:
        chance = (1 - np.exp(-2 * rate * dt)) / 2
        rho = (1 - chance) * rho + chance * pauli @ rho @ pauli
    for (m, kappa, eta), dy in zip(parities, increments, strict=True):
        kraus = scipy.linalg.expm(np.sqrt(kappa * eta) * dy * m)
        rho = kraus @ rho @ kraus
    return rho / rho.trace()


def random_state(generator, dimension, rank=None):
    shape = (dimension, rank or dimension)
    root = generator.normal(size=shape) + 1j * generator.normal(size=shape)
    return root @ root.conj().T / np.linalg.norm(root) ** 2
