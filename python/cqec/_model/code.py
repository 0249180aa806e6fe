"""Stabilizer codes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks, _core
from .operators import (
    Operator,
    PauliSum,
    as_letters,
    as_operator,
    as_signed_string,
    embed_pauli,
    is_list_of_rows,
)
from .sparse_strings import to_dense, to_sparse

_MOST_PROJECTED_GENERATORS = 16
_STRING_LISTS = ("generators", "corrections", "logical_x", "logical_z")


def _listed(name: str, operators: Iterable[Operator]) -> list[Operator]:
    is_sparse = hasattr(operators, "toarray")
    if is_sparse or is_list_of_rows(each := _checks.listed(name, operators, "Pauli strings")):
        raise ValueError(
            f"{name} must be Pauli strings, got a matrix of numbers; for binary check matrices "
            "use Code.from_check_matrices(x=..., z=...)"
        )
    return [as_operator(f"{name}[{index}]", operator) for index, operator in enumerate(each)]


def _without_signs(strings: Iterable[str]) -> list[str]:
    return [text.removeprefix("-") for text in strings]


def _checks_of(name: str, matrix: Any) -> list[str]:
    """The rows of a binary matrix, with the letter `name` for each 1."""
    array = _checks.floats(name, matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    if array.ndim != 2 or not np.isin(array, (0, 1)).all():
        raise ValueError(
            f"{name} must be a matrix of 0 and 1, with a row for each check and a column for each "
            f"qubit; got {_checks.brief(matrix)}"
        )
    letters = np.where(array, np.uint8(ord(name.upper())), np.uint8(ord("I")))
    return [row.tobytes().decode() for row in letters]


class Code:
    """A stabilizer or subsystem code. For any other, see `from_codewords`.

    Args:
        generators: Commuting Pauli strings, which may carry a minus sign. Products of earlier ones
            are accepted and dropped. Stim's strings are padded with identities to one length.
        gauge: The gauge operators of a subsystem code, which need not commute with each other. Any
            product of them that commutes with them all is a stabilizer too, with a plus sign unless
            `generators` give it another. The logical operators leave the gauge qubits alone, the
            fidelities ignore them, and a named state mixes them.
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
        gauge: Iterable[Operator] | None = None,
        corrections: Iterable[Operator] | None = None,
        logical_x: Iterable[Operator] | None = None,
        logical_z: Iterable[Operator] | None = None,
    ) -> None:
        given = {
            "generators": generators,
            "corrections": corrections,
            "logical_x": logical_x,
            "logical_z": logical_z,
            "gauge": gauge,
        }
        lists = {name: [] if each is None else _listed(name, each) for name, each in given.items()}
        if not lists["generators"] and not lists["gauge"]:
            raise ValueError("generators is empty; for bare qubits use Model(qubits=n)")
        everything = [operator for each in lists.values() for operator in each]
        fixed = (operator.qubits for operator in everything if not operator._is_open_ended)
        qubits: int = next(fixed, max(operator.qubits for operator in everything))
        strings, pulses, xs, zs, gauges = (
            [
                as_signed_string(f"{name}[{at}]", operator, qubits)
                for at, operator in enumerate(each)
            ]
            for name, each in lists.items()
        )
        if len(xs) != len(zs):
            raise ValueError(
                f"logical_x and logical_z must pair up, got {_checks.brief(xs)} and "
                f"{_checks.brief(zs)}"
            )
        has_logicals = logical_x is not None or logical_z is not None
        logicals = list(zip(xs, zs, strict=True)) if has_logicals else None
        # A code is `_copies` of one block side by side, and the core knows the block.
        unsigned = None if corrections is None else _without_signs(pulses)
        self._block = _core.Code(qubits, strings, unsigned, logicals, _without_signs(gauges))
        self._block_qubits = qubits
        self._copies = 1
        self._known_distance: int | None = None
        # A large code's defaults are left out, since listing them takes qubits² letters.
        is_small = qubits <= _core.MOST_COUPLED_QUBITS
        are_listed = [True, corrections is not None, has_logicals, has_logicals]
        self._definition = {
            name: [to_sparse(string) for string in self._block_strings(name)]
            for name, is_listed in zip(_STRING_LISTS, are_listed, strict=True)
            if is_listed or is_small
        }
        if gauges:
            self._definition["gauge"] = list(map(to_sparse, gauges))

    @cached_property
    def _block(self) -> _core.Code:
        """The core's form of one block, which a loaded or copied code builds on first use."""
        lists = {name: list(map(to_dense, each)) for name, each in self._definition.items()}
        return Code(**lists)._block

    def _block_strings(self, name: str) -> list[str]:
        strings: list[str] = getattr(self._block, name)()
        return strings or ["I" * self._block_qubits] * (name == "generators")

    @classmethod
    def from_check_matrices(cls, x: Any = None, z: Any = None) -> Code:
        """A CSS code from binary matrices, dense or sparse, with a row for each check.

        A 1 in `x` is an X on that column's qubit, and a 1 in `z` is a Z. The X checks come first.

        >>> cqec.Code.from_check_matrices(z=[[1, 1, 0], [0, 1, 1]])
        Code(['ZZI', 'IZZ'])
        """
        xs, zs = ([] if m is None else _checks_of(name, m) for name, m in (("x", x), ("z", z)))
        if not xs and not zs:
            raise ValueError("from_check_matrices needs at least one check, in x or in z")
        if xs and zs and len(xs[0]) != len(zs[0]):
            raise ValueError(
                f"x and z need a column for each qubit, but have {len(xs[0])} and {len(zs[0])}"
            )
        return cls(xs + zs)

    @staticmethod
    def from_codewords(
        codewords: Iterable[Any],
        corrections: Iterable[Operator] = (),
        dims: Sequence[int] | None = None,
    ) -> Code:
        """A code from orthonormal kets, such as a bosonic one. It has no Pauli syndromes.

        Its attribute `codewords` holds them as rows. `correctable_overlap` counts ρ₀ and each
        Fρ₀F, and is reported if those are orthogonal for every codeword.

        Args:
            codewords: The logical states 0, 1 and so on, each an array or a `Qobj`.
            corrections: The Hermitian operators F that feedback applies. At the amplitude λ, one
                that swaps the codespace with an error's space corrects in the time π/2λ.
            dims: The levels of each subsystem. By default, what a `Qobj` says, or one subsystem.
                A model may give them more.

        >>> code = cqec.Code.from_codewords([[1, 0, 0], [0, 0, 1]])
        >>> code.dims, code.k
        ((3,), 1)
        """
        from .codeword_code import CodewordCode

        return CodewordCode(codewords, corrections, dims)

    @property
    def dims(self) -> tuple[int, ...]:
        """The levels of each of its subsystems."""
        return (2,) * self.n

    @property
    def codewords(self) -> Any:
        """For a code from `from_codewords`, shape (codeword, level)."""
        raise AttributeError("only a code from from_codewords lists its codewords")

    @property
    def n(self) -> int:
        """The number of physical qubits, or other subsystems."""
        return self._block_qubits * self._copies

    @property
    def k(self) -> int:
        """The number of encoded qubits."""
        unused = self._block_generators + (self._block.gauge_qubits() if self.gauge else 0)
        return (self._block_qubits - unused) * self._copies

    @cached_property
    def _searched_distance(self) -> int:
        try:
            return self._block.distance()
        except ValueError:
            raise ValueError(
                f"this code of {self._block_qubits:,} qubits is too large for an exhaustive search "
                "of its distance. The codes of cqec.codes know theirs; for another, pass its "
                ".generators to a program that bounds distances, such as QDistRnd"
            ) from None

    @property
    def distance(self) -> int:
        """The least weight of an undetected logical error; for k = 0, of a stabilizer.

        The codes of `cqec.codes` know theirs. That of any other is searched for.
        """
        return self._known_distance or self._searched_distance

    @property
    def generators(self) -> tuple[str, ...]:
        """The independent generators of the stabilizers."""
        return self._in_every_block(self._block.generators())

    @property
    def gauge(self) -> tuple[str, ...]:
        """The gauge operators as they were given. A stabilizer code has none."""
        return self._in_every_block(list(map(to_dense, self._definition.get("gauge", ()))))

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
        pieces, bits = (
            self._split_by_block(as_letters("error", error, self.n)),
            range(self._block_generators),
        )
        each = (set(self._block.flipped_generators(piece)) for piece in pieces)
        return tuple(int(bit in flipped) for flipped in each for bit in bits)

    def projector(self, error: Operator | None = None) -> PauliSum:
        """The projector onto the codespace, or onto the syndrome of the Pauli string `error`.

        >>> cqec.Code(["ZZ"]).projector("XI") == cqec.PauliSum({"II": 0.5, "ZZ": -0.5})
        True
        """
        if (count := self._block_generators * self._copies) > _MOST_PROJECTED_GENERATORS:
            raise ValueError(
                f"a projector of this code has 2^{count} terms, and the limit is "
                f"2^{_MOST_PROJECTED_GENERATORS}; use its generators one by one"
            )
        product = identity = PauliSum("I" * self.n)
        flips = self.syndrome(identity if error is None else error)
        for generator, is_flipped in zip(self.generators, flips, strict=True):
            product = product @ (identity + (-1) ** is_flipped * PauliSum(generator)) / 2
        return product

    @property
    def _block_generators(self) -> int:
        return self._block.generator_count()

    def _stabilizes_one_block(self, letters: str) -> bool:
        acting = [own for own in self._split_by_block(letters) if own.strip("I")]
        return len(acting) <= 1 and all(map(self._block.is_stabilizer, acting))

    def _split_by_block(self, letters: str) -> list[str]:
        return [
            letters[at : at + self._block_qubits] for at in range(0, self.n, self._block_qubits)
        ]

    def _in_every_block(self, strings: list[str]) -> tuple[str, ...]:
        starts = range(0, self.n, self._block_qubits)
        return tuple(embed_pauli(string, start, self.n) for start in starts for string in strings)

    def _repeated(self, times: int) -> Code:
        code = object.__new__(type(self))
        vars(code).update(vars(self))
        code._copies *= times
        return code

    def _dense_state(self) -> dict[str, Any]:
        """Every string in full, defaults too, so that equal codes have equal states."""
        return {name: self._block_strings(name) for name in _STRING_LISTS} | {
            "blocks": self._copies,
            "gauge": self._definition.get("gauge"),
        }

    def __getstate__(self) -> dict[str, Any]:
        distance = {"distance": self._known_distance} if self._known_distance else {}
        return {**self._definition, "blocks": self._copies, **distance}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._definition = {
            n: list(map(to_sparse, state[n])) for n in (*_STRING_LISTS, "gauge") if n in state
        }
        self._block_qubits = len(to_dense(state["generators"][0]).removeprefix("-"))
        self._copies, self._known_distance = state["blocks"], state.get("distance")

    def __eq__(self, other: object) -> bool:
        if (
            not isinstance(other, Code)
            or "_definition" not in vars(other)
            or self._copies != other._copies
        ):
            return False
        if self._definition.keys() == other._definition.keys():
            return self._definition == other._definition
        return self._dense_state() == other._dense_state()

    def __hash__(self) -> int:
        return hash((*self._definition["generators"], self._copies))

    def __repr__(self) -> str:
        if self._block_qubits > _core.MOST_COUPLED_QUBITS:
            generators = len(self._definition["generators"])
            block = f"<Code of {self._block_qubits:,} qubits, {generators:,} generators>"
        else:
            gauge = list(map(to_dense, self._definition.get("gauge", ())))
            block = f"Code({self._block.generators()}{f', gauge={gauge}' * bool(gauge)})"
        return block if self._copies == 1 else f"blocks({block}, {self._copies})"
