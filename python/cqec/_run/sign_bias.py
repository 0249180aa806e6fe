"""The bias of a sign law whose corrections do not commute, measured on the run's own model.

There the plain sign converges so slowly that no affordable step removes its bias.
"""

from __future__ import annotations

import numpy as np

from .. import _checks
from .._model.states import PerTrajectory
from .._values.result import Result
from .experiment import Experiment
from .runner import run

#: A ceiling on the bias, in units of λ·dt times the logical errors. It only decides whether to
#: measure. The five-qubit code reaches 2.6.
_CEILING = 5.0
#: The longer steps, in units of the run's. The five-qubit code is a parabola up to 16.
_LONGER = (4, 8)
#: Each of those gets this share of the trajectories, so that both add 9% to the run's time.
_SHARE = 4


def warn_if_sign_law_shows(experiment: Experiment, result: Result, threads: int) -> None:
    """Measures the bias once the error bars could resolve it, and says what it found."""
    name, step = "correctable_overlap", experiment.stepping.facts["longest_taken"]
    if name not in result.mean or result.seed is None or result.trajectories < 2 * _SHARE:
        return
    mean, stderr = result.mean[name], result.stderr[name]
    ceiling = (
        _CEILING * experiment.stepping.facts["unstated_sign_angle"] * np.minimum(mean, 1 - mean)
    )
    excess = np.where(result.times >= _LONGER[-1] * step, ceiling - 2 * stderr, 0)
    if not excess[at := excess.argmax()] > experiment.tolerance:
        return
    time = float(result.times[at])
    points = [(step, mean[at], stderr[at])]
    for factor in _LONGER:
        dt = time / round(time / (factor * step))
        points.append((dt, *_overlap(experiment, result, time, dt, result.seed ^ factor, threads)))
    steps, means, errors = np.transpose(points)
    # The parabola through the three, at a step of zero, gives the limit.
    weights = np.eye(3)[0] - np.linalg.inv(np.vander(steps / step, increasing=True))[0]
    bias, error = weights @ means, np.linalg.norm(weights * errors)
    if abs(bias) + 2 * error > experiment.tolerance:
        _checks.warn_of_bias(
            "BangBang converges slowly where the corrections do not commute. From two more runs "
            f"with longer steps, {name} at t = {time:g} is biased by {bias:+.4f} ± {error:.4f}; "
            f"dt={step / 4:.2g} leaves at most half of that"
        )


def _overlap(
    experiment: Experiment, result: Result, time: float, dt: float, seed: int, threads: int
) -> tuple[float, float]:
    """The correctable overlap and its error, from another run."""
    is_each = isinstance(experiment.initial, PerTrajectory)
    count = result.trajectories if is_each else result.trajectories // _SHARE
    plant = "automatic" if "+" in result.plant else result.plant
    other = Experiment(
        result.model, [time], initial=experiment.initial, method=result.method, dt=dt, plant=plant
    )
    tally = run(other, range(count), seed, threads).tally
    at = other.quantities.names.index("correctable_overlap")
    return tally.means()[at], tally.standard_errors()[at]
