"""States of subsystems of any dimension, as tensor products."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .entries import Entries, stated_dims
from .state_arrays import read_state, to_kets

AMPLITUDES = {"0": (1, 0), "1": (0, 1), "+": (0.5**0.5, 0.5**0.5), "-": (0.5**0.5, -(0.5**0.5))}


@dataclass(frozen=True)
class Coherent:
    alpha: complex

    def __repr__(self) -> str:
        return f"modes.coherent({self.alpha if self.alpha.imag else self.alpha.real})"


@dataclass(frozen=True)
class StateArray:
    """A checked ket, as one column, or density matrix."""

    entries: Entries
    #: The dimensions that a `Qobj` stated.
    dims: tuple[int, ...] | None

    @property
    def size(self) -> int:
        return self.entries.shape[0]

    def to_array(self) -> NDArray[np.complex128]:
        array = self.entries.to_array()
        return array.ravel() if array.shape[1] == 1 else array

    def __repr__(self) -> str:
        return f"<state of {self.size:,} levels>"


@dataclass(frozen=True)
class Product:
    """The arguments of `modes.product`, before a model has said what the subsystems are."""

    states: tuple[str | int | Coherent | StateArray, ...]

    def __repr__(self) -> str:
        return f"modes.product({', '.join(map(repr, self.states))})"


def as_state_array(state: Any) -> StateArray:
    if isinstance(state, StateArray):
        return state
    array = read_state(state)
    return StateArray(Entries.of(array.reshape(len(array), -1)), stated_dims(state))


def as_factor(state: Any) -> str | int | Coherent | StateArray:
    if isinstance(state, numbers.Integral):
        return _checks.whole("a level", state, 0)
    return state if isinstance(state, str | Coherent) else as_state_array(state)


def kets_of_each(
    states: Sequence[Any], dims: tuple[int, ...], site: int, allowed_loss: float
) -> list[Entries]:
    """The kets of each factor, from subsystem `site` to the last. Any left out are in level 0."""
    factors, waiting = [], list(states)
    while waiting or site < len(dims):
        if site == len(dims):
            raise ValueError(
                f"initial has more factors than the model has subsystems, with dims={list(dims)}"
            )
        state = waiting.pop(0) if waiting else 0
        if isinstance(state, StateArray):
            factors.append(Entries.of(to_kets(state.to_array())))
            site += _span(state, dims, site)
        else:
            factors.append(Entries.of(_named_kets(state, dims[site], site, allowed_loss)))
            site += 1
    return factors


def _span(state: StateArray, dims: tuple[int, ...], site: int) -> int:
    """How many subsystems the state covers."""
    sizes = list(itertools.accumulate(dims[site:], mul))
    span = sizes.index(state.size) + 1 if state.size in sizes else 0
    if not span or state.dims not in (None, dims[site : site + span]):
        raise ValueError(
            f"initial has a state with dimensions {list(state.dims or [state.size])} at subsystem "
            f"{site}, but the model has dims={list(dims)}"
        )
    return span


def _named_kets(state: Any, levels: int, site: int, allowed_loss: float) -> NDArray[Any]:
    if isinstance(state, Coherent):
        return _coherent_ket(state, levels, site, allowed_loss)[None]
    if state == "mixed" and levels <= _core.MOST_DENSITY_LEVELS:
        return np.asarray(np.eye(levels) / levels**0.5)
    ket = np.zeros((1, levels))
    if state in AMPLITUDES:
        ket[0, :2] = AMPLITUDES[state]
    elif isinstance(state, int) and state < levels:
        ket[0, state] = 1
    else:
        raise ValueError(
            f"initial has {_checks.brief(state)} for subsystem {site}; modes.product takes a level "
            f"from 0 to {levels - 1} as an integer, '0', '1', '+', '-', modes.coherent(alpha), a "
            "ket or a density matrix"
        )
    return ket


def _coherent_ket(state: Coherent, levels: int, site: int, allowed_loss: float) -> NDArray[Any]:
    size, level = abs(state.alpha), np.arange(levels)
    if size == 0:
        return np.asarray(level == 0, float)
    steps = math.log(size) - np.log(level[1:]) / 2
    logs = np.append(0, np.cumsum(steps))
    moduli = np.exp(logs - logs.max())
    norm = float(np.linalg.norm(moduli))
    if (lost := -math.expm1(2 * (logs.max() + math.log(norm)) - size**2)) > allowed_loss:
        _checks.warn_of_bias(
            f"{state} has a probability of {lost:.2g} beyond the {levels} levels of subsystem "
            f"{site}, so results may be biased; raise dims[{site}] to about "
            f"{max(size**2 + 5 * size + 4, levels + 1) // 1:.7g}"
        )
    return np.asarray(moduli / norm * np.exp(1j * np.angle(state.alpha) * level))
