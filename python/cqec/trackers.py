"""Rules that guess the Pauli error from the stabilizers' signals.

Use them on records with `cqec.track`, or in the loop with `controllers.Tracking`. Times are in the
model's units. Thresholds apply to signals scaled to ±1 and multiplied by the tracked parities.
"""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from . import _checks
from ._model.bases import Apparatus, Tracker

if TYPE_CHECKING:
    from ._model.model import Model

__all__ = ["Bayesian", "Boxcar", "DoubleThreshold", "ExponentialThreshold", "HalfBoxcar"]


@dataclass(frozen=True)
class Bayesian(Tracker):
    """The Wonham filter: the probability of each error, given the record so far. It is optimal.

    It takes the error rates from the model. The signals are the model's too, under white noise,
    unless `readout` from `cqec.calibrate` describes them.
    """

    readout: Apparatus | None = None

    def __post_init__(self) -> None:
        if self.readout is not None:
            _checks.instance("readout", self.readout, Apparatus, "the result of cqec.calibrate()")

    @property
    def _sample_time(self) -> float | None:
        return None if self.readout is None else self.readout.dt

    @property
    def _time_to_act(self) -> float:
        return 0.0 if self.readout is None else (self.readout.settling + 1) * self.readout.dt

    def _rule(self, model: Model) -> dict[str, Any]:
        return {"kind": "white"} if self.readout is None else self.readout._rule(model)


@dataclass(frozen=True)
class _Windowed(Tracker):
    window: float

    def __post_init__(self) -> None:
        _checks.set_fields(self, window=_checks.positive("window", self.window))

    @property
    def _time_scale(self) -> float:
        return self.window

    @property
    def _time_to_act(self) -> float:
        return self.window

    def _rule(self, model: Model) -> dict[str, Any]:
        straddles = isinstance(self, HalfBoxcar)
        return {"kind": "windows", "threshold": 0.0, "straddles": straddles} | vars(self)


@dataclass(frozen=True)
class Boxcar(_Windowed):
    """Takes the signs of the means over each window as the syndrome."""


@dataclass(frozen=True)
class HalfBoxcar(_Windowed):
    """A `Boxcar` that catches an error whose channels seem to flip in consecutive windows.

    If the window straddling the two shows all those channels flipped, they count as one error.
    """


@dataclass(frozen=True)
class DoubleThreshold(_Windowed):
    """A `Boxcar` that takes several means below `threshold` as one error that flips them all."""

    threshold: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.set_fields(self, threshold=_checks.fraction("threshold", self.threshold))


@dataclass(frozen=True)
class ExponentialThreshold(Tracker):
    """Thresholds on exponentially filtered signals, with the defaults of Livingston et al. (2022).

    An error is flagged when the one channel that it flips is below `low`, or the several are all
    below `both`, while the others are above `high`. The tripped filters then change sign.
    """

    time_constant: float
    _: KW_ONLY
    low: float = -0.50
    high: float = 0.72
    both: float = -0.39

    def __post_init__(self) -> None:
        checked = {name: _checks.real(name, value) for name, value in vars(self).items()}
        _checks.set_fields(self, **checked)
        _checks.positive("time_constant", self.time_constant)
        if max(self.low, self.both) > min(0, self.high):
            raise ValueError(f"low and both must be negative and below high, got {self}")

    @property
    def _time_scale(self) -> float:
        return self.time_constant

    @property
    def _time_to_act(self) -> float:
        # Half the time in which a flipped signal reaches the threshold; noise can do the rest.
        return self.time_constant * math.log(2 / max(1 + max(self.low, self.both), 0.1)) / 2

    def _sampling_bias(self, model: Model, error_rate: float, duration: float) -> float:
        # Sampling moves a threshold by 0.82·√(dt/time_constant) standard deviations of the filtered
        # noise (Siegmund). That delays detections, changes a few, and changes the false alarms.
        at_stake = error_rate * (min(duration, self.time_constant) + duration / 20)
        for channel in model._system.channels:
            margin = (1 - self.low) * math.sqrt(
                8 * channel.strength * channel.efficiency * self.time_constant
            )
            at_stake += margin**2 * math.exp(-(margin**2) / 2) * duration / self.time_constant / 3
        return 0.3 * min(at_stake, 1) / math.sqrt(self.time_constant)

    def _rule(self, model: Model) -> dict[str, Any]:
        return vars(self) | {"kind": "exponential"}
