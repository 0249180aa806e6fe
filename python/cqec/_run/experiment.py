"""A model with everything about a run except its seed and its number of trajectories."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _core
from .._checks import Floats
from .._model import parts, qudit_part
from .._model.bases import reads_gauge
from .._model.cutoffs import allowed_loss
from .._model.model import Model, as_model
from .._model.operators import PauliSum
from .._model.states import PerTrajectory, as_initial
from .._values.record import Record
from ..controllers import Custom, Estimate, Tracking
from .monitors import Monitors
from .observables import Products, as_observables, factorize, fidelities, sampled
from .quantities import Quantities
from .record_checks import check_late_start
from .settings import as_threads
from .stepping import Stepping

METHODS = ("split", "euler", "milstein")
PLANTS = ("automatic", "density", "ket", "frame")
TOLERANCE = 1e-3
KEEPABLE = ("samples", "record", "controls", "states", "errors")


def as_keep(keep: str | Iterable[str] | None, valid: Sequence[str] = KEEPABLE) -> tuple[str, ...]:
    if keep is None:
        return ()
    given = [keep] if isinstance(keep, str) else _checks.listed("keep", keep, "names")
    names = {_checks.choice("keep", name, valid) for name in given}
    return tuple(name for name in valid if name in names)


def as_tolerance(tolerance: object) -> float:
    if not 1e-12 <= (number := _checks.positive("tolerance", tolerance)) <= 0.1:
        raise ValueError(f"tolerance must lie between 1e-12 and 0.1, got {number:g}")
    return number


def _wanted_plant(plant: str, keep: tuple[str, ...]) -> str | None:
    if "errors" in keep and plant not in ("automatic", "frame"):
        raise ValueError(f"keep='errors' needs plant='frame' or 'automatic', got {plant!r}")
    return "frame" if "errors" in keep else None if plant == "automatic" else plant


def joined_names(each: Iterable[str]) -> str:
    """Independent blocks that differ may run on different plants, and take different signs."""
    return "+".join(sorted(set(each)))


class Followed(NamedTuple):
    """A record's values in the core: each a gain times the signal, plus an offset."""

    samples: _core.SharedRecord
    gains: Floats
    offsets: Floats


class Experiment:
    """Checks its arguments and compiles. A pickled one compiles again where it is unpickled.

    `record` is one to follow, with a sample for each interval between the times.
    `is_watched` says that the caller will look at single trajectories, without keeping them.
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
        plant: str = "automatic",
        record: Followed | None = None,
        is_watched: bool = False,
        tolerance: float = TOLERANCE,
        threads: int | None = None,
    ) -> None:
        self.model = as_model(model)
        self.times = _checks.times(times)
        self.tolerance = as_tolerance(tolerance)
        self.initial = as_initial(initial, model, allowed_loss(self.tolerance))
        self.observables = as_observables(observables, model)
        if not is_watched:
            self.observables = {n: sampled(own, self.times) for n, own in self.observables.items()}
        self.quantities = Quantities(self.observables, model, None if is_watched else self.times)
        self.method = method
        self.keep = as_keep(keep)
        self.record = record
        dt = None if dt is None else _checks.positive("dt", dt)
        wanted = _wanted_plant(_checks.choice("plant", plant, PLANTS), self.keep)
        is_seen = is_watched or "samples" in self.keep or "states" in self.keep
        self._plant_request = (wanted, is_seen, float(self.times[-1]))
        is_supported = method in ("split", "lindblad") and wanted != "frame"
        on_matrices = not model._space.is_pauli or (
            is_supported and qudit_part.prefers_matrices(model)
        )
        #: None unless the operators are matrices.
        self.monitors: Monitors | None = None
        if on_matrices:
            # A record's samples are nobody's choice of step, and each trajectory counts.
            is_given = dt is not None and record is None
            self.monitors = Monitors(model, self.observables, self.tolerance, is_given)
        self._compile()
        self._check_keep()
        self.stepping = Stepping(
            model,
            self.programs,
            self.times,
            dt=dt,
            tolerance=self.tolerance,
            is_retraced=record is not None or "record" in self.keep or "controls" in self.keep,
            threads=as_threads(threads),
        )

    @classmethod
    def following(cls, model: Model, record: Record, held: Followed, **options: Any) -> Experiment:
        """One step for each sample of `record`, whose values are `held`."""
        dt = float(np.max(record.dt))
        check_late_start(model, record)
        return cls(model, record.times, dt=dt, plant="density", record=held, **options)

    @property
    def dt(self) -> float:
        return self.stepping.dt

    @property
    def is_random(self) -> bool:
        """Whether trajectories can differ: through a record, drawn noise or the user's code."""
        draws_noise = self.plant != "density" or bool(self.model._noise_with_memory)
        return bool(self.channels) or draws_noise or isinstance(self.model.controller, Custom)

    @property
    def plant(self) -> str:
        return joined_names(program.plant() for program in self.programs)

    @property
    def sign(self) -> str | None:
        each = (program.sign(self.stepping.is_clocked) for program in self.programs)
        return joined_names(filter(None, each)) or None

    def _compile(self) -> None:
        given = self.initial
        initial: Sequence[Any] = given.states if isinstance(given, PerTrajectory) else [given]
        if self.monitors is not None:
            self._compile_matrices(initial, self.monitors)
            return
        shares = parts.split_with_states(self.model, initial)
        self._parts = [part for part, _ in shares]
        probes, each = factorize(self.quantities.operators, self._parts, fidelities(self.model))
        self._products = self.quantities.products(each)
        self.programs = [
            part.core.compile(states, own, self.method, self._plant_request)
            for (part, states), own in zip(shares, probes, strict=True)
        ]
        #: The whole record's channels, in the order in which the parts hold them.
        self.channels = [channel for part in self._parts for channel in part.channels]

    def _compile_matrices(self, initial: Sequence[Any], monitors: Monitors) -> None:
        model, quantities = self.model, self.quantities
        each = (dict(o.terms) if isinstance(o, PauliSum) else o for o in quantities.operators)
        matrices = (qudit_part.core_matrix(operator, model._space) for operator in each)
        probes: list[Any] = [*fidelities(model), *matrices, *monitors.probes()]
        alone: list[Products] = [[(1.0, None, [(0, probe)])] for probe in range(len(probes))]
        self._products = quantities.products(alone[: -monitors.count]) + alone[-monitors.count :]
        states = list(map(qudit_part.core_factors, initial))
        core = qudit_part.qudit_model(model)
        self.programs = [core.compile(states, probes, self.method, self._plant_request)]
        is_tracked = isinstance(model.controller, Tracking)
        tracked = qudit_part.qubit_part(model, model._law) if is_tracked else None
        self._parts = [tracked] if tracked else []
        self.channels = list(range(len(model._system.channels)))

    def warn_of_monitors(self, tally: _core.Tally) -> None:
        if self.monitors is not None:
            means, step = tally.means(), self.stepping.facts["longest_taken"]
            named = self.quantities.by_name(means.reshape(len(self.times), -1).T)
            doubts = self.monitors.doubts_of_counts(means, named)
            doubts |= self.monitors.doubts(means, step, self.times[-1], self.record is not None)
            for doubt in doubts.values():
                _checks.warn_of_bias(doubt)

    def _check_keep(self) -> None:
        if "record" in self.keep and not (self.channels and len(self.times) > 1):
            raise ValueError("keep='record' needs a model with detectors, and at least two times")
        if "states" in self.keep and self.model._uses_matching:
            raise ValueError("keep='states' is not available under Matching; keep 'errors' instead")
        if "states" in self.keep and "frame" in self.plant and reads_gauge(self.model):
            raise ValueError("keep='states' needs plant='ket' or 'density' under gauge detectors")
        size = self.model._space.size if "states" in self.keep and self.monitors else 0
        if size > _core.MOST_DENSITY_LEVELS:
            raise ValueError(
                f"keep='states' would hold matrices of {size:,} levels, and the limit is "
                f"{_core.MOST_DENSITY_LEVELS:,}; keep 'samples' instead"
            )
        if "states" in self.keep and self.model.qubits > _core.MOST_COUPLED_QUBITS:
            raise ValueError(
                f"keep='states' would hold 4^{self.model.qubits} numbers a state, far beyond the "
                "limit; keep 'errors' or 'samples' instead"
            )
        if "controls" in self.keep and not self.programs[0].controls():
            raise ValueError(
                "keep='controls' needs a controller with amplitudes, such as BangBang; got "
                f"{self.model.controller}"
            )
        channels = (self.model._assumed_system or self.model._system).channels
        is_estimate = isinstance(self.model.controller, Estimate)
        if "controls" in self.keep and is_estimate and any(c.drives for c in channels):
            raise ValueError(
                "keep='controls' is not available for Estimate with a detector that depends on "
                "time; keep the samples of the signal's operator instead"
            )

    def warn_if_samples_hide_detectors(self) -> None:
        is_driven = any(channel.drives for channel in self.model._system.channels)
        if self.record is not None and is_driven and self.stepping.cuts_samples:
            _checks.warn_of_bias(
                "the model changes within a sample of the record, and a sample's mean does not say "
                "how a detector that depends on time acted within it, so the states may be too "
                "pure; use shorter samples, with any edges on their borders"
            )

    def warn_of_doubts(self) -> None:
        self.stepping.warn_if_coarse(self.method)
        self.warn_if_samples_hide_detectors()
        if (control := self.model.controller) is not None:
            control._warn_of_doubts(self.model)
        if isinstance(control, Tracking):
            # A round of discrete correction starts the tracker afresh.
            time = min(float(self.times[-1]), self.model.discrete_period or np.inf)
            delay = min(channel.delay for channel in self.model._system.channels)
            control.tracker._warn_if_never_triggered(self.model._tracked, self._parts, time - delay)

    def count(self, trajectories: int | None, default: int) -> int:
        """How many trajectories to run, if the caller has asked for so many."""
        if isinstance(self.initial, PerTrajectory):
            default = len(self.initial.indices)
        count = default if trajectories is None else _checks.whole("trajectories", trajectories)
        if isinstance(self.initial, PerTrajectory):
            self.initial.check_count(count)
        return count

    def start(self, trajectories: range, seed: int | list[int], threads: int) -> _core.Ensemble:
        """With a list of seeds, each trajectory is the first of its own seed."""
        indices = self.initial.indices if isinstance(self.initial, PerTrajectory) else ()
        record = None
        if self.record is not None:
            samples, gains, offsets = self.record
            record = samples, [(index, gains[index], offsets[index]) for index in self.channels]
        plan = {
            "parts": self.programs,
            "observables": self._products,
            "coefficients": self.quantities.table.tolist(),
            "timeline": self.stepping.timeline(),
            "seed": seed,
            "initial_states": indices[trajectories.start : trajectories.stop],
            "first": trajectories.start,
            "trajectories": len(trajectories),
            "keep": self.keep,
            "record": record,
            "threads": threads,
            "is_clocked": self.stepping.is_clocked,
        }
        return _core.Ensemble(plan)

    @property
    def kept_bytes(self) -> int:
        """For one trajectory."""
        sizes = {"states": 16, "errors": 1}
        return sum(sizes.get(name, 8) * math.prod(self._kept_shapes[name]) for name in self.keep)

    @property
    def _kept_shapes(self) -> dict[str, tuple[int, ...]]:
        times, qubits = len(self.times), self.model.qubits
        size = self.model._space.size if "states" in self.keep else 0
        return {
            "samples": (len(self._products), times),
            "record": (len(self.channels), times - 1),
            "controls": (sum(program.controls() for program in self.programs), times),
            "states": (times, size, size),
            "errors": (times, qubits),
        }

    def shaped(self, flat: dict[str, Any], trajectories: int) -> dict[str, Any]:
        """The kept arrays in their public shapes."""
        shapes, qubits = self._kept_shapes, self.model.qubits
        kept = {name: flat[name].reshape(trajectories, *shapes[name]) for name in self.keep}
        if "record" in kept and self.channels != sorted(self.channels):
            kept["record"] = kept["record"][:, np.argsort(self.channels)]
        if "errors" in kept:
            kept["errors"] = kept["errors"].view(f"S{qubits}")[..., 0].astype(str)
        if self.record is not None:
            kept["log_likelihood"], kept["log_noise"] = flat["log_likelihoods"].reshape(-1, 2).T
        return kept

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("programs", "_parts")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._compile()
        self.stepping.attach(self.programs)
