"""Finding the one direction in the I-Q plane that tells a channel's two levels apart."""

from __future__ import annotations

import numpy as np

from ..._checks import Floats
from ..._values.readout import project_iq, zero_frequency_noise
from .posteriors import Posteriors
from .regression import DEFAULT_ORDERS, fit_jointly, half_contrasts


def block_means(values: Floats, size: int) -> Floats:
    """Means over `size` samples at a time. A last, shorter block is dropped."""
    whole = values[..., : values.shape[-1] // size * size]
    return np.asarray(whole.reshape(*values.shape[:-1], -1, size).mean(axis=-1))


def fisher_quadratures(values: Floats, posteriors: Posteriors) -> Floats:
    """Fisher's discriminant for each channel, against the low-frequency noise, of unit length."""
    directions = []
    for channel, pair in enumerate(np.split(values, values.shape[1] // 2, axis=1)):
        own = posteriors.for_channels([channel, channel])
        levels, *noise = fit_jointly(pair, own, DEFAULT_ORDERS)
        directions.append(
            np.linalg.pinv(zero_frequency_noise(*noise)) @ half_contrasts(levels, own.flipped)
        )
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))


def along_slowest_quadratures(values: Floats) -> Floats:
    """A guess that needs no posteriors: where block means vary most, compared with the noise."""
    from scipy.linalg import eigh

    directions = []
    for pair in np.split(values.swapaxes(0, 1), values.shape[1] // 2):
        slow, fast = block_means(pair, max(2, pair.shape[2] // 50)), np.diff(pair)
        directions.append(eigh(np.cov(slow.reshape(2, -1)), np.cov(fast.reshape(2, -1)))[1][:, -1])
    return project_iq(values, np.array(directions))
