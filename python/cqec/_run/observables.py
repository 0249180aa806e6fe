"""Observables, as products of what each independent part reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from .. import _core
from .._checks import Floats, brief
from .._model.codeword_code import CodewordCode
from .._model.coefficients import Coefficient, SampledCoefficient, values_at
from .._model.mode_operators import AnyOperator, scale
from .._model.model import Model
from .._model.operators import Operator, PauliSum, Terms, is_list_of_rows, is_qutip
from .._model.parts import Part
from .._model.time_dependence import Change, Term, TimeDependentTerms, as_terms, map_terms

FIDELITIES = ("codeword_fidelity", "correctable_overlap", "codespace_overlap")

#: Names that a result's dataset uses for other things.
RESERVED = {
    *FIDELITIES,
    *("time", "trajectory", "channel", "sample", "control", "row", "column"),
    *("record", "controls", "states", "states_real", "states_imag", "errors"),
    *("trajectories", "dt", "diverged", "stop_reason"),
}

#: A sum of terms. Each has a weight, the column of any coefficient that depends on time, and a
#: (part, probe) for each of its factors.
Products: TypeAlias = list[tuple[float, int | None, list[tuple[int, int]]]]
Observable: TypeAlias = AnyOperator | TimeDependentTerms
Observables: TypeAlias = Mapping[str, Operator] | Sequence[Operator] | None


def name_observables(given: Any) -> Mapping[str, Operator]:
    if given is None or isinstance(given, Mapping):
        return given or {}
    is_list = isinstance(given, list | tuple) and not is_list_of_rows(given)
    each = enumerate(given if is_list or getattr(given, "ndim", 0) == 3 else [given])
    return {item if isinstance(item, str) else str(index): item for index, item in each}


def read_observable(name: str, given: Any, change: Change = lambda _, own: own) -> Observable:
    """An operator, or terms with coefficients in the forms that a Hamiltonian takes."""
    terms = map_terms(name, as_terms(name, given), change)
    if not terms:
        raise ValueError(f"{name} is an empty list; give it an operator")
    if len(terms) == 1 and not isinstance(terms[0], tuple):
        return terms[0]
    return TimeDependentTerms(terms)


def sampled(observable: Observable, times: Floats) -> Observable:
    """With each coefficient as its values at the saved `times`, which files and stores can hold."""
    if not isinstance(observable, TimeDependentTerms):
        return observable

    def sample(operator: AnyOperator, coefficient: Coefficient) -> Term:
        values = values_at(coefficient, times).tolist()
        if len(values) == 1:
            return scale(operator, values[0])
        return operator, SampledCoefficient(None, tuple(values))

    each = (sample(*term) if isinstance(term, tuple) else term for term in observable.terms)
    return TimeDependentTerms(tuple(each))


def as_observables(given: Any, model: Model) -> dict[str, Observable]:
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
                "run; pass keep='states', and apply it to result.states. One that depends on time "
                "is written {name: (operator, f)}."
            )
    checked = model._space.checked
    return {name: read_observable(f"observables[{name!r}]", given[name], checked) for name in given}


def fidelities(model: Model) -> tuple[str, ...]:
    """The fidelities that a run reports. The correctable overlap needs a table, or matching."""
    if model.code is None:
        return ()
    if isinstance(model.code, CodewordCode):
        return FIDELITIES if model.code._has_distinct_errors(model.dims) else FIDELITIES[::2]
    is_listed = 2**model.code._block_generators <= _core.MOST_SYNDROMES
    return FIDELITIES if is_listed or model._uses_matching else FIDELITIES[::2]


def factorize(
    operators: list[PauliSum], parts: list[Part], names: tuple[str, ...]
) -> tuple[list[list[str | Terms]], list[Products]]:
    """Each part's probes, and how the fidelities `names` and `operators` are made from them."""
    probes: list[list[str | Terms]] = [list(names) for _ in parts]
    products: list[Products] = [
        [(1.0, None, [(part, probe) for part in range(len(parts))])] for probe in range(len(names))
    ]

    def probe(part: int, terms: Terms) -> tuple[int, int]:
        probes[part].append(terms)
        return part, len(probes[part]) - 1

    def factors(letters: str) -> list[tuple[int, int]]:
        pieces = enumerate(letters[part.qubits] for part in parts)
        return [probe(part, {piece: 1}) for part, piece in pieces if piece.strip("I")]

    for operator in operators:
        if len(parts) == 1:
            products.append([(1.0, None, [probe(0, dict(operator.terms))])])
        else:
            products.append([(value.real, None, factors(p)) for p, value in operator.terms.items()])
    return probes, products
