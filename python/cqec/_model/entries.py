"""A matrix of any size as its non-zero entries, from NumPy, SciPy or QuTiP."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .operators import as_array, check_is_plain, is_qutip, symmetrized

#: A `scipy.sparse.csr_array`.
Sparse: TypeAlias = Any

_FORMS = "a Pauli string, a dict of Pauli strings to numbers, or a square matrix"


@dataclass(frozen=True, repr=False)
class Entries:
    """Holds its arrays as bytes, which makes it immutable and comparable."""

    shape: tuple[int, int]
    #: The increasing indices of the entries in the flattened matrix.
    _positions: bytes
    _values: bytes

    @classmethod
    def at(cls, shape: tuple[int, int], rows: Any, columns: Any, values: Any) -> Entries:
        """Entries at one position add up."""
        flat = np.asarray(rows, np.int64) * shape[1] + np.asarray(columns, np.int64)
        positions, places = np.unique(flat, return_inverse=True)
        sums = np.zeros(len(positions), complex)
        np.add.at(sums, places, values)
        size = (int(shape[0]), int(shape[1]))
        return cls(size, positions[sums != 0].tobytes(), sums[sums != 0].tobytes())

    @classmethod
    def of(cls, array: NDArray[Any]) -> Entries:
        positions = np.flatnonzero(array).astype(np.int64)
        # Adding zero turns −0 into 0, so that equal matrices have equal bytes.
        values = array.ravel()[positions].astype(complex) + 0
        return cls((len(array), array.shape[1]), positions.tobytes(), values.tobytes())

    @property
    def indices(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The row and the column of each entry."""
        return np.divmod(np.frombuffer(self._positions, np.int64), self.shape[1])

    @property
    def values(self) -> NDArray[np.complex128]:
        return np.frombuffer(self._values, np.complex128)

    def adjoint(self) -> Entries:
        rows, columns = self.indices
        return Entries.at((self.shape[1], self.shape[0]), columns, rows, self.values.conj())

    def to_array(self) -> NDArray[np.complex128]:
        array = np.zeros(self.shape, complex)
        array[self.indices] = self.values
        return array

    def __repr__(self) -> str:
        return f"<{self.shape[0]}×{self.shape[1]} matrix>"


def read_matrix(name: str, value: Any) -> Entries:
    """A square matrix. A sparse one never becomes dense."""
    check_is_plain(name, value)
    if is_qutip(value, "Qobj"):
        value = value.to("csr").data_as("csr_matrix")
    is_sparse = hasattr(value, "tocoo")
    matrix: Any = value.tocoo() if is_sparse else as_array(name, value, _FORMS)
    if len(matrix.shape) != 2 or not 1 < matrix.shape[0] == matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, got shape {matrix.shape}")
    if not is_sparse:
        return Entries.of(symmetrized(matrix, value))
    return Entries.at(matrix.shape, matrix.row, matrix.col, as_array(name, matrix.data, _FORMS))


def stated_dims(value: Any) -> tuple[int, ...] | None:
    """The dimensions of the subsystems, where a `Qobj` names more than one."""
    dims = value.dims[0] if is_qutip(value, "Qobj") else ()
    dims = tuple(int(levels) for levels in dims if levels != 1)
    return dims if len(dims) > 1 else None


def sparse_array(size: int, rows: Any, columns: Any, values: Any) -> Sparse:
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape=(size, size), dtype=complex)


def beside_identity(matrix: Sparse, levels: int) -> Sparse:
    from scipy.sparse import csr_array, identity, kron

    return csr_array(kron(matrix, identity(levels)))


def largest_entry(matrix: Sparse) -> float:
    return float(np.abs(matrix.data).max(initial=0))


def hermitian_matrices(matrix: Sparse) -> list[Sparse]:
    """The Hermitian A and B in A + iB, or only A if B is rounding error."""
    real, imaginary = (matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j
    is_hermitian = largest_entry(imaginary) <= 1e-10 * largest_entry(matrix)
    return [real] if is_hermitian else [real, imaginary]
