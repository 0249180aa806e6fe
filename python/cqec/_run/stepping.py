"""The one place that decides a run's steps: by the error model, and then by measuring the bias."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Floats
from .._model.bases import Tracker
from .._model.model import Model
from ..controllers import BangBang, Custom, Estimate, Heuristic, Threshold, Tracking
from .drives import Drives
from .error_model import TOLERANCE, Loop, Needs
from .pieces import lingering, survey_run, survey_span
from .survey import Panels

#: Measuring may shorten the step by this factor at most. Beyond it, the run warns instead.
_MOST_REFINEMENT = 64
#: The biases of independent blocks add up until their product is too small to matter.
_MOST_BLOCKS_ADDING = 10
#: The implicit sign needs the steps of a smooth law of this width.
_IMPLICIT_SIGN_WIDTH = 0.5
#: Rounding in a squared exponential grows with rate × time, and here reaches 10⁻⁴.
_MOST_TIME_SCALES = 1e12
#: At the default step, a sign law whose corrections do not commute hides this share of the errors.
#: It is extrapolated from five steps on the five-qubit code.
_HIDDEN_BY_SIGN_LAW = 0.013


class Stepping:
    """`dt` is the longest step. Where the drives need it, `pieces` has shorter ones."""

    def __init__(
        self,
        model: Model,
        programs: Sequence[_core.Program],
        times: Floats,
        method: str,
        dt: float | None,
    ) -> None:
        self._model, self._times, self._is_given = model, times, dt is not None
        self.drives = Drives(model, times) if model._coefficients else None
        # Identical blocks need the same.
        self._rates = list({repr(r): r for program in programs for r in program.rates()}.values())
        self._loop = _loop(model, programs, method, end := float(times[-1]))
        self._peaks = np.zeros(2 * len(model._coefficients))
        #: Why the default step may not be enough, if there is a reason.
        self._doubt = ""
        self.pieces = np.empty((0, 2))
        #: Up to this length a step of `BangBang` keeps the plain sign, whose step is the cheaper.
        self.longest_sign_step = math.inf
        if self._suits_implicit_sign():
            self._take_implicit_sign(dt)

        if isinstance(control := model.controller, Tracking) and control.tracker._sample_time:
            dt, self._is_given = dt or control.tracker._sample_time, True
            control.tracker._check_sample_time("dt", dt)
        steps = max(float(needs.default) for needs in self._needs())
        self.dt = dt or (1 / steps if steps else end or 1.0)
        if method == "lindblad" and steps:
            is_squared = self.drives is None and not any(p.stiffness() for p in programs)
            if is_squared and steps * end <= _MOST_TIME_SCALES:
                self.dt = dt or end or self.dt
            else:
                self.dt = min(self.dt, 1 / steps)
        if self.drives is not None and end > 0:
            self.pieces, self._peaks = survey_run(self.drives, times, end / self.dt, self._demand)
            self.pieces = self._for_late_signals(self.pieces)
        if not self._is_given and method != "lindblad":
            self._shorten_default(programs)

    def _suits_implicit_sign(self) -> bool:
        """It converges quickly where corrections commute, and nothing else turns the state."""
        control, loop = self._model.controller, self._loop
        if not (isinstance(control, BangBang) and control.estimator == "exact" and loop.strength):
            return False
        is_ideal = not self._lags and control.assumed is None and self.drives is None
        commutes = all(r["feedback_commutes"] and r["parities_commute"] for r in self._rates)
        is_still = not any(needs.motion for needs in self._needs())
        return loop.method == "split" and loop.is_settled and is_ideal and commutes and is_still

    def _take_implicit_sign(self, dt: float | None) -> None:
        """Only for its own default step, and never where a sample is one step. Kept controls and
        `replay` can thus retrace any run whose steps the user has set."""
        loop = dataclasses.replace(self._loop, width=_IMPLICIT_SIGN_WIDTH)
        plain, implicit = (
            1 / max(float(n.default) for n in self._needs(own)) for own in (self._loop, loop)
        )
        gaps = np.diff(self._times, prepend=0)
        if dt in (None, implicit) and gaps.max() > implicit * (1 + 1e-6):
            self._loop, self.longest_sign_step = loop, plain

    def timeline(self) -> dict[str, Any]:
        return {
            "times": self._times,
            "dt": self.dt,
            "period": self._model.discrete_period,
            "pieces": self.pieces,
            "drives": self.drives,
        }

    @property
    def is_one_step_per_sample(self) -> bool:
        return bool(0 < np.diff(self._times).max(initial=0) <= self.dt * (1 + 1e-8))

    @property
    def jump_rate(self) -> float:
        """A bound on the rate of errors and clicks in any one block."""
        return max(float(needs.jumps) for needs in self._needs(sizes=self._peaks))

    def pieces_between(self, start: float, end: float) -> Floats:
        """For a stepper, which does not say beforehand how far it will go."""
        assert self.drives is not None
        self._loop = dataclasses.replace(self._loop, horizon=end)
        pieces, peaks = survey_span(self.drives, start, end, self.dt, self._demand)
        self._peaks = np.maximum(self._peaks, peaks)
        if not self._lags:
            return pieces
        # Signals from earlier advances may still be on their way.
        pieces[-1, 0] = end
        recent = self.pieces[self.pieces[:, 0] + max(self._lags) > start]
        self.pieces = np.concatenate([recent, pieces])
        return lingering(np.concatenate([self.pieces, [(np.inf, np.inf)]]), self._lags)

    @property
    def _lags(self) -> set[float]:
        """When a signal begins to reach the controller, and when a filter has passed it all."""
        channels = self._model._system.channels if self._model.controller else []
        lags = {c.delay for c in channels} | {
            c.delay + 8 / (c.bandwidth or math.inf) for c in channels
        }
        return lags - {0.0}

    def _for_late_signals(self, pieces: Floats) -> Floats:
        return lingering(pieces, self._lags) if self._lags else pieces

    @property
    def cuts_samples(self) -> bool:
        """Whether the drives need more than one step between some two saved times."""
        inner = self.pieces[self.pieces[:, 0] < self._times[-1], 0]
        offsets = np.interp(inner, self._times, np.arange(len(self._times)))
        is_between = np.abs(offsets - offsets.round()) > 1e-4
        return bool(is_between.any() or (self.pieces[:, 1] < self.dt * (1 - 1e-8)).any())

    @property
    def holds_exactly(self) -> bool:
        """Whether constant amplitudes are exact at any step, since nothing else acts."""
        is_alone = self.drives is None and not any(needs.dissipation for needs in self._needs())
        return is_alone and all(rates["feedback_commutes"] for rates in self._rates)

    @property
    def coarseness(self) -> float:
        """The longest step, in units of that which deserves a warning."""
        return self.longest_taken * max(float(needs.coarse) for needs in self._needs())

    def warn_if_coarse(self, step: float | None = None) -> None:
        step = step or self.longest_taken
        steps = max(float(needs.coarse) for needs in self._needs())
        if step * steps > 1:
            _checks.warn_of_bias(
                f"dt = {step:.3g} is too coarse for this model's rates with method="
                f"{self._loop.method!r}, so results may be biased; use a dt below {1 / steps:.3g}"
            )
        if self._doubt:
            _checks.warn_of_bias(self._doubt)

    def warn_if_sign_law_shows(self, losses: Floats, stderr: Floats) -> None:
        """For a bias that would take four times the steps to remove, and that few runs resolve."""
        commutes = all(rates["controls_commute"] for rates in self._rates)
        if self._is_given or commutes or not isinstance(self._model.controller, BangBang):
            return
        bias = _HIDDEN_BY_SIGN_LAW * np.minimum(losses, 1 - losses)
        if self._loop.is_settled and (bias > 1e-3 + 2 * stderr)[stderr > 0].any():
            _checks.warn_of_bias(
                "BangBang converges slowly where the corrections do not commute: at the default "
                f"step the fidelities may be {bias.max():.1g} too high, which these error bars "
                f"resolve; pass dt={self.dt / 4:.2g}"
            )

    def warn_if_overdriven(self, amplitude: float, step: float, horizon: float) -> bool:
        """Checks the amplitudes that a caller has set, and says whether it warned."""
        loop = dataclasses.replace(self._loop, strength=amplitude, horizon=horizon)

        def least(needs: Needs) -> float:
            return float(needs.coarse if self._is_given else needs.default / 1.2)

        # Only what the amplitudes add is at stake here.
        steps = max(map(least, self._needs(loop)))
        idle = max(map(least, self._needs(dataclasses.replace(loop, strength=1e-9 * amplitude))))
        if is_overdriven := step * steps > 1 and steps > 1.2 * idle:
            is_declared = self._is_given or amplitude <= self._loop.strength
            remedy = (
                f"use a dt below {1 / steps:.3g}"
                if is_declared
                else f"pass strength={amplitude:.3g}"
            )
            _checks.warn_of_bias(
                f"dt = {step:.3g} is too coarse for control amplitudes of {amplitude:.3g} up to "
                f"t = {horizon:.3g}, so results may be biased; {remedy}"
            )
        return is_overdriven

    @property
    def longest_taken(self) -> float:
        return min(self.dt, float(np.diff(self._times, prepend=0).max()))

    def _needs(self, loop: Loop | None = None, sizes: Floats | None = None) -> list[Needs]:
        """By default without the drives, which the pieces look after."""
        sizes = 0 * self._peaks if sizes is None else sizes
        return [Needs(rates, loop or self._loop, sizes) for rates in self._rates]

    def _demand(self, panels: Panels) -> Floats:
        """Steps per unit time. A given dt is shortened only where the drives make it too coarse."""
        each = zip(*(self._needs(sizes=s) for s in (panels.sizes, None, panels.peaks)), strict=True)
        demands = []
        for local, still, peak in each:
            magnus, sampling = local.following(panels.speeds, still, peak)
            if self._is_given and self._loop.method != "lindblad":
                added = local.coarse - still.coarse + sampling / 5
                demands.append(np.maximum(np.maximum(magnus, added), 1 / self.dt))
            else:
                unmeasured = local.unmeasured(panels.speeds)
                demands.append(np.maximum(np.maximum(magnus, unmeasured), local.default + sampling))
        return np.asarray(np.max(demands, axis=0))

    def _shorten_default(self, programs: Sequence[_core.Program]) -> None:
        gaps, control = np.diff(self._times), self._model.controller
        self.dt = min(self.dt, float(self.pieces[:, 1].max(initial=0)) or math.inf)
        if gaps.size and any(channel.bandwidth for channel in self._model._system.channels):
            # A filter's response to the signal is exact only where replay need not invert it.
            self.dt = min(self.dt, float(gaps.max()) / 2)
        if isinstance(control, Tracking):
            self._suit_tracker(control.tracker)
        bounds = [needs.splitting_bound(self.dt) for needs in self._needs(sizes=self._peaks)]
        is_driven = self.drives is not None and any(
            n.dissipation for n in self._needs(sizes=self._peaks)
        )
        if self._times[-1] > 0 and (is_driven or max(bounds) * len(programs) > TOLERANCE):
            self._refine(programs)
        if isinstance(control, Custom) and control.interval:
            self.dt = control.interval / max(1, math.ceil(control.interval / self.dt - 1e-9))

    def _refine(self, programs: Sequence[_core.Program]) -> None:
        """Shortens all steps until the measured bias of the mean is within the tolerance."""
        order, allowed = 2 if self._loop.method == "split" else 1, float(_MOST_REFINEMENT)
        while True:
            changes = sorted(program.change_on_halving(self.timeline()) for program in programs)
            bias = sum(changes[-_MOST_BLOCKS_ADDING:]) / (1 - 2.0**-order)
            if bias <= TOLERANCE or allowed <= 1:
                break
            factor = min(1.1 * (bias / TOLERANCE) ** (1 / order), allowed)
            self.dt, self.pieces = self.longest_taken / factor, self.pieces / [1, factor]
            allowed /= factor
        if bias > 3 * TOLERANCE:
            self._doubt = (
                f"even at dt = {self.dt:.3g} the means may be biased by {min(bias, 1):.1g} with "
                f"method={self._loop.method!r}; pass a smaller dt, or shorten the run"
            )

    def _suit_tracker(self, tracker: Tracker) -> None:
        """A threshold that is checked once a step misses crossings, which biases as √dt."""
        errors = max(float(n.noise + n.hamiltonian) for n in self._needs(sizes=self._peaks))
        bias = tracker._sampling_bias(self._model, errors, self._loop.horizon) * self.dt**0.5
        if (factor := (bias / (3 * TOLERANCE)) ** 2) <= _MOST_REFINEMENT:
            self.dt /= max(factor, 1)
            return
        self._doubt = (
            f"{type(tracker).__name__} checks its thresholds once a step, and at dt = "
            f"{self.dt:.3g} its results may differ by {bias:.1g} from those of checking all the "
            "time; pass the sample time of your electronics as dt"
        )


def _loop(model: Model, programs: Sequence[_core.Program], method: str, horizon: float) -> Loop:
    plants = {program.plant() for program in programs}
    loop = Loop(
        method,
        horizon,
        is_ket="ket" in plants,
        is_free_frame=plants == {"frame"} and (model.controller is None or model._uses_matching),
        is_filtered=any(channel.bandwidth for channel in model._system.channels),
    )
    if (control := model.controller) is None:
        return loop
    if isinstance(control, Tracking):
        tracker = control.tracker
        is_timed = tracker._time_to_act > 0 or any(c.delay for c in model._system.channels)
        window = min(tracker._time_scale, *(program.matching_window() for program in programs))
        return dataclasses.replace(loop, tracker_time=window, is_timed=is_timed)
    if isinstance(control, Threshold):
        gradient = math.sqrt(max(0, 1 - control.threshold**2))
        drop = max(0, 1 - gradient / control.width)
        loop = dataclasses.replace(loop, width=control.width, drop=drop)
    is_codeword = all(program.starts_in_codespace() for program in programs)
    return dataclasses.replace(
        loop,
        strength=model._law.get("strength", 0.0),
        is_settled=is_codeword and control._applies_corrections(model),
        can_switch=not isinstance(control, Estimate | Heuristic),
    )
