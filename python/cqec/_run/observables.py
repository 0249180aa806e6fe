"""Observables, as products of what each independent part reports."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from .._checks import brief
from .._model.model import Model
from .._model.operators import PauliSum, Terms, as_hermitian
from .._model.parts import Part

FIDELITIES = ("codeword_fidelity", "correctable_overlap", "codespace_overlap")

#: Names that a result's dataset uses for other things.
RESERVED = {
    *FIDELITIES,
    *("time", "trajectory", "channel", "sample", "control", "row", "column"),
    *("record", "controls", "states", "states_real", "states_imag", "errors"),
    *("trajectories", "dt", "diverged", "stop_reason"),
}

#: A sum of terms, each a weight and a (part, probe) for each of its factors.
Products: TypeAlias = list[tuple[float, list[tuple[int, int]]]]


def as_observables(given: Any, model: Model) -> dict[str, PauliSum]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
        raise TypeError(f"observables must be a dict of names to operators, got {brief(given)}")
    for name in given:
        stem, _, suffix = name.rpartition("_")
        if name in RESERVED or (suffix in ("stderr", "samples") and stem in {*given, *FIDELITIES}):
            raise ValueError(f"observables uses the name {name!r}, which results need; rename it")
    return {
        name: as_hermitian(f"observables[{name!r}]", given[name], model.qubits) for name in given
    }


def factorize(
    observables: Mapping[str, PauliSum], parts: list[Part], has_code: bool
) -> tuple[list[list[str | Terms]], list[Products]]:
    """The probes of each part, and how the fidelities and `observables` are made from them."""
    fidelities = FIDELITIES if has_code else ()
    probes: list[list[str | Terms]] = [list(fidelities) for _ in parts]
    products: list[Products] = [
        [(1.0, [(part, probe) for part in range(len(parts))])] for probe in range(len(fidelities))
    ]

    def probe(part: int, terms: Terms) -> tuple[int, int]:
        probes[part].append(terms)
        return part, len(probes[part]) - 1

    def factors(letters: str) -> list[tuple[int, int]]:
        pieces = enumerate(letters[part.qubits] for part in parts)
        return [probe(part, {piece: 1}) for part, piece in pieces if piece.strip("I")]

    for operator in observables.values():
        if len(parts) == 1:
            products.append([(1.0, [probe(0, dict(operator.terms))])])
        else:
            products.append([(value.real, factors(p)) for p, value in operator.terms.items()])
    return probes, products
