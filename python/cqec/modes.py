"""Resonators and qudits: operators and states of subsystems with any number of levels.

A subsystem is named by its place in `Model(dims=…)`, from 0. Its operators take their dimension
from the model. They combine with each other, with Pauli strings and with numbers by `+`, `-`, `*`,
`@`, `**` and `.adjoint()`.

>>> a = cqec.modes.lowering(0)
>>> model = cqec.Model(dims=[20], noise=cqec.noise.jump(a))
>>> options = {"initial": cqec.modes.coherent(2), "observables": {"n": a.adjoint() @ a}}
>>> cqec.lindblad(model, [1.0], **options).mean["n"].round(3)
array([1.472])
"""

from __future__ import annotations

import numbers
from typing import Any

from . import _checks
from ._model.entries import read_matrix
from ._model.mode_operators import Ladder, MatrixFactor, ModeOperator, from_factor
from ._model.operators import LARGEST
from ._model.product_states import Coherent, Product, as_factor

__all__ = ["coherent", "local", "lowering", "number", "product"]


def lowering(site: int) -> ModeOperator:
    """a = Σ √n |n − 1⟩⟨n| on one subsystem. A run warns if it would raise beyond the cutoff."""
    return from_factor(Ladder("a", _checks.whole("site", site, 0)))


def number(site: int) -> ModeOperator:
    """a†a = Σ n |n⟩⟨n| on one subsystem."""
    return from_factor(Ladder("n", _checks.whole("site", site, 0)))


def local(site: int, matrix: Any) -> ModeOperator:
    """An array, sparse matrix or `Qobj` on one subsystem, which has as many levels."""
    return from_factor(MatrixFactor(read_matrix("matrix", matrix), _checks.whole("site", site, 0)))


def coherent(alpha: complex) -> Coherent:
    """The coherent state |α⟩ of one subsystem, cut off and normalised. It warns if that matters."""
    if not isinstance(alpha, numbers.Complex):
        raise TypeError(f"alpha must be a number, got {_checks.brief(alpha)}")
    if not abs(alpha) < LARGEST:
        raise ValueError(f"alpha must be a finite number, got {alpha}")
    return Coherent(complex(alpha))


def product(*states: Any) -> Product:
    """As `initial=`, a tensor product: first the code's state, if the model has a code.

    Each further subsystem takes a level, `coherent(alpha)`, a ket or a density matrix. An array may
    span several subsystems. Any left out are in level 0.

    >>> cqec.modes.product("+", 3, cqec.modes.coherent(1.5))
    modes.product('+', 3, modes.coherent(1.5))
    """
    return Product(tuple(map(as_factor, states)))
