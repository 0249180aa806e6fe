"""Decoherence that nobody watches.

A rate γ means γ·D[σ] for each operator σ named, on each qubit. It is one number, or one per qubit.
`fluctuating` and `one_over_f` are noise with memory, of which each trajectory has its own history.

>>> cqec.noise.bit_flip([1.0, 2.0, 1.0])
noise.bit_flip(rate=(1.0, 2.0, 1.0))
"""

from __future__ import annotations

import math as _math

from numpy.typing import ArrayLike

from . import _checks
from ._model.environment import Noise, NoiseWithMemory, scalar_or_tuple
from ._model.mode_operators import AnyOperator
from ._model.operators import Operator
from ._model.time_dependence import TimeDependentTerms, as_time_dependent

__all__ = [
    "amplitude_damping",
    "bit_flip",
    "dephasing",
    "depolarizing",
    "fluctuating",
    "jump",
    "one_over_f",
]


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


def fluctuating(operator: Operator, correlation_time: float, kind: str = "gaussian") -> Noise:
    """Adds ξ(t)·operator to the Hamiltonian, where ⟨ξ⟩ = 0 and ⟨ξ(t)ξ(0)⟩ = exp(−|t|/T).

    Args:
        operator: Hermitian, and with the noise's root mean square in it. One ξ drives all of it, so
            independent noise on each qubit takes a call for each.
        correlation_time: T. With `math.inf`, ξ is constant in each trajectory.
        kind: "gaussian", or "telegraph" for jumps between ±1 at the rate 1/(2T).

    >>> static = cqec.noise.fluctuating({"Z": 0.5}, np.inf, kind="telegraph")
    >>> model = cqec.Model(qubits=1, noise=static)
    >>> cqec.simulate(model, [np.pi], initial="+", observables=["X"]).mean["X"].round(6)
    array([-1.])
    """
    is_static = isinstance(correlation_time, float) and correlation_time == _math.inf
    time = _math.inf if is_static else _checks.positive("correlation_time", correlation_time)
    return NoiseWithMemory(
        "fluctuating",
        operator=_constant(operator),
        correlation_time=time,
        process=_checks.choice("kind", kind, ["gaussian", "telegraph"]),
    )


def one_over_f(operator: Operator, band: ArrayLike) -> Noise:
    """Adds ξ(t)·operator to the Hamiltonian, where ξ is Gaussian, with ⟨ξ²⟩ = 1 and a 1/f spectrum.

    `band` is (f₁, f₂), in cycles per unit time and not radians. ξ is a sum of Lorentzian noises
    with corner frequencies all over it, so the spectrum is flat below it and falls as 1/f² above:

        S(f) = (2/π) [arctan(f₂/f) − arctan(f₁/f)] / (f ln(f₂/f₁)),   with ∫₀^∞ S df = 1.
    """
    ends = [
        _checks.positive("each of band", f) for f in _checks.listed("band", band, "frequencies")
    ]
    if len(ends) != 2 or not ends[0] < ends[1] < 1e100:
        raise ValueError(
            f"band must be a lowest and a highest frequency, got {_checks.brief(band)}"
        )
    return NoiseWithMemory("one_over_f", operator=_constant(operator), band=(ends[0], ends[1]))


def _constant(operator: Operator) -> AnyOperator:
    if isinstance(read := as_time_dependent("operator", operator), TimeDependentTerms):
        raise TypeError(f"operator must not depend on time in noise with memory, got {read}")
    return read
