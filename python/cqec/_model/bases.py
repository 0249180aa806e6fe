"""What all controllers, and all trackers, offer to the rest of the package."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .. import _checks

if TYPE_CHECKING:
    from .model import Model


class Tracker(ABC):
    @abstractmethod
    def _rule(self, model: Model) -> dict[str, Any]:
        """The core's form of this tracker, once checked against the model."""

    @property
    def _sample_time(self) -> float | None:
        """The one sample duration that it works at, if it has one."""
        return None

    def _check_sample_time(self, name: str, dt: Any) -> None:
        needed = self._sample_time
        if needed is not None and not (isinstance(dt, float) and abs(dt / needed - 1) < 1e-3):
            raise ValueError(
                f"{name} is {_checks.brief(dt)}, but the tracker's readout was calibrated at "
                f"dt = {needed}; use the same sampling for both"
            )


def as_tracker(value: object) -> Tracker:
    if not isinstance(value, Tracker):
        raise TypeError(
            "tracker must be made by a class of cqec.trackers, such as Bayesian(), got "
            f"{_checks.brief(value)}"
        )
    return value


class Controller(ABC):
    #: Whether it treats the blocks of a code separately.
    _is_per_block = False

    @abstractmethod
    def _law(self, model: Model) -> dict[str, Any]:
        """The core's form of this controller, once checked against the model."""


@dataclass(frozen=True)
class Estimating(Controller):
    """A controller with an estimator, which may be told something other than the truth."""

    assumed: Model | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        from .model import Model

        if self.assumed is not None:
            _checks.instance("assumed", self.assumed, Model, "another cqec.Model")


def need_code(user: object, model: Model) -> None:
    if model.code is None:
        raise ValueError(f"{type(user).__name__} needs a model with a code, not bare qubits")
