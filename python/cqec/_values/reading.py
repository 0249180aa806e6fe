"""What a controller is shown."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats

#: Philox gives this many numbers for each value of its counter.
_PER_COUNT = 4


class Rngs:
    """Random numbers for one reading of a batch. `seed` is None where a run has none.

    Each is a function of the seed, the trajectory, the reading and the draw within that reading.
    """

    def __init__(self, seed: int | None, trajectories: range, reading: int) -> None:
        self._seed, self._trajectories, self._reading, self._draws = seed, trajectories, reading, 0

    def next_reading(self) -> Rngs:
        return Rngs(self._seed, self._trajectories, self._reading + 1)

    def uniform(self, columns: int | None) -> Floats:
        if self._seed is None:
            raise ValueError(
                "this reading has no random numbers: replay cannot know those that the controller "
                "drew; put the amplitudes that it applied into the model's hamiltonian instead"
            )
        count = 1 if columns is None else _checks.whole("columns", columns, most=2**20)
        shape, self._draws = (len(self._trajectories), _PER_COUNT), self._draws + 1
        first = self._trajectories.start
        counters = ([first, self._reading, self._draws, at] for at in range(0, count, _PER_COUNT))
        each = (np.random.Philox(key=self._seed, counter=counter) for counter in counters)
        table = np.hstack([np.random.Generator(bits).random(shape) for bits in each])
        return table[:, 0] if columns is None else table[:, :count]


class _Fields(NamedTuple):
    time: float
    record: Floats
    expectations: Floats


class Reading(_Fields):
    """What a controller knows at one time. It unpacks as its three attributes.

    Attributes:
        time: The present time.
        record: Shape (trajectory, channel). The mean signals, or click counts, that have reached
            the controller since the last reading; zeros in the first.
        expectations: Shape (trajectory, signal). The estimator's expectation of each signal.
    """

    _rngs = Rngs(None, range(0), 0)

    def uniform(self, columns: int | None = None) -> Floats:
        """Fresh random numbers in [0, 1), of the shape (trajectory,) or (trajectory, columns).

        They depend only on the seed, the trajectory, and which call on which reading this is. So a
        noisy controller is reproducible however it is batched, provided that it always makes the
        same calls: draw first, and then mask.
        """
        return self._rngs.uniform(columns)

    def normal(self, columns: int | None = None) -> Floats:
        """As `uniform`, but standard normal numbers."""
        from scipy.special import ndtri

        return np.asarray(ndtri(self.uniform(columns).clip(2.0**-54)))
