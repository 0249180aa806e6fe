"""Decoherence that nobody watches.

A rate γ means γ·D[σ] for each operator σ named, on each qubit. It is one number, or one per qubit.

>>> cqec.noise.bit_flip([1.0, 2.0, 1.0])
noise.bit_flip(rate=(1.0, 2.0, 1.0))
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _checks
from ._model.environment import Noise, scalar_or_tuple
from ._model.operators import Operator
from ._model.time_dependence import as_time_dependent

__all__ = ["amplitude_damping", "bit_flip", "dephasing", "depolarizing", "jump"]


def _on_each_qubit(kind: str, rate: ArrayLike) -> Noise:
    return Noise(kind, rate=scalar_or_tuple("rate", rate, _checks.non_negative))


def bit_flip(rate: ArrayLike) -> Noise:
    """γ·D[X]."""
    return _on_each_qubit("bit_flip", rate)


def dephasing(rate: ArrayLike) -> Noise:
    """γ·D[Z], under which coherences decay at 2γ."""
    return _on_each_qubit("dephasing", rate)


def depolarizing(rate: ArrayLike) -> Noise:
    """γ·D[X] + γ·D[Y] + γ·D[Z]."""
    return _on_each_qubit("depolarizing", rate)


def amplitude_damping(rate: ArrayLike) -> Noise:
    """γ·D[|0⟩⟨1|]: decay from |1⟩ to |0⟩ with T₁ = 1/γ."""
    return _on_each_qubit("amplitude_damping", rate)


def jump(operator: Operator) -> Noise:
    """D[c] for any operator c on all the qubits. It includes the square root of its rate.

    A pair `(operator, f)` stands for c = f(t)·operator, and a `qutip.QobjEvo` for itself.
    """
    return Noise("jump", operator=as_time_dependent("operator", operator))
