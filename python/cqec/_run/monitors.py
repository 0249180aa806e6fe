"""What a run on matrices measures of its own bias: that of each cutoff, and that of its step."""

from __future__ import annotations

from typing import Any

from .. import _checks
from .._checks import Floats
from .._model.codeword_code import CodewordCode
from .._model.cutoffs import allowed_loss, edge_projectors
from .._model.model import Model
from .._model.qudit_part import core_matrix
from .._model.space import whole_matrices

#: The bias, in tolerances, that deserves a warning at the default step and at a given one.
_AT_DEFAULT_STEP, _AT_GIVEN_STEP = 3, 25


class Monitors:
    """Quantities that follow the named ones in a tally, and that no result shows."""

    def __init__(self, model: Model, tolerance: float, is_step_given: bool) -> None:
        self._space, self._tolerance = model._space, tolerance
        operators = model._operators(True, but="signals")
        if isinstance(model.code, CodewordCode) and model.controller:
            operators += [f for f in model.code.corrections if not whole_matrices([f])]
        self._edges = edge_projectors(self._space, operators)
        self._allowed_bias = tolerance * (_AT_GIVEN_STEP if is_step_given else _AT_DEFAULT_STEP)
        self.count = len(self._edges) + 1

    def probes(self) -> list[Any]:
        return [*((core_matrix(edge, self._space),) for edge in self._edges.values()), "step_bias"]

    def doubts(self, means: Floats, step: float, follows_record: bool) -> dict[str, str]:
        """Messages by subject, from the latest mean of every quantity."""
        *populations, bias = means[-self.count :]
        doubts = {
            f"cutoff {site}": (
                f"subsystem {site} is cut off at {self._space.dims[site]} levels, and the states "
                f"that couple beyond them reach a probability of {population:.2g}, so results may "
                f"be biased; raise dims[{site}], or use modes.local if it has no further levels"
            )
            for site, population in zip(self._edges, populations, strict=True)
            if population > allowed_loss(self._tolerance)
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

    def warn(self, means: Floats, step: float, follows_record: bool) -> None:
        for doubt in self.doubts(means, step, follows_record).values():
            _checks.warn_of_bias(doubt)
