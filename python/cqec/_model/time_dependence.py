"""Operators that may depend on time, from the forms that QuTiP's users write."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _checks
from .coefficients import Coefficient, SampledCoefficient, as_function, as_sampled_coefficient
from .operators import (
    Operator,
    PauliSum,
    Terms,
    as_hermitian,
    as_operator,
    is_list_of_rows,
    is_pauli_string,
    is_qutip,
)

Term: TypeAlias = PauliSum | tuple[PauliSum, Coefficient]


@dataclass(frozen=True)
class TimeDependentTerms:
    """A jump or detector operator that is a sum of terms, some with a coefficient."""

    terms: tuple[Term, ...]

    def __repr__(self) -> str:
        return repr(self.terms[0] if len(self.terms) == 1 else list(self.terms))


class TimeDependentPauliSum(NamedTuple):
    """constant + Σ drive(t)·terms. Drives 2k and 2k + 1 are Re and Im of coefficient k."""

    constant: Terms
    drives: list[tuple[int, Terms]]

    def scaled(self, factor: complex) -> TimeDependentPauliSum:
        def scale(terms: Terms) -> Terms:
            return {letters: factor * value for letters, value in terms.items()}

        return TimeDependentPauliSum(
            scale(self.constant), [(at, scale(terms)) for at, terms in self.drives]
        )


def expand_terms(
    terms: tuple[Term, ...], qubits: int, coefficients: list[Coefficient]
) -> TimeDependentPauliSum:
    """Sums the terms into the core's form, and appends new coefficients to `coefficients`."""
    zero, drives = PauliSum({"I" * qubits: 0}), []
    for operator, coefficient in (term for term in terms if isinstance(term, tuple)):
        if not any(known is coefficient for known in coefficients):
            coefficients.append(coefficient)
        index = 2 * [known is coefficient for known in coefficients].index(True)
        drives += [(index, dict(operator.terms)), (index + 1, dict((1j * operator).terms))]
    return TimeDependentPauliSum(
        dict(sum((t for t in terms if isinstance(t, PauliSum)), zero).terms), drives
    )


def as_hamiltonian(given: Any, qubits: int) -> tuple[Term, ...]:
    terms = () if given is None else as_terms("hamiltonian", given, qubits)
    # With coefficients, the sum can only be checked at the times that a run asks for.
    if terms and all(isinstance(term, PauliSum) for term in terms):
        as_hermitian("hamiltonian", expand_terms(terms, qubits, []).constant or "I" * qubits)
    return terms


def as_time_dependent(
    name: str, given: Any, qubits: int | None = None
) -> PauliSum | TimeDependentTerms:
    """Reads one operator. A list is refused: in QuTiP it may mean a sum, or separate operators."""
    if _is_list_of_terms(given) and len(given) != 1:
        raise TypeError(
            f"{name} must be one operator or a pair (operator, f), got {_checks.brief(given)}; "
            "give separate operators a call each, and a sum of terms as a qutip.QobjEvo"
        )
    terms = as_terms(name, given, qubits)
    return (
        terms[0]
        if len(terms) == 1 and isinstance(terms[0], PauliSum)
        else TimeDependentTerms(terms)
    )


def as_terms(name: str, given: Any, qubits: int | None) -> tuple[Term, ...]:
    if isinstance(given, TimeDependentTerms):
        given = list(given.terms)
    if is_qutip(given, "QobjEvo"):
        # QuTiP has no public test for feedback arguments, and itself reads these two attributes.
        if fed_back := [*given._feedback_functions, *given._solver_only_feedback]:
            raise TypeError(
                f"{name} is a QobjEvo whose argument {fed_back[0]!r} is feedback, but here a "
                "coefficient depends on time alone; use cqec.controllers.Estimate for feedback on "
                "an expected signal, Current on the measured one, or Custom for any other "
                "Hamiltonian. No controller can change a jump or detector operator."
            )
        given = given.to_list()
        if not all(is_qutip(term[0] if isinstance(term, list) else term, "Qobj") for term in given):
            raise TypeError(
                f"{name} is a QobjEvo made from a function that returns operators; make it from "
                "terms instead, as in QobjEvo([H0, [H1, f]])"
            )
    if _is_list_of_terms(given):
        return tuple(term for item in given for term in as_terms(name, item, qubits))
    if not _is_pair(given):
        return (as_operator(name, given, qubits),)
    operator, factor = as_operator(name, given[0], qubits), _coefficient(name, given[1])
    return ((operator, factor),) if callable(factor) else (operator * factor,)


def _coefficient(name: str, given: Any) -> Coefficient | complex:
    if isinstance(given, str):
        raise TypeError(
            f"{name} holds {given!r}, which is no Pauli string, and a string coefficient is never "
            "evaluated; write it as a function, such as lambda t: np.cos(t)"
        )
    if isinstance(given, SampledCoefficient):
        return given
    if callable(given):
        return as_function(name, given)
    if isinstance(given, numbers.Complex):
        return complex(
            *(_checks.real(f"a coefficient in {name}", x) for x in (given.real, given.imag))
        )
    return as_sampled_coefficient(name, *(given if _is_two_rows(given) else (None, given)))


def _is_list_of_terms(given: Any) -> bool:
    return isinstance(given, list | tuple) and not _is_pair(given) and not is_list_of_rows(given)


def _is_row(value: Any) -> bool:
    is_array = hasattr(value, "__array__") and getattr(value, "ndim", 0) == 1
    return is_array or (isinstance(value, list | tuple) and is_list_of_rows([value]))


def _is_two_rows(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_row, value))


def _is_pair(term: Any) -> bool:
    """Whether `term` is an operator and its coefficient, rather than two of anything else."""
    if not isinstance(term, list | tuple) or len(term) != 2:
        return False
    operator, second = term
    if isinstance(operator, numbers.Number) or _is_row(operator):
        return False
    if isinstance(second, str):
        return not is_pauli_string(second)
    if _is_two_rows(second):
        return len(second[0]) != 2 or _is_two_samples(term)
    is_function = callable(second) and not is_qutip(second, "Qobj", "QobjEvo")
    return is_function or isinstance(second, numbers.Number) or _is_row(second)


def _is_two_samples(term: Operator) -> bool:
    """Two times and two values look like a 2×2 matrix, which is how a list of lists is read."""
    rows = np.asarray(term[1]) if len(term[1][1]) == 2 else np.empty((0, 0))
    is_matrix = isinstance(term, list) and rows.size and np.array_equal(rows, rows.conj().T)
    return isinstance(term[1], tuple) and not is_matrix
