"""Learning an apparatus and the flip rates from records without labels, by Baum and Welch's method.

The hidden state is the syndrome. Given it, a sample is linear in the samples before, plus a level,
plus Gaussian noise: the model of `Readout`. So each maximisation is one regression.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._checks import Floats

_MOST_ROUNDS = 400
#: The rise in log-likelihood below which the rounds stop. One standard error is worth 0.5.
_TOLERANCE = 0.01
#: In samples: how firmly a syndrome's levels are held to those of the same parity.
_TIED, _FREE = 1e12, 30.0


class Chain(NamedTuple):
    #: By syndrome and column of the record: whether that column's stabilizer is flipped.
    flipped: NDArray[np.bool_]
    #: The syndrome of each kind of flip.
    masks: list[int]
    dt: float
    threads: int


@dataclasses.dataclass
class Estimate:
    levels: Floats
    memory: Floats
    covariance: Floats
    rates: Floats
    #: By trajectory and syndrome, at the record's start.
    priors: Floats


class Samples:
    """Records as a regression: each row is a sample, and then the `order` samples before it."""

    def __init__(self, values: Floats, order: int, skipped: int) -> None:
        self.count, self.columns, length = values.shape
        #: How many samples at the start of each record are not scored.
        self.order, self.skipped = order, max(skipped, order)
        lagged = [values[..., self.skipped - lag : length - lag] for lag in range(order + 1)]
        self.rows = np.concatenate(lagged, axis=1).transpose(0, 2, 1).copy()
        flat = self.rows.reshape(-1, self.rows.shape[2])
        self.gram, self.size = flat.T @ flat, len(flat)


def expect(samples: Samples, chain: Chain, estimate: Estimate) -> tuple[float, Floats, Floats]:
    """The log-likelihood, the posteriors at the start and at each sample, and the flips' counts."""
    whitening = np.hstack([np.eye(samples.columns), *-estimate.memory])
    precision = np.linalg.inv(estimate.covariance)
    means = estimate.levels @ (np.eye(samples.columns) - estimate.memory.sum(axis=0)).T
    table = np.zeros((samples.count, 1 + samples.skipped + samples.rows.shape[1], len(means)))
    table[:, 0] = estimate.priors
    table[:, 1 + samples.skipped :] = samples.rows @ (whitening.T @ precision @ means.T)
    table[:, 1 + samples.skipped :] -= (means @ precision * means).sum(axis=1) / 2
    flips = list(zip(chain.masks, estimate.rates.tolist(), strict=True))
    sums = _core.expect_flips(table, flips, chain.dt, chain.threads).reshape(samples.count, -1)
    common = np.trace(precision @ whitening @ samples.gram @ whitening.T)
    common += samples.size * np.linalg.slogdet(2 * np.pi * estimate.covariance)[1]
    return float(sums[:, 0].sum() - common / 2), table, sums[:, 1:].sum(axis=0)


def regress(
    samples: Samples, chain: Chain, posteriors: Floats, order: int, tie: float = _FREE
) -> tuple[Floats, Floats, Floats]:
    """The levels, the memory and the covariance that suit the posteriors best."""
    columns, used = samples.columns, samples.columns * (order + 1)
    weights = posteriors[:, -samples.rows.shape[1] :].reshape(-1, len(chain.flipped))
    visits = weights.sum(axis=0)[:, None] + 1e-9
    centres = (weights.T @ samples.rows.reshape(samples.size, -1))[:, :used] / visits
    scatter = samples.gram[:used, :used] - centres.T @ (visits * centres)
    slopes = np.linalg.lstsq(scatter[columns:, columns:], scatter[columns:, :columns])[0]
    memory = slopes.reshape(order, columns, columns).transpose(0, 2, 1)
    response = np.eye(columns) - memory.sum(axis=0)
    whitening = np.hstack([np.eye(columns), *-memory])
    own = np.linalg.solve(response, whitening @ centres.T).T
    by_parity = [
        (visits * own * rows).sum(axis=0) / (visits * rows).sum(axis=0)
        for rows in (chain.flipped, ~chain.flipped)
    ]
    levels = (visits * own + tie * np.where(chain.flipped, *by_parity)) / (visits + tie)
    moved = (levels - own) @ response.T
    covariance = whitening @ scatter @ whitening.T + moved.T @ (visits * moved)
    return levels, memory, covariance / samples.size


def improve(
    samples: Samples, chain: Chain, estimate: Estimate, learns_priors: bool, is_final: bool
) -> Floats:
    """Alternates the two steps, and returns the last posteriors.

    Before the final pass, all syndromes of a parity share a level, lest a rare one wander off.
    """
    before = -np.inf
    for _ in range(_MOST_ROUNDS):
        log_likelihood, posteriors, counts = expect(samples, chain, estimate)
        if abs(log_likelihood - before) < (_TOLERANCE if is_final else 100 * _TOLERANCE):
            return posteriors
        before = log_likelihood
        estimate.levels, estimate.memory, estimate.covariance = regress(
            samples, chain, posteriors, samples.order, _FREE if is_final else _TIED
        )
        estimate.rates = counts / (samples.count * (posteriors.shape[1] - 1) * chain.dt)
        if learns_priors:
            estimate.priors = np.tile(posteriors[:, 0].mean(axis=0), (samples.count, 1))
    if is_final:
        _checks.warn_of_bias(
            "calibrate has not converged: the record says little about its levels and rates; give "
            "more of it, or label some with errors"
        )
    return posteriors


def best_order(samples: Samples, chain: Chain, posteriors: Floats) -> int:
    """By the Bayesian information criterion."""

    def information(order: int) -> float:
        misfit = np.linalg.slogdet(regress(samples, chain, posteriors, order)[2])[1]
        return float(samples.size * misfit + np.log(samples.size) * order * samples.columns**2)

    return min(range(samples.order + 1), key=information)


def ring_up(values: Floats, levels: Floats, posteriors: Floats) -> int:
    """Twice the number of first samples that plainly fall short of their levels."""
    early = min(values.shape[2] // 4, 500)
    expected = (posteriors[:, 1 : 1 + early] @ levels).transpose(0, 2, 1)
    rest, contrast = values[..., :early] - expected, expected - levels.mean(axis=0)[:, None]
    shown = np.concatenate([rest, rest * np.sign(contrast)], axis=1)
    is_off = np.abs(shown.mean(axis=0)) * len(rest) ** 0.5 > 4 * shown.std(axis=(0, 2))[:, None]
    return 2 * int(np.argmin(np.append(is_off.any(axis=0), False)))
