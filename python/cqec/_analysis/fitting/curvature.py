"""Derivatives of a log-likelihood within bounds, and the errors that follow from them."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._checks import Floats

Function: TypeAlias = Callable[[Floats], float]
Stencil: TypeAlias = dict[int, float]

#: Differences are taken over this share of a width, where neither rounding nor skew shows.
STEP = 0.2
#: The weights of the first and of the second derivative, both of second order.
_CENTRAL: tuple[Stencil, Stencil] = {-1: -0.5, 1: 0.5}, {-1: 1, 0: -2, 1: 1}
_ONE_SIDED: tuple[Stencil, Stencil] = {0: -1.5, 1: 2, 2: -0.5}, {0: 2, 1: -5, 2: 4, 3: -1}
#: Eigenvalues of the curvature, in units of widths: one that is zero for all that differences can
#: tell, and one that may be a curved ridge, along which the likelihood is flat all the same.
_FLAT, _RIDGE = 1e-5, 0.02


class Landscape(NamedTuple):
    function: Function
    lower: Floats
    upper: Floats

    def clipped(self, point: Floats) -> Floats:
        return np.clip(point, self.lower, self.upper)

    def _stencils(self, point: Floats, axis: int, step: float) -> tuple[float, Stencil, Stencil]:
        """The signed step, and the weights that stay within the bounds."""
        if point[axis] - step < self.lower[axis]:
            return step, *_ONE_SIDED
        if point[axis] + step > self.upper[axis]:
            return -step, *_ONE_SIDED
        return step, *_CENTRAL

    def _change(self, point: Floats, moves: dict[int, float]) -> float:
        moved = point.copy()
        moved[list(moves)] += list(moves.values())
        return self.function(moved) - self.function(point)

    def _along(self, point: Floats, axis: int, step: float, order: int) -> float:
        step, *stencils = self._stencils(point, axis, step)
        weights = stencils[order - 1].items()
        return sum(w * self._change(point, {axis: k * step}) for k, w in weights) / step**order

    def widths(self, point: Floats, guesses: Floats) -> Floats:
        """Each parameter's error if the others were known, or a long way if it has no effect."""
        steps = STEP * guesses
        for axis, most in enumerate((self.upper - self.lower) / 4):
            for _ in range(8):
                step = steps[axis] = min(steps[axis], most)
                bend = abs(self._along(point, axis, step, 2)) * step**2
                factor = np.clip(STEP / max(bend, 1e-30) ** 0.5, 0.03, 30) if bend < np.inf else 0.1
                if 0.7 < factor < 1.4 or (factor > 1 and step == most):
                    break
                steps[axis] = min(step * factor, most)
        return steps / STEP

    def reach(self, point: Floats, axis: int, step: float) -> float:
        """How far the function takes to fall by ½, to a factor of two, in doubled signed steps."""
        most = min(self.upper[axis] - self.lower[axis], 1e9 * abs(step)) / 2
        while abs(step) <= most and self._change(point, {axis: step}) > -0.5:
            step *= 2
        return abs(step)

    def gradient(self, point: Floats, widths: Floats) -> Floats:
        """In units of the widths, like the next."""
        return np.array([self._along(point, at, STEP * w, 1) * w for at, w in enumerate(widths)])

    def curvature(self, point: Floats, widths: Floats) -> Floats:
        """Minus the Hessian."""
        table = np.diag([self._along(point, at, STEP * w, 2) * w**2 for at, w in enumerate(widths)])
        stencils = [self._stencils(point, at, STEP * w) for at, w in enumerate(widths)]
        for (i, (a, first, _)), (j, (b, second, _)) in itertools.combinations(
            enumerate(stencils), 2
        ):
            terms = itertools.product(first.items(), second.items())
            total = sum(
                v * w * self._change(point, {i: k * a, j: m * b}) for (k, v), (m, w) in terms
            )
            table[i, j] = table[j, i] = total * np.sign(a * b) / STEP**2
        return -table


class Peak:
    """The shape of a landscape about a point. `sizes` are the parameters' natural magnitudes."""

    def __init__(self, landscape: Landscape, point: Floats, widths: Floats, sizes: Floats) -> None:
        self.point, self.widths = point, widths
        self.slope, bend = landscape.gradient(point, widths), landscape.curvature(point, widths)
        #: Whether a model exists wherever the differences reach.
        self.is_inside = bool(np.isfinite(bend).all() and np.isfinite(self.slope).all())
        if not self.is_inside:
            self.slope, bend = np.zeros(len(point)), np.zeros_like(bend)
        is_low = point - landscape.lower < 1e-3 * widths
        self.on_bound = is_low | (landscape.upper - point < 1e-3 * widths)
        self.bound = np.where(is_low, landscape.lower, landscape.upper)
        outward = np.where(is_low, -self.slope, self.slope) * self.on_bound
        # A steep slope holds a parameter on its bound, whatever the others do. So does a cusp, as
        # that of a square root, whose curvature has the wrong sign and says nothing of its width.
        is_cusp = (outward > 0) & (bend.diagonal() < -_RIDGE)
        is_held = is_cusp | (outward > 1)
        bend = np.where(is_held | is_held[:, None], np.diag(is_held), bend)
        if is_cusp.any():
            inward, self.widths = np.where(is_low, widths, -widths), widths.copy()
            for axis in np.flatnonzero(is_cusp).tolist():
                self.widths[axis] = landscape.reach(point, axis, inward[axis])
            self.slope = landscape.gradient(point, widths := self.widths)

        values, vectors = np.linalg.eigh(bend)
        spreads = np.abs(vectors) * (widths / sizes)[:, None] / np.sqrt(values.clip(_FLAT))
        is_ridge = (values < _RIDGE) & (((spreads > 0.5) & (np.abs(vectors) > 0.1)).sum(axis=0) > 1)
        is_flat = (values < _FLAT) | is_ridge
        #: For each flat direction, the parameters that take part in it.
        self.degenerate_parameters = [np.flatnonzero(np.abs(v) > 0.1) for v in vectors.T[is_flat]]
        #: In units of the widths, and without the flat directions.
        self.inverse = vectors[:, ~is_flat] / values[~is_flat] @ vectors.T[~is_flat]

        free = np.flatnonzero(outward <= 0)
        slope, own = self.slope[free], bend[np.ix_(free, free)]
        rates, axes = np.linalg.eigh(own)
        #: What a step of Newton's method would still gain.
        self.shortfall = float(((slope @ axes) ** 2 / rates.clip(1e-3)).sum() / 2)
        self.is_maximum = self.is_inside and self.shortfall < 0.02 and (rates > -0.1).all()

    @property
    def covariance(self) -> Floats:
        table = self.inverse * np.outer(self.widths, self.widths)
        for group in self.degenerate_parameters:
            table[group] = table[:, group] = np.nan
        for group in self.degenerate_parameters:
            table[group, group] = np.inf
        return np.asarray(table)

    @property
    def stderr(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())
