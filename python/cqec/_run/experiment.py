"""A model with everything about a run except its seed and its number of trajectories."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Floats
from .._model import hamiltonian, parts
from .._model.model import Model, as_model
from .._model.states import as_state
from ..controllers import Custom, Tracking
from .observables import FIDELITIES, as_observables, factorize

METHODS = ("split", "euler", "milstein")
KEEPABLE = ("samples", "record", "controls", "states", "errors")


def as_keep(keep: str | Iterable[str] | None, valid: Sequence[str] = KEEPABLE) -> tuple[str, ...]:
    if keep is None:
        return ()
    given = [keep] if isinstance(keep, str) else _checks.listed("keep", keep, "names")
    names = {_checks.choice("keep", name, valid) for name in given}
    return tuple(name for name in valid if name in names)


class Experiment:
    """Checks its arguments and compiles. A pickled one compiles again where it is unpickled.

    `record` holds values to follow, by trajectory, channel and interval between the times.
    """

    def __init__(
        self,
        model: Model,
        times: Any,
        *,
        initial: Any = "0",
        observables: Any = None,
        method: str = "split",
        dt: float | None = None,
        keep: str | Iterable[str] | None = None,
        record: Floats | None = None,
    ) -> None:
        self.model = as_model(model)
        self.times = _checks.times(times)
        self.initial = as_state(initial, model)
        self.observables = as_observables(observables, model)
        self.names = [*(FIDELITIES if model.code else ()), *self.observables]
        self.method = method
        self.keep = as_keep(keep)
        self.record = record
        dt = None if dt is None else _checks.positive("dt", dt)
        self._compile()
        self._check_keep()
        self.dt, self._coarse_step = self._choose_step(dt)

    def _compile(self) -> None:
        self._parts = parts.split(self.model)
        states = self.initial.split(len(self._parts))
        if states is None:
            self._parts, states = [parts.whole(self.model)], [self.initial]
        probes, self._products = factorize(self.observables, self._parts, bool(self.model.code))
        plant = "density" if self.record is not None else "automatic"
        plant = "frame" if "errors" in self.keep else plant
        self.programs = [
            part.core.compile((state.terms(), state.is_logical), own, self.method, plant)
            for part, state, own in zip(self._parts, states, probes, strict=True)
        ]
        #: The whole record's channels, in the order in which the parts hold them.
        self.channels = [channel for part in self._parts for channel in part.channels]

    def _check_keep(self) -> None:
        if "record" in self.keep and not (self.channels and len(self.times) > 1):
            raise ValueError("keep='record' needs a model with detectors, and at least two times")
        if "controls" in self.keep and not self.programs[0].controls():
            raise ValueError(
                "keep='controls' needs a controller with amplitudes, such as BangBang; got "
                f"{self.model.controller}"
            )

    def _choose_step(self, given: float | None) -> tuple[float, float]:
        """The step to take, and the one beyond which to warn."""
        controller, end = self.model.controller, float(self.times[-1])
        peaks, resolving = hamiltonian.survey(self.model._coefficients, end)
        paced, coarse = np.min([program.pace(peaks) for program in self.programs], axis=0)
        if self.method == "lindblad":
            # Each step is an exact exponential, so only time dependence needs short ones. Very long
            # ones would gain nothing, and could not be interrupted.
            wanted = given or (min(paced, resolving / 10) if peaks else math.inf)
            step = min(wanted, 500 * paced)
        elif isinstance(controller, Tracking) and (sampled := controller.tracker._sample_time):
            step = given or sampled
            controller.tracker._check_sample_time("dt", step)
        elif isinstance(controller, Custom) and (interval := controller.interval) and not given:
            step = interval / max(1, math.ceil(interval / min(paced, resolving) - 1e-9))
        else:
            step = given or min(paced, resolving)
        return float(step) if math.isfinite(step) else end or 1.0, float(coarse)

    def warn_if_coarse(self, step: float | None = None) -> None:
        step = step or min(self.dt, float(np.diff(self.times, prepend=0).max()))
        if step > self._coarse_step:
            _checks.warn(
                f"dt = {step:.3g} is too coarse for this model's rates with "
                f"method={self.method!r}, "
                f"so results may be biased; use a dt below {self._coarse_step:.3g}"
            )

    def start(self, trajectories: range, seed: int, threads: int) -> _core.Ensemble:
        record, coefficients = self.record, self.model._coefficients
        if record is not None:
            record = record[trajectories.start : trajectories.stop, self.channels]
        plan = {
            "parts": self.programs,
            "observables": self._products,
            "times": self.times,
            "dt": self.dt,
            "period": self.model.discrete_period,
            "seed": seed,
            "first": trajectories.start,
            "trajectories": len(trajectories),
            "keep": self.keep,
            "record": record,
            "threads": threads,
            "drives": partial(hamiltonian.tabulate, coefficients) if coefficients else None,
        }
        return _core.Ensemble(plan)

    def shaped(self, flat: dict[str, Any], trajectories: int) -> dict[str, Any]:
        """The kept arrays in their public shapes."""
        times, qubits = len(self.times), self.model.qubits
        shapes = {
            "samples": (len(self.names), times),
            "record": (len(self.channels), times - 1),
            "controls": (-1, times),
            "states": (times, 2**qubits, 2**qubits),
            "errors": (times, qubits),
        }
        kept = {name: flat[name].reshape(trajectories, *shapes[name]) for name in self.keep}
        if "record" in kept and self.channels != sorted(self.channels):
            kept["record"] = kept["record"][:, np.argsort(self.channels)]
        if "errors" in kept:
            kept["errors"] = kept["errors"].view(f"S{qubits}")[..., 0].astype(str)
        return kept

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("programs", "_parts")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._compile()
