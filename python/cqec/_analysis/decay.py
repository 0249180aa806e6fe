"""The rate at which a curve begins to relax toward its floor, F = floor + A·exp(−t/τ)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._checks import Floats

#: The rounding error of a curve that was solved exactly.
ROUNDING = 1e-12
#: The largest t/τ whose exponential does not overflow.
_MOST_LIFETIMES = 600


@dataclass(frozen=True)
class Decay:
    """A mean over trajectories, with its uncertainty.

    Attributes:
        samples: Shape (trajectory, time). Without them, times count as uncorrelated.
        floor: None if the curve has to show it.
        is_survival: Whether it is the probability of no logical error. Its rate is then its slope
            at F = 1, whatever a transient did. Any other curve's is −F′/F at t = 0, whatever the
            constant factor that a transient left.
    """

    times: Floats
    mean: Floats
    stderr: Floats
    samples: Floats | None
    floor: float | None
    is_survival: bool

    def halfway(self, first: int, last: int) -> int:
        """The index strictly between two others by which half of the change has happened."""
        progress = (self.mean[first : last + 1] - self.mean[[first, last]].mean()) * (
            self.mean[first] - self.mean[last]
        )
        # A count is less swayed by the noise of one time than the first crossing is.
        return int(np.clip(first + (progress > 0).sum(), first + 1, last - 1))

    def rate(self, first: int, last: int, resolution: float = 0.0) -> tuple[float, float]:
        """The rate between two indices, and its error if F is known no better than `resolution`."""
        fits_floor = self.floor is None and last > first + 1
        at = [first, self.halfway(first, last), last] if fits_floor else [first, last]
        rate_from = partial(
            self._rate_from_three_points if fits_floor else self._rate_from_two_points,
            self.times[at],
        )
        rate, step = (
            rate_from(self.mean[at]),
            1e-6 * (np.ptp(self.mean[at]) or 1e-3) + ROUNDING / 100,
        )
        gradient = np.array([rate_from(self.mean[at] + step * unit) for unit in np.eye(len(at))])
        gradient = (gradient - rate) / step
        variance = gradient @ self._covariance(at) @ gradient + (resolution * gradient[-1]) ** 2
        return rate, float(np.sqrt(max(variance, 0)))

    def _covariance(self, indices: list[int]) -> Floats:
        if self.samples is None:
            return np.diag(self.stderr[indices] ** 2)
        finite = (columns := self.samples[:, indices])[np.isfinite(columns).all(axis=1)]
        return np.asarray(np.cov(finite.T) / len(finite))

    def _rate_from_two_points(self, times: Floats, values: Floats) -> float:
        floor = self.floor or 0.0
        return float(
            (1 - floor) * np.log((values[0] - floor) / (values[1] - floor)) / np.ptp(times)
        )

    def _rate_from_three_points(self, times: Floats, values: Floats) -> float:
        """Fits floor + A·exp(−t/τ). 1/τ may be negative, since a bound would bias a noisy rate."""
        from scipy.optimize import brentq
        from scipy.special import exprel

        (_, middle, span), (_, part, drop) = times - times[0], values[0] - values

        def unit_decay(time: float, relaxation_rate: float) -> float:
            """The drop by `time` of an exponential whose initial slope is −1."""
            return float(time * exprel(-relaxation_rate * time))

        def mismatch(relaxation_rate: float) -> float:
            return float(
                drop * unit_decay(middle, relaxation_rate) / unit_decay(span, relaxation_rate)
                - part
            )

        steepest = _MOST_LIFETIMES / times[-1]
        # No exponential passes through a curve that turns back, or is flat in one half.
        is_monotonic = min(part / (drop or np.inf), 1 - part / (drop or np.inf)) > 1e-4
        if not is_monotonic or mismatch(-steepest) * mismatch(steepest) >= 0:
            return self._rate_from_two_points(times[::2], values[::2])
        relaxation_rate = brentq(mismatch, -steepest, steepest, xtol=1e-14 / span)
        slope = drop / unit_decay(span, relaxation_rate)
        if self.is_survival:
            return float(slope + relaxation_rate * (1 - values[0]))
        return float(
            slope
            / (
                values[0] * np.exp(-relaxation_rate * times[0])
                + slope * unit_decay(times[0], relaxation_rate)
            )
        )
