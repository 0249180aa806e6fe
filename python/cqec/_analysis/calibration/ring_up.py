"""How long the signals take to reach their levels at the start of a record."""

from __future__ import annotations

import numpy as np

from ..._checks import Floats
from .posteriors import Posteriors
from .regression import fit_each_channel, half_contrasts

#: The fall in χ² beyond which a transient counts as real. Chance reaches about 10.
_LEAST_EVIDENCE = 30.0
#: In half contrasts. Skipping two time constants leaves this much of a full ring-up anyway.
_LEAST_AMPLITUDE = np.exp(-2)


def settling_samples(values: Floats, posteriors: Posteriors) -> int:
    """Fits a·exp(−n/T) to the mean residuals, and returns 2T for the most significant transient."""
    samples = min(values.shape[2], 2000)
    if samples < 12:
        return 0
    levels, autoregression, covariance = fit_each_channel(values, posteriors, range(1, 2))
    contrasts, memory = np.abs(half_contrasts(levels, posteriors.flipped)), autoregression[0]
    # The signal follows a flip only as fast as the noise forgets, which is no ring-up.
    expected = posteriors.expected_signal(levels, samples)
    for at in range(1, expected.shape[2]):
        expected[..., at] += (expected[..., at - 1] - expected[..., at]) @ memory.T
    residuals, sides = values[..., :samples] - expected, expected > levels.mean(axis=0)[:, None]
    # A transient may shift both levels of a channel, or close their gap, in one channel or in all.
    shifts = residuals.mean(axis=0)
    gaps = 2 * residuals.sum(axis=0, where=sides) / len(values) - shifts
    constants = np.geomspace(1, samples / 6, 24)
    decays = np.exp(-np.arange(samples) / constants[:, None])
    decays -= decays.mean(axis=1, keepdims=True)
    # A channel without noise or contrast gives NaN, which is never significant.
    with np.errstate(all="ignore"):
        weights = contrasts * (1 - memory.diagonal()) ** 2 / covariance.diagonal()
        series = np.vstack([shifts, gaps, weights @ gaps])
        series /= np.r_[contrasts, contrasts, weights @ contrasts][:, None]
        series -= series.mean(axis=1, keepdims=True)
        best = np.argmax((series @ decays.T) ** 2 / (decays**2).sum(axis=1), axis=1)
        norms = (decays[best] ** 2).sum(axis=1)
        amplitudes = np.vecdot(series, decays[best]) / norms
        rest = series - amplitudes[:, None] * decays[best]
        # Discounting for correlated residuals keeps slow noise from passing as a ring-up.
        lag_one = (np.vecdot(rest[:, 1:], rest[:, :-1]) / np.vecdot(rest, rest)).clip(0)
        evidence = amplitudes**2 * norms / rest.var(axis=1) * (1 - lag_one) / (1 + lag_one)
    is_real = (evidence > _LEAST_EVIDENCE) & (np.abs(amplitudes) > _LEAST_AMPLITUDE)
    return round(2 * constants[best[is_real][evidence[is_real].argmax()]]) if is_real.any() else 0
