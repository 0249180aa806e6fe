"""Coefficients that depend on time: functions, and samples."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Floats
from .operators import as_array

Coefficient: TypeAlias = Callable[[Any], Any]


@dataclass(frozen=True)
class SampledCoefficient:
    """Values joined by a cubic spline, as in QuTiP. A time given twice marks a jump.

    Without `times`, the values are at the times that a run saves.
    """

    times: tuple[float, ...] | None
    values: tuple[complex, ...]

    def with_default_times(self, saved: Floats) -> SampledCoefficient:
        if self.times is not None:
            return self
        if len(saved) != len(self.values):
            raise ValueError(
                f"a coefficient has {len(self.values):,} samples and no times of its own, but the "
                f"run has {len(saved):,} times; write it as (operator, (times, values))"
            )
        return SampledCoefficient(tuple(saved.tolist()), self.values)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline, PPoly

        times, values = np.array(self.times), np.real_if_close(self.values, tol=0)
        jumps = np.flatnonzero(np.diff(times) == 0) + 1
        spans = zip(np.split(times, jumps), np.split(values, jumps), strict=True)
        cubics = [CubicSpline(*span).c for span in spans if len(span[0]) > 1]
        spline = PPoly(np.concatenate(cubics, axis=1), np.unique(times))
        between = spline(times[:-1, None] + np.diff(times)[:, None] * [0.25, 0.5, 0.75])
        extent = np.abs(values - values.mean()).max() + 1e-9 * np.abs(values).max()
        if np.abs(between - values.mean()).max() > 2 * extent:
            _checks.warn(
                "the cubic spline through a coefficient's samples swings far beyond them; sample "
                "it more densely, or give a time twice to mark a jump or a corner there"
            )
        return spline

    def __call__(self, time: Any) -> Any:
        """Interpolates, and holds the first and the last value outside the sampled times."""
        assert self.times is not None
        inside = np.where(time <= self.times[0], self.values[0], self._spline(time))
        return np.where(time >= self.times[-1], self.values[-1], inside)

    def __getstate__(self) -> dict[str, Any]:
        return {"times": self.times, "values": self.values}

    def __repr__(self) -> str:
        return _checks.brief(self.values if self.times is None else (self.times, self.values))


def as_sampled_coefficient(name: str, times: Any, values: Any) -> SampledCoefficient:
    array = as_array(f"the samples in {name}", values, "numbers")
    if array.ndim != 1 or len(array) < 2:
        raise ValueError(f"{name} needs at least two samples in a row, got shape {array.shape}")
    if times is None:
        return SampledCoefficient(None, tuple(array.tolist()))
    times = _checks.floats(f"the sample times in {name}", times)
    if times.shape != array.shape:
        raise ValueError(f"{name} has {times.size:,} times for {array.size:,} samples")
    # A spline cubes the gaps between times, which must not overflow.
    is_finite = (np.abs(times) < 1e100).all()
    if not (is_finite and (np.diff(times) >= 0).all() and times[-1] > times[0]):
        raise ValueError(
            f"the sample times in {name} must be finite and increasing, got {_checks.brief(times)}"
        )
    return SampledCoefficient(tuple(times.tolist()), tuple(array.tolist()))


def values_at(coefficient: Coefficient, times: Floats) -> NDArray[np.complex128]:
    """By one call for each time. Samples without times of their own belong to these."""
    if isinstance(coefficient, SampledCoefficient):
        if coefficient.times is None:
            return np.array(coefficient.with_default_times(times).values, complex)
        first, last = coefficient.times[0], coefficient.times[-1]
        if max(first - times[0], times[-1] - last) > 1e-9 * (last - first):
            raise ValueError(
                f"an observable's samples span t = {first:g} to {last:g}, and it is read from "
                f"{times[0]:g} to {times[-1]:g}; add samples there"
            )
    each = [coefficient(time) for time in times.tolist()]
    values = as_array("the values of an observable's coefficient", each, "numbers")
    if values.shape != times.shape:
        raise TypeError(f"a coefficient must return one number, got {_checks.brief(each[0])}")
    return values


def as_function(name: str, function: Coefficient) -> Coefficient:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return function
    try:
        signature.bind(0.0)
    except TypeError:
        raise TypeError(
            f"{name} has a coefficient f{signature}, but is only ever given the time; for "
            "f(t, args) write lambda t: f(t, args), or pass a qutip.QobjEvo made with args="
        ) from None
    return function
