"""Initial states, as the expectation value of each Pauli string."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import brief
from .model import Model
from .operators import Terms, as_array, check_dimension, machine_epsilon

_TOLERANCE = 1e-6

_LABELS: dict[str, Terms] = {
    "0": {"I": 1, "Z": 1},
    "1": {"I": 1, "Z": -1},
    "+": {"I": 1, "X": 1},
    "-": {"I": 1, "X": -1},
}
_FORMS = "'0', '1', '+', '-', one such letter per qubit, 'mixed', a ket or a density matrix"


@dataclass(frozen=True)
class State:
    """A tensor product of states of the encoded qubits, or a single state of the physical ones."""

    factors: tuple[Terms, ...]
    is_logical: bool

    def split(self, count: int) -> list[State] | None:
        """The state of each of `count` blocks, or None unless it is a product over them."""
        size, rest = divmod(len(self.factors), count)
        if rest or not self.is_logical:
            return None
        return [State(self.factors[at * size : (at + 1) * size], True) for at in range(count)]


@dataclass(frozen=True, repr=False)
class PerTrajectory:
    """Trajectory i starts in `states[indices[i]]`. Each state is listed, and compiled, once."""

    states: tuple[Any, ...]
    indices: tuple[int, ...]

    def selected(self, trajectories: Sequence[int]) -> PerTrajectory:
        used, indices = np.unique(np.take(self.indices, trajectories), return_inverse=True)
        return PerTrajectory(tuple(self.states[at] for at in used), tuple(indices.tolist()))

    def check_count(self, trajectories: int) -> None:
        if trajectories != len(self.indices):
            raise ValueError(
                f"initial has {len(self.indices):,} states, but there are {trajectories:,} "
                "trajectories; give per_trajectory one state for each"
            )

    def __repr__(self) -> str:
        return f"per_trajectory({len(self.indices):,} states)"


def per_trajectory(states: Iterable[Any]) -> PerTrajectory:
    """As `initial=`, starts trajectory i in `states[i]`, which is anything that `initial` takes.

    The run has as many trajectories as there are states. Each trajectory's fidelities are relative
    to its own initial state.

    >>> model = cqec.Model(qubits=1, detectors=cqec.detectors.homodyne("Z"))
    >>> initial = cqec.per_trajectory(["0", "1", "1"])
    >>> run = cqec.simulate(model, [1.0], initial=initial, observables=["Z"], keep="samples")
    >>> run.samples["Z"][:, 0].round(6)
    array([ 1., -1., -1.])
    """
    if not (given := _checks.listed("states", states, "initial states, such as ['0', '1']")):
        raise ValueError("states is empty; give per_trajectory one state for each trajectory")
    places: dict[object, int] = {}
    distinct: list[Any] = []
    indices = []
    for index, state in enumerate(given):
        if not isinstance(state, str):
            try:
                state = _density_matrix(state)
            except (TypeError, ValueError) as error:
                error.add_note(f"in states[{index}]")
                raise
        key = state if isinstance(state, str) else state.tobytes()
        indices.append(places.setdefault(key, len(places)))
        distinct += [state] * (len(places) - len(distinct))
    return PerTrajectory(tuple(distinct), tuple(indices))


def as_initial(initial: Any, model: Model) -> State | PerTrajectory:
    if isinstance(initial, PerTrajectory):
        return PerTrajectory(tuple(as_state(s, model) for s in initial.states), initial.indices)
    return as_state(initial, model)


def as_state(initial: Any, model: Model) -> State:
    if isinstance(initial, PerTrajectory):
        raise TypeError(
            "initial is per_trajectory(…), but this call has no trajectories; pass one state, such "
            "as the mean of their density matrices"
        )
    if isinstance(initial, State):
        return initial
    encoded = model.code.k if model.code else model.qubits
    if isinstance(initial, str):
        return _state_from_label(initial, encoded)
    matrix = _density_matrix(initial)
    qubits = check_dimension("initial", len(matrix))
    terms = _core.decompose(matrix, qubits)
    values = {letters: complex(value.real * len(matrix)) for letters, value in terms.items()}
    copies = model.code._copies if model.code else 1
    if qubits in (encoded, model.qubits):
        return State((values,), is_logical=qubits == encoded)
    if qubits * copies == encoded:
        return State((values,) * copies, is_logical=True)
    sizes = " or ".join(dict.fromkeys(f"{2**count:,}" for count in (encoded, model.qubits)))
    raise ValueError(f"initial has dimension {len(matrix)}, but this model's states have {sizes}")


def _state_from_label(label: str, encoded: int) -> State:
    if label == "mixed":
        return State(({"I": 1 + 0j},) * encoded, True)
    if not set(label) <= set(_LABELS) or len(label) not in (1, max(encoded, 1)):
        raise ValueError(f"initial must be {_FORMS}, got {brief(label)}")
    if encoded == 0 and label != "0":
        raise ValueError(
            f"initial is {label!r}, but this code encodes no qubit; use '0' for its one codeword, "
            "or a ket for any other state"
        )
    return State(tuple(_LABELS[letter] for letter in (label * encoded)[:encoded]), True)


def _density_matrix(initial: Any) -> np.ndarray[Any, np.dtype[np.complex128]]:
    array = as_array("initial", initial, _FORMS)
    tolerance = max(_TOLERANCE, 4 * len(array) ** 0.5 * machine_epsilon(initial))
    if array.ndim == 1 or array.shape[1:] == (1,):
        check_dimension("initial", len(array))
        if abs((norm := np.linalg.norm(array)) - 1) > tolerance:
            raise ValueError(f"initial must be a normalised ket, but its norm is {norm:.8g}")
        return np.asarray(np.outer(array, array.conj()) / norm**2)
    if array.shape != (len(array),) * 2:
        raise ValueError(f"initial must be {_FORMS}, got an array of shape {array.shape}")
    check_dimension("initial", len(array))
    if np.abs(array - array.conj().T).max() > tolerance:
        raise ValueError("initial must be a Hermitian density matrix, but differs from its adjoint")
    if abs((trace := array.trace().real) - 1) > tolerance:
        raise ValueError(
            f"initial must be a density matrix of trace 1, but its trace is {trace:.8g}"
        )
    weights, kets = np.linalg.eigh((array + array.conj().T) / 2)
    if (lowest := weights[0]) < -tolerance:
        raise ValueError(
            f"initial must be a positive density matrix, but has the negative eigenvalue "
            f"{lowest:.3g}"
        )
    if lowest < -1e-13:
        # Measurement could amplify a negative weight that rounding has left.
        array = (kets * weights.clip(0)) @ kets.conj().T
    return np.asarray(array / array.trace().real)
