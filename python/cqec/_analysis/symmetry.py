"""Whether a model makes a logical error as likely as its reverse."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .._model.model import Model
from .._model.states import State
from ..controllers import BangBang, Threshold, Tracking


def relaxes_to_one_half(model: Model, states: Sequence[State]) -> bool:
    """Whether two logical Paulis leave the model as it is, and invert each initial state.

    The states of its one encoded qubit then lie on the third axis, which shrinks at a single rate.
    """
    # These controllers act on syndromes alone. Others bring operators of their own.
    uses_only_syndromes = isinstance(model.controller, BangBang | Threshold | Tracking | None)
    if not (uses_only_syndromes and model.code and model.code.k == 1 and model._space.is_pauli):
        return False
    (x,), (z,) = model.code.logical_x, model.code.logical_z
    system = model._system
    jumps = [[jump.constant, *(terms for _, terms in jump.drives)] for jump in system.jumps]
    fixed = [system.hamiltonian.constant, *(terms for _, terms in system.hamiltonian.drives)]
    # The sign of noise with memory is as likely either way, like that of a jump.
    jumps += [[noise.operator] for noise in system.fluctuations]
    for channel in system.channels:
        fixed += [channel.operator, *(terms for _, terms in channel.drives)]

    def is_inverting_symmetry(letter: str, factors: list[str]) -> bool:
        support = [(at, p) for each in factors for at, p in enumerate(each.lstrip("-")) if p != "I"]

        def sign(letters: str) -> int:
            """1 if a Pauli string commutes with the logical operator, and −1 if not."""
            return -1 if sum(letters[at] not in ("I", p) for at, p in support) % 2 else 1

        def signs(operators: Iterable[Iterable[str]]) -> set[int]:
            return {sign(letters) for terms in operators for letters in terms}

        def overlap_with_image(state: State) -> float:
            (terms,) = state.factors
            if state.is_logical:
                return abs(terms.get(letter, 0))
            return sum(sign(p) * abs(terms[p]) ** 2 for p in terms) / len(terms)

        is_inverting = all(overlap_with_image(state) < 1e-9 for state in states)
        # The sign of a whole jump operator has no effect.
        return is_inverting and signs(fixed) <= {1} and all(len(signs(j)) < 2 for j in jumps)

    return sum(map(is_inverting_symmetry, "XZY", ([x], [z], [x, z]))) >= 2
