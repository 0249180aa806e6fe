"""Whether rounding errors decided a replay.

A filter holds probabilities to about 10⁻¹⁶. If a record goes on favouring something that the model
rules out, that residue grows until it takes over, and the likelihood is no longer the model's.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np

from .. import _checks, noise
from .._checks import Floats
from .._model.model import Model
from .._model.operators import anticommuting

#: Error probabilities in one sample: one as small as rounding, and one that swamps rounding.
_ROUNDING_PROBABILITY, _SAFE_PROBABILITY = 1e-15, 1e-11
_TOLERANCE = 0.01


def warn_if_rounding_dominates(
    model: Model, dt: float, found: Floats, log_likelihood: Callable[[Model], Floats]
) -> None:
    """Replays with slight depolarizing noise, and warns if that moves the log-likelihood."""
    # Feedback mixes the state, and a sign law would amplify any change.
    if model.controller is not None or not model._space.is_pauli or _flips_every_signal(model, dt):
        return
    depolarized = dataclasses.replace(
        model, noise=(*model.noise, noise.depolarizing(_ROUNDING_PROBABILITY / dt))
    )
    finite = np.flatnonzero(np.isfinite(found))
    if (
        moved := finite[np.abs(log_likelihood(depolarized)[finite] - found[finite]) > _TOLERANCE]
    ).size:
        _checks.warn_of_bias(
            f"{moved.size:,} record(s), the first being trajectory {moved[0]}, favour a state that "
            "the model all but rules out, so rounding errors decide their states and "
            "log_likelihood. Give the model a little noise that can reach that state."
        )


def _flips_every_signal(model: Model, dt: float) -> bool:
    jumps = [jump.constant for jump in model._system.jumps if len(jump.constant) == 1]
    errors = [
        p for jump in jumps for p, size in jump.items() if abs(size) ** 2 * dt > _SAFE_PROBABILITY
    ]
    channels = model._system.channels
    terms = [letters for channel in channels for letters in channel.operator]
    is_plain = all(len(channel.operator) == 1 and not channel.drives for channel in channels)
    return is_plain and bool(anticommuting(errors, terms, model.qubits).any(axis=0).all())
