"""Study files: a model, how to run it, and perhaps a grid, in TOML."""

from __future__ import annotations

import datetime
import itertools
import json
import re
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks, _limits
from .._checks import Floats
from .._files.description import build_model, build_operator
from .._files.mode_tables import build_initial
from .._files.tables import as_table, check_keys
from .._files.text import text_blocks
from .._model.model import Model
from .._run.observables import name_observables
from .sweep import as_axes

_RUN_KEYS = [
    *("times", "trajectories", "seed", "initial", "observables", "method", "dt"),
    *("threads", "keep", "target_stderr", "plant", "tolerance"),
]


@dataclass(frozen=True)
class Study:
    text: str
    #: The `[model]` table, in which "$name" stands for the value of an axis.
    template: dict[str, Any]
    axes: dict[str, list[Any]]
    #: The `[run]` table: options of `sweep`.
    options: dict[str, Any]
    #: The `[fit]` table, whose names also stand in the model as "$name".
    start: dict[str, float]
    bounds: dict[str, Any]

    def build(self, /, **point: Any) -> Model:
        return build_model(_substitute(self.template, point, set()))

    def labels(self) -> dict[str, list[Any]]:
        """The axes, with values that netCDF can hold."""

        def plain(values: list[Any]) -> list[Any]:
            is_numeric = all(type(value) in (int, float) for value in values)
            return [v if is_numeric or isinstance(v, str) else json.dumps(v) for v in values]

        return {name: plain(values) for name, values in self.axes.items()}


def read_study(path: Path, may_fit: bool = False) -> Study:
    _limits.STUDY_FILE.check(str(path), path.stat().st_size)
    text = "".join(itertools.islice(text_blocks(path), 64))
    _limits.NESTING.check(str(path), _nesting_depth(text))
    try:
        tables = tomllib.loads(text)
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    check_keys(tables, ["model", "run", "sweep", "fit"], str(path))
    for name, table in tables.items():
        _check_values(table, name)
    if "model" not in tables:
        raise ValueError(f"{path} needs a [model] table")
    options = dict(as_table(tables.get("run", {}), "run"))
    check_keys(options, _RUN_KEYS, "run")
    if "times" in options:
        options["times"] = _values(options["times"], "run.times")
    if "observables" in options:
        given = name_observables(options["observables"]).items()
        options["observables"] = {name: build_operator(value, name) for name, value in given}
    if type(options.get("initial")) is int:
        options["initial"] = str(options["initial"])
    if "initial" in options:
        options["initial"] = build_initial(options["initial"], "run.initial")
    grid = as_table(tables.get("sweep", {}), "sweep")
    axes = as_axes(
        {name: _values(grid[name], f"sweep.{name}") for name in grid}, options.get("observables")
    )
    if "fit" in tables and not may_fit:
        raise ValueError(
            f"{path} has a [fit] table, which only cqec fit takes; write its values into the model"
        )
    start, bounds = _free_parameters(as_table(tables.get("fit", {}), "fit"))
    used: set[str] = set()
    _substitute(tables["model"], dict.fromkeys([*axes, *start]), used)
    for table, names in (("sweep", axes), ("fit", start)):
        for name in names.keys() - used:
            raise ValueError(
                f'{table}.{name} is never used; write "${name}" where it belongs in the model'
            )
    return Study(text, tables["model"], axes, options, start, bounds)


def _check_values(value: Any, place: str) -> None:
    """Refuses what TOML can hold and no key takes."""
    if isinstance(value, dict):
        for key, item in value.items():
            _check_values(item, f"{place}.{key}")
    elif isinstance(value, list):
        for item in value:
            _check_values(item, place)
    elif isinstance(value, datetime.date | datetime.time):
        raise ValueError(f"{place} holds the date or time of day {value}; write a plain number")
    elif isinstance(value, int) and abs(value) > sys.float_info.max:
        raise ValueError(f"{place} holds a number beyond 1e308; choose other units")


def _free_parameters(table: dict[str, Any]) -> tuple[dict[str, float], dict[str, Any]]:
    """Reads the `[fit]` table. An entry is a first guess, or `{start = 1, min = 0, max = 5}`."""
    start, bounds = {}, {}
    for name, given in table.items():
        given = given if isinstance(given, dict) else {"start": given}
        check_keys(given, ["start", "min", "max"], f"fit.{name}")
        start[name] = _checks.real(f"fit.{name}.start", given.get("start"))
        bounds[name] = given.get("min"), given.get("max")
    return start, bounds


def _nesting_depth(text: str) -> int:
    """How deep brackets and dotted keys nest, before the parser would recurse into them."""
    bare = re.sub(r'"""(?s:.*?)"""|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*', "x", text)
    brackets = itertools.accumulate(
        1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", bare)
    )
    keys = (key.count(".") + 1 for key in re.split(r"[][{},=\n]", bare))
    return max(brackets, default=0) + max(keys) - 1


def _values(given: Any, place: str) -> Any:
    """A list as it is, or a range `{start = 0, stop = 1, count = 11, spacing = "linear"}`."""
    if not isinstance(given, dict):
        return given
    check_keys(given, ["start", "stop", "count", "spacing"], place)
    if not {"stop", "count"} <= set(given):
        raise ValueError(f"{place} needs the keys 'stop' and 'count', or a list of values")
    is_log = (
        _checks.choice(f"{place}.spacing", given.get("spacing", "linear"), ["linear", "log"])
        == "log"
    )
    check = _checks.positive if is_log else _checks.real
    start, stop = (check(f"{place}.{key}", given.get(key, 0)) for key in ("start", "stop"))
    count = _checks.whole(f"{place}.count", given["count"], most=10**7)
    if place.startswith("sweep"):
        _limits.POINTS.check(place, count)
    values: Floats = np.geomspace(start, stop, count) if is_log else np.linspace(start, stop, count)
    return values.tolist()


def _substitute(value: Any, point: dict[str, Any], used: set[str]) -> Any:
    if isinstance(value, dict):
        return {key: _substitute(item, point, used) for key, item in value.items()}
    if isinstance(value, list):
        return [_substitute(item, point, used) for item in value]
    if not (isinstance(value, str) and value.startswith("$")):
        return value
    if value[1:] not in point:
        hint = _checks.suggestion(value[1:], point) if point else "Add such a table."
        raise ValueError(
            f"the model uses {value!r}, which [sweep] does not define, nor [fit]. {hint}"
        )
    used.add(value[1:])
    return point[value[1:]]
