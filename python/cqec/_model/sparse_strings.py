"""Long Pauli strings in Stim's sparse notation, whose length follows their weight."""

from __future__ import annotations

import re

import numpy as np

from .. import _core

#: The qubits in the most copies that `codes.blocks` makes of the largest code.
_MOST_QUBITS = 1000 * _core.MOST_CODE_QUBITS
_SPARSE = re.compile(r"-?(?:[XYZ]\d{1,9}\*)*[IXYZ]\d{1,9}", re.ASCII)


def to_sparse(string: str) -> str:
    """A signed string of many letters as in -X3*Z17*I99, which ends on its last qubit."""
    letters = string.removeprefix("-")
    if len(letters) <= _core.MOST_COUPLED_QUBITS or letters[-1].isdigit():
        return string
    acting = np.flatnonzero(np.frombuffer(letters[:-1].encode(), np.uint8) != ord("I")).tolist()
    factors = (f"{letters[qubit]}{qubit}" for qubit in (*acting, len(letters) - 1))
    return string.removesuffix(letters) + "*".join(factors)


def to_dense(string: str) -> str:
    """Undoes `to_sparse`. Any other text comes back as it is, for its reader to judge."""
    if not _SPARSE.fullmatch(string):
        return string
    factors = string.removeprefix("-").split("*")
    qubits = [int(factor[1:]) for factor in factors]
    if qubits != sorted(set(qubits)) or qubits[-1] >= _MOST_QUBITS:
        return string
    runs = zip(factors, qubits, [-1, *qubits], strict=False)
    sign = "-" * string.startswith("-")
    return sign + "".join("I" * (qubit - last - 1) + factor[0] for factor, qubit, last in runs)
