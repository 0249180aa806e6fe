"""Operators on subsystems of any dimension, which a model turns into matrices."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

from .. import _checks
from .entries import Entries, read_matrix, stated_dims
from .operators import LARGEST, Operator, PauliSum, as_hermitian, as_operator, is_pauli_form

#: A matrix up to this size may be on qubits, and is cheap to expand before a model says so.
_MOST_EXPANDED_LEVELS = 32
_MOST_SHOWN = 6
_MOST_PRODUCTS = 100_000


class Ladder(NamedTuple):
    #: "a", "adag" or "n".
    kind: str
    site: int

    def __str__(self) -> str:
        return f"{self.kind}{self.site}"


class MatrixFactor(NamedTuple):
    entries: Entries
    #: None for a matrix on all the subsystems.
    site: int | None = None
    #: The dimensions that a `Qobj` stated.
    dims: tuple[int, ...] | None = None

    def __str__(self) -> str:
        return f"{self.entries}{'' if self.site is None else self.site}"


#: Text is a Pauli string.
Factor: TypeAlias = Ladder | MatrixFactor | str
Product: TypeAlias = tuple[Factor, ...]


class ModeOperator:
    """An immutable sum of products of operators, which takes its dimensions from a model.

    `+` and `-` add, `*` and `/` scale, and `@`, `*` and `**` multiply.
    """

    __slots__ = ("_terms",)
    # Makes NumPy's scalars and arrays, and `PauliSum`, defer to the operators below.
    __array_ufunc__ = None
    _is_on_modes = True

    def __init__(self, terms: Iterable[tuple[Product, complex]]) -> None:
        sums: dict[Product, complex] = {}
        for product, value in terms:
            if not abs(value) < LARGEST:
                raise ValueError(f"a coefficient must be a finite number, got {value}")
            sums[product] = sums.get(product, 0) + complex(value)
        self._terms = {product: value for product, value in sums.items() if value}

    @property
    def terms(self) -> Mapping[Product, complex]:
        """The non-zero coefficient of each product."""
        return MappingProxyType(self._terms)

    def adjoint(self) -> ModeOperator:
        """The Hermitian conjugate."""
        return ModeOperator(
            (tuple(map(_adjoint, product[::-1])), value.conjugate())
            for product, value in self._terms.items()
        )

    def __add__(self, other: Operator) -> ModeOperator:
        return ModeOperator([*self._terms.items(), *on_modes(other)._terms.items()])

    __radd__ = __add__

    def __neg__(self) -> ModeOperator:
        return self * -1

    def __sub__(self, other: Operator) -> ModeOperator:
        return self + -on_modes(other)

    def __rsub__(self, other: Operator) -> ModeOperator:
        return -self + on_modes(other)

    def __matmul__(self, other: Operator) -> ModeOperator:
        right = on_modes(other)._terms
        if len(self._terms) * len(right) > _MOST_PRODUCTS:
            raise ValueError(
                f"this product has over {_MOST_PRODUCTS:,} terms; multiply matrices instead, and "
                "pass the result to modes.local"
            )
        return ModeOperator(
            (p + q, x * y) for p, x in self._terms.items() for q, y in right.items()
        )

    def __rmatmul__(self, other: Operator) -> ModeOperator:
        return on_modes(other) @ self

    __mul__, __rmul__ = __matmul__, __rmatmul__

    def __truediv__(self, divisor: complex) -> ModeOperator:
        return self * (1 / divisor)

    def __pow__(self, power: int) -> ModeOperator:
        product = on_modes(1)
        for _ in range(_checks.whole("the power", power, 0, 1000)):
            product @= self
        return product

    def __eq__(self, other: object) -> bool:
        return self._terms == other._terms if isinstance(other, ModeOperator) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self._terms.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return ModeOperator, (list(self._terms.items()),)

    def __repr__(self) -> str:
        shown = [
            f"{' '.join(map(str, product)) or '1'!r}: {value if value.imag else value.real}"
            for product, value in list(self._terms.items())[:_MOST_SHOWN]
        ]
        more = [f"… {len(self._terms) - _MOST_SHOWN} more"] * (len(self._terms) > _MOST_SHOWN)
        return f"ModeOperator({{{', '.join(shown + more)}}})"


AnyOperator: TypeAlias = PauliSum | ModeOperator


def _adjoint(factor: Factor) -> Factor:
    if isinstance(factor, Ladder):
        return factor._replace(kind={"a": "adag", "adag": "a", "n": "n"}[factor.kind])
    return factor if isinstance(factor, str) else factor._replace(entries=factor.entries.adjoint())


def from_factor(factor: Factor) -> ModeOperator:
    return ModeOperator([((factor,), 1)])


def on_modes(operator: Operator) -> ModeOperator:
    """Any operator as a `ModeOperator`. A number stands for that multiple of the identity."""
    if isinstance(operator, ModeOperator):
        return operator
    if isinstance(operator, numbers.Complex) or getattr(operator, "shape", None) == ():
        return ModeOperator([((), complex(operator))])
    if not is_pauli_form(operator):
        entries = read_matrix("an operator", operator)
        return from_factor(MatrixFactor(entries, None, stated_dims(operator)))
    pauli = as_operator("an operator", operator)
    source: ModeOperator | None = pauli._source
    return source or ModeOperator(((letters,), value) for letters, value in pauli.terms.items())


def factors_of(operator: AnyOperator) -> list[Factor]:
    """The distinct factors of an operator that was not given as Pauli strings."""
    given = operator._source if isinstance(operator, PauliSum) else operator
    return list(dict.fromkeys(f for product in (given.terms if given else ()) for f in product))


def read_operator(name: str, operator: Operator) -> AnyOperator:
    """An operator in any form, before a model has said what the subsystems are."""
    if isinstance(operator, ModeOperator):
        return operator
    if is_pauli_form(operator):
        return as_operator(name, operator)
    entries = read_matrix(name, operator)
    matrix, size = from_factor(MatrixFactor(entries, None, stated_dims(operator))), entries.shape[0]
    if size > _MOST_EXPANDED_LEVELS or size & (size - 1):
        return matrix
    pauli = as_operator(name, operator)
    pauli._source = matrix
    return pauli


def read_hermitian(name: str, operator: Operator) -> AnyOperator:
    """Only a model can check a `ModeOperator`."""
    if isinstance(given := read_operator(name, operator), ModeOperator):
        return given
    hermitian = as_hermitian(name, given)
    hermitian._source = given._source
    return hermitian


def scale(operator: AnyOperator, factor: complex) -> AnyOperator:
    """A multiple that remembers the form in which the operator was given."""
    if isinstance(operator, ModeOperator):
        return operator * factor
    scaled = operator * factor
    scaled._is_open_ended = operator._is_open_ended
    scaled._source = operator._source and operator._source * factor
    return scaled
