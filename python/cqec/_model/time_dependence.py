"""Operators that may depend on time, from the forms that QuTiP's users write."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _checks
from .coefficients import Coefficient, SampledCoefficient, as_function, as_sampled_coefficient
from .mode_operators import AnyOperator, read_operator, scale
from .operators import Operator, is_list_of_rows, is_pauli_string, is_qutip
from .space import Space

Term: TypeAlias = AnyOperator | tuple[AnyOperator, Coefficient]
#: Pauli terms, or a sparse matrix, as the model's `Space` has it.
Expanded: TypeAlias = Any
Change: TypeAlias = Callable[[str, AnyOperator], AnyOperator]


@dataclass(frozen=True)
class TimeDependentTerms:
    """A jump or detector operator that is a sum of terms, some with a coefficient."""

    terms: tuple[Term, ...]

    def __repr__(self) -> str:
        return repr(self.terms[0] if len(self.terms) == 1 else list(self.terms))


class TimeDependentPauliSum(NamedTuple):
    """constant + Σ drive(t)·terms. Drives 2k and 2k + 1 are Re and Im of coefficient k."""

    constant: Expanded
    drives: list[tuple[int, Expanded]]

    def mapped(self, change: Callable[[Expanded], Any]) -> TimeDependentPauliSum:
        drives = [(at, change(terms)) for at, terms in self.drives]
        return TimeDependentPauliSum(change(self.constant), drives)

    def scaled(self, factor: complex) -> TimeDependentPauliSum:
        return self.mapped(lambda terms: _times(factor, terms))


def _times(factor: complex, terms: Expanded) -> Expanded:
    return {p: factor * terms[p] for p in terms} if isinstance(terms, dict) else factor * terms


def norm_bound(operator: Expanded) -> float:
    """An upper bound on the operator norm."""
    if isinstance(operator, dict):
        return float(sum(map(abs, operator.values())))
    return float(max(abs(operator).sum(axis=axis).max() for axis in (0, 1)))


def expand_terms(
    terms: tuple[Term, ...], space: Space, coefficients: list[Coefficient]
) -> TimeDependentPauliSum:
    """Sums the terms into the core's form, and appends new coefficients to `coefficients`."""
    drives = []
    for operator, coefficient in (term for term in terms if isinstance(term, tuple)):
        if not any(known is coefficient for known in coefficients):
            coefficients.append(coefficient)
        index = 2 * [known is coefficient for known in coefficients].index(True)
        drives += [(index, own := space.expand(operator)), (index + 1, _times(1j, own))]
    constant = space.expand_sum(term for term in terms if not isinstance(term, tuple))
    return TimeDependentPauliSum(constant, drives)


def terms_of(operator: AnyOperator | TimeDependentTerms) -> tuple[Term, ...]:
    return operator.terms if isinstance(operator, TimeDependentTerms) else (operator,)


def operators_in(terms: tuple[Term, ...]) -> list[AnyOperator]:
    return [term[0] if isinstance(term, tuple) else term for term in terms]


def map_terms(name: str, terms: tuple[Term, ...], change: Change) -> tuple[Term, ...]:
    return tuple(
        (change(name, term[0]), term[1]) if isinstance(term, tuple) else change(name, term)
        for term in terms
    )


def as_time_dependent(name: str, given: Any) -> AnyOperator | TimeDependentTerms:
    """Reads one operator. A list is refused: in QuTiP it may mean a sum, or separate operators."""
    if _is_list_of_terms(given) and len(given) != 1:
        raise TypeError(
            f"{name} must be one operator or a pair (operator, f), got {_checks.brief(given)}; "
            "give separate operators a call each, and a sum of terms as a qutip.QobjEvo"
        )
    terms = as_terms(name, given)
    if len(terms) == 1 and not isinstance(terms[0], tuple):
        return terms[0]
    return TimeDependentTerms(terms)


def as_terms(name: str, given: Any) -> tuple[Term, ...]:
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
        return tuple(term for item in given for term in as_terms(name, item))
    if not _is_pair(given):
        return (read_operator(name, given),)
    operator, factor = read_operator(name, given[0]), _coefficient(name, given[1])
    return ((operator, factor),) if callable(factor) else (scale(operator, factor),)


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
