"""The description of a whole simulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

from .. import _checks
from .bases import Controller, Estimating
from .code import Code
from .codeword_code import CodewordCode
from .coefficients import Coefficient
from .dimensions import QubitDims, as_dims, check_levels
from .entries import beside_identity
from .environment import Channel, Detector, Fluctuation, Item, Noise, NoiseWithMemory, map_operator
from .mode_operators import AnyOperator, ModeOperator
from .operators import PauliSum
from .space import Space, space_of
from .time_dependence import (
    Change,
    Expanded,
    Term,
    TimeDependentPauliSum,
    as_terms,
    expand_terms,
    map_terms,
)


class System(NamedTuple):
    """A model's Hamiltonian, environment and detectors, in Pauli strings or as matrices."""

    hamiltonian: TimeDependentPauliSum
    jumps: list[TimeDependentPauliSum]
    channels: list[Channel]
    fluctuations: list[Fluctuation]


def _one_or_list(name: str, given: Any, kind: type[Item]) -> tuple[Item, ...]:
    items = () if given is None else given if isinstance(given, list | tuple) else [given]
    expected = f"made by a function of cqec.{name}, or a list of such"
    return tuple(_checks.instance(name, item, kind, expected) for item in items)


@dataclass(frozen=True, init=False)
class Model:
    """Qubits or other subsystems, their noise, their detectors, and the controller that reacts.

    Models are immutable and picklable. `dataclasses.replace` makes a changed copy.

    Args:
        code: The code that protects the qubits.
        qubits: Their number, for a model without a code. As an attribute, it is 0 if such a model
            has a subsystem that is no qubit, and for a code from codewords.
        dims: The number of levels of each subsystem, the code's qubits first. It may be left out
            where a `Qobj` or the size of a matrix says it. See `cqec.modes`.
        noise: One of `cqec.noise`, or a list.
        detectors: One of `cqec.detectors`, or a list. Their channels appear in this order.
        controller: One of `cqec.controllers`.
        hamiltonian: An operator, a pair `(operator, f)`, a `qutip.QobjEvo`, or a list of those,
            whose sum is Hermitian. `f` is a function of time, which may be complex, or a pair
            `(times, values)` of samples that a cubic spline joins.
        discrete_period: The time between rounds of strong syndrome measurement and recovery.

    >>> model = cqec.Model(
    ...     cqec.codes.bit_flip(),
    ...     noise=cqec.noise.bit_flip(1.0),
    ...     detectors=cqec.detectors.stabilizers(64.0, which="all"),
    ...     controller=cqec.controllers.BangBang(128.0),
    ... )
    >>> model.qubits
    3
    """

    code: Code | None
    qubits: int
    noise: tuple[Noise, ...]
    detectors: tuple[Detector, ...]
    controller: Controller | None
    hamiltonian: tuple[Term, ...]
    discrete_period: float | None
    dims: tuple[int, ...]

    def __init__(
        self,
        code: Code | None = None,
        *,
        qubits: int | None = None,
        dims: Sequence[int] | None = None,
        noise: Noise | Sequence[Noise] | None = None,
        detectors: Detector | Sequence[Detector] | None = None,
        controller: Controller | None = None,
        hamiltonian: Any = None,
        discrete_period: float | None = None,
    ) -> None:
        if code is not None:
            _checks.instance("code", code, Code, "a Code such as cqec.codes.bit_flip()")
        if controller is not None and not isinstance(controller, Controller):
            raise TypeError(
                "controller must be made by a class of cqec.controllers, such as BangBang(128.0), "
                f"got {_checks.brief(controller)}"
            )
        if discrete_period is not None:
            discrete_period = _checks.positive("discrete_period", discrete_period)
            if code is None:
                raise ValueError("discrete_period needs a model with a code, not bare qubits")
        _checks.set_fields(
            self,
            code=code,
            noise=_one_or_list("noise", noise, Noise),
            detectors=_one_or_list("detectors", detectors, Detector),
            controller=controller,
            hamiltonian=() if hamiltonian is None else as_terms("hamiltonian", hamiltonian),
            discrete_period=discrete_period,
        )
        dims = as_dims(dims, code, qubits, self._operators(with_control=not self._assumed))
        qubits = code.n if code else len(dims) * isinstance(dims, QubitDims)
        qubits *= not isinstance(code, CodewordCode)
        _checks.set_fields(self, dims=dims, qubits=qubits)
        if not self._space.is_pauli:
            check_levels(dims)
            if discrete_period is not None:
                raise ValueError(
                    f"discrete_period is for a code's qubits alone, and is not supported with "
                    f"dims={list(dims)}; leave it out"
                )
        self._check_assumed()
        self._check_noise_fits_code()
        _checks.set_fields(self, **self._map_operators(self._space.checked))
        if controller is not None:
            _checks.set_fields(self, controller=controller._map_operators(self._checked_control))
        # Expanding the operators now reports any mismatch here, and not at the first run.
        _ = self._systems, self._law

    def _map_operators(self, change: Change) -> dict[str, Any]:
        return {
            "hamiltonian": map_terms("hamiltonian", self.hamiltonian, change),
            "noise": tuple(map_operator(item, change) for item in self.noise),
            "detectors": tuple(map_operator(item, change) for item in self.detectors),
        }

    def _operators(self, with_control: bool, but: str = "") -> list[AnyOperator]:
        """The operators as they were given, except those whose name ends in `but`."""
        found = []

        def note(name: str, operator: AnyOperator) -> AnyOperator:
            found.extend([] if but and name.endswith(but) else [operator])
            return operator

        self._map_operators(note)
        if with_control and self.controller is not None:
            self.controller._map_operators(note)
        return found

    @cached_property
    def _space(self) -> Space:
        if isinstance(self.code, CodewordCode):
            return Space(self.dims, self.code.n, is_pauli=False)
        return space_of(self.dims, self.code.n if self.code else 0, self._operators(True))

    @property
    def _assumed(self) -> Model | None:
        return self.controller.assumed if isinstance(self.controller, Estimating) else None

    @property
    def _assumes_qubits(self) -> bool:
        """Whether the estimator holds qubits alone, and the plant more than those."""
        assumed = self._assumed
        if assumed is None or self._space.is_pauli or not assumed._space.is_pauli:
            return False
        return assumed.dims != self.dims

    @cached_property
    def _tracked(self) -> Model:
        """The model whose channels a tracker reads."""
        if self._assumed is None or not self._assumes_qubits:
            return self
        return Model(self.code, noise=self._assumed.noise, detectors=self._assumed.detectors)

    def _check_noise_fits_code(self) -> None:
        """A Pauli letter would act on two levels only, which the codewords may not even use."""
        if not isinstance(self.code, CodewordCode) or max(self.code.dims) == 2:
            return
        for noise in self.noise:
            if noise.rate is not None and noise.kind != "amplitude_damping":
                raise ValueError(
                    f"noise.{noise.kind} is for qubits, and {self.code} has more levels. Dephase a "
                    "resonator with noise.jump(2 * rate**0.5 * modes.number(0)), or give a code on "
                    "qubits its dims=[2, 2, …]."
                )

    def _check_assumed(self) -> None:
        if (assumed := self._assumed) is None:
            return
        fits = assumed.dims == self.dims and (assumed._space.is_pauli or not self._space.is_pauli)
        if self._assumes_qubits:
            fits = assumed.qubits == self.qubits if self.code else assumed.qubits <= len(self.dims)
        if not fits or assumed.code not in (None, self.code):
            alone = "" if self._space.is_pauli else f", alone or with dims={list(self.dims)}"
            raise ValueError(
                f"assumed must have this model's qubits and code{alone}, got {assumed}"
            )

    @property
    def _control_space(self) -> Space:
        """The subsystems that the estimator holds, and the controller acts on."""
        return self._assumed._space if self._assumed and self._assumes_qubits else self._space

    def _checked_control(self, name: str, operator: AnyOperator) -> AnyOperator:
        if not self._assumes_qubits:
            return self._space.checked(name, operator)
        qubits = len(self._control_space.dims)
        is_whole = isinstance(operator, PauliSum) and operator.qubits == len(self.dims) > qubits
        terms = operator.terms if isinstance(operator, PauliSum) and is_whole else {}
        if is_whole and not any(letters[qubits:].strip("I") for letters in terms):
            operator = PauliSum({"I" * qubits: 0} | {p[:qubits]: terms[p] for p in terms})
        # On the plant, a ladder operator would reach levels that its Pauli strings do not.
        if isinstance(operator, ModeOperator):
            raise ValueError(
                f"{name} must be Pauli strings on the {qubits} qubit(s) of assumed, got {operator}"
            )
        return self._control_space.checked(f"with this assumed model, {name}", operator)

    def _expand_control(self, name: str, operator: AnyOperator | None) -> Expanded:
        space = self._control_space
        return space.hermitian(name, space.expand_sum([] if operator is None else [operator]))

    def _expand_corrections(self) -> list[Expanded]:
        if isinstance(self.code, CodewordCode):
            further = math.prod(self.dims[self.code.n :])
            return [beside_identity(f, further) for f in self.code._corrections_within(self.dims)]
        each = map(PauliSum, self.code.corrections if self.code else ())
        return [self._expand_control("each correction", f) for f in each]

    @property
    def _noise_with_memory(self) -> list[NoiseWithMemory]:
        return [noise for noise in self.noise if isinstance(noise, NoiseWithMemory)]

    def _expand(self, is_pauli: bool, coefficients: list[Coefficient]) -> System:
        space = self._space._replace(is_pauli=is_pauli)
        hamiltonian = expand_terms(self.hamiltonian, space, coefficients)
        # With coefficients, the sum can only be checked at the times that a run asks for.
        if not hamiltonian.drives:
            space.hermitian("hamiltonian", hamiltonian.constant)
        return System(
            hamiltonian,
            [jump for noise in self.noise for jump in noise.jumps(space, coefficients)],
            [c for d in self.detectors for c in d.channels(self.code, space, coefficients)],
            [noise.fluctuation(space) for noise in self._noise_with_memory],
        )

    @cached_property
    def _systems(self) -> tuple[System, System | None, list[Coefficient]]:
        coefficients: list[Coefficient] = []
        true = self._expand(self._space.is_pauli, coefficients)
        assumed = self._expand_assumed(true, coefficients) if self._assumed else None
        if isinstance(self.controller, Estimating) and (assumed or true).fluctuations:
            # No estimator sees the history of such noise.
            assumed = (assumed or true)._replace(fluctuations=[])
        return true, assumed, coefficients

    @property
    def _system(self) -> System:
        return self._systems[0]

    @property
    def _assumed_system(self) -> System | None:
        return self._systems[1]

    @property
    def _coefficients(self) -> list[Coefficient]:
        """The time-dependent coefficients: this model's, then the assumed model's."""
        return self._systems[2]

    def _expand_assumed(self, true: System, coefficients: list[Coefficient]) -> System:
        assert self._assumed is not None
        assumed = self._assumed._expand(self._control_space.is_pauli, coefficients)
        kinds = [[c.dark_rate is None for c in system.channels] for system in (true, assumed)]
        if kinds[0] != kinds[1]:
            raise ValueError(
                f"assumed must have the same kinds of detector channels as the model, which has "
                f"{len(kinds[0])}; got {self._assumed.detectors}. In a loop, I and Q are two "
                "channels; use homodyne detection of the quadrature that informs."
            )
        return assumed

    @cached_property
    def _law(self) -> dict[str, Any]:
        return self.controller._law(self) if self.controller else {"kind": "none"}

    @property
    def _uses_matching(self) -> bool:
        return bool(self._law["kind"] == "matching")

    def __getstate__(self) -> dict[str, Any]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        if isinstance(self.dims, QubitDims):
            del state["dims"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"dims": QubitDims([2] * state["qubits"])} | state)

    def __repr__(self) -> str:
        given = self.__getstate__()
        code, qubits, dims = given.pop("code"), given.pop("qubits"), given.pop("dims", None)
        first = [repr(code)] * bool(code) + [f"dims={list(dims or ())}"] * bool(dims)
        rest = [f"{name}={value!r}" for name, value in given.items() if value]
        return f"Model({', '.join((first or [f'qubits={qubits}']) + rest)})"


def as_model(value: object) -> Model:
    return _checks.instance("model", value, Model, "a cqec.Model")
