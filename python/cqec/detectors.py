"""Continuous measurements. Each adds one or more channels to the record.

A detector on c with efficiency η adds D[c]ρ dt + √η H[c]ρ dW, and records
dY = √η ⟨c + c†⟩ dt + dW. All take these options:

- `efficiency`: η, between 0 and 1; one number, or one per channel.
- `delay`: The time that the signal takes to reach the controller. The stored record is not shifted.
- `bandwidth`: The rate B of a one-pole low-pass filter with time constant 1/B, through which both
  the controller and the stored record see the signal. Photodetection has none.

Where a detector takes an operator, a pair `(operator, f)` stands for c = f(t)·operator, and a
`qutip.QobjEvo` for itself.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from . import _checks
from ._model.environment import Detector, scalar_or_tuple
from ._model.operators import Operator, as_operator, as_signed_string
from ._model.time_dependence import as_time_dependent

__all__ = ["gauges", "heterodyne", "homodyne", "photodetection", "stabilizers"]


def _detector(
    kind: str, efficiency: ArrayLike, delay: float, bandwidth: float | None, **own: Any
) -> Detector:
    if "operator" in own:
        own["operator"] = as_time_dependent("operator", own["operator"])
    return Detector(
        kind=kind,
        efficiency=scalar_or_tuple("efficiency", efficiency, _checks.fraction),
        delay=_checks.non_negative("delay", delay),
        bandwidth=None if bandwidth is None else _checks.positive("bandwidth", bandwidth),
        **own,
    )


def stabilizers(
    strength: ArrayLike,
    *,
    which: str | Iterable[Operator] = "generators",
    efficiency: ArrayLike = 1,
    delay: float = 0,
    bandwidth: float | None = None,
) -> Detector:
    """A homodyne detector on c = √κ·M for each stabilizer M of the model's code.

    Args:
        strength: κ; one number, or one per stabilizer.
        which: "generators", a list of stabilizers, or "all" but the identity. With "all", channel
            i − 1 is the product of the generators named by the bits of i: ZZI, IZZ, ZIZ for the
            bit-flip code.
    """
    if isinstance(which, str):
        which = _checks.choice("which", which, ["generators", "all"])
    else:
        strings = _checks.listed("which", which, "stabilizers")
        longest = max((as_operator("each of which", s).qubits for s in strings), default=0)
        which = tuple(as_signed_string("each of which", string, longest) for string in strings)
    strengths = scalar_or_tuple("strength", strength, _checks.non_negative)
    return _detector("stabilizers", efficiency, delay, bandwidth, strength=strengths, which=which)


def gauges(
    strength: ArrayLike,
    *,
    efficiency: ArrayLike = 1,
    delay: float = 0,
    bandwidth: float | None = None,
) -> Detector:
    """A homodyne detector on c = √κ·G for each G in the `gauge` of the model's subsystem code.

    `strength` is κ: one number, or one per gauge operator.
    """
    strengths = scalar_or_tuple("strength", strength, _checks.non_negative)
    return _detector("gauges", efficiency, delay, bandwidth, strength=strengths)


def homodyne(
    operator: Operator,
    *,
    efficiency: ArrayLike = 1,
    delay: float = 0,
    bandwidth: float | None = None,
) -> Detector:
    """One channel that measures c + c†. The operator c includes the square root of its rate."""
    return _detector("homodyne", efficiency, delay, bandwidth, operator=operator)


def heterodyne(
    operator: Operator,
    *,
    efficiency: ArrayLike = 1,
    delay: float = 0,
    bandwidth: float | None = None,
) -> Detector:
    """Two channels: homodyne detectors on c/√2 and on −ic/√2."""
    return _detector("heterodyne", efficiency, delay, bandwidth, operator=operator)


def photodetection(
    operator: Operator, *, dark_rate: float = 0, efficiency: ArrayLike = 1, delay: float = 0
) -> Detector:
    """One channel that counts clicks, which come at the rate η⟨c†c⟩ + `dark_rate`."""
    dark_rate = _checks.non_negative("dark_rate", dark_rate)
    return _detector(
        "photodetection", efficiency, delay, None, operator=operator, dark_rate=dark_rate
    )
