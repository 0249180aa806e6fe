"""Checks of the plain data in saved results and study files."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from .. import _checks


def as_table(value: Any, place: str) -> dict[str, Any]:
    return _checks.instance(place, value, dict, "a table of keys and values")


def check_keys(table: Mapping[str, Any], valid: Collection[str], place: str) -> None:
    for key in table:
        if key not in valid:
            raise ValueError(
                f"unknown key {key!r} in {place}. {_checks.suggestion(key, sorted(valid))}"
            )


def as_number(value: Any, place: str) -> Any:
    """Reads [real, imaginary]. Anything else comes back as it is."""
    is_pair = isinstance(value, list) and len(value) == 2
    return complex(*(_checks.real(place, part) for part in value)) if is_pair else value
