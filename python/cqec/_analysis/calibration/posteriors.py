"""Posteriors over the syndrome, certain or inferred, and the moments of a record under them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import Floats
from ..._model.model import Model
from ..._values.readout import flipped_channels, level_rows

#: Enough samples to fix the noise model to a few parts in a thousand.
_MOST_NOISE_SAMPLES = 500_000


class LaggedSamples:
    """A regression's design matrix: each column is a centred sample and the `order` before it."""

    def __init__(self, values: Floats, order: int) -> None:
        self.order, self.length = order, values.shape[2] - order
        self.centre = values.mean(axis=(0, 2))
        centred = (values - self.centre[:, None]).swapaxes(0, 1)
        lagged = [centred[..., order - lag :][..., : self.length] for lag in range(order + 1)]
        self.matrix = np.array(lagged).reshape(-1, len(values) * self.length)
        self.gram = self.matrix @ self.matrix.T


class Moments(NamedTuple):
    """Of lagged samples: each syndrome's count and mean, and the scatter about those means."""

    visits: Floats
    means: Floats
    scatter: Floats


class CertainPosteriors(NamedTuple):
    """Each trajectory stays in one known syndrome."""

    #: By syndrome and channel: whether the channel's stabilizer is flipped.
    flipped: NDArray[np.bool_]
    #: By trajectory and channel: the row of `flipped` that holds.
    rows: NDArray[np.int_]

    @classmethod
    def of(cls, model: Model, errors: list[str]) -> CertainPosteriors:
        flipped, rows = flipped_channels(model), level_rows(model, errors)
        for channel, seen in enumerate(np.take_along_axis(flipped, rows, 0).T):
            if seen.all() or not seen.any():
                raise ValueError(
                    f"errors never leaves channel {channel} {'un' if seen[0] else ''}flipped, "
                    "so that level is unknown; add records with such an error"
                )
        return cls(flipped, rows)

    def for_channels(self, channels: list[int]) -> CertainPosteriors:
        return CertainPosteriors(self.flipped[:, channels], self.rows[:, channels])

    def expected_signal(self, levels: Floats, samples: int) -> Floats:
        return np.take_along_axis(levels, self.rows, 0)[..., None]

    def moments(self, values: Floats, order: int) -> Moments:
        """A constant syndrome has the same mean at each lag, so only the noise has to be lagged."""
        rows, means = self.rows[:, 0], np.zeros(self.flipped.shape)
        counts = np.bincount(rows, minlength=len(means))[:, None].astype(float)
        np.add.at(means, rows, values.mean(axis=2) / counts[rows])
        used = values[..., : _MOST_NOISE_SAMPLES // len(values) + order + 1]
        noise = LaggedSamples(used - means[rows, :, None], order)
        return Moments(counts * noise.length, np.tile(means, order + 1), noise.gram)


class InferredPosteriors(NamedTuple):
    flipped: NDArray[np.bool_]
    #: Shape (trajectory, 1 + sample, syndrome): at the record's start, and then at each sample.
    probabilities: Floats

    def for_channels(self, channels: list[int]) -> InferredPosteriors:
        return self._replace(flipped=self.flipped[:, channels])

    def expected_signal(self, levels: Floats, samples: int) -> Floats:
        return (self.probabilities[:, 1 : 1 + samples] @ levels).swapaxes(1, 2)

    def moments(self, values: Floats | LaggedSamples, order: int) -> Moments:
        """The values may leave out the record's start."""
        samples = values if isinstance(values, LaggedSamples) else LaggedSamples(values, order)
        weights = self.probabilities[:, -samples.length :].reshape(-1, len(self.flipped))
        visits = weights.sum(axis=0)[:, None] + 1e-9
        means = (samples.matrix @ weights).T / visits
        scatter = samples.gram - means.T @ (visits * means)
        return Moments(visits, means + np.tile(samples.centre, order + 1), scatter)


Posteriors = CertainPosteriors | InferredPosteriors
