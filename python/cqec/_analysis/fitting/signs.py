"""Searching among the signs of gains and parameters, between which no climb can pass."""

from __future__ import annotations

import contextlib
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from ..._checks import Floats
from .curvature import Landscape, Peak
from .likelihood import Likelihood
from .search import climbed, climbed_roughly, scanned
from .start import with_matching_offsets

#: Log-likelihoods within this are the same, for all that a climb can tell.
_SAME_HEIGHT = 0.01
#: Up to this many signs, their 63 combinations cost less than one climb.
_MOST_COMBINED = 6
_MOST_PASSES = 3


def best_of_all_signs(
    likelihood: Likelihood, landscape: Landscape, start: Floats
) -> tuple[Peak, list[Floats]]:
    """The highest peak, and the points of other signs that it was compared with."""
    search = _SignSearch(likelihood, landscape, start)
    peak = climbed(landscape, search.scanned(search.with_likelier_gains()))
    restarts: list[Floats] = []
    for _ in range(_MOST_PASSES):
        best = peak.point
        for axis in search.signed_axes(best):
            restarts.append(search.restarted(best, axis))
            best = search.higher(best, restarts[-1])
        best = search.higher(best, max(search.mirrored(best), key=likelihood, default=best))
        if best is peak.point:
            break
        peak = climbed(landscape, best)
    # Of exact mirror images, the start picks one: by its parameters first, and then by its gains.
    top = likelihood(peak.point)
    images = [p for p in search.mirrored(peak.point) if likelihood(p) > top - _SAME_HEIGHT]
    nearest = min([peak.point, *images], key=search.signs_unlike_the_start)
    if nearest is not peak.point:
        restarts.append(peak.point)
        peak = climbed(landscape, nearest)
    return peak, [*search.mirrored(peak.point), *restarts]


class _SignSearch:
    def __init__(self, likelihood: Likelihood, landscape: Landscape, start: Floats) -> None:
        self._likelihood, self._landscape, self._start = likelihood, landscape, start
        self._parameters = range(len(likelihood.names))
        self._gains = range(len(self._parameters), len(self._parameters) + len(likelihood.free[0]))

    def scanned(self, point: Floats) -> Floats:
        return scanned(self._landscape, point, self._parameters)

    def higher(self, best: Floats, rival: Floats) -> Floats:
        return rival if self._likelihood(rival) > self._likelihood(best) + _SAME_HEIGHT else best

    def signed_axes(self, point: Floats) -> list[int]:
        """Those of the parameters and gains whose bounds allow either sign."""
        is_signed = (self._landscape.lower < 0) & (self._landscape.upper > 0) & (point != 0)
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

    def restarted(self, best: Floats, axis: int) -> Floats:
        """The top that a search finds with one sign changed.

        It begins at the start's magnitudes too, since those of a false peak have adapted to its
        signs. Other channels keep their scales, so the cost is linear in the number of channels.
        """
        mirror = self._flipped(best, [axis])
        if abs(self._likelihood(mirror) - self._likelihood(best)) < _SAME_HEIGHT:
            return mirror
        fresh = mirror.copy()
        fresh[self._parameters] = np.copysign(self._start, mirror)[self._parameters]
        origin = self.scanned(self._recentred(self._landscape.clipped(fresh), axis))
        origin = self.higher(origin, self._recentred(mirror, axis))
        if not math.isfinite(self._likelihood(origin)):
            return origin
        axes = [*self._parameters, *([axis] if axis in self._gains else []), *self._offsets(axis)]
        # Only this half is new, and a climb that left it would end at `best` again.
        lower, upper = self._landscape.lower.copy(), self._landscape.upper.copy()
        (upper if best[axis] > 0 else lower)[axis] = 0
        half = self._landscape._replace(lower=lower, upper=upper)
        return climbed_roughly(half, half.clipped(origin), axes)

    def mirrored(self, point: Floats) -> Iterator[Floats]:
        """With several signs changed at once, as a symmetry of the model changes them.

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
        return self._landscape.clipped(np.where(is_flipped, -point, point))

    def _offsets(self, axis: int) -> list[int]:
        """The axes of the offsets that a change of this sign upsets."""
        offsets = range(self._gains.stop, len(self._start))
        # If both are fitted, gains and offsets are of the same channels.
        return [*offsets[axis - self._gains.start :][:1]] if axis in self._gains else [*offsets]

    def _recentred(self, point: Floats, axis: int) -> Floats:
        point, offsets = point.copy(), self._offsets(axis)
        # Where there is no model, the likelihood says so.
        with (
            contextlib.suppress(ValueError, TypeError, ArithmeticError),
            warnings.catch_warnings(action="ignore"),
        ):
            point[offsets] = with_matching_offsets(self._likelihood, point)[offsets]
        return self._landscape.clipped(point)
