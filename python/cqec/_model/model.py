"""The description of a whole simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

from .. import _checks
from .bases import Controller, Estimating
from .code import Code
from .coefficients import Coefficient
from .environment import Channel, Detector, Item, Noise, on_qubits
from .time_dependence import Term, TimeDependentPauliSum, as_hamiltonian, expand_terms


class System(NamedTuple):
    """A model's qubits, environment and detectors, expanded in Pauli strings."""

    hamiltonian: TimeDependentPauliSum
    jumps: list[TimeDependentPauliSum]
    channels: list[Channel]


def _one_or_list(name: str, given: Any, kind: type[Item], qubits: int) -> tuple[Item, ...]:
    items = () if given is None else given if isinstance(given, list | tuple) else [given]
    expected = f"made by a function of cqec.{name}, or a list of such"
    return tuple(on_qubits(_checks.instance(name, item, kind, expected), qubits) for item in items)


@dataclass(frozen=True, init=False)
class Model:
    """Qubits, their noise, the detectors that watch them, and the controller that reacts.

    Models are immutable and picklable. `dataclasses.replace` makes a changed copy.

    Args:
        code: The code that protects the qubits.
        qubits: Their number, for a model without a code.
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

    def __init__(
        self,
        code: Code | None = None,
        *,
        qubits: int | None = None,
        noise: Noise | Sequence[Noise] | None = None,
        detectors: Detector | Sequence[Detector] | None = None,
        controller: Controller | None = None,
        hamiltonian: Any = None,
        discrete_period: float | None = None,
    ) -> None:
        if code is not None:
            _checks.instance("code", code, Code, "a Code such as cqec.codes.bit_flip()")
            if qubits not in (None, code.n):
                raise ValueError(f"qubits is {qubits}, but the code has {code.n}; pass qubits=None")
        elif qubits is None:
            raise TypeError("a Model needs a code, or qubits=n for bare qubits")
        qubits = code.n if code else _checks.whole("qubits", qubits, most=64)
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
            qubits=qubits,
            noise=_one_or_list("noise", noise, Noise, qubits),
            detectors=_one_or_list("detectors", detectors, Detector, qubits),
            controller=controller,
            hamiltonian=as_hamiltonian(hamiltonian, qubits),
            discrete_period=discrete_period,
        )
        # Expanding the operators now reports any mismatch here, and not at the first run.
        _ = self._systems, self._law

    @property
    def _assumed(self) -> Model | None:
        return self.controller.assumed if isinstance(self.controller, Estimating) else None

    def _expand(self, coefficients: list[Coefficient]) -> System:
        return System(
            expand_terms(self.hamiltonian, self.qubits, coefficients),
            [jump for noise in self.noise for jump in noise.jumps(self.qubits, coefficients)],
            [c for d in self.detectors for c in d.channels(self.code, self.qubits, coefficients)],
        )

    @cached_property
    def _systems(self) -> tuple[System, System | None, list[Coefficient]]:
        coefficients: list[Coefficient] = []
        true = self._expand(coefficients)
        assumed = self._expand_assumed(true, coefficients) if self._assumed else None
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
        assumed = self._assumed._expand(coefficients)
        if self._assumed.qubits != self.qubits or self._assumed.code not in (None, self.code):
            raise ValueError(f"assumed must have this model's qubits and code, got {self._assumed}")
        kinds = [[c.dark_rate is None for c in system.channels] for system in (true, assumed)]
        if kinds[0] != kinds[1]:
            raise ValueError(
                f"assumed must have the same kinds of detector channels as the model, which has "
                f"{len(kinds[0])}; got {self._assumed.detectors}"
            )
        return assumed

    @cached_property
    def _law(self) -> dict[str, Any]:
        return self.controller._law(self) if self.controller else {"kind": "none"}

    @property
    def _uses_matching(self) -> bool:
        return bool(self._law["kind"] == "matching")

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        given = self.__getstate__()
        first = repr(given.pop("code")) if self.code else f"qubits={self.qubits}"
        rest = [f"{name}={value!r}" for name, value in given.items() if value and name != "qubits"]
        return f"Model({', '.join([first, *rest])})"


def as_model(value: object) -> Model:
    return _checks.instance("model", value, Model, "a cqec.Model")
