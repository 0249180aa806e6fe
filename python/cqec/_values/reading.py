"""What a controller is shown."""

from __future__ import annotations

from typing import NamedTuple

from .._checks import Floats


class Reading(NamedTuple):
    """What a controller knows at one time.

    Attributes:
        time: The present time.
        record: Shape (trajectory, channel). The mean signals, or click counts, that have reached
            the controller since the last reading; zeros in the first.
        expectations: Shape (trajectory, signal). The estimator's expectation of each signal.
    """

    time: float
    record: Floats
    expectations: Floats
