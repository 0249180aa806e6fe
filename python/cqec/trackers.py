"""Rules that guess the Pauli error from the stabilizers' signals.

Use them on records with `cqec.track`, or in the loop with `controllers.Tracking`. Times are in the
model's units. Thresholds apply to signals scaled to ±1 and multiplied by the tracked parities.

Each takes a `readout` from `cqec.calibrate`, in place of the model's signals and white noise. It
then decides once for each of that readout's samples, also in a loop.
"""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from . import _checks
from ._model.bases import Apparatus, Tracker, reads_gauge

if TYPE_CHECKING:
    from ._model.model import Model

__all__ = [
    "Bayesian",
    "Boxcar",
    "Correlator",
    "DoubleThreshold",
    "ExponentialThreshold",
    "HalfBoxcar",
    "Matching",
]


@dataclass(frozen=True)
class Bayesian(Tracker):
    """The Wonham filter: the probability of each error, given the record so far. It is optimal.

    It takes the error rates from the model. The signals are the model's too, under white noise,
    unless `readout` from `cqec.calibrate` describes them. On the gauge signals of a subsystem code
    it is the exact filter, which follows the gauge qubits' state as well, and takes no readout.
    """

    readout: Apparatus | None = None
    _has_posteriors = _reads_error_rates = True

    def _own_rule(self, model: Model) -> dict[str, Any]:
        if self.readout is not None and reads_gauge(model):
            raise ValueError(
                "Bayesian takes no readout on gauge signals; scale the record to the model's units "
                "with the .rescaled() of a fit, or use trackers.Correlator"
            )
        return {"kind": "white"} if self.readout is None else self.readout._rule(model)


@dataclass(frozen=True)
class Matching(Tracker):
    """Minimum-weight matching on the analog record, at a cost linear in qubits and in time.

    It takes any code and noise whose errors split into parts that flip at most two measured checks.
    The sign of a window's mean y is a reading, and overruling it costs 2|y|·window/τ, where
    τ = 1/(4κη). An error of probability p within a window costs ln((1 − p)/p).

    In a loop it needs `action="frame"`, and `correctable_overlap` is the outcome when it is also
    given a perfect syndrome at that time.

    Args:
        window: Rounded to whole samples. By default each set of checks that errors connect, such
            as a surface code's Z checks, takes the median τ of its own.

    >>> model = cqec.Model(
    ...     cqec.codes.surface(9),
    ...     noise=cqec.noise.depolarizing(0.001),
    ...     detectors=cqec.detectors.stabilizers(0.25),
    ...     controller=cqec.controllers.Tracking(cqec.trackers.Matching()),
    ... )
    >>> cqec.simulate(model, [36.0], trajectories=100, seed=1).mean["correctable_overlap"]
    array([1.])
    """

    window: float | None = None
    _: KW_ONLY
    readout: Apparatus | None = None
    _reads_error_rates = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window is not None:
            _checks.set_fields(self, window=_checks.positive("window", self.window))
        if self.readout is not None:
            self._check_options(self.readout.dt, keeps_posteriors=False)

    def _check_options(self, longest_sample: float, keeps_posteriors: bool) -> None:
        if keeps_posteriors:
            raise ValueError("Matching has no posteriors to keep; use the Bayesian tracker")
        if self.window is not None and longest_sample > 1.5 * self.window:
            raise ValueError(
                f"window is {self.window:g}, but a sample lasts {longest_sample:g}; a window holds "
                "at least one sample, so lengthen it or leave it out"
            )

    def _law(self, model: Model, action: str) -> dict[str, Any]:
        if action != "frame":
            raise ValueError(
                "Matching revises its guesses as the record grows, so it has no "
                f"action={action!r}; use action='frame'"
            )
        if any(channel.delay for channel in model._system.channels):
            raise ValueError(
                "Matching takes no delay, since its frame is worked out afterwards; leave the "
                "detectors' delay at 0"
            )
        return self._rule(model)

    def _own_rule(self, model: Model) -> dict[str, Any]:
        channels = (model._assumed_system or model._system).channels
        rates = [c.strength * c.efficiency * any(c.operator.values()) for c in channels]
        if self.readout is not None:
            unflipped, flipped, _ = self.readout._by_channel(model)
            rates = list(unflipped - flipped)
        if not any(rates):
            raise ValueError(
                "Matching needs a signal; give the model detectors.stabilizers() with a strength "
                "and an efficiency above zero"
            )
        return {"kind": "matching", "window": self.window}


@dataclass(frozen=True)
class _Windowed(Tracker):
    window: float
    readout: Apparatus | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.set_fields(self, window=_checks.positive("window", self.window))

    @property
    def _time_to_act(self) -> float:
        return self._settling_time + self.window

    def _own_rule(self, model: Model) -> dict[str, Any]:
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
    readout: Apparatus | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("time_constant", "low", "high", "both"):
            _checks.set_fields(self, **{name: _checks.real(name, getattr(self, name))})
        _checks.positive("time_constant", self.time_constant)
        if max(self.low, self.both) > min(0, self.high):
            raise ValueError(f"low and both must be negative and below high, got {self}")

    @property
    def _time_to_act(self) -> float:
        # Half the time in which a flipped signal reaches the threshold; noise can do the rest.
        time_constants = math.log(2 / max(1 + max(self.low, self.both), 0.1))
        return self._settling_time + self.time_constant * time_constants / 2

    def _own_rule(self, model: Model) -> dict[str, Any]:
        return vars(self) | {"kind": "exponential"}


@dataclass(frozen=True)
class Correlator(Tracker):
    """For subsystem codes: thresholds on smoothed products of the gauge signals.

    Each signal is smoothed, and those that make up a generator are multiplied. The product is
    scaled to a mean of ±1 and smoothed again. An error is flagged once some products are below
    −½, and all others above ½.

    Args:
        inner: The time constant of each signal. By default, that which makes the products least
            noisy: about a third of the time 1/4κ.
        outer: That of each product. By default it follows from that noise and the model's rate of
            errors.

    >>> model = cqec.Model(
    ...     cqec.codes.bacon_shor(3),
    ...     noise=cqec.noise.depolarizing(1e-5),
    ...     detectors=cqec.detectors.gauges(0.25),
    ...     controller=cqec.controllers.Tracking(cqec.trackers.Correlator()),
    ... )
    >>> result = cqec.simulate(model, [1000.0], trajectories=200, seed=1)
    >>> result.plant, result.mean["correctable_overlap"].round(1)
    ('frame', array([1.]))
    """

    inner: float | None = None
    outer: float | None = None
    _: KW_ONLY
    readout: Apparatus | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("inner", "outer"):
            if (time := getattr(self, name)) is not None:
                _checks.set_fields(self, **{name: _checks.positive(name, time)})

    @property
    def _reads_error_rates(self) -> bool:  # type: ignore[override]
        return self.outer is None

    @property
    def _time_to_act(self) -> float:
        # Half the time in which a flipped product reaches the threshold; noise can do the rest.
        return self._settling_time + (self.outer or 0.0) * math.log(4) / 2

    def _own_rule(self, model: Model) -> dict[str, Any]:
        return {"kind": "correlator", "inner": self.inner, "outer": self.outer}
