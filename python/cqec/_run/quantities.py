"""The real numbers that the core reports, and how the named results are made from them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._model.coefficients import Coefficient, values_at
from .._model.entries import Sparse, hermitian_matrices
from .._model.model import Model
from .._model.operators import PauliSum, hermitian_parts
from .._model.space import Space
from .._model.time_dependence import terms_of
from .observables import Observable, Products, fidelities

#: The square of the anti-Hermitian share that counts as rounding, as of single precision.
_ROUNDING = 1e-13


class _Term(NamedTuple):
    sign: float
    #: Columns 2k and 2k + 1 of the coefficients' table are Re and Im of coefficient k.
    column: int | None
    operator: int


class Quantities:
    """One for each name, or two if it is complex.

    Without `times`, as in a stepper, it is not known beforehand if a coefficient stays real.
    """

    def __init__(
        self, observables: Mapping[str, Observable], model: Model, times: Floats | None
    ) -> None:
        #: Hermitian Pauli sums, or sparse matrices.
        self.operators: list[Any] = []
        self._coefficients: list[Coefficient] = []
        self._parts = {name: self._add(own, model._space) for name, own in observables.items()}
        self.table = self.table_at(np.zeros(1) if times is None else times)
        for real, imaginary in self._parts.values():
            is_known = times is not None or all(term.column is None for term in real)
            if is_known and self._cancels(imaginary, self.table):
                imaginary.clear()
        self._sums = [terms for parts in self._parts.values() for terms in parts if terms]
        self._widths = dict.fromkeys(fidelities(model), 1)
        self._widths |= {name: 1 + bool(parts[1]) for name, parts in self._parts.items()}
        self.names = list(self._widths)
        if not self.names:
            # Diverged trajectories are counted through the quantities, so there is always one.
            self._widths[""] = 1
        self.count = sum(self._widths.values())

    def _add(self, observable: Observable, space: Space) -> tuple[list[_Term], list[_Term]]:
        """The real and the imaginary part of Σ (x + iy)(A + iB)."""
        real, imaginary = [], []
        terms: Any = terms_of(observable)
        for term in terms:
            operator, *coefficient = term if isinstance(term, tuple) else (term,)
            a, x = len(self.operators), 2 * len(self._coefficients) if coefficient else None
            self.operators += _hermitian_parts(operator, space)
            self._coefficients += coefficient
            has_b = len(self.operators) > a + 1
            real += [_Term(1, x, a)]
            imaginary += [_Term(1, x, a + 1)] * has_b
            if x is not None:
                real += [_Term(-1, x + 1, a + 1)] * has_b
                imaginary += [_Term(1, x + 1, a)]
        return real, imaginary

    def table_at(self, times: Floats) -> Floats:
        """The coefficients by time and column. It has no rows if there are none."""
        columns = [values_at(coefficient, times) for coefficient in self._coefficients]
        return np.column_stack(columns).view(float) if columns else np.empty((0, 0))

    def _cancels(self, terms: list[_Term], table: Floats) -> bool:
        """Whether the terms add up to the zero operator at each time of the `table`."""
        if len(terms) < 2 and all(term.column is None for term in terms):
            return not terms
        ones = np.ones(len(table) or 1)
        weights = np.array([ones if t.column is None else table[:, t.column] for t in terms])
        moduli = [
            ones if t.column is None else np.abs(table.view(complex)[:, t.column // 2])
            for t in terms
        ]
        each = [self.operators[term.operator] for term in terms]
        overlaps = np.array([[_overlap(a, b) for b in each] for a in each])
        squares = np.einsum("it,ij,jt->t", weights, overlaps, weights)
        return bool(squares.max() <= _ROUNDING * (overlaps.diagonal() @ np.square(moduli)).max())

    def products(self, each: list[Products]) -> list[Products]:
        """From `each`, which has the products of the fidelities and then of the `operators`."""
        first = len(each) - len(self.operators)
        sums = [
            [
                (sign * weight, column, factors)
                for sign, column, operator in terms
                for weight, _, factors in each[first + operator]
            ]
            for terms in self._sums
        ]
        return each[:first] + sums or [[(1.0, None, [])]]

    def ranges(self, reached: Floats, matrices_on: Space | None) -> Floats:
        """How far apart two trajectories can be in each quantity, which has `reached` a size."""
        first, peaks = self.count - len(self._sums), np.abs(self.table).max(axis=0, initial=0)

        def half_range(term: _Term, size: float) -> float:
            own = self.operators[term.operator]
            peak = 1.0 if term.column is None else peaks[term.column]
            if matrices_on is None:
                return float(peak * sum(abs(own.terms[p]) for p in own.terms if p.strip("I")))
            matrix = matrices_on.matrix(own) if isinstance(own, PauliSum) else own
            return _half_range_in_run(matrix * peak, size)

        pairs = zip(self._sums, reached[first:], strict=True)
        sizes = [max(half_range(term, size) for term in terms) for terms, size in pairs]
        return np.append(np.ones(first), 2 * np.array(sizes))

    def by_name(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Names the rows of `values`, and joins real and imaginary parts."""
        starts = np.cumsum([0, *self._widths.values()])
        return {
            name: values[at] if self._widths[name] == 1 else values[at] + 1j * values[at + 1]
            for name, at in zip(self.names, starts, strict=False)
        }

    def by_name_now(self, values: NDArray[Any], table: Floats) -> dict[str, NDArray[Any]]:
        """The same at the one time of `table`, where an observable may turn out Hermitian."""
        named = self.by_name(values)
        for name, (_, imaginary) in self._parts.items():
            if imaginary and self._cancels(imaginary, table):
                named[name] = named[name].real
        return named

    def errors_by_name(self, errors: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Names standard errors. That of a complex mean is the modulus of those of its parts."""
        return {name: np.abs(error) for name, error in self.by_name(errors).items()}


def _hermitian_parts(operator: Any, space: Space) -> list[Any]:
    if space.is_pauli:
        return hermitian_parts(space.pauli_sum(operator))
    return hermitian_matrices(space.matrix(operator))


def _overlap(a: Any, b: Any) -> float:
    """tr(AB) of Hermitian operators, up to a common factor."""
    if isinstance(a, PauliSum):
        return float(sum(value * b.terms.get(p, 0) for p, value in a.terms.items()).real)
    return float(a.conj().multiply(b).sum().real)


def _half_range_in_run(matrix: Sparse, reached: float) -> float:
    """From the size reached, or else the least that the operator has on a basis state: one photon.

    Its norm would grow with the cutoff.
    """
    sizes = np.ravel(abs(matrix).sum(axis=1))
    size = max(reached, sizes[sizes > 1e-9 * sizes.max()].min(initial=sizes.max()))
    has_one_sign = abs(matrix.diagonal().sum()) >= (1 - 1e-9) * sizes.sum()
    return float(size / 2 if has_one_sign else size)
