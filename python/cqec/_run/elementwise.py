"""Whether a function of time may be called on arrays, which is far quicker than on single times.

One that reduces its argument, as `np.all([t > 4, t < 5])` does, takes an array too, and then loses
its pulse. So arrays are used only after evaluation has shown that they give the same values.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from .._checks import Floats
from .._model.coefficients import Coefficient

#: How many values of each call on an array are compared with calls on single times.
SPOT_CHECKS = 6
#: The times in one call of a full comparison. An array's result can depend on where it begins.
_SECTION = 1024


class _Tracer(NDArrayOperatorsMixin):
    """Stands for an array, and fails in any operation that is not applied to each element alone."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        is_elementwise = method == "__call__" and ufunc.signature is None and ufunc.nout == 1
        return self if is_elementwise else NotImplemented

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        is_lookup = function is np.interp and not any(arg is self for arg in args[1:])
        is_choice = function is np.where and len(args) == 3
        is_simple = function in (np.clip, np.sinc, np.real, np.imag, np.ones_like, np.zeros_like)
        return self if is_lookup or is_choice or is_simple else NotImplemented

    def __array__(self, *args: Any, **options: Any) -> Any:
        raise TypeError("a tracer has no values")

    __bool__ = __array__


def is_elementwise(function: Coefficient) -> bool:
    """Whether tracing proves that the function acts on each time separately."""
    tracer = _Tracer()
    try:
        with warnings.catch_warnings(action="ignore"):
            return function(tracer) is tracer
    except Exception:
        return False


def agrees_with_single_calls(function: Coefficient, times: Floats) -> bool:
    """Whether calls on the whole of `times`, on sections and on scalars all agree."""
    if (whole := on_array(function, times)) is None:
        return False
    peak = _magnitudes(whole).max()
    for first in range(0, len(times), _SECTION):
        own = slice(first, first + _SECTION)
        section = on_array(function, times[own])
        if section is None or not _is_close(section, whole[own], peak):
            return False
        if not _is_close(_on_scalars(function, times[own]), whole[own], peak):
            return False
    return True


def on_array(function: Coefficient, times: Floats) -> NDArray[Any] | None:
    """The function's values on an array, or None if that fails or a spot check disagrees."""
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            values = np.asarray(function(times.copy()))
    except Exception:
        return None
    if values.shape != times.shape or values.dtype.kind not in "biufc":
        return None
    magnitudes = _magnitudes(values)
    spots = [magnitudes.argmax(), *np.linspace(0, len(times) - 1, SPOT_CHECKS - 1).astype(int)]
    is_same = _is_close(_on_scalars(function, times[spots]), values[spots], magnitudes.max())
    return values if is_same else None


def _on_scalars(function: Coefficient, times: Floats) -> NDArray[Any]:
    return np.array([function(time) for time in times.tolist()], dtype=complex).ravel()


def _magnitudes(values: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.abs(values.astype(complex) if values.dtype.kind in "biu" else values))


def _is_close(some: NDArray[Any], others: NDArray[Any], peak: float) -> bool:
    """Compares to single precision, in which arrays and scalars may round differently."""
    return bool((np.abs(some.astype(complex) - others) <= 1e-6 * peak).all())
