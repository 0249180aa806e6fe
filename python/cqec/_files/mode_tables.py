"""Operators and states of `cqec.modes` as plain data.

A product is written as words, as in "adag0 a0 ZI m0": the raising, lowering (a) or number (n)
operator of a subsystem, a Pauli string, or the first of the operator's `matrices`.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .. import _checks, _core, modes
from .._model.entries import Entries, read_matrix
from .._model.mode_operators import (
    Factor,
    Ladder,
    MatrixFactor,
    ModeOperator,
    Product,
    factors_of,
    from_factor,
    on_modes,
)
from .._model.operators import as_array, is_pauli_string
from .tables import as_number, as_table, check_keys

_WORD = re.compile(r"(adag|a|n|m)(\d{1,9})", re.ASCII)
_ENTRY_KEYS = ("shape", "rows", "columns", "real", "imag")


def describe_entries(entries: Entries) -> dict[str, Any]:
    arrays = (np.array(entries.shape), *entries.indices, entries.values.real, entries.values.imag)
    return {key: array.tolist() for key, array in zip(_ENTRY_KEYS, arrays, strict=True)}


def describe_operator(operator: ModeOperator) -> dict[str, Any]:
    matrices = [factor for factor in factors_of(operator) if isinstance(factor, MatrixFactor)]
    words: dict[Factor, str] = {matrix: f"m{at}" for at, matrix in enumerate(matrices)}
    products = {
        " ".join(words.get(factor, str(factor)) for factor in product) or "1": value
        for product, value in operator.terms.items()
    }
    tables = [{"site": m.site, "dims": m.dims, "entries": m.entries} for m in matrices]
    return {"products": products, "matrices": tables or None}


def is_mode_operator(value: Any) -> bool:
    texts = [value] if isinstance(value, str) else value if isinstance(value, dict) else []
    words = (word for text in texts for word in text.split())
    return "products" in texts or any(map(_WORD.fullmatch, words))


def build_mode_operator(value: Any, place: str) -> ModeOperator:
    table = {value: 1} if isinstance(value, str) else value
    table = table if "products" in table else {"products": table}
    check_keys(table, ["products", "matrices"], place)
    given = _checks.listed(f"{place}.matrices", table.get("matrices", []), "tables")
    matrices = [_build_matrix(each, f"{place}.matrices") for each in given]
    terms: list[tuple[Product, complex]] = []
    for text, number in as_table(table["products"], f"{place}.products").items():
        if type(number := as_number(number, place)) not in (int, float, complex):
            raise TypeError(
                f"in {place}, the coefficient of {text!r} must be a number or [real, imaginary], "
                f"got {_checks.brief(number)}"
            )
        product = on_modes(number)
        for word in text.split():
            product @= _build_word(word, matrices, place)
        terms += product.terms.items()
    return ModeOperator(terms)


def _build_word(word: str, matrices: list[MatrixFactor], place: str) -> ModeOperator:
    if word == "1" or is_pauli_string(word):
        return on_modes(1 if word == "1" else word)
    if not (match := _WORD.fullmatch(word)) or (match[1] == "m" and int(match[2]) >= len(matrices)):
        raise ValueError(
            f"{place} holds {_checks.brief(word)}, which is no Pauli string, no operator such as "
            f"a0, adag0 or n0, and none of its {len(matrices)} matrices, counted from m0"
        )
    index = int(match[2])
    return from_factor(matrices[index] if match[1] == "m" else Ladder(match[1], index))


def _build_matrix(table: Any, place: str) -> MatrixFactor:
    check_keys(as_table(table, place), ["site", "dims", "entries"], place)
    site, dims, given = (table.get(key) for key in ("site", "dims", "entries"))
    if isinstance(given, dict):
        entries = build_entries(given, f"{place}.entries")
    else:
        entries = read_matrix(f"{place}.entries", build_rows(given, f"{place}.entries"))
    if entries.shape[0] != entries.shape[1]:
        raise ValueError(f"{place} must be square, got the shape {entries.shape}")
    site = None if site is None else _checks.whole(f"{place}.site", site, 0)
    return MatrixFactor(entries, site, None if dims is None else _sizes(dims, f"{place}.dims"))


def build_rows(given: Any, place: str) -> Any:
    """From a list of rows, or a table of entries."""
    if not isinstance(given, dict):
        return [_numbers(row, place) for row in _checks.listed(place, given, "rows")]
    entries = build_entries(given, place)
    if (size := entries.shape[0] * entries.shape[1]) > 16 * _core.MOST_KET_LEVELS:
        raise ValueError(f"{place} has {size:,} numbers, which is too many")
    return entries.to_array()


def build_entries(table: dict[str, Any], place: str) -> Entries:
    check_keys(table, _ENTRY_KEYS, place)
    shape = _sizes(table.get("shape"), f"{place}.shape")
    arrays = [_checks.floats(f"{place}.{key}", table.get(key)) for key in _ENTRY_KEYS[1:]]
    if len(shape) != 2 or any(array.shape != (arrays[0].size,) for array in arrays):
        raise ValueError(f"{place} needs a shape of two numbers, and lists of equal length")
    for indices, size in zip(arrays, shape, strict=False):
        if not ((indices >= 0) & (indices < size)).all() or (indices % 1).any():
            raise ValueError(f"{place} has a row or column outside its shape {list(shape)}")
    values = as_array(place, np.column_stack(arrays[2:]), "numbers") @ [1, 1j]
    return Entries.at((shape[0], shape[1]), arrays[0], arrays[1], values)


def build_initial(value: Any, place: str) -> Any:
    """Reads `{product = […]}` and `{coherent = alpha}`. Anything else comes back as it is."""
    if not isinstance(value, dict):
        return value
    check_keys(value, ["product", "coherent"], place)
    if len(value) != 1:
        raise ValueError(f"{place} needs either the key 'product' or 'coherent'")
    if "coherent" in value:
        return modes.coherent(as_number(value["coherent"], place))
    states = _checks.listed(f"{place}.product", value["product"], "states")
    return modes.product(*(build_initial(state, f"{place}.product") for state in states))


def _numbers(row: Any, place: str) -> list[Any]:
    return [as_number(entry, place) for entry in _checks.listed(place, row, "numbers")]


def _sizes(given: Any, place: str) -> tuple[int, ...]:
    sizes = _checks.listed(place, given, "integers")
    return tuple(_checks.whole(place, size, most=_core.MOST_KET_LEVELS) for size in sizes)
