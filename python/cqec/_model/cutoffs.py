"""The states in which the truncation of a ladder operator changes the dynamics."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .codeword_code import CodewordCode
from .entries import Sparse, largest_entry, sparse_array
from .mode_operators import AnyOperator, Ladder, ModeOperator, factors_of, on_modes
from .model import Model
from .space import Space, whole_matrices
from .time_dependence import operators_in, terms_of

#: A level shift is of second order, so it takes this many turns of the lost coupling to show.
#: Measured on a driven oscillator of 8 levels, whose error was a quarter of p · coupling · time.
_TURNS_TO_SHOW = 10


def allowed_loss(tolerance: float) -> float:
    """The probability that may lie at or beyond a cutoff."""
    return max(tolerance / 10, 1e-6)


class Edge(NamedTuple):
    """The basis states where more levels of one subsystem would change an operator."""

    states: np.ndarray
    #: How fast the Hamiltonian would lead beyond them.
    coupling: float
    #: The subsystem's damping rate for each of its levels.
    damping: float

    def projector(self, size: int) -> Sparse:
        return sparse_array(size, self.states, self.states, np.ones(len(self.states)))

    def build_up(self, duration: float) -> float:
        """How much more a probability here matters, since the levels' shifts add up over time."""
        lifetime = min(duration, 1 / self.damping) if self.damping else duration
        return max(1.0, self.coupling * lifetime / _TURNS_TO_SHOW)


def edges(model: Model, observables: Sequence[AnyOperator]) -> dict[int, Edge]:
    """By subsystem."""
    space, acting = model._space, model._operators(True, but="signals")
    if isinstance(model.code, CodewordCode) and model.controller:
        acting += [f for f in model.code.corrections if not whole_matrices([f])]
    # The terms of a jump are weighted unequally, so that none cancels another by chance.
    given = filter(None, [n.operator for n in model.noise] + [d.operator for d in model.detectors])
    jumps = [
        sum((on_modes(term) * 1.1**at for at, term in enumerate(operators_in(terms))), on_modes(0))
        for terms in map(terms_of, given)
    ]
    jumps = [jump for jump in jumps if any(isinstance(f, Ladder) for f in factors_of(jump))]
    states: dict[int, list[np.ndarray]] = {}
    couplings: dict[int, float] = {}
    for site, own, _ in _changes(space, [*acting, *(jump.adjoint() @ jump for jump in jumps)]):
        states.setdefault(site, []).append(own)
    for site, own, _ in _changes(space, observables, is_inside_only=True):
        states.setdefault(site, []).append(own)
    for site, _, size in _changes(space, operators_in(model.hamiltonian)):
        couplings[site] = couplings.get(site, 0.0) + size
    return {
        site: Edge(own, couplings.get(site, 0.0), _damping(model, site))
        for site in sorted(states)
        if len(own := np.unique(np.concatenate(states[site])))
    }


def _changes(
    space: Space, operators: Sequence[AnyOperator], is_inside_only: bool = False
) -> Iterator[tuple[int, np.ndarray, float]]:
    """A subsystem, the states whose images its further levels change, and the largest change."""
    for operator in operators:
        if isinstance(operator, ModeOperator) and (reaches := _most_raisings(operator)):
            truncated = space.matrix(operator).tocoo()
            for site, reach in reaches.items():
                dims = tuple(d + reach * (at == site) for at, d in enumerate(space.dims))
                places, wider = space.places_within(dims), space.matrix(operator, dims)
                rows, columns = places[truncated.row], places[truncated.col]
                change = wider - sparse_array(wider.shape[0], rows, columns, truncated.data)
                change = (change[places] if is_inside_only else change)[:, places]
                changed = change.indices[np.abs(change.data) > 1e-13 * largest_entry(wider)]
                yield site, changed, largest_entry(change)


def _damping(model: Model, site: int) -> float:
    """How much faster a subsystem jumps at its top level than at its lowest, for each level."""
    if model._space.is_pauli:
        return math.inf
    dims, system = model.dims, model._system
    levels = np.indices(dims, sparse=True)[site] + np.zeros(dims, int)
    is_top, is_bottom = (levels.ravel() == level for level in (dims[site] - 1, 0))
    rates = np.zeros(model._space.size)
    for constant, drives in [*system.jumps, *(channel[:2] for channel in system.channels)]:
        for matrix in (constant, *(own for _, own in drives[::2])):
            rates += np.ravel(abs(matrix).power(2).sum(axis=0))
    return float(abs(rates[is_top].mean() - rates[is_bottom].mean()) / (dims[site] - 1))


def _most_raisings(operator: ModeOperator) -> dict[int, int]:
    """By subsystem, the most raising operators in one product."""
    most: dict[int, int] = {}
    for product in operator.terms:
        sites = [f.site for f in product if isinstance(f, Ladder) and f.kind == "adag"]
        most |= {site: max(most.get(site, 0), sites.count(site)) for site in sites}
    return most
