"""A model as the core sees it when its operators are matrices."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from .. import _core
from .codeword_code import CodewordCode
from .entries import Sparse, sparse_array
from .model import Model, System
from .operators import MOST_MATRIX_QUBITS, PauliSum, Terms
from .parts import Part, core_codes
from .space import Space
from .states import QuditState, State
from .time_dependence import Expanded, TimeDependentPauliSum

#: The laws whose operators the core takes as matrices.
_MATRIX_LAWS = ("none", "current", "estimate", "custom")
_FLIPS = str.maketrans("YZ", "XI")


def prefers_matrices(model: Model) -> bool:
    """Whether a model of qubits has an operator with many Pauli terms, and can do without them."""
    if model.qubits > MOST_MATRIX_QUBITS or model._law["kind"] not in _MATRIX_LAWS:
        return False
    hamiltonian, jumps, channels, fluctuations = model._system
    sums = [hamiltonian, *jumps, *(channel[:2] for channel in channels)]
    sums += [(noise.operator, []) for noise in fluctuations]
    each = (terms for constant, drives in sums for terms in (constant, *(d[1] for d in drives)))
    return model.discrete_period is None and any(map(_has_many_terms, each))


def _has_many_terms(terms: Terms) -> bool:
    """Terms that flip the same qubits share one entry in each row of a matrix.

    A lowering operator on 8 levels has 24 terms, in groups of 8. Sums written by hand have not.
    """
    flips = Counter(letters.translate(_FLIPS) for letters in terms) if len(terms) > 16 else {}
    return any(count >= 8 and "X" in pattern for pattern, count in flips.items())


def as_sparse(operator: Expanded, space: Space) -> Sparse:
    if not isinstance(operator, dict):
        return operator
    return space.matrix(PauliSum(operator)) if operator else sparse_array(space.size, [], [], [])


def core_matrix(operator: Expanded, space: Space) -> _core.Matrix:
    matrix = as_sparse(operator, space).tocsr(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    indices = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
    return _core.Matrix(*indices, matrix.data.astype(complex))


def core_factors(state: State | QuditState) -> list[Any]:
    factors = state.subsystems if isinstance(state, QuditState) else [state]
    return [factor if isinstance(factor, State) else factor.to_array() for factor in factors]


def qubit_part(model: Model, law: dict[str, Any]) -> Part | None:
    """The leading qubits: their code, and the estimator's system if that is of them alone."""
    system, qubits = System(TimeDependentPauliSum({}, []), [], [], []), model.qubits
    if model._assumes_qubits and model._assumed_system is not None:
        system, qubits = model._assumed_system, len(model._control_space.dims)
    if not qubits:
        return None
    core = _core.Model(*core_codes(model.code, qubits), system, None, law, False)
    return Part(core, slice(0, qubits), list(range(len(system.channels))))


def qudit_model(model: Model) -> _core.QuditModel:
    def convert(operator: Expanded) -> _core.Matrix:
        return core_matrix(operator, model._space)

    def in_matrices(system: System) -> System:
        hamiltonian, jumps, channels, fluctuations = system
        measured = [TimeDependentPauliSum(*channel[:2]).mapped(convert) for channel in channels]
        return System(
            hamiltonian.mapped(convert),
            [jump.mapped(convert) for jump in jumps],
            [
                channel._replace(operator=own.constant, drives=own.drives)
                for channel, own in zip(channels, measured, strict=True)
            ],
            [noise._replace(operator=convert(noise.operator)) for noise in fluctuations],
        )

    is_assumed, law, codewords = model._assumes_qubits, None, None
    if isinstance(code := model.code, CodewordCode):
        corrections = [convert(f) for f in code._corrections_within(model.dims)]
        codewords = code.n, code._kets_within(model.dims), corrections
    if codewords or (model._law["kind"] in _MATRIX_LAWS and not is_assumed):
        lists = {key: model._law.get(key) for key in ("operators", "signals")}
        law = model._law | {key: list(map(convert, each)) for key, each in lists.items() if each}
    qubits = qubit_part(model, model._law if law is None else {"kind": "none"})
    assumed = None if is_assumed else model._assumed_system
    return _core.QuditModel(
        model.dims,
        qubits.core if qubits else None,
        codewords,
        is_assumed,
        in_matrices(model._system),
        in_matrices(assumed) if assumed else None,
        law,
    )
