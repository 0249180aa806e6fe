"""A batch of episodes for an agent, as `cqec.gym` presents them."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Floats
from .._model.model import Model
from .._model.time_dependence import norm_bound
from .._run.drives import Drives
from .._run.stepper import Stepper
from .._values.reading import Reading

_OPTIONS = (
    "operators",
    "signals",
    "assumed",
    "initial",
    "observables",
    "dt",
    "threads",
    "plant",
    "tolerance",
)
RENDER_MODES = ["rgb_array"]
#: An observation's bounds lie this many standard deviations beyond its mean.
_BOUND_IN_SIGMAS = 10


class _RewardValues(dict[str, NDArray[Any]]):
    """The true values by name. "record" can be looked up too, but is not listed among them."""

    record: Floats

    def __missing__(self, name: str) -> Floats:
        if name != "record":
            raise KeyError(name)
        return self.record


class Episodes:
    def __init__(
        self,
        model: Model,
        count: int,
        duration: float,
        interval: float,
        strength: float,
        reward: Any,
        observe: str,
        options: dict[str, Any],
        most_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        self._duration = _checks.positive("duration", duration)
        self._interval = min(_checks.positive("interval", interval), self._duration)
        self._strength = _checks.positive("strength", strength)
        self._observe = _checks.choice("observe", observe, ["record", "signals", "both"])
        for name in options:
            _checks.choice("option", name, _OPTIONS)
        self._start = partial(Stepper, model, trajectories=count, strength=strength, **options)
        trial = self._start()
        self._count, self.controls = count, trial._shape[1]
        if not self.controls:
            raise ValueError("the agent has nothing to control; pass operators, or use a code")
        values = trial.observe()
        if not callable(reward) and np.iscomplexobj(
            values[_checks.choice("reward", reward, values)]
        ):
            raise ValueError(f"the reward {reward!r} is complex; observe a Hermitian operator")
        self._reward = reward
        #: The number of steps. A remainder within rounding error adds none.
        self._steps = math.ceil(self._duration / self._interval * (1 - 1e-9))
        self.bounds = self._bounds(trial)
        if most_steps is not None:
            self._steps = min(self._steps, _checks.whole("max_episode_steps", most_steps))
        if render_mode is not None:
            _checks.choice("render_mode", render_mode, RENDER_MODES)
        #: The time and the rewards of each step so far, if they are to be drawn.
        self._history: list[tuple[float, Floats]] | None = [] if render_mode else None
        self._stepper: Stepper | None = None
        self._taken = 0

    @property
    def is_over(self) -> bool:
        return self._taken == self._steps

    def begin(self, generators: list[np.random.Generator]) -> NDArray[np.float32]:
        """Starts the episodes, with one random generator for all or one for each."""
        seeds = [int(generator.integers(2**63)) for generator in generators]
        self._stepper, self._taken = self._start(seed=seeds[0]), 0
        if len(seeds) > 1:
            self._stepper._reseed(seeds)
        self._history = None if self._history is None else []
        return self._observations(self._stepper.read())

    def step(self, actions: ArrayLike) -> tuple[NDArray[np.float32], Floats]:
        if self._stepper is None or self.is_over:
            raise ValueError("no episode is under way; call reset() first")
        actions = _checks.floats("actions", actions)
        if actions.shape != (self._count, self.controls):
            raise ValueError(
                f"each of the {self._count:,} action(s) needs {self.controls} numbers, got the "
                f"shape {actions.shape}"
            )
        actions, end = actions.clip(-1, 1), min((self._taken + 1) * self._interval, self._duration)
        reading = self._stepper.advance(
            end - self._stepper.time, amplitudes=self._strength * actions
        )
        self._taken += 1
        values = _RewardValues(self._stepper.observe())
        values.record = reading.record.copy()
        rewards = self._reward(values, actions) if callable(self._reward) else values[self._reward]
        if (rewards := _checks.floats("the reward", rewards)).size != self._count:
            raise ValueError(
                f"reward must return one number for each of the {self._count:,} environment(s), "
                f"got the shape {rewards.shape}"
            )
        if self._history is not None:
            self._history.append((end, rewards.flatten()))
        return self._observations(reading), rewards.flatten()

    def frame(self, episode: int) -> NDArray[np.uint8] | None:
        """A picture of one episode's rewards so far, by row, column and colour."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        if self._history is None:
            return None
        canvas = FigureCanvasAgg(Figure(figsize=(4, 3), dpi=100, layout="constrained"))
        axes = canvas.figure.add_subplot(xlim=(0, self._duration), xlabel="time", ylabel="reward")
        axes.plot([time for time, _ in self._history], [own[episode] for _, own in self._history])
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(canvas.buffer_rgba())[..., :3]  # type: ignore[no-untyped-call]

    def _chosen(self, record: Floats, signals: Floats) -> Floats:
        parts = {"record": [record], "signals": [signals], "both": [record, signals]}
        return np.hstack(parts[self._observe])

    def _observations(self, reading: Reading) -> NDArray[np.float32]:
        chosen = self._chosen(reading.record, reading.expectations)
        if (np.abs(chosen) > 1.001 * self.bounds[1]).any():
            _checks.warn_of_bias(
                "an observation is clipped to its space's bounds, which missed a short pulse in a "
                "detector; shorten the duration"
            )
        return np.asarray(chosen.astype(np.float32).clip(*self.bounds))

    def _bounds(self, trial: Stepper) -> NDArray[np.float32]:
        model, law = trial._run.model, trial._run.model._law
        times = np.linspace(0, self._duration, 100_001)
        peaks = np.abs(Drives(model, times)(times)).max(axis=0) if model._coefficients else []
        shortest = self._duration - (self._steps - 1) * self._interval
        record = []
        for channel in model._system.channels:
            size = norm_bound(channel.operator)
            size += sum(peaks[at] * norm_bound(terms) for at, terms in channel.drives)
            size *= channel.strength**0.5
            if channel.dark_rate is None:
                record.append(2 * size + _BOUND_IN_SIGMAS / shortest**0.5)
            else:
                mean = (size**2 + channel.dark_rate) * self._interval
                record.append(mean + _BOUND_IN_SIGMAS * (1 + mean**0.5))
        # The default signal −i[Π, F] is no larger than F.
        operators = law["operators"] if law["signals"] is None else law["signals"]
        signals = [norm_bound(terms) or 1 for terms in operators]
        highest = self._chosen(np.array(record), np.array(signals))
        if not highest.size:
            raise ValueError(
                f"observe={self._observe!r} shows the agent nothing; give the model detectors, or "
                "pass signals"
            )
        return np.array([-highest, highest], np.float32)
