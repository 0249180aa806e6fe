"""Exact fidelities without continuous correction."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from .._model import parts
from .._model.model import Model, as_model
from .._model.operators import PauliSum
from .._model.states import State, as_state
from .._run.observables import FIDELITIES
from .._run.solvers import lindblad
from .preparations import state_weights


def baselines(model: Model, times: ArrayLike, *, initial: Any = "0") -> dict[str, Floats]:
    """What a model's noise alone does, solved exactly. Each entry has the shape (time,).

    - "unprotected": the codeword fidelity if nothing is done; the paper's F₃.
    - "one_round": the same after one round of discrete correction at each time; its F₃̄. This is
      the correctable overlap, which is no fidelity unless `initial` is a codeword.
    - "bare_qubit": the fidelity of k bare qubits, each in the Pauli eigenstate that the noise harms
      most and at the qubits' mean rate; its F₁. Left out if the noise includes a `jump`. Beside
      a bosonic code under `amplitude_damping`, that is the encoding in |0⟩ and |1⟩.

    If `initial` is `per_trajectory(states)`, the first two are means over those states.

    >>> model = cqec.Model(cqec.codes.bit_flip(), noise=cqec.noise.bit_flip(1.0))
    >>> cqec.analysis.baselines(model, [0.2])["one_round"].round(3)
    array([0.927])
    """
    if (code := as_model(model).code) is None:
        raise ValueError("baselines needs a model with a code, not bare qubits")
    if model._noise_with_memory:
        raise ValueError(
            f"baselines are exact, and {model._noise_with_memory[0]} obeys no master equation; "
            "simulate the model without its detectors and controller instead"
        )
    noisy, times = Model(code, dims=model.dims, noise=model.noise), _checks.times(times)
    each = [
        share * _idle_fidelities(noisy, times, state) for share, state in state_weights(initial)
    ]
    idle = np.sum(each, axis=0)
    curves = dict(zip(["unprotected", "one_round"], idle, strict=False))
    if all(noise.rate is not None for noise in model.noise):
        typical = [dataclasses.replace(n, rate=float(np.mean(n.rate or 0))) for n in model.noise]
        qubit = Model(qubits=1, noise=typical)
        projectors = [
            PauliSum({"I": 0.5, p: half}).to_array() for p in "XYZ" for half in (0.5, -0.5)
        ]
        fidelities = [
            lindblad(qubit, times, initial=p, observables={"f": p}).mean["f"] for p in projectors
        ]
        curves["bare_qubit"] = np.min(fidelities, axis=0) ** max(code.k, 1)
    return curves


def _idle_fidelities(model: Model, times: Floats, initial: Any) -> Floats:
    """The fidelities without control. Under Pauli noise, closed forms reach far larger codes."""
    product, start = np.ones((len(times), 2)), as_state(initial, model)
    if not isinstance(start, State):
        return _solved_fidelities(model, times, initial)
    for part, (state,) in parts.split_with_states(model, [start]):
        if (decays := part.core.idle_decays(state)) is None:
            return _solved_fidelities(model, times, initial)
        rates, weights = map(np.array, zip(*decays, strict=True))
        product *= [np.exp(-time * rates) @ weights for time in times]
    return product.T


def _solved_fidelities(model: Model, times: Floats, initial: Any) -> Floats:
    mean = lindblad(model, times, initial=initial).mean
    return np.array([mean[name] for name in FIDELITIES[:2] if name in mean])


def bit_flip_baselines(times: ArrayLike, *, rate: float = 1.0) -> dict[str, Floats]:
    """The paper's closed forms of `baselines`, for the bit-flip code in its codeword 0.

    F₁ = (1 + e^(−2γt))/2, F₃ = F₁³ and F₃̄ = (2 + 3e^(−2γt) − e^(−6γt))/4.
    """
    decay = np.exp(-2 * _checks.non_negative("rate", rate) * _checks.floats("times", times))
    single = (1 + decay) / 2
    return {
        "unprotected": single**3,
        "one_round": (2 + 3 * decay - decay**3) / 4,
        "bare_qubit": single,
    }
