"""Kets and density matrices as users give them, checked."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .operators import as_array, check_is_plain, machine_epsilon

FORMS = (
    "'0', '1', '+', '-', one such letter per qubit, 'mixed', modes.product(…), a ket or a density "
    "matrix"
)
_TOLERANCE = 1e-6


def read_state(initial: Any) -> NDArray[np.complex128]:
    """A ket of shape (level,), whose norm is 1 but for rounding, or a density matrix."""
    check_is_plain("initial", initial)
    shape: tuple[int, ...] = getattr(initial, "shape", ())
    if len(shape) == 2 and min(shape) > _core.MOST_DENSITY_LEVELS:
        raise ValueError(
            f"initial has dimension {shape[0]:,}, and the limit for arrays that are density "
            f"matrices is {_core.MOST_DENSITY_LEVELS:,}; give a ket, or use modes.product"
        )
    array = as_array("initial", initial, FORMS, _core.MOST_KET_LEVELS)
    tolerance = max(_TOLERANCE, 4 * len(array) ** 0.5 * machine_epsilon(initial))
    if array.ndim == 1 or array.shape[1:] == (1,):
        if abs((norm := np.linalg.norm(array)) - 1) > tolerance:
            raise ValueError(f"initial must be a normalised ket, but its norm is {norm:.8g}")
        return array.ravel()
    if array.shape != (len(array),) * 2:
        raise ValueError(f"initial must be {FORMS}, got an array of shape {array.shape}")
    if np.abs(array - array.conj().T).max() > tolerance:
        raise ValueError("initial must be a Hermitian density matrix, but differs from its adjoint")
    if abs((trace := array.trace().real) - 1) > tolerance:
        raise ValueError(
            f"initial must be a density matrix of trace 1, but its trace is {trace:.8g}"
        )
    weights, kets = np.linalg.eigh((array + array.conj().T) / 2)
    if (lowest := weights[0]) < -tolerance:
        raise ValueError(
            f"initial must be a positive density matrix, but has the negative eigenvalue "
            f"{lowest:.3g}"
        )
    if lowest < -1e-13:
        # Measurement could amplify a negative weight that rounding has left.
        array = (kets * weights.clip(0)) @ kets.conj().T
    return np.asarray(array / array.trace().real)


def to_density(state: NDArray[np.complex128]) -> NDArray[np.complex128]:
    if state.ndim == 2:
        return state
    return np.asarray(np.outer(state, state.conj()) / np.linalg.norm(state) ** 2)


def to_kets(state: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Rows k with ρ = Σ|k⟩⟨k|."""
    if state.ndim == 1:
        return np.asarray(state[None] / np.linalg.norm(state))
    weights, kets = np.linalg.eigh((state + state.conj().T) / 2)
    # Weights of the size of rounding would make a pure state look mixed.
    is_kept = weights > 1e-14
    return np.asarray((kets[:, is_kept] * np.sqrt(weights[is_kept] / weights[is_kept].sum())).T)
