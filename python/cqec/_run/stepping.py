"""A run's steps as the core has planned them, and the warnings that go with them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Floats
from .._model.model import Model
from ..controllers import Tracking
from .drives import Drives


class Stepping:
    """`dt` is the longest step. Where the drives need it, `pieces` has shorter ones.

    `is_retraced` says that the run follows a record, or keeps what is needed to follow it again.
    """

    def __init__(
        self,
        model: Model,
        programs: Sequence[_core.Program],
        times: Floats,
        *,
        dt: float | None,
        tolerance: float,
        is_retraced: bool,
        threads: int,
    ) -> None:
        if isinstance(control := model.controller, Tracking) and dt is not None:
            control.tracker._check_sample_time("dt", dt, may_divide=True)
        self.drives = Drives(model, times) if model._coefficients else None
        self._strength = model._law.get("strength", 0.0)
        self._request: dict[str, Any] = {
            "times": times,
            "period": model.discrete_period,
            "dt": dt,
            "tolerance": tolerance,
            "is_retraced": is_retraced,
            "drives": 2 * len(model._coefficients),
            "sample_times": self.drives.sample_times if self.drives else np.empty(0),
        }
        self.attach(programs)
        self._schedule, self.facts = self._planner.schedule(self.drives, threads)
        if self.drives is not None and times[-1] > 0:
            self.drives.warn_of_blanks(self._schedule["peaks"], self._schedule["shortest_pulse"])

    def attach(self, programs: Sequence[_core.Program]) -> None:
        self._planner = _core.Planner(programs, self._request)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_planner"}

    @property
    def dt(self) -> float:
        return float(self._schedule["dt"])

    @property
    def is_given(self) -> bool:
        return self._request["dt"] is not None

    @property
    def pieces(self) -> Floats:
        """Each row holds an end, and the longest step up to it."""
        return np.asarray(self._schedule["pieces"])

    @property
    def is_clocked(self) -> bool:
        """Whether each sample is one step, in which the controller decides once."""
        return bool(self._schedule["is_clocked"])

    def timeline(self) -> dict[str, Any]:
        return self._request | {"dt": self.dt, "pieces": self.pieces, "drives": self.drives}

    def pieces_between(self, start: float, end: float) -> Floats:
        """For a stepper, which does not say beforehand how far it will go."""
        pieces, self._schedule = self._planner.survey_span(
            self.drives, (start, end), self._schedule
        )
        for doubt in self._schedule["doubts"]:
            _checks.warn_of_bias(doubt)
        return pieces

    @property
    def cuts_samples(self) -> bool:
        """Whether the drives need more than one step between some two saved times."""
        times, (ends, steps) = self._request["times"], self.pieces.T
        offsets = np.interp(ends[ends < times[-1]], times, np.arange(len(times)))
        is_between = np.abs(offsets - offsets.round()) > 1e-4
        return bool(is_between.any() or (steps < self.dt * (1 - 1e-8)).any())

    @property
    def coarseness(self) -> float:
        """The longest step, in units of that which deserves a warning."""
        return float(self.facts["longest_taken"] * self.facts["fewest_steps"])

    def warn_if_coarse(self, method: str, step: float | None = None) -> None:
        step, steps = step or self.facts["longest_taken"], self.facts["fewest_steps"]
        if step * steps > 1:
            _checks.warn_of_bias(
                f"dt = {step:.3g} is too coarse for this model's rates with method={method!r}, "
                f"above all for {self.facts['main_source']}, so results may be biased; use a dt "
                f"below {1 / steps:.3g}"
            )
        for doubt in self._schedule["doubts"]:
            _checks.warn_of_bias(doubt)

    def warn_if_ito_steps_add_up(self, step: float, duration: float) -> bool:
        """For a stepper, whose run has no trial. Says whether it warned."""
        bias = self.facts["ito_growth"] * step * duration
        if is_biased := bias > (25 if self.is_given else 3) * self._request["tolerance"]:
            _checks.warn_of_bias(
                f"by t = {duration:.3g}, Euler or Milstein steps of {step:.3g} may have left a "
                f"bias of {min(bias, 1):.1g}; use method='split', or a smaller dt"
            )
        return bool(is_biased)

    def warn_if_noise_drifts(self, step: float, duration: float) -> bool:
        """Likewise, for noise with memory that takes turns with the Hamiltonian."""
        bias = self._planner.noise_drift(self._schedule, duration) * step**2
        tolerance = self._request["tolerance"]
        if is_biased := bias > (25 if self.is_given else 3) * tolerance:
            _checks.warn_of_bias(
                f"by t = {duration:.3g}, steps of {step:.3g} under noise with memory may have left "
                f"a bias of {min(bias, 1):.1g}, which goes on growing; use a dt below "
                f"{step * (tolerance / bias) ** 0.5:.2g}, and less for a longer run"
            )
        return bool(is_biased)

    def warn_if_overdriven(self, amplitude: float, step: float, duration: float) -> bool:
        """Checks the amplitudes that a caller has set, and says whether it warned."""
        steps = self._planner.steps_for_amplitudes(self._schedule, amplitude, duration)
        if is_overdriven := step * steps > 1:
            is_declared = self._request["dt"] is not None or amplitude <= self._strength
            remedy = (
                f"use a dt below {1 / steps:.3g}"
                if is_declared
                else f"pass strength={amplitude:.3g}"
            )
            _checks.warn_of_bias(
                f"dt = {step:.3g} is too coarse for control amplitudes of {amplitude:.3g} up to "
                f"t = {duration:.3g}, so results may be biased; {remedy}"
            )
        return is_overdriven
