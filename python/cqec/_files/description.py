"""Models as plain data: the form that saved results hold, and that study files are written in.

Each table names the arguments of the class or function that makes the thing, and its `kind` picks
among those. Nothing in it is ever evaluated. A Python function is stored by name only.
"""

from __future__ import annotations

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Collection, Mapping
from types import ModuleType
from typing import Any

import numpy as np

from .. import _checks, _core, codes, controllers, detectors, noise, trackers
from .._model.bases import Controller, Tracker
from .._model.code import Code
from .._model.coefficients import SampledCoefficient, as_sampled_coefficient
from .._model.dimensions import QubitDims
from .._model.entries import Entries
from .._model.environment import Detector
from .._model.mode_operators import ModeOperator
from .._model.model import Model
from .._model.operators import PauliSum, Terms
from .._model.sparse_strings import to_dense, to_sparse
from .._model.time_dependence import TimeDependentTerms, as_terms
from .._values.readout import Readout
from .mode_tables import (
    build_mode_operator,
    build_rows,
    describe_entries,
    describe_operator,
    is_mode_operator,
)
from .tables import as_number, as_table, check_keys


def _snake_case(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


def _kinds(module: ModuleType) -> dict[str, Callable[..., Any]]:
    return {_snake_case(name): getattr(module, name) for name in module.__all__}


CODES = {kind: make for kind, make in _kinds(codes).items() if kind != "blocks"}
TRACKERS = _kinds(trackers)


@dataclasses.dataclass(frozen=True)
class MissingFunction:
    """A placeholder for a Python function, of which a saved model holds only the name."""

    name: str

    def __call__(self, *arguments: Any) -> Any:
        raise ValueError(
            f"the function {self.name!r} is not available: files hold only the names of Python "
            "functions, so build this model in Python to run it"
        )


def _function_name(function: Any) -> str:
    if isinstance(function, MissingFunction):
        return function.name
    return str(getattr(function, "__qualname__", type(function).__qualname__))


def describe(value: Any, name_function: Callable[[Any], str] = _function_name) -> Any:
    """A model, or any piece of one, as dicts, lists, strings and numbers.

    Long Pauli strings are in sparse notation.
    """
    inner = functools.partial(describe, name_function=name_function)
    if isinstance(value, Code):
        return inner(value.__getstate__())
    if isinstance(value, PauliSum):
        terms = value.terms or {"I" * value.qubits: 0}
        return {to_sparse(letters): inner(number) for letters, number in terms.items()}
    if isinstance(value, ModeOperator):
        return inner(describe_operator(value))
    if isinstance(value, Entries):
        return describe_entries(value)
    if isinstance(value, complex):
        return [value.real, value.imag] if value.imag else value.real
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, dict):
        return {key: inner(value[key]) for key in value if value[key] is not None}
    if callable(value) and not isinstance(value, SampledCoefficient):
        return {"function": name_function(value)}
    if not dataclasses.is_dataclass(value):
        return value
    table = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Model):
        del table["dims" if isinstance(value.dims, QubitDims) else "qubits"]
    if isinstance(value, Controller | Tracker):
        table = {"kind": _snake_case(type(value).__name__)} | table
    if isinstance(value, Detector) and isinstance(value.which, tuple):
        table["which"] = [to_sparse(string) for string in value.which]
    return inner(table)


def build_model(table: Any, place: str = "model") -> Model:
    model: Model = _call(Model, table, place)
    return model


class _UncheckedModel(Model):
    """Skips the check that writes out every operator, which takes qubits² letters."""

    _systems: Any = None
    _law: Any = None


def restore_model(saved: dict[str, Any]) -> Model:
    """A saved model. A large one, checked when it was made, is written out only if it runs."""
    table = dict(saved)
    if "generators" in table.get("code", ()):
        table["code"] = Code.__new__(Code)
        table["code"].__setstate__(saved["code"])
    if "assumed" in (controller := table.get("controller", {})):
        table["controller"] = controller | {"assumed": restore_model(controller["assumed"])}
    if table.get("qubits", 0) <= _core.MOST_COUPLED_QUBITS:
        return build_model(table)
    model = Model.__new__(Model)
    model.__setstate__(_call(_UncheckedModel, table, "model").__getstate__())
    return model


def build_code(table: Any, place: str = "code") -> Code:
    table = dict(as_table({"kind": table} if isinstance(table, str) else table, place))
    copies = table.pop("blocks", 1)
    if "kind" in table:
        return codes.blocks(build_kind(CODES, table, place), copies)
    make = Code.from_codewords if "codewords" in table else Code
    return codes.blocks(_call(make, table, place, also=["kind", "blocks"]), copies)


def build_operator(value: Any, place: str = "") -> Any:
    """Turns coefficients written as [real, imaginary] into numbers."""
    if isinstance(value, list):
        return [build_operator(item, place) for item in value]
    if is_mode_operator(value):
        return build_mode_operator(value, place)
    if not isinstance(value, dict):
        return None if value == "" else value
    if set(value) == {"function"}:
        return MissingFunction(str(value["function"]))
    if set(value) == {"terms"}:
        return TimeDependentTerms(as_terms(place, build_operator(value["terms"], place)))
    if set(value) - {"times"} == {"values"}:
        values = [
            as_number(each, place) for each in _checks.listed(place, value["values"], "numbers")
        ]
        return as_sampled_coefficient(place, value.get("times"), values)
    terms: Terms = {to_dense(key): as_number(number, place) for key, number in value.items()}
    return terms


def build_kind(kinds: Mapping[str, Callable[..., Any]], table: Any, place: str) -> Any:
    table = dict(as_table({"kind": table} if isinstance(table, str) else table, place))
    if "kind" not in table:
        check_keys(table, {"kind", *(key for make in kinds.values() for key in _keys(make))}, place)
        raise ValueError(f"{place} needs a kind. {_checks.suggestion('', kinds)}")
    kind = table.pop("kind")
    kind = _checks.choice(
        f"{place}.kind", _snake_case(kind) if isinstance(kind, str) else kind, kinds
    )
    return _call(kinds[kind], table, place)


def _keys(make: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """A table's `kind` picks the function, so an argument of that name has the key `process`."""
    parameters = inspect.signature(make).parameters.items()
    return {"process" if name == "kind" else name: own for name, own in parameters}


def _one_or_list(module: ModuleType) -> Callable[[Any, str], Any]:
    def build(value: Any, place: str) -> Any:
        tables = value if isinstance(value, list) else [value]
        return [build_kind(_kinds(module), table, place) for table in tables]

    return build


def _strings(value: Any, place: str) -> Any:
    if not isinstance(value, list):
        return value
    return [to_dense(item) if isinstance(item, str) else item for item in value]


_NESTED: dict[str, Callable[[Any, str], Any]] = {
    "code": build_code,
    "noise": _one_or_list(noise),
    "detectors": _one_or_list(detectors),
    "controller": lambda table, place: build_kind(_kinds(controllers), table, place),
    "tracker": lambda table, place: build_kind(TRACKERS, table, place),
    "readout": lambda table, place: _call(Readout, table, place),
    "assumed": build_model,
    "codewords": build_rows,
    "alpha": as_number,
    "corrections": lambda value, place: build_operator(_strings(value, place), place),
    **dict.fromkeys(["generators", "gauge", "logical_x", "logical_z", "which"], _strings),
    **dict.fromkeys(
        ["hamiltonian", "operator", "operators", "signals", "function"], build_operator
    ),
}


def _call(make: Callable[..., Any], table: Any, place: str, also: Collection[str] = ()) -> Any:
    keys = _keys(make)
    check_keys(as_table(table, place), [*keys, *also], place)
    for key, parameter in keys.items():
        if parameter.default is parameter.empty and key not in table:
            raise ValueError(f"{place} needs the key {key!r}")
    arguments = table | {
        key: _NESTED[key](value, f"{place}.{key}")
        for key, value in table.items()
        if key in _NESTED and not isinstance(value, Code | Model)
    }
    try:
        return make(**{keys[key].name: value for key, value in arguments.items()})
    except (TypeError, ValueError) as error:
        raise type(error)(f"in {place}: {error}") from None
