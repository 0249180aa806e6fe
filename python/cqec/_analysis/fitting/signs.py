"""Searching among the signs of gains and parameters, which a local optimiser cannot change."""

from __future__ import annotations

import contextlib
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from ..._checks import Floats
from .curvature import BoundedObjective, Optimum
from .likelihood import Likelihood
from .search import grid_scan, maximize, maximize_roughly
from .start import with_matching_offsets

#: Log-likelihoods that differ by less are equal to within the optimiser's tolerance.
_SAME_LOG_LIKELIHOOD = 0.01
#: Up to this many signs, their 63 combinations cost less than one maximisation.
_MOST_COMBINED = 6
_MOST_PASSES = 3


def best_of_all_signs(
    likelihood: Likelihood, objective: BoundedObjective, start: Floats
) -> tuple[Optimum, list[Floats]]:
    """The highest optimum, and the points of other signs that it was compared with."""
    search = _SignSearch(likelihood, objective, start)
    optimum = maximize(objective, search.grid_scan(search.with_likelier_gains()))
    restarts: list[Floats] = []
    for _ in range(_MOST_PASSES):
        best = optimum.point
        for axis in search.signed_axes(best):
            restarts.append(search.restart_with_flipped_sign(best, axis))
            best = search.higher(best, restarts[-1])
        best = search.higher(best, max(search.sign_images(best), key=likelihood, default=best))
        if best is optimum.point:
            break
        optimum = maximize(objective, best)
    # Of exact mirror images, the start picks one: by its parameters first, and then by its gains.
    top = likelihood(optimum.point)
    images = [
        p for p in search.sign_images(optimum.point) if likelihood(p) > top - _SAME_LOG_LIKELIHOOD
    ]
    nearest = min([optimum.point, *images], key=search.signs_unlike_the_start)
    if nearest is not optimum.point:
        restarts.append(optimum.point)
        optimum = maximize(objective, nearest)
    return optimum, [*search.sign_images(optimum.point), *restarts]


class _SignSearch:
    def __init__(self, likelihood: Likelihood, objective: BoundedObjective, start: Floats) -> None:
        self._likelihood, self._objective, self._start = likelihood, objective, start
        self._parameters = range(len(likelihood.names))
        self._gains = range(len(self._parameters), len(self._parameters) + len(likelihood.free[0]))

    def grid_scan(self, point: Floats) -> Floats:
        return grid_scan(self._objective, point, self._parameters)

    def higher(self, best: Floats, other_optimum: Floats) -> Floats:
        return (
            other_optimum
            if self._likelihood(other_optimum) > self._likelihood(best) + _SAME_LOG_LIKELIHOOD
            else best
        )

    def signed_axes(self, point: Floats) -> list[int]:
        """The indices of the parameters and gains whose bounds allow either sign."""
        is_signed = (self._objective.lower < 0) & (self._objective.upper > 0) & (point != 0)
        return [axis for axis in range(self._gains.stop) if is_signed[axis]]

    def signs_unlike_the_start(self, point: Floats) -> tuple[int, int]:
        differs = (point < 0) != (self._start < 0)
        return int(differs[self._parameters].sum()), int(differs[self._gains].sum())

    def with_likelier_gains(self) -> Floats:
        """The start with each gain's likelier sign, so that many wrong ones do not mislead."""
        best = self._start
        for axis in self.signed_axes(best):
            if axis in self._gains:
                best = self.higher(best, self._recentred(self._flipped(best, [axis]), axis))
        return best

    def restart_with_flipped_sign(self, best: Floats, axis: int) -> Floats:
        """The optimum that a search finds with one sign changed.

        It begins at the start's magnitudes too, since those of a false peak have adapted to its
        signs. Other channels keep their scales, so the cost is linear in the number of channels.
        """
        mirror = self._flipped(best, [axis])
        if abs(self._likelihood(mirror) - self._likelihood(best)) < _SAME_LOG_LIKELIHOOD:
            return mirror
        fresh = mirror.copy()
        fresh[self._parameters] = np.copysign(self._start, mirror)[self._parameters]
        origin = self.grid_scan(self._recentred(self._objective.clipped(fresh), axis))
        origin = self.higher(origin, self._recentred(mirror, axis))
        if not math.isfinite(self._likelihood(origin)):
            return origin
        axes = [*self._parameters, *([axis] if axis in self._gains else []), *self._offsets(axis)]
        # The new sign is enforced, since a search that crossed zero would end at `best` again.
        lower, upper = self._objective.lower.copy(), self._objective.upper.copy()
        (upper if best[axis] > 0 else lower)[axis] = 0
        half = self._objective._replace(lower=lower, upper=upper)
        return maximize_roughly(half, half.clipped(origin), axes)

    def sign_images(self, point: Floats) -> Iterator[Floats]:
        """The point with several signs changed at once, as a symmetry of the model would do.

        Among many, those are any one or two, and all gains together with at most one parameter.
        """
        axes = self.signed_axes(point)
        most = len(axes) if len(axes) <= _MOST_COMBINED else 2
        sets = [s for size in range(most) for s in itertools.combinations(axes, size + 1)]
        gains = [axis for axis in axes if axis in self._gains]
        sets += [(*gains, axis) for axis in axes if gains]
        return (self._flipped(point, own) for own in sets)

    def _flipped(self, point: Floats, axes: Sequence[int]) -> Floats:
        is_flipped = np.isin(np.arange(len(point)), axes)
        return self._objective.clipped(np.where(is_flipped, -point, point))

    def _offsets(self, axis: int) -> list[int]:
        """The axes of the offsets that a change of this sign upsets."""
        offsets = range(self._gains.stop, len(self._start))
        # If both are fitted, gains and offsets are of the same channels.
        return [*offsets[axis - self._gains.start :][:1]] if axis in self._gains else [*offsets]

    def _recentred(self, point: Floats, axis: int) -> Floats:
        point, offsets = point.copy(), self._offsets(axis)
        # A point without a model keeps its offsets, and gets a log-likelihood of −∞ later.
        with (
            contextlib.suppress(ValueError, TypeError, ArithmeticError),
            warnings.catch_warnings(action="ignore"),
        ):
            point[offsets] = with_matching_offsets(self._likelihood, point)[offsets]
        return self._objective.clipped(point)
