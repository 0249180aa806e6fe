"""Hashes of what decides an experiment's numbers: its settings, and what its functions do."""

from __future__ import annotations

import copy
import dataclasses
import hashlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from .._files.description import describe
from .._model.coefficients import SampledCoefficient
from .._run.experiment import Experiment
from .._run.runner import Outcome, run
from .._run.settings import Progress
from ..controllers import Custom
from .function_hash import function_hash

#: Raise this with any change that alters a seed's trajectories, so that old and new never mix.
KERNEL_REVISION = 3


def settings_hash(experiment: Experiment, seed: int) -> str:
    settings = {
        name: getattr(experiment, name) for name in ("model", "initial", "method", "dt", "keep")
    }
    settings |= {"observables": list(experiment.observables.items()), "seed": seed}
    settings["is_clocked"] = experiment.stepping.is_clocked
    settings["plants"] = [program.plant() for program in experiment.programs]
    if experiment.monitors is not None:
        settings["on_matrices"] = True
    described = describe(settings, function_hash)
    digest = hashlib.sha256(json.dumps([KERNEL_REVISION, described], sort_keys=True).encode())
    digest.update(experiment.times.tobytes() + experiment.stepping.pieces.tobytes())
    if (drives := experiment.stepping.drives) is not None:
        digest.update(drives(np.linspace(0, experiment.times[-1], 258)).tobytes())
    return digest.hexdigest()[:32]


def has_functions(experiment: Experiment) -> bool:
    model = experiment.model
    are_sampled = (
        isinstance(coefficient, SampledCoefficient) for coefficient in model._coefficients
    )
    return isinstance(model.controller, Custom) or not all(are_sampled)


def behaviour_hash(
    experiment: Experiment, chunk: range, seed: int, threads: int, progress: Progress | None = None
) -> str | None:
    """A hash of every value that the model's functions return along some trajectories.

    That tells far more than their means: two decoders may both never fail in a few trajectories.
    None if a function fails here, as one that is written for a batch of another size would.
    """
    digest = hashlib.sha256()

    def with_hashed_output(function: Callable[..., Any]) -> Any:
        def call(*arguments: Any) -> Any:
            array = np.asarray(returned := function(*arguments))
            digest.update((array if array.dtype.kind in "biuf" else array.astype(str)).tobytes())
            return returned

        return call

    probe = copy.copy(experiment)
    probe.keep, probe.stepping = (), copy.copy(experiment.stepping)
    if probe.stepping.drives is not None:
        probe.stepping.drives = with_hashed_output(probe.stepping.drives)
    if isinstance(controller := probe.model.controller, Custom):
        function = with_hashed_output(copy.deepcopy(controller.function))
        controller = dataclasses.replace(controller, function=function)
        probe.model = dataclasses.replace(probe.model, controller=controller)
    try:
        digest.update(bytes(run(probe, chunk, seed, 1, progress).tally))
    # An error that is not the probe's own fault comes again in the run itself.
    except Exception:
        return None
    return digest.hexdigest()


def are_identical(first: Outcome, second: Outcome) -> bool:
    kept = (first.kept[name].tobytes() == second.kept[name].tobytes() for name in first.kept)
    return bytes(first.tally) == bytes(second.tally) and all(kept)
