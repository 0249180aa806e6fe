"""The reasons for which a fit may not be what it seems."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..._checks import Floats
from ..._model.bases import Estimating
from ..._model.model import Model
from ..._values.fit import Profile
from .curvature import BoundedObjective, Optimum
from .innovations import whiteness_violation
from .likelihood import Likelihood, PreparedRecord

#: Where profiles are taken, in standard errors.
_DISTANCES = np.array([-3, -2, -1, 0, 1, 2, 3.0])
#: The bias from finite samples, in standard errors, beyond which a fit warns.
_TOLERATED_BIAS = 0.8
#: The longest sample whose bias can be estimated, in steps at which a simulation warns.
_COARSEST = 8.0
#: A search through pure noise finds peaks of up to about this log-likelihood.
_LEAST_EVIDENCE = 8.0
#: Optima tie within the fall of the log-likelihood at two standard errors. They are distinct beyond
#: four, where one parabola would have fallen four times as far.
_TIE, _DISTINCT = 2.0, 4.0


def profiles(objective: BoundedObjective, optimum: Optimum) -> list[Profile]:
    """The profile likelihood of each parameter, with the others moved along their covariance."""
    found, top = [], objective.function(optimum.point)
    for axis, column in enumerate(optimum.inverse):
        is_determined = np.isfinite(optimum.stderr[axis])
        direction = column / column[axis] ** 0.5 if is_determined else np.eye(len(column))[axis]
        points = optimum.point + _DISTANCES[:, None] * direction * optimum.conditional_errors
        points = np.array([objective.clipped(point) for point in points])
        changes = np.array([objective.function(point) - top for point in points])
        found.append(Profile(points[:, axis], changes))
    return found


def convergence_warnings(
    likelihood: Likelihood, optimum: Optimum, likelihood_profiles: list[Profile]
) -> Iterator[str]:
    if not optimum.is_in_domain:
        yield (
            "the fit has not converged: it ended next to values for which there is no model "
            f"({likelihood.refusal or 'the record is impossible there'}); give bounds, or choose "
            "parameters whose limits do not depend on each other"
        )
    elif not is_converged(optimum, likelihood_profiles):
        yield (
            "the fit has not converged, so neither its values nor their errors hold; start nearer "
            "the truth, give bounds, or free fewer parameters"
        )


def uniqueness_warnings(
    likelihood: Likelihood, optimum: Optimum, other_optima: list[Floats]
) -> Iterator[str]:
    """Names those of `other_optima` that the record does not rule out."""
    names, top = np.array(likelihood.all_names), likelihood(optimum.point)
    ties: dict[tuple[int, ...], Floats] = {}
    for other_optimum in other_optima:
        differs = np.abs(other_optimum - optimum.point) > _DISTINCT * optimum.stderr
        if differs.any() and likelihood(other_optimum) > top - _TIE:
            ties.setdefault(tuple(np.flatnonzero(differs)), other_optimum)
    if not ties or not optimum.is_in_domain:
        return

    def shown(point: Floats, axes: tuple[int, ...]) -> str:
        return ", ".join(f"{names[axis]} = {point[axis]:.4g}" for axis in axes)

    simplest = sorted(ties, key=len)
    each = [f"{shown(ties[at], at)} in place of {shown(optimum.point, at)}" for at in simplest[:3]]
    each += [f"{len(ties) - 3} more"] if len(ties) > 3 else []
    axis = simplest[0][0]
    value, other = optimum.point[axis], ties[simplest[0]][axis]
    border = 0 if value * other < 0 else f"{(value + other) / 2:.3g}"
    side = f"({border}, None)" if value > other else f"(None, {border})"
    yield (
        f"another optimum is equally good: {'; or '.join(each)}. The record cannot choose; if you "
        f"can, give bounds such as {{'{names[axis]}': {side}}}, with a start inside them"
    )


def stderr_warnings(likelihood: Likelihood, optimum: Optimum) -> Iterator[str]:
    names = np.array(likelihood.all_names)
    if not optimum.is_in_domain:
        return
    for group in optimum.degenerate_parameters:
        listed = " and ".join(names[group])
        if len(group) == 1:
            yield (
                f"the record says nothing about {listed}, so its value is arbitrary; leave it out "
                "of the fit"
            )
        else:
            yield (
                f"the record cannot tell {listed} apart: only a combination is determined, and "
                "their values are arbitrary; fix one of them in build, and leave it out of start"
            )
    for axis in np.flatnonzero(optimum.on_bound & np.isfinite(optimum.stderr)):
        yield (
            f"{names[axis]} sits on its bound {optimum.bound[axis]:.6g}, so its standard error is "
            "only a rough scale; widen the bound if the model allows it"
        )


def is_converged(optimum: Optimum, likelihood_profiles: list[Profile]) -> bool:
    return bool(
        optimum.is_maximum and all(profile.changes.max() < 0.05 for profile in likelihood_profiles)
    )


def evidence_warnings(
    likelihood: Likelihood, models: list[Model], relative: float
) -> Iterator[str]:
    """Warns if `relative`, the log-likelihood ratio to pure noise, is low. Clicks have none."""
    counts = any(c.dark_rate is not None for model in models for c in model._system.channels)
    if likelihood.names and not counts and relative < _LEAST_EVIDENCE:
        yield (
            "the fitted model explains the record hardly better than pure noise does, or worse "
            f"(log-likelihood {relative:.1f}), so this may be a false peak; start nearer the "
            "truth, give bounds to scan between, or use more data"
        )


def controller_warnings(models: list[Model]) -> Iterator[str]:
    if any(isinstance(m.controller, Estimating) and m._assumed is None for m in models):
        yield (
            "the controller's estimator changes with the fitted parameters, which the one in the "
            "experiment did not; give it the model that it ran on, through assumed="
        )


def innovation_warnings(each: list[Floats], models: list[Model]) -> Iterator[str]:
    for index, (own, model) in enumerate(zip(each, models, strict=True)):
        if found := whiteness_violation(own, model):
            record = f"record {index}" if each[1:] else "the record"
            yield (
                f"the fitted model does not describe {record}, so the values and their errors may "
                f"be wrong. The innovations should be white, but {found}. Check dt, the units "
                "(gain=True and offset=True fit volts), the detector's bandwidth, and the start."
            )


def sampling_warnings(
    likelihood: Likelihood, objective: BoundedObjective, optimum: Optimum
) -> Iterator[str]:
    """Estimates the O(dt²) bias: merging pairs of samples moves the optimum by three times it."""
    pairs = likelihood.pairs(optimum.point)
    scales = likelihood.scales(optimum.point)
    remedy = "use shorter samples"
    if max(data.following(model, scales).stepping.coarseness for data, model in pairs) > _COARSEST:
        yield f"the samples are too coarse for the fitted rates, so the values are biased; {remedy}"
        return
    # A controller would act differently on the merged record.
    if not optimum.is_in_domain or any(model.controller for _, model in pairs):
        return
    merged = dataclasses.replace(
        likelihood, data=[_merge_sample_pairs(data, model) for data, model in pairs]
    )
    slope = (
        objective._replace(function=merged).gradient(optimum.point, optimum.conditional_errors)
        - optimum.slope
    )
    own = len(likelihood.names)
    biases = np.abs(
        optimum.inverse @ np.nan_to_num(slope) * optimum.conditional_errors / 3 / optimum.stderr
    )[:own]
    if own and biases.max() > _TOLERATED_BIAS:
        yield (
            f"the samples are too coarse for so much data: {likelihood.names[biases.argmax()]} may "
            f"be biased by about {biases.max():.1f} standard errors; {remedy}"
        )


def _merge_sample_pairs(data: PreparedRecord, model: Model) -> PreparedRecord:
    lengths = np.diff(data.record.times)
    firsts = np.arange(0, len(lengths), 2)
    counts = np.array([[channel.dark_rate is not None] for channel in model._system.channels])
    spans = np.add.reduceat(lengths, firsts)
    weights: Floats = np.where(counts, 1, lengths / spans.repeat(2)[: len(lengths)])
    values = data.record.values[..., ::2] * weights[:, ::2]
    values[..., : len(lengths) // 2] += data.record.values[..., 1::2] * weights[:, 1::2]
    return data.resampled(values, spans)
