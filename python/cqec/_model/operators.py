"""Operators as sums of Pauli strings, from every form that users have them in."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import brief, is_list

#: A string, dict, matrix, `qutip.Qobj`, `stim.PauliString`, `PauliSum`, or one from `cqec.modes`.
Operator: TypeAlias = Any
Terms: TypeAlias = dict[str, complex]

MOST_MATRIX_QUBITS = 10
#: A larger coefficient counts as infinite: a Kraus step takes an operator to the fourth power.
LARGEST = 1e75
_PAULI_STRING = re.compile(r"([+-]?)(i?)([IXYZ_]+)")


class PauliSum:
    """An immutable operator: a sum of Pauli strings, the leftmost letter being qubit 0.

    It is made from a string, a dict of strings to coefficients, a 2ⁿ×2ⁿ matrix, a `qutip.Qobj` or a
    `stim.PauliString`. `+` and `-` add, `*` and `/` scale, and `@` multiplies.

    >>> lowering = (cqec.PauliSum("X") + 1j * cqec.PauliSum("Y")) / 2
    >>> lowering.adjoint() @ lowering
    PauliSum({'I': 0.5, 'Z': -0.5})
    """

    __slots__ = ("_is_open_ended", "_qubits", "_source", "_terms")
    # Makes NumPy scalars defer to the operators below.
    __array_ufunc__ = None

    def __init__(self, operator: Operator) -> None:
        terms = _read_terms(operator)
        lengths = sorted({len(letters) for letters in terms})
        if len(lengths) != 1:
            raise ValueError(
                f"an operator needs Pauli strings of one length, got {brief(operator)}"
            )
        self._qubits = lengths[0]
        # Stim leaves out the identities after the last qubit that a string acts on.
        self._is_open_ended = _is_stim(operator)
        #: The matrix that an argument was read from, in case its model is not of qubits.
        self._source: Any = None
        self._terms = {letters: terms[letters] for letters in sorted(terms) if terms[letters]}

    @property
    def qubits(self) -> int:
        """The number of qubits it acts on."""
        return self._qubits

    @property
    def terms(self) -> Mapping[str, complex]:
        """The non-zero coefficients."""
        return MappingProxyType(self._terms)

    def adjoint(self) -> PauliSum:
        """The Hermitian conjugate."""
        return self._with({letters: value.conjugate() for letters, value in self._terms.items()})

    def to_array(self) -> NDArray[np.complex128]:
        """The 2ⁿ×2ⁿ matrix, with qubit 0 as the first tensor factor."""
        check_dimension("this operator's matrix", 2**self._qubits)
        return _core.compose(self._terms, self._qubits).reshape(2**self._qubits, -1)

    def _with(self, terms: Terms) -> PauliSum:
        return PauliSum({"I" * self._qubits: 0} | terms)

    def __add__(self, other: Operator) -> PauliSum:
        if hasattr(other, "_is_on_modes"):
            return NotImplemented
        if isinstance(other, numbers.Complex):
            other = {"I" * self._qubits: other}
        more = as_operator("the other summand", other, self._qubits)._terms
        return self._with(self._terms | {p: self._terms.get(p, 0) + more[p] for p in more})

    __radd__ = __add__

    def __neg__(self) -> PauliSum:
        return self * -1

    def __sub__(self, other: Operator) -> PauliSum:
        return NotImplemented if hasattr(other, "_is_on_modes") else -(-self).__add__(other)

    def __rsub__(self, other: Operator) -> PauliSum:
        return (-self).__add__(other)

    def __mul__(self, factor: Operator) -> PauliSum:
        if not isinstance(factor, numbers.Complex):
            return self.__matmul__(factor)
        return self._with({p: value * complex(factor) for p, value in self._terms.items()})

    def __rmul__(self, factor: Operator) -> PauliSum:
        return self * factor if isinstance(factor, numbers.Complex) else PauliSum(factor) @ self

    def __truediv__(self, divisor: complex) -> PauliSum:
        return self * (1 / divisor)

    def __matmul__(self, other: Operator) -> PauliSum:
        if hasattr(other, "_is_on_modes"):
            return NotImplemented
        right = as_operator("the other factor", other, self._qubits)
        return self._with(_core.multiply(self._terms, right._terms, self._qubits))

    def __rmatmul__(self, other: Operator) -> PauliSum:
        return PauliSum(other).__matmul__(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PauliSum):
            return NotImplemented
        return (self._qubits, self._terms) == (other._qubits, other._terms)

    def __hash__(self) -> int:
        return hash((self._qubits, *self._terms.items()))

    def __reduce__(self) -> tuple[type[PauliSum], tuple[Terms]]:
        return PauliSum, (self._terms or {"I" * self._qubits: 0j},)

    def __repr__(self) -> str:
        shown = {p: value if value.imag else value.real for p, value in self._terms.items()}
        return f"PauliSum({shown or {'I' * self._qubits: 0}})"


def check_dimension(name: str, dimension: int) -> int:
    """The number of qubits with this dimension."""
    if dimension < 1 or dimension & (dimension - 1):
        raise ValueError(
            f"{name} has dimension {dimension}, which is not a power of two, so it is not on "
            "qubits; for other subsystems, give the model their dimensions in dims="
        )
    if dimension > 2**MOST_MATRIX_QUBITS:
        raise ValueError(
            f"{name} has dimension {dimension:,}, and the limit for arrays is "
            f"{2**MOST_MATRIX_QUBITS:,}; use Pauli strings or a logical state"
        )
    return dimension.bit_length() - 1


def check_is_plain(name: str, value: Any) -> None:
    """Refuses the objects of QuTiP that are no plain vector or matrix."""
    if is_qutip(value, "QobjEvo"):
        raise TypeError(f"{name} must not depend on time, got a QobjEvo; evaluate it, as in H(0)")
    if is_qutip(value, "Qobj") and (value.issuper or value.isoperket or value.isoperbra):
        raise TypeError(
            f"{name} is a QuTiP superoperator or vectorised operator; give the Hamiltonian, each "
            "jump operator by noise.jump(), and states as kets or density matrices"
        )


def as_array(name: str, value: Any, expected: str, most: int = 0) -> NDArray[np.complex128]:
    """An array of finite numbers, from NumPy, lists, QuTiP or SciPy's sparse matrices.

    A sparse one with more than `most` entries must be on few enough qubits.
    """
    check_is_plain(name, value)
    for convert in ("full", "toarray"):
        if hasattr(value, convert):
            if math.prod(value.shape) > most:
                check_dimension(name, max(value.shape))
            value = getattr(value, convert)()
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise TypeError(f"{name} must be {expected}, got {brief(value)}")
    if not (np.abs(array) < np.float64(LARGEST)).all():
        raise ValueError(f"{name} must hold finite numbers, but holds NaN or infinity")
    return array.astype(np.complex128, copy=False)


def machine_epsilon(value: Any) -> float:
    """The relative rounding error of an array's floating-point type."""
    kind = getattr(value, "dtype", None)
    return float(np.finfo(kind if isinstance(kind, np.dtype) and kind.kind in "fc" else float).eps)


def symmetrized(matrix: NDArray[np.complex128], given: Any) -> NDArray[np.complex128]:
    """Makes a matrix Hermitian if only the rounding of the `given` array keeps it from that."""
    rounding = 4 * machine_epsilon(given) * np.abs(matrix).max()
    is_hermitian = np.abs(matrix - matrix.conj().T).max() < rounding
    return np.asarray((matrix + matrix.conj().T) / 2) if is_hermitian else matrix


def is_qutip(value: Any, *kinds: str) -> bool:
    return type(value).__module__.startswith("qutip") and type(value).__name__ in kinds


def _is_stim(value: Any) -> bool:
    return type(value).__name__ == "PauliString"


def is_pauli_form(operator: Operator) -> bool:
    return isinstance(operator, PauliSum | str | Mapping) or _is_stim(operator)


def is_pauli_string(text: str) -> bool:
    return bool(_PAULI_STRING.fullmatch(text))


def is_list_of_rows(value: Any) -> bool:
    """Whether a list is the rows of one matrix, rather than holding several operators."""
    return len(value) > 0 and all(
        is_list(row) and all(isinstance(entry, numbers.Number) for entry in row) for row in value
    )


def _read_terms(operator: Operator) -> Terms:
    if isinstance(operator, PauliSum):
        return operator._terms or {"I" * operator.qubits: 0j}
    if isinstance(operator, str) or _is_stim(operator):
        operator = {str(operator): 1}
    if not isinstance(operator, Mapping):
        forms = "a Pauli string, a dict of Pauli strings to numbers, or a square matrix"
        matrix = as_array("an operator", operator, forms)
        if matrix.ndim != 2 or not 1 < len(matrix) == matrix.shape[1]:
            raise ValueError(f"an operator must be a square matrix, got shape {matrix.shape}")
        qubits = check_dimension("the operator", len(matrix))
        matrix = symmetrized(matrix, operator)
        return _core.decompose(matrix, qubits) or {"I" * qubits: 0j}
    terms: Terms = {}
    for text, value in operator.items():
        if not (match := _PAULI_STRING.fullmatch(str(text))):
            raise ValueError(f"{brief(text)} is not a Pauli string; use the letters I, X, Y and Z")
        if not isinstance(value, numbers.Complex) or not abs(value) < LARGEST:  # type: ignore[operator]
            raise ValueError(
                f"the coefficient of {text} must be a finite number, got {brief(value)}"
            )
        letters = match[3].replace("_", "I")
        phase = (-1 if match[1] == "-" else 1) * (1j if match[2] else 1)
        terms[letters] = terms.get(letters, 0) + phase * complex(value)
    return terms


def as_operator(name: str, operator: Operator, qubits: int | None = None) -> PauliSum:
    try:
        result = operator if isinstance(operator, PauliSum) else PauliSum(operator)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    if qubits is not None and result._is_open_ended and result.qubits < qubits:
        result = PauliSum({p.ljust(qubits, "I"): value for p, value in result.terms.items()})
    if qubits is not None and result.qubits != qubits:
        raise ValueError(
            f"{name} acts on {result.qubits} qubit(s) where {qubits} are needed: "
            f"{brief(operator)} has the wrong length"
        )
    return result


def hermitian_parts(operator: PauliSum) -> list[PauliSum]:
    """The Hermitian A and B in A + iB, or only A if B is rounding error."""
    terms = operator.terms.items()
    real = operator._with({letters: complex(value.real) for letters, value in terms})
    rounding = 1e-10 * max((abs(value) for _, value in terms), default=0)
    if all(abs(value.imag) <= rounding for _, value in terms):
        return [real]
    return [real, operator._with({letters: complex(value.imag) for letters, value in terms})]


def as_hermitian(name: str, operator: Operator, qubits: int | None = None) -> PauliSum:
    real, *imaginary = hermitian_parts(result := as_operator(name, operator, qubits))
    if imaginary:
        raise ValueError(f"{name} must be Hermitian, got {brief(result)}; add its adjoint")
    return real


def as_signed_string(name: str, operator: Operator, qubits: int | None = None) -> str:
    """A single Pauli string, with a minus in front if it has one."""
    terms = as_operator(name, operator, qubits).terms
    for letters, value in terms.items():
        if len(terms) == 1 and min(abs(value - 1), abs(value + 1)) < 1e-12:
            return letters if value.real > 0 else f"-{letters}"
    raise ValueError(f"{name} must be one Pauli string with a sign of ±1, got {brief(operator)}")


def as_letters(name: str, operator: Operator, qubits: int) -> str:
    """A single Pauli string whose phase does not matter."""
    terms = as_operator(name, operator, qubits).terms
    if len(terms) != 1:
        raise ValueError(f"{name} must be one Pauli string, got {brief(operator)}")
    return next(iter(terms))


def anticommuting(some: Sequence[str], others: Sequence[str], qubits: int) -> NDArray[np.bool_]:
    """By string of `some` and of `others`, which have no signs: whether the two anticommute."""

    def bits(strings: Sequence[str], first: str, second: str) -> NDArray[np.float32]:
        letters = np.frombuffer("".join(strings).encode(), np.uint8).reshape(-1, qubits)
        halves = [(letters == ord(own)) | (letters == ord("Y")) for own in (first, second)]
        return np.hstack(halves, dtype=np.float32)

    return np.asarray(bits(some, "X", "Z") @ bits(others, "Z", "X").T % 2 == 1)


def embed_pauli(string: str, before: int, qubits: int) -> str:
    """A signed string, widened by identities to start at qubit `before`."""
    letters = string.removeprefix("-")
    return string.removesuffix(letters) + ("I" * before + letters).ljust(qubits, "I")


def abbreviate_pauli(letters: str, most: int = 64) -> str:
    """Writes a Pauli string of over `most` letters by its support, as in X3·Z17."""
    if len(letters) <= most:
        return letters
    factors = [f"{letter}{qubit}" for qubit, letter in enumerate(letters) if letter != "I"]
    more = f"·({len(factors) - 6} more)" if len(factors) > 6 else ""
    return ("·".join(factors[:6]) or "I") + more
