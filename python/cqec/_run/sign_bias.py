"""The bias of a sign law whose corrections do not commute, measured on the run's own model.

There the plain sign converges so slowly that no affordable step removes its bias.
"""

from __future__ import annotations

import numpy as np

from .. import _checks
from .._model.states import PerTrajectory
from .._values.result import Result
from .experiment import Experiment
from .observables import FIDELITIES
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
    names = [name for name in FIDELITIES if name in result.mean]
    if not names or result.seed is None or result.trajectories < 2 * _SHARE:
        return
    facts = experiment.stepping.facts
    step = facts["longest_taken"]
    mean, stderr = (np.array([by[name] for name in names]) for by in (result.mean, result.stderr))
    ceiling = _CEILING * facts["unstated_sign_angle"] * np.minimum(mean, 1 - mean)
    excess = np.where(result.times >= _LONGER[-1] * step, ceiling - 2 * stderr, 0).max(axis=0)
    if not excess[at := excess.argmax()] > experiment.tolerance:
        return
    time = float(result.times[at])
    steps = [step, *(time / round(time / (factor * step)) for factor in _LONGER)]
    others = [
        _fidelities(experiment, result, time, dt, result.seed ^ factor, threads)[:, : len(names)]
        for factor, dt in zip(_LONGER, steps[1:], strict=True)
    ]
    means, errors = np.swapaxes([[mean[:, at], stderr[:, at]], *others], 0, 1)
    # The parabola through the three, at a step of zero, gives the limit.
    weights = np.eye(3)[0] - np.linalg.inv(np.vander(np.divide(steps, step), increasing=True))[0]
    biases, bias_errors = weights @ means, np.linalg.norm(weights[:, None] * errors, axis=0)
    if (np.abs(biases) + 2 * bias_errors).max() > experiment.tolerance:
        each = zip(names, biases, bias_errors, strict=True)
        listed = ", ".join(f"{name} {bias:+.4f} ± {error:.4f}" for name, bias, error in each)
        _checks.warn_of_bias(
            "BangBang converges slowly where the corrections do not commute. From two more runs "
            f"with longer steps, the biases at t = {time:g} are: {listed}; "
            f"dt={step / 4:.2g} leaves at most half of those"
        )


def _fidelities(
    experiment: Experiment, result: Result, time: float, dt: float, seed: int, threads: int
) -> _checks.Floats:
    """The means of another run, and their errors. The fidelities come first."""
    is_each = isinstance(experiment.initial, PerTrajectory)
    count = result.trajectories if is_each else result.trajectories // _SHARE
    plant = "automatic" if "+" in result.plant else result.plant
    other = Experiment(
        result.model, [time], initial=experiment.initial, method=result.method, dt=dt, plant=plant
    )
    tally = run(other, range(count), seed, threads).tally
    return np.array([tally.means(), tally.standard_errors()])
