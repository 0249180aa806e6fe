"""Stabilizer codes."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from .. import _checks, _core
from .operators import Operator, as_letters, as_signed_string, embedded


def _strings(name: str, operators: Iterable[Operator], qubits: int | None) -> list[str]:
    strings = []
    for index, operator in enumerate(_checks.listed(name, operators, "Pauli strings")):
        strings.append(as_signed_string(f"{name}[{index}]", operator, qubits))
        qubits = len(strings[0].removeprefix("-"))
    return strings


class Code:
    """A stabilizer code.

    Args:
        generators: Commuting Pauli strings, which may carry a minus sign. Products of earlier ones
            are accepted and dropped.
        corrections: The Pauli strings that feedback applies. By default, one of weight one for each
            syndrome that has one; ties go to X, then Z, then Y, then the lowest qubit.
        logical_x, logical_z: One of each per encoded qubit. They define the codewords "0" and "+".
            By default each logical Z consists of Z letters.

    >>> code = cqec.Code(["ZZI", "IZZ"])
    >>> code.n, code.k, code.corrections
    (3, 1, ('XII', 'IXI', 'IIX'))
    >>> code.syndrome("XII")
    (1, 0)
    """

    def __init__(
        self,
        generators: Iterable[Operator],
        *,
        corrections: Iterable[Operator] | None = None,
        logical_x: Iterable[Operator] | None = None,
        logical_z: Iterable[Operator] | None = None,
    ) -> None:
        strings = _strings("generators", generators, None)
        if not strings:
            raise ValueError("generators is empty; for bare qubits use Model(qubits=n)")
        qubits = len(strings[0].removeprefix("-"))
        pulses, logicals = None, None
        if corrections is not None:
            pulses = [
                text.removeprefix("-") for text in _strings("corrections", corrections, qubits)
            ]
        if logical_x is not None or logical_z is not None:
            xs = _strings("logical_x", () if logical_x is None else logical_x, qubits)
            zs = _strings("logical_z", () if logical_z is None else logical_z, qubits)
            if len(xs) != len(zs):
                raise ValueError(f"logical_x and logical_z must pair up, got {xs} and {zs}")
            logicals = list(zip(xs, zs, strict=True))
        # A code is `_copies` of one block side by side, and the core knows the block.
        self._block = _core.Code(qubits, strings, pulses, logicals)
        self._block_qubits = qubits
        self._copies = 1

    @property
    def n(self) -> int:
        """The number of physical qubits."""
        return self._block_qubits * self._copies

    @property
    def k(self) -> int:
        """The number of encoded qubits."""
        return len(self._block.logical_z()) * self._copies

    @cached_property
    def _distance(self) -> int:
        return self._block.distance()

    @property
    def distance(self) -> int:
        """The least weight of a logical operator; for k = 0, of a stabilizer."""
        return self._distance

    @property
    def generators(self) -> tuple[str, ...]:
        """The n − k independent generators."""
        return self._in_every_block(self._block.generators())

    @property
    def logical_x(self) -> tuple[str, ...]:
        """The X of each encoded qubit."""
        return self._in_every_block(self._block.logical_x())

    @property
    def logical_z(self) -> tuple[str, ...]:
        """The Z of each encoded qubit."""
        return self._in_every_block(self._block.logical_z())

    @property
    def corrections(self) -> tuple[str, ...]:
        """The Pauli strings that feedback applies, in the order of the control amplitudes."""
        return self._in_every_block(self._block.corrections())

    def syndrome(self, error: Operator) -> tuple[int, ...]:
        """For each generator, 1 if the Pauli string `error` flips it and 0 if not."""
        count = len(self._block.generators())
        syndromes = map(self._block.syndrome, self._cut(as_letters("error", error, self.n)))
        return tuple(syndrome >> bit & 1 for syndrome in syndromes for bit in range(count))

    def _cut(self, letters: str) -> list[str]:
        return [
            letters[at : at + self._block_qubits] for at in range(0, self.n, self._block_qubits)
        ]

    def _in_every_block(self, strings: list[str]) -> tuple[str, ...]:
        starts = range(0, self.n, self._block_qubits)
        return tuple(embedded(string, start, self.n) for start in starts for string in strings)

    def _repeated(self, times: int) -> Code:
        code = copy.copy(self)
        code._copies *= times
        return code

    def __getstate__(self) -> dict[str, Any]:
        block = self._block
        return {
            "generators": block.generators() or ["I" * self._block_qubits],
            "corrections": block.corrections(),
            "logical_x": block.logical_x(),
            "logical_z": block.logical_z(),
            "blocks": self._copies,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Code.__init__(self, **{key: state[key] for key in state if key != "blocks"})
        self._copies = state["blocks"]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        block = f"Code({self._block.generators()})"
        return block if self._copies == 1 else f"blocks({block}, {self._copies})"
