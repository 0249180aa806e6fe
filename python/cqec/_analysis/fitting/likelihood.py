"""The log-likelihood of records, as a function of a vector of parameters."""

from __future__ import annotations

import copy
import dataclasses
import math
import numbers
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ... import _checks, _core
from ..._checks import Floats
from ..._model.model import Model
from ..._model.operators import is_qutip
from ..._model.states import PerTrajectory
from ..._run.experiment import Experiment, Followed
from ..._run.runner import run_all
from ..._run.solvers import lindblad
from ..._values.record import Record
from ..preparations import initial_of_first, state_weights

#: The chance of a dark click in a sample. It keeps a click that the model rules out finite.
_DARK_CLICK_PROBABILITY = 1e-9
#: The longest sample, in steps at which a simulation warns. Beyond it a search would crawl.
_MOST_COARSENESS = 300
#: So many trajectories' initial states give the mean signal to an eighth of its spread among them.
_STATES_FOR_A_MEAN = 64


class PreparedRecord:
    """A record with its initial state. The core copies its values once."""

    def __init__(self, record: Record, initial: Any) -> None:
        self.record, self._samples = record, _core.SharedRecord(record.values)
        self._start_in(initial)

    def _start_in(self, initial: Any) -> None:
        if isinstance(initial, PerTrajectory):
            initial.check_count(len(self.record.values))
        self.initial = initial

    def starting_in(self, initial: Any) -> PreparedRecord:
        other = copy.copy(self)
        other._start_in(initial)
        return other

    def resampled(self, values: Floats, dt: Floats) -> PreparedRecord:
        """Other samples of its first trajectories, in their order and from the same time on."""
        return PreparedRecord(
            Record(values, dt, self.record.start), initial_of_first(self.initial, len(values))
        )

    def unconditional_means(self, model: Model, times: Floats, observables: Any) -> dict[str, Any]:
        """The master equation's means, averaged over (a sample of) the initial states."""
        initial = self.initial
        if isinstance(initial, PerTrajectory) and len(initial.states) > _STATES_FOR_A_MEAN:
            drawn = np.random.default_rng(0).choice(len(initial.indices), _STATES_FOR_A_MEAN)
            initial = initial.selected(drawn.tolist())
        each = [
            (share, lindblad(model, times, initial=state, observables=observables).mean)
            for share, state in state_weights(initial)
        ]
        return {name: sum(share * mean[name] for share, mean in each) for name in observables}

    def following(self, model: Model, scales: tuple[Floats, Floats], **options: Any) -> Experiment:
        followed = Followed(self._samples, *scales)
        return Experiment.following(model, self.record, followed, initial=self.initial, **options)

    def evaluate(
        self, model: Model, scales: tuple[Floats, Floats], threads: int, warns: bool = False
    ) -> Floats:
        """By trajectory: the log-likelihood relative to pure noise, and that of pure noise."""
        count, _, samples = self.record.values.shape
        run = self.following(model, scales)
        if run.stepping.coarseness > _MOST_COARSENESS:
            raise ValueError(
                f"a sample of {run.dt:.3g} spans dozens of the model's time scales; check that dt "
                "and the rates are in the same units"
            )
        kept = run_all(run, count, threads, warns=warns)
        jacobian = -samples * np.log(np.abs(scales[0])).sum()
        return np.stack([kept["log_likelihood"], kept["log_noise"] + jacobian])


@dataclasses.dataclass
class Likelihood:
    """The log-likelihood of a vector: `build`'s parameters, then any gains, then any offsets."""

    build: Callable[..., Model | Sequence[Model]]
    names: list[str]
    data: list[PreparedRecord]
    #: The channels whose gain is free, and those whose offset is.
    free: tuple[list[int], list[int]]
    threads: int
    #: Each record's initial state from the parameters, if it depends on them.
    prepare: Callable[..., list[Any]] | None = None
    #: The type in which `build` and `prepare` are given the parameters.
    number: Callable[[float], float] = float
    on_evaluation: Callable[[], object] = lambda: None

    def __post_init__(self) -> None:
        self._cache: dict[bytes, float] = {}
        #: The latest reason for which a vector had no likelihood.
        self.refusal = ""

    @property
    def all_names(self) -> list[str]:
        gains, offsets = self.free
        return [*self.names, *(f"gain_{c}" for c in gains), *(f"offset_{c}" for c in offsets)]

    def _keywords(self, vector: Floats) -> dict[str, float]:
        return dict(zip(self.names, map(self.number, vector), strict=False))

    def built(self, vector: Floats) -> Model | Sequence[Model]:
        return self.build(**self._keywords(vector))

    def models(self, vector: Floats) -> list[Model]:
        return model_per_record(self.built(vector), len(self.data))

    def pairs(self, vector: Floats) -> list[tuple[PreparedRecord, Model]]:
        """Each record with its initial state, and its model."""
        data = self.data
        if self.prepare is not None:
            data = list(
                map(PreparedRecord.starting_in, data, self.prepare(**self._keywords(vector)))
            )
        return list(zip(data, self.models(vector), strict=True))

    def scales(self, vector: Floats) -> tuple[Floats, Floats]:
        """Each channel's gain and offset."""
        channels = max(data.record.values.shape[1] for data in self.data)
        gains, offsets = np.ones(channels), np.zeros(channels)
        gains[self.free[0]], offsets[self.free[1]] = np.split(
            vector[len(self.names) :], [len(self.free[0])]
        )
        return gains, offsets

    def total(self, vector: Floats) -> float:
        """The logarithm of the density of all stored values."""
        pairs, scales = self.pairs(vector), self.scales(vector)
        each = [
            data.evaluate(with_dark_rate_floor(model, data), scales, self.threads)
            for data, model in pairs
        ]
        return math.fsum(values.sum() for values in each)

    def __call__(self, vector: Floats) -> float:
        """The cached log-likelihood, or −∞ where there is no model. Warnings are suppressed."""
        if (key := vector.tobytes()) not in self._cache:
            try:
                with warnings.catch_warnings(action="ignore"):
                    value = self.total(vector)
            except (ValueError, TypeError, ArithmeticError) as error:
                value, self.refusal = -math.inf, str(error)
            self._cache[key] = value if math.isfinite(value) else -math.inf
            self.on_evaluation()
        return self._cache[key]


def model_per_record(built: Any, count: int) -> list[Model]:
    models = list(built) if isinstance(built, list | tuple) else [built] * count
    if len(models) != count:
        raise ValueError(
            f"build returns {len(models)} models for {count} record(s); return one model for all, "
            "or a list with one for each"
        )
    return [_checks.instance("what build returns", m, Model, "a cqec.Model") for m in models]


def is_function(initial: Any) -> bool:
    return callable(initial) and not is_qutip(initial, "Qobj", "QobjEvo")


def state_per_record(initial: Any, record: Any, /, **parameters: float) -> list[Any]:
    """The initial state of each record, from `initial` and `record` as `fit` was given them."""
    if is_function(initial):
        initial = initial(**parameters)
    if not isinstance(record, list | tuple):
        return [initial]
    # A list of numbers is one ket.
    if not isinstance(initial, list | tuple) or all(isinstance(i, numbers.Number) for i in initial):
        return [initial] * len(record)
    if len(initial) != len(record):
        raise ValueError(
            f"initial must be one state, or a list with one for each of the {len(record)} "
            f"records; got {_checks.brief(initial)}"
        )
    return list(initial)


def with_dark_rate_floor(model: Model, data: PreparedRecord) -> Model:
    if all(detector.dark_rate is None for detector in model.detectors):
        return model
    least = _DARK_CLICK_PROBABILITY / float(np.mean(data.record.dt))
    detectors = [
        d if d.dark_rate is None else dataclasses.replace(d, dark_rate=d.dark_rate + least)
        for d in model.detectors
    ]
    return dataclasses.replace(model, detectors=tuple(detectors))
