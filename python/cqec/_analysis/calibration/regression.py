"""The levels and the autoregressive noise that are likeliest, given posteriors over the syndrome.

A sample is linear in the samples before it, plus a level, plus Gaussian noise, as in `Readout`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import Floats
from .posteriors import CertainPosteriors, Moments, Posteriors

DEFAULT_ORDERS = range(9)
#: The weight, in samples, with which a syndrome's levels shrink to the mean level of their parity.
#: Inferred levels need some, or those of a rare syndrome would follow the noise.
FULL_SHRINKAGE, SOME_SHRINKAGE, _NO_SHRINKAGE = 1e12, 30.0, 1e-12


class ReadoutFit(NamedTuple):
    levels: Floats
    autoregression: Floats
    covariance: Floats


def half_contrasts(levels: Floats, flipped: NDArray[np.bool_]) -> Floats:
    """For each channel, half of its mean unflipped level minus its mean flipped level."""
    return np.asarray(np.where(flipped, -levels, levels).mean(axis=0))


def regress(
    moments: Moments, flipped: NDArray[np.bool_], order: int, shrinkage: float
) -> ReadoutFit:
    """Least squares on the first `order` lags of the moments."""
    channels, visits = flipped.shape[1], moments.visits
    used = channels * (order + 1)
    means, scatter = moments.means[:, :used], moments.scatter[:used, :used]
    # Channels may be in very different units. One that varies by rounding alone predicts nothing.
    spreads = np.sqrt(np.abs(scatter.diagonal()) / visits.sum())
    units = np.where(spreads > 1e-12 * np.abs(means).max(axis=0), spreads, np.inf)[channels:, None]
    past, cross = scatter[channels:, channels:], scatter[channels:, :channels]
    slopes = np.linalg.lstsq(past / units / units.T, cross / units)[0] / units
    autoregression = slopes.reshape(order, channels, channels).transpose(0, 2, 1)
    response = np.eye(channels) - autoregression.sum(axis=0)
    whitening = np.hstack([np.eye(channels), *-autoregression])
    unshrunk = np.linalg.solve(response, whitening @ means.T).T
    by_parity = [np.average(unshrunk, axis=0, weights=visits * own) for own in (flipped, ~flipped)]
    levels = (visits * unshrunk + shrinkage * np.where(flipped, *by_parity)) / (visits + shrinkage)
    shifts = (levels - unshrunk) @ response.T
    covariance = whitening @ scatter @ whitening.T + shifts.T @ (visits * shifts)
    return ReadoutFit(levels, autoregression, covariance / visits.sum())


def fit_jointly(values: Floats, posteriors: Posteriors, orders: range) -> ReadoutFit:
    """Fits all channels together, at the best order by the Bayesian information criterion."""
    count, channels, samples = values.shape
    feasible = [lags for lags in orders if count * (samples - lags) >= 4 * channels * (lags + 1)]
    if not feasible:
        raise ValueError(
            f"the record's {samples} samples after settling are too few for order={orders[0]}; "
            "give more, or lower order and settling"
        )
    shrinkage = _NO_SHRINKAGE if isinstance(posteriors, CertainPosteriors) else SOME_SHRINKAGE
    moments = posteriors.moments(values, feasible[-1])
    size = moments.visits.sum()

    def information(order: int) -> float:
        covariance = regress(moments, posteriors.flipped, order, shrinkage).covariance
        return float(size * np.linalg.slogdet(covariance)[1] + np.log(size) * order * channels**2)

    if (order := min(feasible, key=information)) < feasible[-1]:
        moments = posteriors.moments(values, order)
    return regress(moments, posteriors.flipped, order, shrinkage)


def fit_each_channel(values: Floats, posteriors: Posteriors, orders: range) -> ReadoutFit:
    """Ignores correlations between channels, so the work grows only as their number."""
    fits = [
        fit_jointly(values[:, channel : channel + 1], posteriors.for_channels([channel]), orders)
        for channel in range(values.shape[1])
    ]
    levels, autoregressions, variances = zip(*fits, strict=True)
    diagonal = np.zeros((max(map(len, autoregressions)), len(fits), len(fits)))
    for channel, own in enumerate(autoregressions):
        diagonal[: len(own), channel, channel] = own.ravel()
    return ReadoutFit(np.hstack(levels), diagonal, np.diag(np.ravel(variances)))
