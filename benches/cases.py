"""The benchmark problems, stated once for cqec and once for QuTiP. γ is 1."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cqec
import qutip


@dataclass(frozen=True)
class Case:
    """A code whose corrections are also its errors, under bang-bang feedback."""

    code: cqec.Code
    measured: tuple[str, ...]
    kappa: float
    strength: float

    def model(self) -> cqec.Model:
        return cqec.Model(
            self.code,
            noise=[cqec.noise.jump(error) for error in self.code.corrections],
            detectors=cqec.detectors.stabilizers(self.kappa, which=self.measured),
            controller=cqec.controllers.BangBang(self.strength),
        )

    def qutip_codeword(self) -> Any:
        return _projector(self.code.generators + self.code.logical_z).to("dense")

    def qutip_solver(self, **options: Any) -> Any:
        codespace = _projector(self.code.generators)
        errors = [_operator(error) for error in self.code.corrections]
        terms = [[error, self._law(f"s{index}")] for index, error in enumerate(errors)]
        signals = {
            f"s{index}": qutip.SMESolver.ExpectFeedback(-1j * qutip.commutator(codespace, error))
            for index, error in enumerate(errors)
        }
        return qutip.SMESolver(
            qutip.QobjEvo(terms, args=signals, function_style="dict"),
            [self.kappa**0.5 * _operator(stabilizer) for stabilizer in self.measured],
            heterodyne=False,
            c_ops=errors,
            options={"progress_bar": "", "store_states": False} | options,
        )

    def _law(self, name: str) -> Callable[[float, dict[str, complex]], float]:
        strength = self.strength
        return lambda time, signals: strength if signals[name].real >= 0 else -strength


def _operator(letters: str) -> Any:
    paulis = {"I": qutip.qeye(2), "X": qutip.sigmax(), "Y": qutip.sigmay(), "Z": qutip.sigmaz()}
    return qutip.tensor([paulis[letter] for letter in letters]).to("csr")


def _projector(stabilizers: tuple[str, ...]) -> Any:
    return functools.reduce(lambda a, b: a * b, [(1 + _operator(s)) / 2 for s in stabilizers])


BIT_FLIP = Case(cqec.codes.bit_flip(), ("ZZI", "IZZ", "ZIZ"), 64.0, 128.0)
FIVE_QUBIT = Case(cqec.codes.five_qubit(), cqec.codes.five_qubit().generators, 100.0, 200.0)
