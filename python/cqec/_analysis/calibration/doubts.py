"""The reasons for which a calibration without labels may have found the wrong thing."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ... import _checks
from ..._checks import Floats
from ..._values.readout import zero_frequency_noise
from .posteriors import InferredPosteriors
from .regression import ReadoutFit, half_contrasts

_FEWEST_FLIPS = 10
#: The shortest dwell time, in τ. Noise alone can pass for quicker flips between close levels.
_SHORTEST_DWELL = 10
#: A flip within this share of a dwell time, in most trajectories, is more likely a ring-up.
_EARLY = 0.06


def warn_if_unreliable(
    fit: ReadoutFit, posteriors: InferredPosteriors, chances: dict[int, float], prior: Floats | None
) -> None:
    """`chances` has each flip's probability in a sample, by syndrome. `prior` is a learned one."""
    if doubt := next(_doubts(fit, posteriors, chances), None):
        _checks.warn_of_bias(
            f"{doubt}, so the levels and the rates are unreliable; give more of the record, or "
            "records whose errors are known"
        )
    if prior is not None and prior[0] < max(0.5, 2 * prior[1:].max()):
        _checks.warn_of_bias(
            f"only {prior[0]:.0%} of the records seem to start in the codespace, so which level "
            "means which parity is a guess; pass initial_errors"
        )


def _doubts(
    fit: ReadoutFit, posteriors: InferredPosteriors, chances: dict[int, float]
) -> Iterator[str]:
    flipped, probabilities = posteriors
    count, times, _ = probabilities.shape
    toggles = flipped[list(chances)]
    flips = np.array([*chances.values()])[:, None] * toggles
    noise = zero_frequency_noise(fit.autoregression, fit.covariance).diagonal()
    taus = noise / half_contrasts(fit.levels, flipped) ** 2
    starts = probabilities[:, 0] @ flipped > 0.5
    for channel, chance in enumerate(flips.sum(axis=0)):
        if _SHORTEST_DWELL * taus[channel] * chance > 1:
            yield f"channel {channel} shows no two levels that clearly outlast its noise"
        if chance * count * times < _FEWEST_FLIPS and len(set(starts[:, channel])) == 1:
            yield f"channel {channel} seems to flip only {chance * count * times:.0f} times"
        soon = probabilities[:, int(_EARLY / max(chance, 1 / times))] @ flipped[:, channel]
        if np.mean((soon > 0.5) != starts[:, channel]) > 0.5:
            yield (
                f"channel {channel} seems to flip just after the start, which may be a ring-up "
                "that has swapped its levels (settling= skips one)"
            )
    for a, b in itertools.combinations(range(flips.shape[1]), 2):
        apart, together = np.abs(flips[:, a] - flips[:, b]).sum(), flips[:, a].sum()
        if (toggles[:, a] != toggles[:, b]).any() and apart < 0.01 * together:
            yield (
                f"channels {a} and {b} seem to carry the same signal (I and Q must alternate, as "
                "in I, Q, I, Q)"
            )
