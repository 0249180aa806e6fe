"""A model as the core sees it: one part, or one for each independent block."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .. import _core
from .code import Code
from .model import Model, System
from .operators import Terms
from .states import State
from .time_dependence import TimeDependentPauliSum


class Part(NamedTuple):
    core: _core.Model
    qubits: slice
    #: The indices of the part's channels in the whole record.
    channels: list[int]


def whole(model: Model) -> Part:
    """All the qubits as one system."""
    joint, blocks = core_codes(model.code, model.qubits)
    core = _core_model(model, joint, blocks, model._system, model._assumed_system)
    return Part(core, slice(0, model.qubits), list(range(len(model._system.channels))))


def core_codes(code: Code | None, qubits: int) -> tuple[_core.Code, list[_core.Code]]:
    """The code on all the qubits, and that of each block."""
    if code is None:
        joint, blocks = _core.Code(qubits, []), []
    elif code._copies == 1:
        joint, blocks = code._block, [code._block]
    else:
        logicals = list(zip(code.logical_x, code.logical_z, strict=True))
        gauge = [string.removeprefix("-") for string in code.gauge]
        joint = _core.Code(code.n, code.generators, code.corrections, logicals, gauge)
        # Only feedback needs the blocks, and feedback is limited to this many qubits.
        blocks = _embedded_blocks(code) if code.n <= _core.MOST_COUPLED_QUBITS else []
    return joint, blocks


def split(model: Model) -> list[Part]:
    """A part for each block if nothing couples them, and otherwise the whole."""
    code = model.code
    if (
        code is None
        or code._copies == 1
        or not (model.controller is None or model.controller._is_per_block)
    ):
        return [whole(model)]
    try:
        systems, channels = _systems_by_block(model._system, code)
        assumed: list[System] | list[None] = [None] * code._copies
        if model._assumed_system is not None:
            assumed, assumed_channels = _systems_by_block(model._assumed_system, code)
            if assumed_channels != channels:
                raise _BlocksAreCoupled
    except _BlocksAreCoupled:
        return [whole(model)]
    size, block = code._block_qubits, code._block
    return [
        Part(_core_model(model, block, [block], true, own_assumed), slice(at, at + size), own)
        for at, true, own_assumed, own in zip(
            range(0, code.n, size), systems, assumed, channels, strict=True
        )
    ]


def split_with_states(model: Model, initial: Sequence[State]) -> list[tuple[Part, Sequence[State]]]:
    """Each part with its factor of each `initial` state. Entangled blocks stay one part."""
    parts = split(model)
    shares = [own for state in initial if (own := state.split(len(parts))) is not None]
    if len(shares) < len(initial):
        return [(whole(model), initial)]
    return list(zip(parts, zip(*shares, strict=True), strict=True))


class _BlocksAreCoupled(Exception):
    """An operator acts on more than one block."""


def _embedded_blocks(code: Code) -> list[_core.Code]:
    own = zip(
        *(_split_by_block(s, code._copies) for s in (code.generators, code.corrections)),
        strict=True,
    )
    return [_core.Code(code.n, generators, corrections) for generators, corrections in own]


def _split_by_block(strings: tuple[str, ...], blocks: int) -> list[tuple[str, ...]]:
    each = len(strings) // blocks
    return [strings[block * each : (block + 1) * each] for block in range(blocks)]


def _core_model(
    model: Model, code: _core.Code, blocks: list[_core.Code], system: System, assumed: System | None
) -> _core.Model:
    return _core.Model(code, blocks, system, assumed, model._law, model.discrete_period is not None)


def _restrict_to_block(
    operator: TimeDependentPauliSum, code: Code
) -> tuple[int, TimeDependentPauliSum]:
    """The block that an operator acts on, and the operator within it."""
    size = code._block_qubits
    pieces = [operator.constant, *(terms for _, terms in operator.drives)]
    acting = [letters for terms in pieces for letters in terms if letters.strip("I")]
    blocks = {(code.n - len(letters.lstrip("I"))) // size for letters in acting}
    blocks |= {(len(letters.rstrip("I")) - 1) // size for letters in acting}
    if len(blocks) > 1:
        raise _BlocksAreCoupled
    block = min(blocks, default=0)

    def restrict(terms: Terms) -> Terms:
        return {letters[block * size :][:size]: value for letters, value in terms.items()}

    return block, TimeDependentPauliSum(
        restrict(operator.constant), [(at, restrict(t)) for at, t in operator.drives]
    )


def _systems_by_block(system: System, code: Code) -> tuple[list[System], list[list[int]]]:
    systems = [System(TimeDependentPauliSum({}, []), [], [], []) for _ in range(code._copies)]
    channels: list[list[int]] = [[] for _ in systems]
    constant, drives = system.hamiltonian
    terms = [TimeDependentPauliSum({letters: value}, []) for letters, value in constant.items()]
    terms += [
        TimeDependentPauliSum({}, [(at, {p: value})])
        for at, each in drives
        for p, value in each.items()
    ]
    for block, local in (_restrict_to_block(term, code) for term in terms):
        systems[block].hamiltonian.constant.update(local.constant)
        systems[block].hamiltonian.drives.extend(local.drives)
    for block, local in (_restrict_to_block(jump, code) for jump in system.jumps):
        systems[block].jumps.append(local)
    for noise in system.fluctuations:
        block, local = _restrict_to_block(TimeDependentPauliSum(noise.operator, []), code)
        systems[block].fluctuations.append(noise._replace(operator=local.constant))
    for index, channel in enumerate(system.channels):
        block, local = _restrict_to_block(
            TimeDependentPauliSum(channel.operator, channel.drives), code
        )
        systems[block].channels.append(
            channel._replace(operator=local.constant, drives=local.drives)
        )
        channels[block].append(index)
    return systems, channels
