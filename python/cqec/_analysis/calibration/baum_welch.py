"""Inferring syndromes and flip rates without labels, by Baum and Welch's method."""

from __future__ import annotations

import numpy as np

from ... import _checks, _core
from ..._checks import Floats
from ..._model.model import Model
from ..._values.readout import flipped_channels, level_rows
from .doubts import warn_if_unreliable
from .posteriors import InferredPosteriors, LaggedSamples
from .quadratures import block_means
from .regression import FULL_SHRINKAGE, SOME_SHRINKAGE, ReadoutFit, regress

_MOST_GENERATORS = 8
#: The limit on samples times syndromes, for an iteration of about a second.
_MOST_NUMBERS = 2**23
_MOST_ITERATIONS = 400
#: The rise in log-likelihood below which the iterations stop. One standard error is worth 0.5.
_ROUGH_TOLERANCE, _FINAL_TOLERANCE = 1.0, 0.01


class BaumWelch:
    """A hidden Markov model whose state is the syndrome. `infer` comes first, and then `refine`."""

    def __init__(
        self, model: Model, dt: float, starts: list[str] | None, order: int, settling: int
    ) -> None:
        self._flipped, self._dt, self._starts = flipped_channels(model), dt, starts
        self._order, self._settling = order, settling
        assert model.code is not None
        if model.code._block_generators > _MOST_GENERATORS:
            raise ValueError(
                f"calibrate without errors takes codes of up to {_MOST_GENERATORS} generators, and "
                f"this has {model.code._block_generators}; give each trajectory's error"
            )
        #: By the syndrome of each kind of flip: the model's errors that have it, and their rates.
        self.flips: dict[int, dict[str, float]] = {}
        for jump in model._system.jumps:
            for error, size in jump.constant.items():
                if size and (syndrome := int(level_rows(model, [error])[0, 0])):
                    errors = self.flips.setdefault(syndrome, {})
                    errors[error] = errors.get(error, 0) + abs(size) ** 2
        if (unflipped := np.flatnonzero(~self._flipped[list(self.flips)].any(axis=0))).size:
            raise ValueError(
                f"no error of the model's noise flips channel {unflipped[0]}; without errors, "
                "calibrate needs noise that names the flips to look for, at any rate above zero"
            )
        self._first_rows = level_rows(model, starts)[:, 0] if starts else np.zeros(1, int)

    def usable_part(self, values: Floats) -> Floats:
        most = _MOST_NUMBERS // len(self._flipped)
        values = values[: max(1, most // values.shape[2]), :, :most]
        if values.shape[2] < 2 * (self._order + self._settling) + 8:
            raise ValueError(
                f"the record's {values.shape[2]} samples are too few to calibrate without labels; "
                "give longer records, or lower order and settling"
            )
        return values

    def scored_samples(self, values: Floats) -> LaggedSamples:
        """As in a tracker, samples within the settling time still predict the noise after it."""
        return LaggedSamples(values[..., max(self._settling - self._order, 0) :], self._order)

    def infer(self, values: Floats) -> InferredPosteriors:
        """Tries first guesses on several time scales, and roughly improves the likeliest."""
        if not (ranges := np.ptp(values, axis=(0, 2))).all():
            raise ValueError(f"channel {ranges.argmin()} of the record is constant")
        samples = self.scored_samples(values)
        sizes = [4**power for power in range(1, 7) if 4**power <= values.shape[2] // 2]
        guesses = [self._guess(values, samples, size) for size in sizes]
        fit, self._rates, self._priors = max(guesses, key=lambda own: self.expect(samples, *own)[0])
        return self._iterate(samples, fit, is_final=False)[1]

    def refine(
        self, values: Floats, fit: ReadoutFit, settling: int
    ) -> tuple[ReadoutFit, dict[str, float]]:
        """Iterates to convergence. Errors of one syndrome share its rate as in the model."""
        self._order, self._settling = len(fit.autoregression), settling
        fit, posteriors = self._iterate(self.scored_samples(values), fit, is_final=True)
        chances = dict(zip(self.flips, self._rates * self._dt, strict=True))
        warn_if_unreliable(fit, posteriors, chances, None if self._starts else self._priors[0])
        return fit, {
            error: rate * share / sum(errors.values())
            for errors, rate in zip(self.flips.values(), self._rates.tolist(), strict=True)
            for error, share in errors.items()
        }

    def expect(
        self, samples: LaggedSamples, fit: ReadoutFit, rates: Floats, priors: Floats
    ) -> tuple[float, InferredPosteriors, Floats]:
        """The expectation step: the log-likelihood, the posteriors, and each flip's count."""
        identity, precision = np.eye(len(fit.covariance)), np.linalg.inv(fit.covariance)
        whitening = np.hstack([identity, *-fit.autoregression])
        means = (fit.levels - samples.centre) @ (identity - fit.autoregression.sum(axis=0)).T
        size, unscored = samples.matrix.shape[1], 1 + max(self._settling, self._order)
        # The core takes a prior and then log-likelihoods, and overwrites them with posteriors.
        table = np.zeros((size // samples.length, unscored + samples.length, len(means)))
        table[:, 0] = priors
        lagged = samples.matrix.T.reshape(len(table), samples.length, -1)
        np.matmul(lagged, whitening.T @ precision @ means.T, out=table[:, unscored:])
        table[:, unscored:] -= (means @ precision * means).sum(axis=1) / 2
        flips = list(zip(self.flips, rates.tolist(), strict=True))
        sums = _core.expect_flips(table, flips, self._dt, _core.available_threads())
        sums = sums.reshape(len(table), -1).sum(axis=0)
        common = np.trace(precision @ whitening @ samples.gram @ whitening.T)
        common += size * np.linalg.slogdet(2 * np.pi * fit.covariance)[1]
        return float(sums[0] - common / 2), InferredPosteriors(self._flipped, table), sums[1:]

    def _iterate(
        self, samples: LaggedSamples, fit: ReadoutFit, is_final: bool
    ) -> tuple[ReadoutFit, InferredPosteriors]:
        """Until the final pass, syndromes of one parity share a level, lest a rare one drift."""
        before, shrinkage = -np.inf, SOME_SHRINKAGE if is_final else FULL_SHRINKAGE
        for _ in range(_MOST_ITERATIONS):
            log_likelihood, posteriors, counts = self.expect(
                samples, fit, self._rates, self._priors
            )
            if abs(log_likelihood - before) < (_FINAL_TOLERANCE if is_final else _ROUGH_TOLERANCE):
                return fit, posteriors
            before, table = log_likelihood, posteriors.probabilities
            moments = posteriors.moments(samples, samples.order)
            fit = regress(moments, self._flipped, samples.order, shrinkage)
            self._rates = counts / (table[:, 1:, 0].size * self._dt)
            self._priors = self._priors if self._starts else table[:, :1].mean(axis=0)
        if is_final:
            _checks.warn_of_bias(
                "calibrate has not converged: the record says little about its levels and rates; "
                "give more of it, or label some with errors"
            )
        return fit, posteriors

    def _guess(
        self, values: Floats, samples: LaggedSamples, size: int
    ) -> tuple[ReadoutFit, Floats, Floats]:
        """Two-means clustering of means over `size` samples. The starts tell the even cluster."""
        means, flipped = block_means(values, size), self._flipped
        is_high = means > means.mean(axis=(0, 2), keepdims=True)
        for _ in range(20):
            high, low = (means.mean(axis=(0, 2), where=side) for side in (is_high, ~is_high))
            is_high = means > (high + low)[:, None] / 2
        first = self._first_rows[: len(values)]
        is_flipped = is_high ^ ((is_high[..., 0] != flipped[first]).mean(axis=0) > 0.5)[:, None]
        weights = 1e-3 ** (is_flipped.swapaxes(1, 2)[:, :, None] != flipped).sum(axis=3)
        weights /= weights.sum(axis=2, keepdims=True)
        blocks = (np.arange(-1, values.shape[2]) // size).clip(0, weights.shape[1] - 1)
        moments = InferredPosteriors(flipped, weights[:, blocks]).moments(samples, samples.order)
        chance = np.diff(is_flipped).any(axis=1).mean().clip(1e-6, 0.3)
        rates = np.full(len(self.flips), chance / (size * self._dt * len(self.flips)))
        priors = np.eye(len(flipped))[first]
        priors = priors if self._starts else 0.9 * priors + 0.1 / len(flipped)
        return regress(moments, flipped, samples.order, FULL_SHRINKAGE), rates, priors
