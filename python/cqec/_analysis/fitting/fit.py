"""Fitting a model's parameters to records."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Floats
from ..._model.model import Model
from ..._run.record_checks import (
    align_channels,
    check_counts,
    check_late_start,
    warn_if_samples_hide_order,
    warn_of_late_start,
)
from ..._run.rounding import warn_if_rounding_dominates
from ..._run.settings import Progress, as_threads, progress_reporter
from ..._values.fit import Fit
from ..._values.record import Record
from . import doubts
from .curvature import BoundedObjective, Optimum
from .domain import number_type
from .innovations import innovations, whiteness
from .likelihood import (
    Likelihood,
    PreparedRecord,
    is_function,
    model_per_record,
    state_per_record,
    with_dark_rate_floor,
)
from .signs import best_of_all_signs
from .start import as_bounds, as_start, first_vector

#: The typical number of likelihood evaluations for each parameter, for the progress bar.
_EVALUATIONS_A_PARAMETER = 100


def fit(
    build: Callable[..., Model | Sequence[Model]],
    record: Record | Sequence[Record],
    *,
    start: Mapping[str, float],
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    initial: Any = "0",
    gain: bool = False,
    offset: bool = False,
    threads: int | None = None,
    progress: bool | Progress = True,
) -> Fit:
    """Finds the parameters that maximise the records' log-likelihood, as `replay` gives it.

    It tries the other sign of each gain and parameter. It warns if another optimum is as good, if
    it has not converged, if a parameter sits on a bound or is not determined, if the samples are
    too coarse, and if the fitted model does not describe the records.

    Args:
        build: Takes the parameters by name and returns a model, or a list with one for each record.
        record: A record, or a list of them.
        start: A first guess of each parameter.
        bounds: `(lowest, highest)` by name, where None is open; also of `gain_0` and the like. If
            a value below 0 or above 1 is refused, as an efficiency is, or turns a root complex, as
            in `rate**0.5`, that bound is found by itself.
        initial: The state at t = 0 or `per_trajectory(states)`, as in `simulate`. With a list of
            records, it may be a list with one for each. It may also be a function that is called
            as `build` is, and returns any of these.
        gain, offset: Whether to fit these for each homodyne channel, as one instrument's for all
            records. A stored value is then `gain` times the model's signal, plus `offset`.

    >>> def build(rabi, efficiency):
    ...     detector = cqec.detectors.homodyne({"X": 0.5, "Y": 0.5j}, efficiency=efficiency)
    ...     return cqec.Model(qubits=1, hamiltonian={"Y": rabi / 2}, detectors=detector)
    >>> times = np.linspace(0, 5, 201)
    >>> record = cqec.simulate(build(3.0, 0.6), times, keep="record", seed=1).record
    >>> found = cqec.fit(build, record, start={"rabi": 2, "efficiency": 0.3}, progress=False)
    >>> {name: round(value, 1) for name, value in found.values.items()}
    {'rabi': 3.0, 'efficiency': 0.6}
    """
    _checks.model_builder(build)
    start = as_start(start)
    prepare = partial(state_per_record, initial, record)
    data, models = _as_data(record, prepare(**start), build(**start))
    free = _free_channels(models, gain, offset)
    likelihood = Likelihood(build, list(start), data, free, as_threads(threads))
    likelihood.prepare = prepare if is_function(initial) else None
    likelihood.number = number_type(likelihood, parameters := np.array(list(start.values())))
    names = likelihood.all_names
    if not names or len(set(names)) < len(names):
        raise ValueError(f"start must name a parameter, and no gain or offset; got {list(start)}")
    objective = BoundedObjective(likelihood, *as_bounds(bounds, start, likelihood).T)

    with progress_reporter(progress) as report:
        if report is not None:
            done, typical = itertools.count(1), _EVALUATIONS_A_PARAMETER * len(names)
            likelihood.on_evaluation = lambda: report(-math.expm1(-next(done) / typical))
        optimum, other_optima = _search(likelihood, objective, parameters)
        with warnings.catch_warnings(record=True, action="always") as caught:
            facts = _diagnose(likelihood, objective, optimum, other_optima)
    messages = {str(warning.message): warning.category for warning in caught}
    for message, category in messages.items():
        _checks.warn(message, category if issubclass(category, UserWarning) else UserWarning)
    return Fit(
        values=dict(zip(names, optimum.point.tolist(), strict=True)),
        stderr=dict(zip(names, optimum.stderr.tolist(), strict=True)),
        covariance=optimum.covariance,
        warnings=tuple(messages),
        **facts,
    )


def _as_data(
    record: Any, states: list[Any], built: Any
) -> tuple[list[PreparedRecord], list[Model]]:
    if not (records := list(record) if isinstance(record, list | tuple) else [record]):
        raise ValueError("record is an empty list; give at least one cqec.Record")
    models = model_per_record(built, len(records))
    records = [align_channels(model, own) for model, own in zip(models, records, strict=True)]
    for model, own in zip(models, records, strict=True):
        check_counts(model, own)
        check_late_start(model, own)
    return [PreparedRecord(*pair) for pair in zip(records, states, strict=True)], models


def _free_channels(models: list[Model], gain: bool, offset: bool) -> tuple[list[int], list[int]]:
    for name, value in (("gain", gain), ("offset", offset)):
        _checks.instance(name, value, bool, "True or False")
    kinds = {tuple(c.dark_rate is None for c in model._system.channels) for model in models}
    if len(kinds) > 1 and (gain or offset):
        raise ValueError("gain and offset are one instrument's, so all records need its channels")
    channels = np.flatnonzero(kinds.pop()).tolist()
    if (gain or offset) and not channels:
        raise ValueError("gain and offset are for homodyne channels, and this model only counts")
    return channels if gain else [], channels if offset else []


def _search(
    likelihood: Likelihood, objective: BoundedObjective, parameters: Floats
) -> tuple[Optimum, list[Floats]]:
    start = first_vector(likelihood, objective, parameters)
    # This evaluation alone lets an error through, which is then the user's to see.
    with warnings.catch_warnings(action="ignore"):
        if not math.isfinite(likelihood.total(start)):
            raise ValueError(
                "the record is impossible under the model of start; check its scale and dt, pass "
                "gain=True and offset=True for volts, or start with more noise"
            )
    return best_of_all_signs(likelihood, objective, start)


def _diagnose(
    likelihood: Likelihood,
    objective: BoundedObjective,
    optimum: Optimum,
    other_optima: list[Floats],
) -> dict[str, Any]:
    """Warns of any doubts, and returns the rest of what a `Fit` holds."""
    pairs, scales = likelihood.pairs(optimum.point), likelihood.scales(optimum.point)
    models, threads = [model for _, model in pairs], likelihood.threads
    likelihood_profiles = doubts.profiles(objective, optimum)
    residuals = [innovations(model, data, scales, threads) for data, model in pairs]
    parts = np.sum(
        [_final_log_likelihood(data, model, scales, threads) for data, model in pairs], 0
    )
    for message in itertools.chain(
        doubts.convergence_warnings(likelihood, optimum, likelihood_profiles),
        doubts.evidence_warnings(likelihood, models, parts[0]),
        doubts.controller_warnings(models),
        doubts.innovation_warnings(residuals, models),
        doubts.sampling_warnings(likelihood, objective, optimum),
    ):
        _checks.warn_of_bias(message)
    for message in itertools.chain(
        doubts.stderr_warnings(likelihood, optimum),
        doubts.uniqueness_warnings(likelihood, optimum, other_optima),
    ):
        _checks.warn(message)
    built = likelihood.built(optimum.point)
    return {
        "log_likelihood": float(parts.sum() if any(likelihood.free) else parts[0]),
        "model": built if isinstance(built, Model) else list(built),
        "converged": doubts.is_converged(optimum, likelihood_profiles),
        "_scales": scales,
        "_align_channels": partial(
            align_channels, max(models, key=lambda own: len(own._system.channels))
        ),
        "_profiles": dict(zip(likelihood.all_names, likelihood_profiles, strict=True)),
        "_whiteness": whiteness(residuals),
    }


def _final_log_likelihood(
    data: PreparedRecord, model: Model, scales: tuple[Floats, Floats], threads: int
) -> Floats:
    """Both parts of the log-likelihood, with the warnings that `replay` would give."""

    def relative(other: Model) -> Floats:
        return np.asarray(data.evaluate(other, scales, threads)[0])

    warn_of_late_start(model, data.record)
    warn_if_samples_hide_order(model, data.record)
    data.following(model, scales).warn_if_samples_hide_detectors()
    parts = data.evaluate(model, scales, threads, warns=True)
    if impossible := int((parts[0] == -np.inf).sum()):
        _checks.warn_of_bias(
            f"{impossible:,} record(s) have clicks that the model rules out, such as two from one "
            "atom in a sample; they count as very rare dark clicks. If there are many, fit a "
            "dark_rate or use shorter samples."
        )
        parts = data.evaluate(model := with_dark_rate_floor(model, data), scales, threads)
    warn_if_rounding_dominates(model, float(np.max(data.record.dt)), parts[0], relative)
    return np.asarray(parts.sum(axis=1))
