"""What a custom controller does that the default step could not know of."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..controllers import Custom
from .experiment import Experiment


class CallChecks:
    """Warns once if a function that is called at every default step has a time scale of its own."""

    def __init__(self, experiment: Experiment) -> None:
        controller = experiment.model.controller
        assert isinstance(controller, Custom)
        self._is_due = not (controller.interval or experiment.stepping.is_given)
        self._is_smooth, self._experiment = controller.smooth, experiment
        self._last: NDArray[Any] | None = None

    def pulsed(self, time: float) -> None:
        if time > 0:
            self._warn("applies pulses, which come up to one step late")

    def held(self, amplitudes: NDArray[Any], largest: float) -> None:
        if not (self._is_due and self._is_smooth):
            return
        last, self._last = self._last, amplitudes.astype(float)
        if last is None or last.shape != amplitudes.shape:
            return
        changes = np.atleast_2d(amplitudes - last)
        # The record's noise changes each trajectory's amplitudes too, but not alike.
        if amplitudes.ndim == 2 and len(changes) < 16 and self._experiment.channels:
            return
        shared = np.abs(changes.mean(axis=0)) - 5 * changes.std(axis=0) / len(changes) ** 0.5
        # The midpoint rule errs by (Ω dt)² / 24 on a tone, whose change in a step is Ω dt.
        scale = max(largest, self._experiment.model._law["strength"])
        if shared.max(initial=0) > scale * (24 * self._experiment.tolerance) ** 0.5:
            self._warn("is marked as smooth, but changes much from one step to the next")

    def _warn(self, cause: str) -> None:
        if self._is_due:
            self._is_due = False
            _checks.warn_of_bias(
                f"the Custom controller {cause}. The default dt = {self._experiment.dt:.3g} knows "
                "nothing of that; give it an interval, or pass a dt that resolves it"
            )
