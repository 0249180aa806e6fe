"""The values of its parameters for which a model exists."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._checks import Floats
from ..._model.states import as_initial
from .likelihood import Likelihood

_Coefficients = dict[tuple[int, object], complex]
#: A density matrix is accepted with an eigenvalue of −10⁻⁶, so its limits show only farther out.
_PAST_TOLERANCE = 1e-4


def number_type(likelihood: Likelihood, parameters: Floats) -> Callable[[float], float]:
    """NumPy's float, unless the start needs Python's.

    NumPy's root of a negative is NaN, which a model refuses. Python's is imaginary, which a jump
    operator accepts as if the rate were positive.
    """
    is_refused = _coefficients(replace(likelihood, number=np.float64), parameters) is None
    return float if is_refused else np.float64


def is_domain_edge(
    likelihood: Likelihood, parameters: Floats, axis: int, edge: float, step: float
) -> bool:
    """Whether there is no model a `step` beyond `edge`, or only one past a branch point.

    Where a coefficient is smooth, its changes to either side are parallel in the complex plane.
    Those of a square root are at right angles, and those of a cube root at 60°.
    """

    def coefficients(offset: float) -> _Coefficients | None:
        is_moved = np.arange(len(parameters)) == axis
        return _coefficients(likelihood, np.where(is_moved, edge + offset, parameters))

    far = math.copysign(_PAST_TOLERANCE, step)
    if coefficients(far) is None and coefficients(-far) is not None:
        return True
    inside, at, beyond = map(coefficients, (-step, 0, step))
    if beyond is None or inside is None or at is None:
        return beyond is None
    for key in inside.keys() & beyond.keys():
        centre = at.get(key, 0)
        product = (beyond[key] - centre) * (inside[key] - centre).conjugate()
        # Changes below 1e-12 of a coefficient may be rounding, whose direction is arbitrary.
        if abs(product.imag) > 0.5 * abs(product) + abs(1e-12 * centre) ** 2:
            return True
    return False


def _coefficients(likelihood: Likelihood, parameters: Floats) -> _Coefficients | None:
    """The jumps' and detectors' Pauli terms or entries, or None if the parameters are refused."""
    operators = []
    try:
        with warnings.catch_warnings(action="ignore"):
            for data, model in likelihood.pairs(parameters):
                if likelihood.prepare is not None:
                    as_initial(data.initial, model)
                system = model._system
                for constant, drives in [*system.jumps, *(c[:2] for c in system.channels)]:
                    operators += [constant, *(terms for _, terms in drives)]
    except (ValueError, TypeError, ArithmeticError):
        return None
    each = (own if isinstance(own, dict) else own.todok() for own in operators)
    return {(at, key): complex(x) for at, terms in enumerate(each) for key, x in terms.items()}
