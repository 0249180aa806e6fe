"""Numbers read off a result's curves, with their uncertainties."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from .._values.result import Result
from .baselines import baselines
from .decay import ROUNDING, Decay
from .preparations import state_weights
from .symmetry import relaxes_to_one_half

#: A difference counts as real beyond this many standard errors, and beyond rounding.
_SIGNIFICANCE = 3.0
#: Rates from the two halves of a run may differ by this fraction, besides their errors.
_TOLERATED_DRIFT = 0.02
#: From this count on, three standard errors miss a Poisson mean less than one time in a hundred.
_ENOUGH_EVENTS = 20


class Measured(NamedTuple):
    """A value and its standard error."""

    value: float
    stderr: float

    def __repr__(self) -> str:
        return f"{self.value:.4g} +/- {self.stderr:.2g}"


def _curve(result: Result, name: str) -> tuple[Floats, Floats]:
    _checks.instance("result", result, Result, "a cqec.Result")
    if result.trajectories < 2 and result.method != "lindblad":
        raise ValueError("result has a single trajectory, which gives no uncertainty; run more")
    if np.iscomplexobj(mean := result.mean[_checks.choice("name", name, result.mean)]):
        raise ValueError(f"{name} is complex; use an observable that is Hermitian")
    return mean, result.stderr[name]


def crossing_time(
    result: Result, *, name: str = "codeword_fidelity", baseline: str | ArrayLike = "bare_qubit"
) -> Measured | None:
    """When a quantity first rises from below a baseline to clearly above it.

    Returns None if it does not within the result's times: if it is never below, or never after that
    above by three standard errors. The value is interpolated linearly between saved times, and its
    error is the curve's standard error over the slope of the gap.

    Args:
        baseline: A name from `baselines`, or a value for each time.
    """
    mean, stderr = _curve(result, name)
    if isinstance(baseline, str):
        known = baselines(result.model, result.times, initial=result._initial)
        baseline = known[_checks.choice("baseline", baseline, known)]
    if (reference := _checks.floats("baseline", baseline)).shape not in ((), mean.shape):
        raise ValueError(
            f"baseline must have the shape {mean.shape} of times, got {reference.shape}"
        )
    times, gap, margin = result.times, mean - reference, _SIGNIFICANCE * stderr + ROUNDING
    was_below = np.maximum.accumulate(gap < -ROUNDING)
    if not (above := np.flatnonzero(was_below & (gap > margin))).size:
        return None
    end = above[0]
    clearly_below = np.flatnonzero(gap[:end] < -margin[:end])
    start = clearly_below[-1] if clearly_below.size else gap[:end].argmin()
    # Noise may cross back and forth in between; its first and last crossings bracket the truth.
    rises = start + np.flatnonzero((gap[start:end] <= 0) & (gap[start + 1 : end + 1] > 0))
    zeros = [np.interp(0, gap[at : at + 2], times[at : at + 2]) for at in rises[[0, -1]]]
    value = float(np.mean(zeros))
    slope = (gap[end] - gap[start]) / (times[end] - times[start])
    return Measured(value, float(np.interp(value, times, stderr) / slope))


def logical_error_rate(
    result: Result, *, name: str = "correctable_overlap", start: float | None = None
) -> Measured:
    """The probability Γ per unit time of a logical error: F falls as 1 − Γt at first.

    Later, errors undo each other, and F relaxes toward a floor. That is ½ for one encoded qubit if
    a symmetry of the model says so, as under Pauli noise from "0". Otherwise it is measured from
    how the curve bends, at three saved times, and its uncertainty is in the error. With k
    encoded qubits, the k-th root of F is taken to relax, so independent blocks add their rates.

    The curve is read from `start`, which skips the opening transient and defaults to a tenth of the
    run. With samples kept, the error accounts for the correlation between times; without, it is
    somewhat too large. An `AccuracyWarning` says if Γ depends on the times. If too few logical
    errors were seen for the error to be trusted, a warning says how many trajectories are needed.

    >>> model = cqec.Model(cqec.Code(["I"]), noise=cqec.noise.amplitude_damping(0.3))
    >>> result = cqec.lindblad(model, np.linspace(0, 5, 11), initial="1")
    >>> round(cqec.analysis.logical_error_rate(result).value, 6)
    0.3
    """
    mean, stderr = _curve(result, name)
    if not (code := result.model.code) or not code.k:
        raise ValueError("logical_error_rate needs a code that encodes at least one qubit")
    qubits = 1 if name in result._observables else code.k
    decay, times = _decay_per_qubit(result, name, qubits), result.times
    start = times[-1] / 10 if start is None else _checks.non_negative("start", start)
    first = min(int(np.searchsorted(times, start)), max(len(times) - 2, 0))
    least = decay.floor or 0.0
    usable = mean - least > _SIGNIFICANCE * stderr + ROUNDING
    usable &= decay.mean - least > (decay.mean[first] - least) / 5
    last = first + int(np.cumprod(usable[first:]).sum()) - 1
    if last <= first:
        raise ValueError(
            f"{name} is not clearly above {least:g} at two times from t = {times[first]:g} on; "
            "save more or earlier times, or lower start"
        )
    drop = mean[first] - mean[last]
    is_sampled = result.method != "lindblad" and (
        result.model.detectors or stderr.any() or not drop
    )
    # One more failed trajectory would move the curve this much.
    resolution = decay.mean[last] / mean[last] / qubits / result.trajectories if is_sampled else 0
    rate = Measured(*decay.rate(first, last, resolution))
    memory = max((noise.longest_time for noise in result.model._noise_with_memory), default=0)
    if memory > times[first] and last - first < 3:
        _checks.warn_of_bias(
            f"the noise remembers for longer than t = {times[first]:g}, so {name} need not decay "
            "at any one rate; save more times, which lets that be checked"
        )
    elif doubt := _dependence_on_times(decay, first, last, rate, resolution):
        _checks.warn_of_bias(f"the rate depends on the times: {name} {doubt}")
    elif is_sampled and not decay.floor and 0 < rate.value < _SIGNIFICANCE * rate.stderr:
        # The rate is far from linear in the curve's bend, so an error this large is lopsided.
        _checks.warn(
            f"{name} shows too little of where it levels off to trust the rate or its error; run "
            "more trajectories with keep='samples', and save most times while it falls"
        )
    if is_sampled:
        _warn_if_few(result.trajectories, drop, rate.value / rate.stderr)
    return Measured(qubits * rate.value, qubits * rate.stderr)


def _decay_per_qubit(result: Result, name: str, qubits: int) -> Decay:
    mean, samples = result.mean[name], result.samples.get(name)
    is_survival = np.allclose(mean, result.mean.get("correctable_overlap", np.nan), 0, 1e-9)
    states = [state for _, state in state_weights(result._initial)]
    floor = 0.5 if is_survival and relaxes_to_one_half(result.model, states) else None
    root = (positive := mean.clip(ROUNDING)) ** (1 / qubits)
    slope = root / positive / qubits
    samples = None if samples is None or len(samples) < 2 else samples * slope
    return Decay(result.times, root, result.stderr[name] * slope, samples, floor, is_survival)


def _dependence_on_times(
    decay: Decay, first: int, last: int, rate: Measured, resolution: float
) -> str | None:
    """How the curve fails to show one rate, if it does."""
    times, mean = decay.times, decay.mean
    if decay.floor is None and decay.is_survival:
        # A curve that has levelled off in noise looks like a slow decay, but for what came before.
        lost = (mean[0] if times[0] == 0 else 1) - mean[first] - _SIGNIFICANCE * decay.stderr[first]
        if lost > max(2 * rate.value * times[first], mean[first] - mean[last]) + ROUNDING:
            return f"has done most of its falling by t = {times[first]:g}; use a shorter run"
        # The slope at F = 1 is the slope at t = 0, unless a faster decay has come and gone.
        at_zero = Measured(*replace(decay, is_survival=False).rate(first, last, resolution))
        if _differ(rate, at_zero, rate.value, times[last] - times[first]):
            return (
                f"falls in another way before t = {times[first]:g} than after, as it does if the "
                "encoded qubits differ or fail together; use a shorter run"
            )
    # A rate takes two times, or three with its floor.
    steps = 1 if decay.floor else 2
    if last - first <= steps:
        # Between floors of 0 and ½, the rate changes by about this much.
        change = rate.value * (mean[first] - mean[last]) / 2
        if last - first < steps and change > _TOLERATED_DRIFT * rate.value + rate.stderr / 2:
            return "falls far, and too few times show toward what; save more of them while it falls"
        return None
    middle = decay.halfway(first, last)
    early = Measured(*decay.rate(first, max(middle, first + steps), resolution))
    late = Measured(*decay.rate(min(middle, last - steps), last, resolution))
    if _differ(early, late, rate.value, times[last] - times[first]):
        return (
            f"gives {late.value / (early.value or ROUNDING):.3g} times the rate late that it gives "
            "early. Raise start past any transient, shorten the run if the encoded qubits differ, "
            "and save at multiples of any discrete_period. Without correction there is no one rate."
        )
    return None


def _differ(one: Measured, other: Measured, rate: float, duration: float) -> bool:
    allowed = _TOLERATED_DRIFT * abs(rate) + 4 * np.hypot(one.stderr, other.stderr)
    return bool(abs(one.value - other.value) > allowed + ROUNDING / duration)


def _warn_if_few(trajectories: int, drop: float, significance: float) -> None:
    """Warns of few logical errors: a Poisson count that is low also understates its error."""
    if (
        significance**2 >= _ENOUGH_EVENTS and drop > 0
    ) or trajectories * drop >= 4 * _ENOUGH_EVENTS:
        return
    events = max(trajectories * drop, 0)
    needed = float(f"{trajectories * max(2, 4 * _ENOUGH_EVENTS / max(events, 1)):.1g}")
    _checks.warn(
        f"these {trajectories:,} trajectories show only about {events:.0f} logical error(s), too "
        f"few to trust the rate or its error; run at least {needed:,.0f} "
        "trajectories, or a longer time"
    )
