"""Codes that are given by their codewords, such as bosonic ones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .code import Code
from .entries import Entries, Sparse, stated_dims
from .mode_operators import ModeOperator, on_modes, read_hermitian
from .operators import Operator, as_array
from .product_states import AMPLITUDES, StateArray
from .space import Space
from .state_arrays import to_kets

#: How far from orthonormal vectors may be, as after single precision.
_TOLERANCE = 1e-6


class CodewordCode(Code):
    """What `Code.from_codewords` makes."""

    _copies = 1

    def __init__(
        self,
        codewords: Iterable[Any],
        corrections: Iterable[Operator] = (),
        dims: Sequence[int] | None = None,
    ) -> None:
        given = _checks.listed("codewords", codewords, "kets")
        self._codewords = Entries.of(kets := _orthonormal_kets(given))
        self._dims = _as_dims(stated_dims(given[0]) if dims is None else dims, kets.shape[1])
        checked = []
        for at, operator in enumerate(_checks.listed("corrections", corrections, "operators")):
            name = f"corrections[{at}]"
            checked.append(on_modes(self._space.checked(name, read_hermitian(name, operator))))
            self._space.hermitian(name, self._space.matrix(checked[-1]))
        self._corrections = tuple(checked)

    @property
    def n(self) -> int:
        return len(self._dims)

    @property
    def k(self) -> Any:
        qubits = math.log2(self._codewords.shape[0])
        return int(qubits) if qubits.is_integer() else qubits

    @property
    def dims(self) -> tuple[int, ...]:
        return self._dims

    @property
    def codewords(self) -> NDArray[np.complex128]:
        return self._codewords.to_array()

    @property
    def corrections(self) -> tuple[ModeOperator, ...]:  # type: ignore[override]
        return self._corrections

    def projector(self, error: Operator | None = None) -> Any:
        if error is not None:
            self._refuse("the projector of an error")
        return self.codewords.T @ self.codewords.conj()

    def _refuse(self, user: str) -> NoReturn:
        raise ValueError(
            f"{user} needs Pauli syndromes, and {self} has none. Measure it with a detector on an "
            "operator of your own, and correct it with BangBang, Sigmoid, Heuristic or Custom on "
            "the exact estimator."
        )

    @property
    def _block(self) -> _core.Code:
        self._refuse("this")

    @property
    def gauge(self) -> tuple[str, ...]:
        return ()

    @property
    def distance(self) -> int:
        self._refuse("the distance")

    def syndrome(self, error: Operator) -> tuple[int, ...]:
        self._refuse("syndrome")

    def _repeated(self, times: int) -> Code:
        return self if times == 1 else self._refuse("codes.blocks")

    @property
    def _space(self) -> Space:
        return Space(self._dims, self.n, is_pauli=False)

    def _kets_within(self, dims: tuple[int, ...]) -> NDArray[np.complex128]:
        """The codewords on its own subsystems, to which a model's `dims` may add levels."""
        kets = np.zeros((self._codewords.shape[0], math.prod(dims[: self.n])), complex)
        kets[:, self._space.places_within(dims[: self.n])] = self.codewords
        return kets

    def _corrections_within(self, dims: tuple[int, ...]) -> list[Sparse]:
        return [self._space.matrix(operator, dims[: self.n]) for operator in self._corrections]

    def _has_distinct_errors(self, dims: tuple[int, ...]) -> bool:
        """Whether the corrections take the codespace, undistorted, to spaces of their own."""
        kets = self._kets_within(dims)
        images = [(matrix @ kets.T).T for matrix in self._corrections_within(dims)]
        scaled = (own * len(own) ** 0.5 / (np.linalg.norm(own) or 1) for own in images)
        return _lack_of_orthonormality(np.concatenate([kets, *scaled])) <= _TOLERANCE

    def _encoded(self, state: Any, dims: tuple[int, ...]) -> Entries | None:
        """The rows k of ρ = Σ|k⟩⟨k|, if `state` is one of the encoded system."""
        count = self._codewords.shape[0]
        if isinstance(state, StateArray) and state.size == count:
            logical = to_kets(state.to_array())
        elif isinstance(state, str | int):
            logical = self._labelled(state, count)
        else:
            return None
        return Entries.of(logical @ self._kets_within(dims))

    def _labelled(self, label: str | int, count: int) -> NDArray[Any]:
        if label == "mixed":
            return np.asarray(np.eye(count) / count**0.5)
        is_qubits = isinstance(self.k, int) and self.k > 0
        if is_qubits and isinstance(label, str) and len(label) in (1, self.k):
            letters = (label * self.k)[: self.k]
            if set(letters) <= set(AMPLITUDES):
                return np.asarray(reduce(np.kron, [np.array([AMPLITUDES[p]]) for p in letters]))
        elif (isinstance(label, int) or not is_qubits) and str(label) in map(str, range(count)):
            return np.eye(count)[[int(label)]]
        labels = "'0', '1', '+', '-' for each encoded qubit" if is_qubits else "a codeword's number"
        raise ValueError(
            f"initial must be {labels}, 'mixed', or a state of {count} or of all levels; got "
            f"{_checks.brief(label)}"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"codewords": self._codewords, "corrections": self._corrections, "dims": self._dims}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({f"_{name}": value for name, value in state.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CodewordCode) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((self._codewords, self._dims))

    def __repr__(self) -> str:
        return f"<Code of {self._codewords.shape[0]} codeword(s), dims={list(self._dims)}>"


def require_syndromes(user: str, code: Code | None) -> None:
    if isinstance(code, CodewordCode):
        code._refuse(user)


def _lack_of_orthonormality(kets: NDArray[np.complex128]) -> float:
    return float(np.abs(kets.conj() @ kets.T - np.eye(len(kets))).max())


def _orthonormal_kets(given: list[Any]) -> NDArray[np.complex128]:
    arrays = [as_array("codewords", ket, "kets", _core.MOST_KET_LEVELS) for ket in given]
    shapes = {array.shape[:1] if array.shape[1:] == (1,) else array.shape for array in arrays}
    if len(shapes) != 1 or len(shape := min(shapes)) != 1 or shape[0] < max(2, len(arrays)):
        raise ValueError(
            "codewords must be a list of kets of one length, or a matrix with one in each row; got "
            f"{len(arrays)} of the shapes {_checks.brief(sorted(shapes))}"
        )
    kets = np.array([array.ravel() for array in arrays])
    if (lack := _lack_of_orthonormality(kets)) > _TOLERANCE:
        raise ValueError(
            f"codewords must be orthonormal, but their overlaps are off by {lack:.2g}; normalise "
            "them, and take orthogonal combinations"
        )
    if lack < 1e-13:
        return kets
    left, _, right = np.linalg.svd(kets, full_matrices=False)
    return np.asarray(left @ right)


def _as_dims(dims: Any, levels: int) -> tuple[int, ...]:
    given = _checks.listed("dims", [levels] if dims is None else dims, "dimensions")
    checked = tuple(_checks.whole(f"dims[{at}]", own, 2) for at, own in enumerate(given))
    if math.prod(checked) != levels:
        raise ValueError(f"dims is {list(checked)}, but the codewords have {levels} levels")
    return checked
