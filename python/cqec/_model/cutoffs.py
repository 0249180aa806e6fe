"""The states in which the truncation of a ladder operator changes the dynamics."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .entries import Sparse, largest_entry, sparse_array
from .mode_operators import AnyOperator, Ladder, ModeOperator
from .space import Space


def allowed_loss(tolerance: float) -> float:
    """The probability that may lie at or beyond a cutoff."""
    return max(tolerance / 10, 1e-6)


def edge_projectors(space: Space, operators: Sequence[AnyOperator]) -> dict[int, Sparse]:
    """By subsystem: projects on the basis states where more levels would change an operator."""
    edges: dict[int, list[np.ndarray]] = {}
    for operator in operators:
        if isinstance(operator, ModeOperator) and (reaches := _most_raisings(operator)):
            truncated = space.matrix(operator).tocoo()
            for site, reach in reaches.items():
                dims = tuple(d + reach * (at == site) for at, d in enumerate(space.dims))
                places, wider = space.places_within(dims), space.matrix(operator, dims)
                rows, columns = places[truncated.row], places[truncated.col]
                change = wider - sparse_array(wider.shape[0], rows, columns, truncated.data)
                changed = change.indices[np.abs(change.data) > 1e-13 * largest_entry(wider)]
                edges.setdefault(site, []).append(np.flatnonzero(np.isin(places, changed)))
    states = {site: np.unique(np.concatenate(edges[site])) for site in sorted(edges)}
    return {
        site: sparse_array(space.size, own, own, np.ones(len(own)))
        for site, own in states.items()
        if len(own)
    }


def _most_raisings(operator: ModeOperator) -> dict[int, int]:
    """By subsystem, the most raising operators in one product."""
    most: dict[int, int] = {}
    for product in operator.terms:
        sites = [f.site for f in product if isinstance(f, Ladder) and f.kind == "adag"]
        most |= {site: max(most.get(site, 0), sites.count(site)) for site in sites}
    return most
