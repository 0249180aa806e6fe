"""Noise and detectors as plain descriptions, and the operators that they stand for."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeVar

from .. import _checks
from .code import Code
from .codeword_code import require_syndromes
from .coefficients import Coefficient
from .mode_operators import AnyOperator, Ladder, from_factor
from .operators import PauliSum, Terms, abbreviate_pauli, as_letters, embed_pauli
from .space import Space
from .time_dependence import (
    Change,
    Expanded,
    TimeDependentPauliSum,
    TimeDependentTerms,
    expand_terms,
    map_terms,
)

MOST_STABILIZERS = 1023

Numbers = float | tuple[float, ...]

_QUBIT_JUMPS: dict[str, list[Terms]] = {
    "bit_flip": [{"X": 1}],
    "dephasing": [{"Z": 1}],
    "depolarizing": [{"X": 1}, {"Y": 1}, {"Z": 1}],
    "amplitude_damping": [{"X": 0.5, "Y": 0.5j}],
}


def scalar_or_tuple(name: str, values: Any, check: Callable[[str, object], float]) -> Numbers:
    if _checks.is_list(values):
        return tuple(check(f"{name}[{index}]", value) for index, value in enumerate(values))
    return check(name, values)


def _broadcast(name: str, values: Numbers | None, count: int, unit: str) -> tuple[float, ...]:
    if not isinstance(values, tuple):
        return (values or 0.0,) * count
    if len(values) != count:
        raise ValueError(
            f"{name} must be one number or one per {unit} ({count}), got {len(values)}: "
            f"{_checks.brief(values)}"
        )
    return values


def _expand_operator(
    operator: AnyOperator | TimeDependentTerms, space: Space, coefficients: list[Coefficient]
) -> TimeDependentPauliSum:
    terms = operator.terms if isinstance(operator, TimeDependentTerms) else (operator,)
    return expand_terms(terms, space, coefficients)


def _abbreviate(name: str, value: Any) -> Any:
    """Abbreviates lists of stabilizers, which for a large code take qubits² letters."""
    return (
        tuple(map(abbreviate_pauli, value))
        if name == "which" and isinstance(value, tuple)
        else value
    )


def _call_repr(made: Noise | Detector, module: str) -> str:
    given = [(field.name, getattr(made, field.name)) for field in fields(made)[1:]]
    arguments = ", ".join(
        f"{name}={_abbreviate(name, value)!r}" for name, value in given if value is not None
    )
    return f"{module}.{made.kind}({arguments})"


@dataclass(frozen=True)
class Noise:
    """The name and arguments of a function in `cqec.noise`."""

    kind: str
    rate: Numbers | None = None
    operator: AnyOperator | TimeDependentTerms | None = None

    def jumps(self, space: Space, coefficients: list[Coefficient]) -> list[TimeDependentPauliSum]:
        if self.operator is not None:
            return [_expand_operator(self.operator, space, coefficients)]
        sites = range(space.code_qubits) or [at for at, d in enumerate(space.dims) if d == 2]
        if not sites:
            raise ValueError(
                f"noise.{self.kind} acts on qubits, and dims={list(space.dims)} has none; use "
                "noise.jump, as in noise.jump(rate**0.5 * modes.lowering(0))"
            )
        rates = _broadcast("rate", self.rate, len(sites), "qubit")
        return [
            TimeDependentPauliSum(self._on_qubit(jump, site, space), []).scaled(math.sqrt(rate))
            for site, rate in zip(sites, rates, strict=True)
            for jump in _QUBIT_JUMPS[self.kind]
        ]

    def _on_qubit(self, jump: Terms, site: int, space: Space) -> Expanded:
        terms = {embed_pauli(p, site, len(space.dims)): jump[p] for p in jump}
        if space.is_pauli:
            return terms
        is_decay = self.kind == "amplitude_damping"
        return space.matrix(from_factor(Ladder("a", site)) if is_decay else PauliSum(terms))

    def __repr__(self) -> str:
        return _call_repr(self, "noise")


class Fluctuation(NamedTuple):
    """The Hamiltonian term ξ(t)·operator."""

    operator: Expanded
    process: str
    #: The correlation time, or the band.
    scales: tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class NoiseWithMemory(Noise):
    correlation_time: float | None = None
    #: The argument `kind` of `noise.fluctuating`.
    process: str | None = None
    band: tuple[float, float] | None = None

    def jumps(self, space: Space, coefficients: list[Coefficient]) -> list[TimeDependentPauliSum]:
        return []

    @property
    def longest_time(self) -> float:
        return 1 / (math.tau * self.band[0]) if self.band else self.correlation_time or 0.0

    def fluctuation(self, space: Space) -> Fluctuation:
        assert self.operator is not None
        operator = _expand_operator(self.operator, space, []).constant
        hermitian = space.hermitian(f"the operator of noise.{self.kind}", operator)
        scales = self.band or (self.correlation_time,)
        return Fluctuation(hermitian, self.process or self.kind, scales)

    def __repr__(self) -> str:
        return ", kind=".join(_call_repr(self, "noise").rsplit(", process=", 1))


class Channel(NamedTuple):
    """One channel of the record: a detector on √strength · operator."""

    operator: Expanded
    #: The parts of the operator that depend on time.
    drives: list[tuple[int, Expanded]]
    strength: float
    efficiency: float
    dark_rate: float | None
    delay: float
    bandwidth: float | None


@dataclass(frozen=True, kw_only=True)
class Detector:
    """The name and arguments of a function in `cqec.detectors`."""

    kind: str
    strength: Numbers | None = None
    which: str | tuple[str, ...] | None = None
    operator: AnyOperator | TimeDependentTerms | None = None
    dark_rate: float | None = None
    efficiency: Numbers
    delay: float
    bandwidth: float | None = None

    def channels(
        self, code: Code | None, space: Space, coefficients: list[Coefficient]
    ) -> list[Channel]:
        if self.operator is None:
            operators = [
                TimeDependentPauliSum(space.expand(PauliSum(s)), [])
                for s in (self._gauges if self.kind == "gauges" else self._stabilizers)(code)
            ]
            strengths = _broadcast("strength", self.strength, len(operators), self.kind[:-1])
        else:
            operator = _expand_operator(self.operator, space, coefficients)
            operators = (
                [operator, operator.scaled(-1j)] if self.kind == "heterodyne" else [operator]
            )
            strengths = (1 / len(operators),) * len(operators)
        efficiencies = _broadcast("efficiency", self.efficiency, len(operators), "channel")
        return [
            Channel(*c, strength, efficiency, self.dark_rate, self.delay, self.bandwidth)
            for c, strength, efficiency in zip(operators, strengths, efficiencies, strict=True)
        ]

    def _gauges(self, code: Code | None) -> tuple[str, ...]:
        if code is None or not code.gauge:
            raise ValueError(
                "detectors.gauges() needs a subsystem code, such as codes.bacon_shor(3) or "
                "Code(…, gauge=…); for any other use detectors.stabilizers()"
            )
        return code.gauge

    def _stabilizers(self, code: Code | None) -> tuple[str, ...]:
        if code is None:
            raise ValueError(
                "detectors.stabilizers() needs a model with a code; on bare qubits use "
                "detectors.homodyne()"
            )
        require_syndromes("detectors.stabilizers()", code)
        if isinstance(self.which, tuple):
            for string in self.which:
                pieces = code._split_by_block(as_letters("each of which", string, code.n))
                if not all(map(code._block.is_stabilizer, pieces)):
                    raise ValueError(
                        f"which holds {string}, which is no stabilizer of this code; measure other "
                        "operators with detectors.homodyne()"
                    )
            return self.which
        if self.which == "generators":
            return code.generators
        if (count := 2**code._block_generators - 1) > MOST_STABILIZERS:
            shown = f"{count:,}" if count < 2**64 else f"2^{code._block_generators} − 1"
            raise ValueError(
                f"which='all' would measure {shown} stabilizers, and the limit is "
                f"{MOST_STABILIZERS:,}; use which='generators'"
            )
        return code._in_every_block(code._block.group()[1:])

    def __repr__(self) -> str:
        return _call_repr(self, "detectors")


Item = TypeVar("Item", Noise, Detector)


def map_operator(item: Item, change: Change) -> Item:
    name, operator = f"the {item.kind} operator", item.operator
    if isinstance(operator, TimeDependentTerms):
        return replace(item, operator=TimeDependentTerms(map_terms(name, operator.terms, change)))
    return item if operator is None else replace(item, operator=change(name, operator))
