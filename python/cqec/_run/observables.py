"""Observables, as products of what each independent part reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Floats, brief
from .._model.entries import Sparse, hermitian_matrices
from .._model.mode_operators import AnyOperator, read_operator
from .._model.model import Model
from .._model.operators import Operator, PauliSum, Terms, hermitian_parts, is_list_of_rows, is_qutip
from .._model.parts import Part
from .._model.space import Space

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


Observables: TypeAlias = Mapping[str, Operator] | Sequence[Operator] | None


def name_observables(given: Any) -> Mapping[str, Operator]:
    if given is None or isinstance(given, Mapping):
        return given or {}
    is_list = isinstance(given, list | tuple) and not is_list_of_rows(given)
    each = enumerate(given if is_list or getattr(given, "ndim", 0) == 3 else [given])
    return {item if isinstance(item, str) else str(index): item for index, item in each}


def as_observables(given: Any, model: Model) -> dict[str, AnyOperator]:
    given = name_observables(given)
    if not all(isinstance(name, str) and name for name in given):
        raise TypeError(f"observables must have text as its names, got {brief(given)}")
    for name in given:
        stem, _, suffix = name.rpartition("_")
        if name in RESERVED or (suffix in ("stderr", "samples") and stem in {*given, *FIDELITIES}):
            raise ValueError(f"observables uses the name {name!r}, which results need; rename it")
        if callable(given[name]) and not is_qutip(given[name], "Qobj", "QobjEvo"):
            raise TypeError(
                f"observables[{name!r}] is a function, but only operators are averaged during a "
                "run; pass keep='states', and apply it to result.states"
            )
    labels = {name: f"observables[{name!r}]" for name in given}
    return {
        name: model._space.checked(label, read_operator(label, given[name]))
        for name, label in labels.items()
    }


def fidelities(model: Model) -> tuple[str, ...]:
    """The fidelities that a run reports. The correctable overlap needs a table, or matching."""
    if model.code is None:
        return ()
    is_listed = 2**model.code._block_generators <= _core.MOST_SYNDROMES
    return FIDELITIES if is_listed or model._uses_matching else FIDELITIES[::2]


class Quantities:
    """The real numbers that the core reports: one for each name, or two if it is complex."""

    def __init__(self, observables: Mapping[str, AnyOperator], model: Model) -> None:
        split = {name: _hermitian(operator, model._space) for name, operator in observables.items()}
        #: Pauli sums, or sparse matrices.
        self.operators = [part for parts in split.values() for part in parts]
        self._widths = dict.fromkeys(fidelities(model), 1)
        self._widths |= {name: len(parts) for name, parts in split.items()}
        self.names = list(self._widths)
        if not self.names:
            # Diverged trajectories are counted through the quantities, so there is always one.
            self._widths[""] = 1
        self.count = sum(self._widths.values())

    def ranges(self, reached: Floats, matrices_on: Space | None) -> Floats:
        """How far apart two trajectories can be in each quantity, which has `reached` a size."""
        first = self.count - len(self.operators)
        if matrices_on is None:
            sizes = [sum(abs(o.terms[p]) for p in o.terms if p.strip("I")) for o in self.operators]
        else:
            each = (matrices_on.matrix(o) if isinstance(o, PauliSum) else o for o in self.operators)
            sizes = list(map(_half_range_in_run, each, reached[first:]))
        return np.append(np.ones(first), 2 * np.array(sizes))

    def by_name(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Names the rows of `values`, and joins real and imaginary parts."""
        starts = np.cumsum([0, *self._widths.values()])
        return {
            name: values[at] if self._widths[name] == 1 else values[at] + 1j * values[at + 1]
            for name, at in zip(self.names, starts, strict=False)
        }

    def errors_by_name(self, errors: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Names standard errors. That of a complex mean is the modulus of those of its parts."""
        return {name: np.abs(error) for name, error in self.by_name(errors).items()}


def _hermitian(operator: AnyOperator, space: Space) -> list[Any]:
    if space.is_pauli:
        return hermitian_parts(space.pauli_sum(operator))
    return hermitian_matrices(space.matrix(operator))


def _half_range_in_run(matrix: Sparse, reached: float) -> float:
    """From the size reached, or else the least that the operator has on a basis state: one photon.

    Its norm would grow with the cutoff.
    """
    sizes = np.ravel(abs(matrix).sum(axis=1))
    size = max(reached, sizes[sizes > 1e-9 * sizes.max()].min(initial=sizes.max()))
    has_one_sign = abs(matrix.diagonal().sum()) >= (1 - 1e-9) * sizes.sum()
    return float(size / 2 if has_one_sign else size)


def factorize(
    operators: list[PauliSum], parts: list[Part], names: tuple[str, ...]
) -> tuple[list[list[str | Terms]], list[Products]]:
    """Each part's probes, and how the fidelities `names` and `operators` are made from them."""
    probes: list[list[str | Terms]] = [list(names) for _ in parts]
    products: list[Products] = [
        [(1.0, [(part, probe) for part in range(len(parts))])] for probe in range(len(names))
    ]

    def probe(part: int, terms: Terms) -> tuple[int, int]:
        probes[part].append(terms)
        return part, len(probes[part]) - 1

    def factors(letters: str) -> list[tuple[int, int]]:
        pieces = enumerate(letters[part.qubits] for part in parts)
        return [probe(part, {piece: 1}) for part, piece in pieces if piece.strip("I")]

    for operator in operators:
        if len(parts) == 1:
            products.append([(1.0, [probe(0, dict(operator.terms))])])
        else:
            products.append([(value.real, factors(p)) for p, value in operator.terms.items()])
    return probes, products or [[(1.0, [])]]
