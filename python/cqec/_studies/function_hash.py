"""A hash of a Python function's code, and of the variables that it names.

It cannot be complete, so it only ever tells functions apart, and `resuming` runs those that it
takes for equal. It is there for edits that show in too few trajectories for that run to see, such
as a slightly higher threshold. Folders of stores are named by it, so its values must not change.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import pickle
import sys
import types
from typing import Any

import cloudpickle
import numpy as np


def function_hash(function: Any) -> str:
    return hashlib.sha256(repr(_readable_contents(function, set())).encode()).hexdigest()


def _readable_contents(value: Any, seen: set[int]) -> Any:
    try:
        return _contents(value, seen)
    # A lock, an open file or a user's object may fail to be read in any way.
    except Exception:
        return type(value).__qualname__


def _contents(value: Any, seen: set[int]) -> Any:
    """What a value is made of. For a function: its code, and the variables that this reads."""

    def of(*items: Any) -> list[Any]:
        return [_readable_contents(item, seen | {id(value)}) for item in items]

    if value is None or isinstance(value, bool | int | float | complex | str | bytes):
        return value
    if id(value) in seen:
        return "itself"
    if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, list | tuple):
        return of(*value)
    if isinstance(value, dict):
        return of(*value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(repr, of(*value)))
    if isinstance(value, types.CodeType):
        return of(value.co_code, value.co_consts, value.co_names)
    if isinstance(value, types.MethodType):
        return of(value.__func__, value.__self__)
    if isinstance(value, functools.partial):
        return of(value.func, value.args, value.keywords)
    if isinstance(value, types.ModuleType):
        return value.__name__
    if _is_from_a_library(value):
        return _pickled(value)
    if isinstance(value, types.FunctionType):
        read = {name: value.__globals__.get(name) for name in _names(value.__code__)}
        # A module's attributes are read by name too, as in `settings.gain`.
        modules = [
            v
            for v in read.values()
            if isinstance(v, types.ModuleType) and not _is_from_a_library(v)
        ]
        attributes = [vars(module).get(name) for module in modules for name in read]
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return of(
            value.__code__, value.__defaults__, value.__kwdefaults__, closure, read, attributes
        )
    if isinstance(value, type):
        hidden = ("__dict__", "__weakref__", "__doc__", "__slotnames__", "__firstlineno__")
        return of(value.__bases__, {n: v for n, v in vars(value).items() if n not in hidden})
    return of(type(value), vars(value)) if hasattr(value, "__dict__") else _pickled(value)


def _names(code: types.CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return [*code.co_names, *(name for nested in inner for name in _names(nested))]


def _is_from_a_library(value: Any) -> bool:
    """Whether an installed package or Python itself defines it, so that users do not edit it."""
    is_module = isinstance(value, types.ModuleType)
    name = value.__name__ if is_module else getattr(value, "__module__", None) or "builtins"
    path = getattr(sys.modules.get(name), "__file__", None) or ""
    return name.partition(".")[0] in {*sys.stdlib_module_names, "cqec"} or "-packages" in path


def _pickled(value: Any) -> str:
    # QuTiP's compiled coefficients take only the standard pickler.
    with contextlib.suppress(Exception):
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
    return hashlib.sha256(pickle.dumps(value)).hexdigest()
