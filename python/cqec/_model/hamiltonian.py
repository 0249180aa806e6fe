"""Hamiltonians: constant terms, and terms with a coefficient that depends on time."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .. import _checks
from .._checks import Floats
from .operators import PauliSum, as_hermitian, is_list_of_rows

Coefficient: TypeAlias = Callable[[float], float]
Hamiltonian: TypeAlias = tuple[PauliSum | tuple[PauliSum, Coefficient], ...]


def _is_pair(term: Any) -> bool:
    """Whether `term` is an operator and its coefficient, rather than two of anything else."""
    if not isinstance(term, list | tuple) or len(term) != 2 or isinstance(term[0], numbers.Number):
        return False
    is_function = callable(term[1]) and not hasattr(term[1], "full")
    return is_function or isinstance(term[1], numbers.Number)


def as_hamiltonian(given: Any, qubits: int) -> Hamiltonian:
    if given is None:
        return ()
    is_list = isinstance(given, list | tuple) and not _is_pair(given)
    if not is_list or is_list_of_rows(given):
        given = [given]
    terms: list[PauliSum | tuple[PauliSum, Coefficient]] = []
    for term in given:
        operator, factor = term if _is_pair(term) else (term, 1.0)
        operator = as_hermitian("hamiltonian", operator, qubits)
        if callable(factor):
            terms.append((operator, factor))
        else:
            terms.append(operator * _checks.real("a coefficient in hamiltonian", factor))
    return tuple(terms)


def tabulate(coefficients: Sequence[Coefficient], times: Sequence[float]) -> Floats:
    """The coefficients by time and term."""
    table = np.empty((len(times), len(coefficients)))
    for column, coefficient in enumerate(coefficients):
        values = np.array([coefficient(time) for time in times])
        if values.ndim != 1 or values.dtype.kind not in "biufc":
            raise TypeError(
                "a time-dependent coefficient in hamiltonian must return one real number, got "
                f"{_checks.brief(coefficient(times[0]))}"
            )
        if (bad := np.flatnonzero(~np.isfinite(values) | (values.imag != 0))).size:
            raise ValueError(
                "a time-dependent coefficient in hamiltonian must be real and finite, got "
                f"{values[bad[0]]} at t = {times[bad[0]]}"
            )
        table[:, column] = values.real
    return table


def survey(coefficients: Sequence[Coefficient], end: float) -> tuple[list[float], float]:
    """The peak of each coefficient up to the time `end`, and a step that resolves them all."""
    if not coefficients or end == 0:
        return [0.0] * len(coefficients), np.inf
    # An odd count keeps the grid from falling on the zeros of a periodic drive.
    intervals = 4099
    table = tabulate(coefficients, np.linspace(0, end, intervals + 1).tolist())
    peaks = np.abs(table).max(axis=0)
    fastest = (np.abs(np.diff(table, axis=0)) / np.where(peaks > 0, peaks, 1)).max()
    return peaks.tolist(), end / max(1000.0, 20 * float(fastest) * intervals)
