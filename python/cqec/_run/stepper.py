"""Trajectories that advance under the caller's control."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .._model.model import Model, as_model
from .._model.operators import Operator, as_letters
from .._values.reading import Reading, Rngs
from ..controllers import Custom
from .experiment import METHODS, TOLERANCE, Experiment
from .observables import Observables
from .settings import as_seed, as_threads

#: Reading the monitors costs about a step, so short advances share one reading.
_STEPS_UNMONITORED = 8


class Stepper:
    """A batch of trajectories that you advance yourself, for example to train an agent.

    `model` has no controller. `operators`, `signals`, `strength` and `assumed` are those of
    `controllers.Custom`, and the other options those of `simulate`. There is one trajectory by
    default. A copy, or a pickled stepper, goes on exactly as the original does.

    >>> model = cqec.Model(
    ...     cqec.codes.bit_flip(),
    ...     noise=cqec.noise.bit_flip(1.0),
    ...     detectors=cqec.detectors.stabilizers(64.0),
    ... )
    >>> stepper = cqec.Stepper(model, trajectories=100, signals=["ZZI", "IZZ"], seed=1)
    >>> reading = stepper.advance(0.01, pulses="XII")
    >>> reading.record.shape, reading.expectations.mean(axis=0).round()
    ((100, 2), array([-1.,  1.]))
    """

    def __init__(
        self,
        model: Model,
        *,
        trajectories: int | None = None,
        operators: Sequence[Operator] | None = None,
        signals: Sequence[Operator] | None = None,
        strength: float = 0.0,
        assumed: Model | None = None,
        seed: int | None = None,
        initial: Any = "0",
        observables: Observables = None,
        method: str = "split",
        dt: float | None = None,
        threads: int | None = None,
        plant: str = "automatic",
        tolerance: float = TOLERANCE,
    ) -> None:
        if as_model(model).controller is not None:
            raise ValueError(f"a Stepper's model must have no controller, got {model.controller}")
        held = _ByCaller(
            _idle, operators=operators, signals=signals, strength=strength, assumed=assumed
        )
        model = dataclasses.replace(model, controller=held)
        method = _checks.choice("method", method, METHODS)
        options = {"initial": initial, "observables": observables, "dt": dt, "plant": plant}
        run = Experiment(model, [0], method=method, is_watched=True, tolerance=tolerance, **options)
        held._warn_of_doubts(model)
        if dt is not None:
            run.stepping.warn_if_coarse(method, dt)
        rows, seed = range(run.count(trajectories, 1)), as_seed(seed)
        self._threads = threads
        self._attach(run, run.start(rows, seed, as_threads(threads)), rows, seed)

    @classmethod
    def _over(cls, run: Experiment, ensemble: _core.Ensemble, rows: range, seed: int) -> Stepper:
        stepper = cls.__new__(cls)
        stepper._attach(run, ensemble, rows, seed)
        return stepper

    def _attach(self, run: Experiment, ensemble: _core.Ensemble, rows: range, seed: int) -> None:
        self._run, self._ensemble, self._seed, self._time = run, ensemble, seed, 0.0
        self._shape = (len(rows), run.programs[0].controls())
        self._rngs = Rngs(None if run.record else seed, rows, 0)
        self._largest_amplitude = 0.0
        #: The largest amplitude, step and time checked so far, or infinity once they failed.
        self._checked = (0.0, 0.0, 0.0)
        self._diverged, self._has_doubted_method = 0, False
        #: The subjects that the monitors have warned of, and when they were last read.
        self._warned: set[str] = set()
        self._monitored, self._longest_step = -np.inf, 0.0
        # The record is summed from the first reading on.
        self.read()

    def _reseed(self, seeds: list[int]) -> None:
        """Before the first advance, gives each trajectory the numbers of a seed of its own."""
        self._ensemble = self._run.start(range(len(seeds)), seeds, as_threads(self._threads))
        self.read()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ensemble": self._ensemble.save()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        rows = range(self._shape[0])
        self._ensemble = self._run.start(rows, self._seed, as_threads(self._threads))
        self.read()
        self._ensemble.restore(np.ascontiguousarray(state["_ensemble"], np.uint64))

    def __copy__(self) -> Stepper:
        # Two steppers can share nothing that changes.
        return copy.deepcopy(self)

    @property
    def time(self) -> float:
        """The present time."""
        return self._time

    @property
    def seed(self) -> int:
        """The seed, whether given or drawn."""
        return self._seed

    @property
    def dt(self) -> float:
        """The longest step that is taken."""
        return self._run.dt

    @property
    def plant(self) -> str:
        """The plant that runs."""
        return self._run.plant

    def advance(
        self,
        duration: float,
        *,
        amplitudes: ArrayLike | None = None,
        pulses: ArrayLike | None = None,
    ) -> Reading:
        """Applies `pulses`, runs for `duration`, and returns what the controller then knows.

        Args:
            amplitudes: Shape (trajectory, operator), or what broadcasts to it. They start at zero,
                and are held until changed.
            pulses: A Pauli string for each trajectory, or one for all.
        """
        until = self._time + _checks.positive("duration", duration)
        if amplitudes is not None:
            self._hold(amplitudes)
        if pulses is not None:
            self._pulse(pulses)
        self._check_amplitudes(min(duration, self.dt), until)
        if self._run.stepping.drives is not None:
            self._ensemble.set_pieces(self._run.stepping.pieces_between(self._time, until))
        reading = self._advance_to(until)
        if self._run.method != "split":
            self._report_divergence()
            self._has_doubted_method = self._has_doubted_method or (
                self._run.stepping.warn_if_ito_steps_add_up(min(duration, self.dt), until)
            )
        elif self._run.model._noise_with_memory and not self._has_doubted_method:
            drifts = self._run.stepping.warn_if_noise_drifts
            self._has_doubted_method = drifts(min(duration, self.dt), until)
        self._longest_step = max(self._longest_step, min(duration, self.dt))
        if self._run.monitors and until - self._monitored > _STEPS_UNMONITORED * self._longest_step:
            self.observe()
        return reading

    def read(self) -> Reading:
        """What the controller knows now."""
        reading = Reading(self._time, *self._ensemble.report())
        reading._rngs = self._rngs
        return reading

    def observe(self) -> dict[str, NDArray[Any]]:
        """The fidelities and observables of each trajectory's true state, to score a controller."""
        table = self._run.quantities.table_at(np.array([self._time]))
        values = self._ensemble.observe(table.ravel().tolist())
        if self._run.monitors is not None and self._time:
            doubts = self._run.monitors.doubts(values.mean(axis=0), self._longest_step, self._time)
            self._monitored = self._time
            for subject in sorted(doubts.keys() - self._warned):
                self._warned.add(subject)
                _checks.warn_of_bias(doubts[subject])
        return self._run.quantities.by_name_now(values.T, table)

    def _check_amplitudes(self, step: float, until: float) -> None:
        now = (self._largest_amplitude, step, until)
        if now[0] and any(new > 1.1 * old for new, old in zip(now, self._checked, strict=True)):
            has_warned = self._run.stepping.warn_if_overdriven(*now)
            self._checked = (np.inf, np.inf, np.inf) if has_warned else now

    def _report_divergence(self) -> None:
        values = self._ensemble.observe(self._run.quantities.table[:1].ravel().tolist())
        if (diverged := int(np.isnan(values[:, 0]).sum())) > self._diverged:
            self._diverged = diverged
            _checks.warn_of_bias(
                f"{diverged:,} of {self._shape[0]:,} trajectories have diverged with method="
                f"{self._run.method!r}, and read as NaN; use method='split' or a smaller dt"
            )

    def _advance_to(self, time: float) -> Reading:
        self._ensemble.advance(time, None)
        self._time, self._rngs = time, self._rngs.next_reading()
        return self.read()

    def _hold(self, amplitudes: ArrayLike) -> None:
        array = _checks.floats("amplitudes", amplitudes)
        if array.shape != self._shape:
            array = _broadcast("amplitudes", array, self._shape, "(trajectory, operator)")
        self._ensemble.hold(array)
        if array.size:
            self._largest_amplitude = max(self._largest_amplitude, array.max(), -array.min())

    def _pulse(self, pulses: ArrayLike) -> None:
        array = _broadcast(
            "pulses", np.asarray(pulses, dtype=str), self._shape[:1], "(trajectory,)"
        )
        strings, choices = np.unique(array, return_inverse=True)
        model = self._run.model
        if not (
            qubits := len(model._control_space.dims) if model._assumes_qubits else model.qubits
        ):
            raise ValueError(
                f"pulses are Pauli strings on a code's qubits, and the model has no stabilizer "
                f"code and dims={list(model.dims)}; use amplitudes"
            )
        letters = [as_letters("pulses", str(string), qubits) for string in strings]
        self._ensemble.pulse(letters, choices.tolist())


class _ByCaller(Custom):
    """Amplitudes that hold for as long as the caller says."""

    _calls = "apart"


def _idle(reading: Reading, memory: dict[str, Any]) -> None:
    """Stands in for the function of a controller that the caller plays."""


def _broadcast(name: str, array: np.ndarray, shape: tuple[int, ...], axes: str) -> np.ndarray:
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(
            f"{name} must have the shape {axes} = {shape}, got {array.shape}"
        ) from None
