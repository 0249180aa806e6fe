"""A model's subsystems, and operators on them as Pauli terms or as sparse matrices."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import matmul
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .entries import Sparse, hermitian_matrices, largest_entry, sparse_array
from .mode_operators import (
    AnyOperator,
    Factor,
    Ladder,
    MatrixFactor,
    ModeOperator,
    factors_of,
    on_modes,
)
from .operators import MOST_MATRIX_QUBITS, PauliSum, as_hermitian, as_operator, embed_pauli

_LETTERS = {"X": ([1, 0], [1, 1]), "Y": ([1, 0], [1j, -1j]), "Z": ([0, 1], [1, -1])}
_LADDERS = {"a": {"X": 0.5, "Y": 0.5j}, "adag": {"X": 0.5, "Y": -0.5j}, "n": {"I": 0.5, "Z": -0.5}}


class Space(NamedTuple):
    dims: tuple[int, ...]
    #: How many leading subsystems are the code's.
    code_qubits: int
    #: Whether operators are expanded in Pauli strings, rather than into matrices.
    is_pauli: bool

    @property
    def size(self) -> int:
        return math.prod(self.dims)

    def checked(self, name: str, operator: AnyOperator) -> AnyOperator:
        """The operator as a model holds it: a matrix on qubits becomes Pauli strings."""
        if isinstance(operator, PauliSum) and self.is_pauli:
            return as_operator(name, operator, len(self.dims))
        if isinstance(operator, PauliSum) and operator._source is None:
            if operator._is_open_ended:
                is_on_code = operator.qubits <= self.code_qubits
                return as_operator(name, operator, is_on_code * self.code_qubits or len(self.dims))
            self._check_factor(name, "I" * operator.qubits)
            return operator
        factors = factors_of(operator := on_modes(operator))
        for factor in factors:
            self._check_factor(name, factor)
        is_matrix = bool(factors) and len(whole_matrices([operator])) == len(factors)
        return self.pauli_sum(operator) if self.is_pauli and is_matrix else operator

    def _check_factor(self, name: str, factor: Factor) -> None:
        model = f"the model has dims={_checks.brief(list(self.dims))}"
        if isinstance(factor, str):
            if len(factor) not in (len(self.dims), self.code_qubits):
                or_code = ", or each qubit of the code" if self.code_qubits else ""
                raise ValueError(
                    f"{name} has a Pauli string of {len(factor)} letter(s), but {model}; give a "
                    f"letter for each subsystem{or_code}"
                )
        elif factor.site is not None and factor.site >= len(self.dims):
            raise ValueError(
                f"{name} acts on subsystem {factor.site}, but {model}, counted from 0; give the "
                "dimension of every subsystem in dims="
            )
        elif isinstance(factor, MatrixFactor):
            size = factor.entries.shape[0]
            if factor.site is not None and size != self.dims[factor.site]:
                raise ValueError(
                    f"{name} has a {size}×{size} matrix on subsystem {factor.site}, but {model}"
                )
            is_reshaped = factor.dims not in (None, self.dims) and set(self.dims) != {2}
            if factor.site is None and (size != self.size or is_reshaped):
                raise ValueError(
                    f"{name} has dimensions {list(factor.dims or [size])}, but {model}; change "
                    "dims=, or use modes.local for a matrix on one subsystem"
                )

    def expand(self, operator: AnyOperator) -> Any:
        """Pauli terms, or a sparse matrix."""
        return dict(self.pauli_sum(operator).terms) if self.is_pauli else self.matrix(operator)

    def expand_sum(self, operators: Iterable[AnyOperator]) -> Any:
        if self.is_pauli:
            return self.expand(sum(map(self.pauli_sum, operators), self._pauli_identity * 0))
        return sum(map(self.matrix, operators), sparse_array(self.size, [], [], []))

    def hermitian(self, name: str, expanded: Any) -> Any:
        """Refuses an expanded operator that is not Hermitian, and removes rounding errors."""
        if self.is_pauli:
            return expanded and dict(as_hermitian(name, expanded).terms)
        real, *imaginary = hermitian_matrices(expanded)
        if imaginary:
            raise ValueError(
                f"{name} must be Hermitian, but differs from its adjoint by up to "
                f"{2 * largest_entry(imaginary[0]):.3g}; add its adjoint"
            )
        return real

    @property
    def _pauli_identity(self) -> PauliSum:
        return PauliSum("I" * len(self.dims))

    def pauli_sum(self, operator: AnyOperator) -> PauliSum:
        if isinstance(operator, PauliSum):
            return operator
        each = {factor: self._factor_in_paulis(factor) for factor in factors_of(operator)}
        products = (
            value * reduce(matmul, [each[factor] for factor in product] or [self._pauli_identity])
            for product, value in operator.terms.items()
        )
        return sum(products, self._pauli_identity * 0)

    def _factor_in_paulis(self, factor: Factor) -> PauliSum:
        if isinstance(factor, str):
            return PauliSum(factor)
        own = PauliSum(
            _LADDERS[factor.kind] if isinstance(factor, Ladder) else factor.entries.to_array()
        )
        if factor.site is None:
            return own
        terms = {embed_pauli(p, factor.site, len(self.dims)): x for p, x in own.terms.items()}
        return self._pauli_identity._with(terms)

    def matrix(self, operator: AnyOperator, dims: tuple[int, ...] | None = None) -> Sparse:
        """With larger `dims`, ladder operators reach the further levels."""
        dims = dims or self.dims
        size = math.prod(dims)
        if isinstance(operator, PauliSum) and size == 2**operator.qubits <= 2**MOST_MATRIX_QUBITS:
            array = operator.to_array()
            # Pauli terms cancel only to rounding where the matrix is zero.
            rows, columns = np.nonzero(np.abs(array) > 1e-13 * np.abs(array).max())
            return sparse_array(size, rows, columns, array[rows, columns])
        operator = on_modes(operator)
        each = {factor: self._factor_matrix(factor, dims) for factor in factors_of(operator)}
        total = sparse_array(size, [], [], [])
        for product, value in operator.terms.items():
            total += value * reduce(matmul, [each[f] for f in product] or [_identity(size)])
        return total

    def _factor_matrix(self, factor: Factor, dims: tuple[int, ...]) -> Sparse:
        if isinstance(factor, str):
            letters = [_letter(p, site, dims) for site, p in enumerate(factor) if p != "I"]
            return reduce(matmul, letters or [_identity(math.prod(dims))])
        if isinstance(factor, Ladder):
            upper = np.arange(1, dims[factor.site])
            rows, columns = upper - (factor.kind == "a"), upper - (factor.kind == "adag")
            values = upper if factor.kind == "n" else np.sqrt(upper)
            return _on_site(factor.site, dims, rows, columns, values)
        (rows, columns), values = factor.entries.indices, factor.entries.values
        if factor.site is not None:
            return _on_site(factor.site, dims, rows, columns, values)
        places = self.places_within(dims)
        return sparse_array(math.prod(dims), places[rows], places[columns], values)

    def places_within(self, dims: tuple[int, ...]) -> Any:
        """The index of each basis state among those of a space with more levels."""
        return np.arange(math.prod(dims)).reshape(dims)[*map(slice, self.dims)].ravel()


def _identity(size: int) -> Sparse:
    return sparse_array(size, np.arange(size), np.arange(size), np.ones(size))


def _letter(letter: str, site: int, dims: tuple[int, ...]) -> Sparse:
    """A Pauli operator on the two lowest levels, and the identity on the others."""
    levels = np.arange(dims[site])
    rows, values = levels.copy(), np.ones(len(levels), complex)
    rows[:2], values[:2] = _LETTERS[letter]
    return _on_site(site, dims, rows, levels, values)


def _on_site(site: int, dims: tuple[int, ...], rows: Any, columns: Any, values: Any) -> Sparse:
    places = np.arange(math.prod(dims)).reshape(math.prod(dims[:site]), dims[site], -1)
    rows, columns = places[:, rows], places[:, columns]
    values = np.broadcast_to(values[:, None], rows.shape)
    return sparse_array(places.size, rows.ravel(), columns.ravel(), values.ravel())


def whole_matrices(operators: Iterable[AnyOperator]) -> list[MatrixFactor]:
    """The matrices on all subsystems that the operators were made from."""
    factors = (factor for operator in operators for factor in factors_of(operator))
    return [f for f in factors if isinstance(f, MatrixFactor) and f.site is None]


def space_of(dims: tuple[int, ...], code_qubits: int, operators: Sequence[AnyOperator]) -> Space:
    """Pauli strings serve qubits with nothing beside their code, unless a matrix is too large."""
    is_pauli = set(dims) == {2} and code_qubits in (0, len(dims))
    if is_pauli and len(dims) > MOST_MATRIX_QUBITS:
        lazy = (operator for operator in operators if isinstance(operator, ModeOperator))
        is_pauli = not any(f.entries.shape[0] == 2 ** len(dims) for f in whole_matrices(lazy))
    return Space(dims, code_qubits, is_pauli)
