"""The dimensions of a model's subsystems, from its arguments or from its matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from .. import _checks, _core
from .code import Code
from .codeword_code import CodewordCode
from .mode_operators import AnyOperator
from .space import whole_matrices


class QubitDims(tuple[int, ...]):
    """Dimensions that only repeat `code` or `qubits`, and give way when `replace` changes those."""

    __slots__ = ()


def as_dims(
    dims: Any, code: Code | None, qubits: int | None, operators: Sequence[AnyOperator]
) -> tuple[int, ...]:
    if code is not None and qubits not in (None, 0, code.n):
        raise ValueError(f"qubits is {qubits}, but the code has {code.n}; pass qubits=None")
    if isinstance(dims, QubitDims) and (code or qubits is not None):
        dims = None
    if dims is None and code is None and qubits is not None:
        return QubitDims([2] * _checks.whole("qubits", qubits, most=64))
    if dims is None and (dims := _inferred(code, operators)) is None:
        assert code is not None
        return code.dims if isinstance(code, CodewordCode) else QubitDims(code.dims)
    given = _checks.listed("dims", dims, "dimensions, such as [2, 10]")
    dims = tuple(_checks.whole(f"dims[{at}]", levels, 2) for at, levels in enumerate(given))
    if isinstance(code, CodewordCode):
        if len(dims) < code.n or any(map(int.__lt__, dims, code.dims)):
            raise ValueError(
                f"dims must begin with at least the code's levels, {list(code.dims)}; got "
                f"{_checks.brief(list(dims))}"
            )
        return tuple(dims)
    if len(dims) < (code.n if code else 1):
        needed = f"the code's {code.n} qubits" if code else "one subsystem"
        raise ValueError(f"dims must cover at least {needed}, got {_checks.brief(list(dims))}")
    if code is None and qubits and dims != (2,) * _checks.whole("qubits", qubits, most=64):
        raise ValueError(f"qubits is {qubits}, but dims is {list(dims)}; pass qubits=None")
    if code is None:
        _checks.whole("the length of dims", len(dims), most=64)
    is_plain = set(dims) == {2} and (code is None or len(dims) == code.n)
    return QubitDims(dims) if is_plain else dims


def _inferred(code: Code | None, operators: Sequence[AnyOperator]) -> tuple[int, ...] | None:
    each = [f.dims or f.entries.shape[:1] for f in whole_matrices(operators)]
    if code is not None:
        each = [dims for dims in each if len(dims) >= code.n and math.prod(dims) > 2**code.n]
    elif not each:
        raise TypeError(
            "a Model needs a code, or qubits=n for bare qubits, or dims=[…] for subsystems of any "
            "dimension"
        )
    return max(each, key=len, default=None)


def check_levels(dims: tuple[int, ...]) -> None:
    if (size := math.prod(dims)) > _core.MOST_KET_LEVELS:
        shown = f"{size:,}" if size < 10**15 else "over 10¹⁵"
        raise ValueError(
            f"dims={_checks.brief(list(dims))} has {shown} levels in all, and the limit is "
            f"{_core.MOST_KET_LEVELS:,}; lower the cutoffs, or leave out a subsystem"
        )
