"""What a controller has to compute, and whether that depends on the codeword."""

from __future__ import annotations

from typing import Literal, overload

from .._model import parts
from .._model.bases import Estimating, require_qubits
from .._model.model import Model, as_model
from .._model.operators import embed_pauli
from .._model.qudit_part import qubit_part


def _estimated_parts(name: str, model: Model) -> list[parts.Part]:
    if isinstance(controller := as_model(model).controller, Estimating):
        Estimating._warn_of_doubts(controller, model)
    if model._assumes_qubits and (part := qubit_part(model, model._law)):
        return [part]
    require_qubits(name, model)
    return parts.split(model)


def filter_size(model: Model) -> int:
    """How many numbers the controller has to update at each step.

    For feedback these are the Pauli coefficients coupled to its signals, the identity included, or
    the probabilities and coherences of the pairwise filter. For `Bayesian` tracking they are the
    hypotheses. A model without an estimator has none.

    >>> detectors, controller = cqec.detectors.stabilizers(1), cqec.controllers.BangBang(1)
    >>> model = cqec.Model(cqec.codes.five_qubit(), detectors=detectors, controller=controller)
    >>> cqec.analysis.filter_size(model)
    496
    """
    return sum(part.core.coupling()[0] for part in _estimated_parts("filter_size", model))


@overload
def is_state_independent(model: Model, *, witness: Literal[False] = False) -> bool: ...
@overload
def is_state_independent(model: Model, *, witness: Literal[True]) -> tuple[bool, str | None]: ...
def is_state_independent(model: Model, *, witness: bool = False) -> bool | tuple[bool, str | None]:
    """Whether a filter computes the same feedback from a record, whichever codeword it starts in.

    That is so when no logical operator is coupled to the feedback's signals. With `witness`,
    returns the answer and the lightest such operator, or None.

    >>> detectors, controller = cqec.detectors.stabilizers(1), cqec.controllers.BangBang(1)
    >>> model = cqec.Model(cqec.codes.repetition(4), detectors=detectors, controller=controller)
    >>> cqec.analysis.is_state_independent(model)
    False
    """
    for part in _estimated_parts("is_state_independent", model):
        if (logical := part.core.coupling()[1]) is not None:
            return (
                (False, embed_pauli(logical, part.qubits.start, model.qubits)) if witness else False
            )
    return (True, None) if witness else True
