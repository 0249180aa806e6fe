"""`calibrate` without labels: a first guess, and the passes that improve it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._checks import Floats
from .._model.model import Model
from .._values.readout import Readout, flipped_channels, projected, slow_noise
from . import quadratures, unlabelled
from .unlabelled import Chain, Estimate, Samples
from .unlabelled_doubts import doubts

_MOST_GENERATORS = 8
#: Of samples times syndromes, for a pass of about a second.
_MOST_NUMBERS = 2**23


def flips_of(model: Model) -> dict[int, dict[str, float]]:
    """By syndrome: the model's errors that have it, and their rates."""
    assert model.code is not None
    flips: dict[int, dict[str, float]] = {}
    for jump in model._system.jumps:
        for error, size in jump.constant.items():
            if size and (mask := syndrome_index(model, error)):
                own = flips.setdefault(mask, {})
                own[error] = own.get(error, 0) + abs(size) ** 2
    return flips


def syndrome_index(model: Model, error: str) -> int:
    assert model.code is not None
    return sum(1 << bit for bit in model.code._block.flipped_generators(error))


def self_calibrate(
    model: Model,
    values: Floats,
    dt: float,
    starts: list[str] | None,
    orders: range,
    settling: int | None,
) -> Readout:
    flipped, flips = flipped_channels(model), _checked_flips(model)
    has_pairs = values.shape[1] > flipped.shape[1]
    values = values[..., : _MOST_NUMBERS // len(flipped)]
    values = values[: _MOST_NUMBERS // len(flipped) // values.shape[2]]
    if values.shape[2] < 2 * (orders[-1] + (settling or 0)) + 8:
        raise ValueError(
            f"the record's {values.shape[2]} samples are too few to calibrate without labels; give "
            "longer records, or lower order and settling"
        )
    priors = np.zeros((len(values), len(flipped)))
    first = [syndrome_index(model, error) for error in starts[: len(values)]] if starts else 0
    priors[np.arange(len(values)), first] = 1
    chain = Chain(flipped, list(flips), dt, _core.available_threads())
    learning = _Learning(priors, starts is None, orders, settling)

    directions = None
    if has_pairs:
        rough = quadratures.slowest(values, max(2, values.shape[2] // 50))
        learning.begin(projected(values, rough), chain)
        both = chain._replace(flipped=flipped.repeat(2, axis=1))
        directions = learning.best_directions(values, both)
        values = projected(values, directions)
    learning.begin(values, chain)
    estimate = learning.finish(values, chain)
    if starts is None:
        _warn_if_starts_differ(estimate.priors[0])
    shares = [
        (error, rate * own / sum(errors.values()))
        for errors, rate in zip(flips.values(), estimate.rates.tolist(), strict=True)
        for error, own in errors.items()
    ]
    return Readout(
        levels=estimate.levels,
        autoregression=estimate.memory,
        covariance=estimate.covariance,
        dt=dt,
        settling=learning.settling,
        quadratures=directions,
        rates=dict(shares),
    )


def _checked_flips(model: Model) -> dict[int, dict[str, float]]:
    assert model.code is not None
    if model.code._block_generators > _MOST_GENERATORS:
        raise ValueError(
            f"calibrate without errors takes codes of up to {_MOST_GENERATORS} generators, and "
            f"this has {model.code._block_generators}; give each trajectory's error"
        )
    flips, flipped = flips_of(model), flipped_channels(model)
    if (still := np.flatnonzero(~flipped[list(flips)].any(axis=0))).size:
        raise ValueError(
            f"no error of the model's noise flips channel {still[0]}; without errors, calibrate "
            "needs noise that names the flips to look for, at any rate above zero"
        )
    return flips


def _warn_if_starts_differ(prior: Floats) -> None:
    if prior[0] < 0.5 or prior[0] < 2 * prior[1:].max():
        _checks.warn_of_bias(
            f"only {prior[0]:.0%} of the records seem to start in the codespace, so which level "
            "means which parity is a guess; pass initial_errors"
        )


class _Learning:
    def __init__(
        self, priors: Floats, learns_priors: bool, orders: range, settling: int | None
    ) -> None:
        self._priors, self._learns_priors, self._orders = priors, learns_priors, orders
        self._finds_settling, self.settling = settling is None, settling or 0

    def begin(self, values: Floats, chain: Chain) -> None:
        """Tries first guesses on several time scales, and improves the likeliest."""
        self._centre, self._size = values.mean(axis=(0, 2)), values.std(axis=(0, 2))
        if not self._size.all():
            raise ValueError(f"channel {self._size.argmin()} of the record is constant")
        samples = Samples(self._standard(values), self._orders[-1], self.settling)
        sizes = [4**power for power in range(1, 7) if 4**power <= values.shape[2] // 2]
        guesses = [self._guess(values, samples, chain, size) for size in sizes]
        self._estimate = max(guesses, key=lambda own: unlabelled.expect(samples, chain, own)[0])
        self._posteriors = self._improve(samples, chain, is_final=False)
        self._samples = samples

    def _standard(self, values: Floats) -> Floats:
        """Channels may have any units, and offsets far above their noise."""
        return np.asarray((values - self._centre[:, None]) / self._size[:, None])

    def _improve(self, samples: Samples, chain: Chain, is_final: bool) -> Floats:
        return unlabelled.improve(samples, chain, self._estimate, self._learns_priors, is_final)

    def _guess(self, values: Floats, samples: Samples, chain: Chain, size: int) -> Estimate:
        """Splits each channel's means over `size` samples in two. The starts say which is even."""
        is_high = _upper_halves(quadratures.block_means(values, size))
        began_flipped = chain.flipped[self._priors.argmax(axis=1)]
        is_flipped = is_high ^ ((is_high[..., 0] != began_flipped).mean(axis=0) > 0.5)[:, None]
        misses = (is_flipped.swapaxes(1, 2)[:, :, None] != chain.flipped).sum(axis=3)
        weights = 1e-3**misses / (1e-3**misses).sum(axis=2, keepdims=True)
        blocks = np.minimum(np.arange(values.shape[2]) // size, weights.shape[1] - 1)
        fitted = unlabelled.regress(samples, chain, weights[:, blocks], samples.order, 1e12)
        changes = np.diff(is_flipped).any(axis=1).mean().clip(1e-6, 0.3)
        rates = np.full(len(chain.masks), changes / (size * chain.dt * len(chain.masks)))
        blurred = 0.9 * self._priors + 0.1 / len(chain.flipped)
        return Estimate(*fitted, rates, blurred if self._learns_priors else self._priors)

    def best_directions(self, values: Floats, chain: Chain) -> Floats:
        """From the syndromes found so far, for a record that has I and Q."""
        centred = values - values.mean(axis=(0, 2), keepdims=True)
        sizes = centred.std(axis=(0, 2))
        samples = Samples(centred / sizes[:, None], self._orders[-1], self.settling)
        levels, *noise = unlabelled.regress(samples, chain, self._posteriors, samples.order, 1e12)
        contrasts = np.where(chain.flipped, -levels, levels).mean(axis=0) * sizes
        return quadratures.discriminants(contrasts, slow_noise(*noise) * np.outer(sizes, sizes))

    def finish(self, values: Floats, chain: Chain) -> Estimate:
        standard, estimate, order = self._standard(values), self._estimate, self._orders[-1]
        if self._finds_settling:
            self.settling = unlabelled.ring_up(standard, estimate.levels, self._posteriors)
        samples = Samples(standard, order, self.settling)
        if len(self._orders) > 1:
            order = unlabelled.best_order(samples, chain, self._posteriors)
        estimate.levels, estimate.memory, estimate.covariance = unlabelled.regress(
            samples, chain, self._posteriors, order
        )
        samples = Samples(standard, order, self.settling)
        posteriors = self._improve(samples, chain, is_final=True)
        if doubt := next(doubts(chain, estimate, posteriors), None):
            _checks.warn_of_bias(
                f"{doubt}, so the levels and the rates are unreliable; give more of the record, or "
                "records whose errors are known"
            )
        return Estimate(
            estimate.levels * self._size + self._centre,
            estimate.memory * self._size[:, None] / self._size,
            estimate.covariance * np.outer(self._size, self._size),
            estimate.rates,
            estimate.priors,
        )


def _upper_halves(means: Floats) -> NDArray[np.bool_]:
    """Two-means clustering of each channel."""
    threshold = means.mean(axis=(0, 2), keepdims=True)
    for _ in range(20):
        sides = (means > threshold, means <= threshold)
        threshold = sum(means.mean(axis=(0, 2), where=side, keepdims=True) for side in sides) / 2
    return np.asarray(means > threshold)
