"""What a run on matrices measures of its own bias: that of each cutoff, and that of its step."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Floats
from .._model.cutoffs import allowed_loss, edges
from .._model.model import Model
from .._model.qudit_part import core_matrix
from .._model.time_dependence import TimeDependentTerms, operators_in, terms_of
from .observables import Observable

#: The bias, in tolerances, that deserves a warning at the default step and at a given one.
_AT_DEFAULT_STEP, _AT_GIVEN_STEP = 3, 25
#: The share of a count, such as a†²a², that may come from the last level. The next level's share,
#: which is lost, is taken to be smaller by as much again.
_MOST_ON_EDGE = 0.1


class Monitors:
    """Quantities that follow the named ones in a tally, and that no result shows."""

    def __init__(
        self, model: Model, observables: Mapping[str, Observable], tolerance: float, is_given: bool
    ) -> None:
        """`is_given` says that the user has chosen the step."""
        self._space, self._tolerance, self._observables = model._space, tolerance, observables
        each = map(terms_of, observables.values())
        self._edges = edges(model, [own for terms in each for own in operators_in(terms)])
        self._allowed_bias = tolerance * (_AT_GIVEN_STEP if is_given else _AT_DEFAULT_STEP)
        self.count = len(self._edges) + 1

    def probes(self) -> list[Any]:
        projectors = (edge.projector(self._space.size) for edge in self._edges.values())
        return [*((core_matrix(own, self._space),) for own in projectors), "step_bias"]

    def doubts(
        self, means: Floats, step: float, duration: float, follows_record: bool = False
    ) -> dict[str, str]:
        """Messages by subject, from the latest mean of every quantity."""
        *populations, bias = means[-self.count :]
        doubts = {
            f"cutoff {site}": self._cutoff_doubt(site, population, "results")
            for (site, edge), population in zip(self._edges.items(), populations, strict=True)
            if population * edge.build_up(duration) > allowed_loss(self._tolerance)
        }
        if bias > self._allowed_bias:
            # The bias is of second order in the step.
            enough = step * (self._tolerance / bias) ** 0.5
            doubts["step"] = (
                f"dt = {step:.3g} is too coarse for the states that this run visits, and leaves a "
                f"relative bias of about {bias:.2g}; use "
                f"{'samples shorter than' if follows_record else 'a dt below'} {enough:.2g}"
            )
        return doubts

    def doubts_of_counts(self, means: Floats, named: Mapping[str, Any]) -> dict[str, str]:
        """Of diagonal observables that are never negative, and so small that an edge dominates."""
        doubts = {}
        for name, operator in self._observables.items() if self._edges else ():
            if isinstance(operator, TimeDependentTerms):
                continue
            diagonal = (matrix := self._space.matrix(operator)).diagonal().real
            if diagonal.sum() < (1 - 1e-9) * abs(matrix).sum():
                continue
            peak = np.abs(named[name]).max()
            for (site, edge), own in zip(self._edges.items(), means[-self.count :], strict=False):
                is_seen = peak > 0 and own > 1e-12
                if is_seen and own * diagonal[edge.states].min() > _MOST_ON_EDGE * peak:
                    doubts[f"cutoff {site}"] = self._cutoff_doubt(site, own, repr(name))
        return doubts

    def _cutoff_doubt(self, site: int, population: float, subject: str) -> str:
        return (
            f"subsystem {site} is cut off at {self._space.dims[site]} levels, and the states that "
            f"couple beyond them reach a probability of {population:.2g}, so {subject} may be "
            f"biased; raise dims[{site}], or use modes.local if it has no further levels"
        )
