"""Derivatives of a log-likelihood within bounds, and the errors that follow from them."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._checks import Floats

Function: TypeAlias = Callable[[Floats], float]
Stencil: TypeAlias = dict[int, float]

#: The finite-difference step, in conditional errors, at which neither rounding nor skew shows.
STEP = 0.2
#: Finite-difference stencils for the first and the second derivative, both of second order.
_CENTRAL: tuple[Stencil, Stencil] = {-1: -0.5, 1: 0.5}, {-1: 1, 0: -2, 1: 1}
_ONE_SIDED: tuple[Stencil, Stencil] = {0: -1.5, 1: 2, 2: -0.5}, {0: 2, 1: -5, 2: 4, 3: -1}
#: Eigenvalues of the scaled information matrix: one that is zero for all that differences can
#: tell, and one that may be a curved ridge, along which the likelihood is flat all the same.
_ZERO_EIGENVALUE, _RIDGE_EIGENVALUE = 1e-5, 0.02


class BoundedObjective(NamedTuple):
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

    def _derivative(self, point: Floats, axis: int, step: float, order: int) -> float:
        step, *stencils = self._stencils(point, axis, step)
        weights = stencils[order - 1].items()
        return sum(w * self._change(point, {axis: k * step}) for k, w in weights) / step**order

    def conditional_errors(self, point: Floats, guesses: Floats) -> Floats:
        """Each parameter's error if the others were known, or a long way if it has no effect."""
        steps = STEP * guesses
        for axis, most in enumerate((self.upper - self.lower) / 4):
            for _ in range(8):
                step = steps[axis] = min(steps[axis], most)
                information = abs(self._derivative(point, axis, step, 2)) * step**2
                factor = (
                    np.clip(STEP / max(information, 1e-30) ** 0.5, 0.03, 30)
                    if information < np.inf
                    else 0.1
                )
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

    def gradient(self, point: Floats, conditional_errors: Floats) -> Floats:
        """In units of the widths, like the next."""
        return np.array(
            [
                self._derivative(point, at, STEP * w, 1) * w
                for at, w in enumerate(conditional_errors)
            ]
        )

    def observed_information(self, point: Floats, conditional_errors: Floats) -> Floats:
        """Minus the Hessian, with each parameter in units of its conditional error."""
        table = np.diag(
            [
                self._derivative(point, at, STEP * w, 2) * w**2
                for at, w in enumerate(conditional_errors)
            ]
        )
        stencils = [self._stencils(point, at, STEP * w) for at, w in enumerate(conditional_errors)]
        for (i, (a, first, _)), (j, (b, second, _)) in itertools.combinations(
            enumerate(stencils), 2
        ):
            terms = itertools.product(first.items(), second.items())
            total = sum(
                v * w * self._change(point, {i: k * a, j: m * b}) for (k, v), (m, w) in terms
            )
            table[i, j] = table[j, i] = total * np.sign(a * b) / STEP**2
        return -table


class Optimum:
    """The quadratic expansion about a point. `sizes` are the parameters' natural magnitudes."""

    def __init__(
        self, objective: BoundedObjective, point: Floats, conditional_errors: Floats, sizes: Floats
    ) -> None:
        self.point, self.conditional_errors = point, conditional_errors
        self.slope, information = (
            objective.gradient(point, conditional_errors),
            objective.observed_information(point, conditional_errors),
        )
        #: Whether a model exists wherever the differences reach.
        self.is_in_domain = bool(np.isfinite(information).all() and np.isfinite(self.slope).all())
        if not self.is_in_domain:
            self.slope, information = np.zeros(len(point)), np.zeros_like(information)
        is_low = point - objective.lower < 1e-3 * conditional_errors
        self.on_bound = is_low | (objective.upper - point < 1e-3 * conditional_errors)
        self.bound = np.where(is_low, objective.lower, objective.upper)
        outward = np.where(is_low, -self.slope, self.slope) * self.on_bound
        # A steep slope holds a parameter on its bound, whatever the others do. So does a cusp, as
        # that of a square root, whose curvature has the wrong sign and says nothing of its width.
        is_cusp = (outward > 0) & (information.diagonal() < -_RIDGE_EIGENVALUE)
        is_held = is_cusp | (outward > 1)
        information = np.where(is_held | is_held[:, None], np.diag(is_held), information)
        if is_cusp.any():
            inward, self.conditional_errors = (
                np.where(is_low, conditional_errors, -conditional_errors),
                conditional_errors.copy(),
            )
            for axis in np.flatnonzero(is_cusp).tolist():
                self.conditional_errors[axis] = objective.reach(point, axis, inward[axis])
            self.slope = objective.gradient(point, conditional_errors := self.conditional_errors)

        values, vectors = np.linalg.eigh(information)
        spreads = (
            np.abs(vectors)
            * (conditional_errors / sizes)[:, None]
            / np.sqrt(values.clip(_ZERO_EIGENVALUE))
        )
        is_ridge = (values < _RIDGE_EIGENVALUE) & (
            ((spreads > 0.5) & (np.abs(vectors) > 0.1)).sum(axis=0) > 1
        )
        is_flat = (values < _ZERO_EIGENVALUE) | is_ridge
        #: For each flat direction, the parameters that take part in it.
        self.degenerate_parameters = [np.flatnonzero(np.abs(v) > 0.1) for v in vectors.T[is_flat]]
        #: The inverse information, in conditional errors, without the flat directions.
        self.inverse = vectors[:, ~is_flat] / values[~is_flat] @ vectors.T[~is_flat]

        free = np.flatnonzero(outward <= 0)
        slope, own = self.slope[free], information[np.ix_(free, free)]
        eigenvalues, axes = np.linalg.eigh(own)
        #: The log-likelihood that a step of Newton's method would still gain.
        self.newton_gain = float(((slope @ axes) ** 2 / eigenvalues.clip(1e-3)).sum() / 2)
        self.is_maximum = (
            self.is_in_domain and self.newton_gain < 0.02 and (eigenvalues > -0.1).all()
        )

    @property
    def covariance(self) -> Floats:
        table = self.inverse * np.outer(self.conditional_errors, self.conditional_errors)
        for group in self.degenerate_parameters:
            table[group] = table[:, group] = np.nan
        for group in self.degenerate_parameters:
            table[group, group] = np.inf
        return np.asarray(table)

    @property
    def stderr(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())
