"""Well-known codes. For any other, use `cqec.Code`."""

from __future__ import annotations

import math as _math
from functools import partial as _partial

import numpy as _np

from . import _checks, _core
from . import modes as _modes
from ._model.code import Code
from ._model.operators import embed_pauli as _embedded

__all__ = [
    "bacon_shor",
    "binomial",
    "bit_flip",
    "blocks",
    "cat",
    "five_qubit",
    "phase_flip",
    "repetition",
    "shor",
    "spin_up",
    "steane",
    "surface",
]


def _of_distance(distance: int, generators: list[str], **others: list[str]) -> Code:
    code = Code(generators, **others)
    code._known_distance = distance
    return code


def spin_up() -> Code:
    """One qubit held in |0⟩: the paper's simplest example, which encodes nothing."""
    return _of_distance(1, ["Z"])


def bit_flip() -> Code:
    """The three-qubit code with codewords |000⟩ and |111⟩."""
    return repetition(3)


def phase_flip() -> Code:
    """The three-qubit code with codewords |+++⟩ and |−−−⟩."""
    return _of_distance(1, ["XXI", "IXX"], logical_x=["ZZZ"], logical_z=["XII"])


def repetition(n: int) -> Code:
    """The bit-flip code on `n` qubits, whose generators are the parities of neighbours.

    Its `distance` is 1, since a single Z is a logical operator.
    """
    n = _checks.whole("n", n, least=2, most=_core.MOST_CODE_QUBITS)
    return _of_distance(1, [_embedded("ZZ", start, n) for start in range(n - 1)])


def five_qubit() -> Code:
    """The perfect [[5,1,3]] code."""
    return _of_distance(
        3, ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"], logical_x=["X" * 5], logical_z=["Z" * 5]
    )


def steane() -> Code:
    """The [[7,1,3]] code."""
    x_checks = ["IIIXXXX", "IXXIIXX", "XIXIXIX"]
    z_checks = [check.replace("X", "Z") for check in x_checks]
    return _of_distance(3, x_checks + z_checks, logical_x=["X" * 7], logical_z=["Z" * 7])


def shor() -> Code:
    """The [[9,1,3]] code, whose codeword 0 is three copies of |000⟩ + |111⟩."""
    parities = [_embedded("ZZ", start, 9) for start in (0, 1, 3, 4, 6, 7)]
    return _of_distance(
        3, [*parities, "XXXXXXIII", "IIIXXXXXX"], logical_x=["Z" * 9], logical_z=["X" * 9]
    )


def _rectangle(d: int, letter: str, rows: range, columns: range) -> str:
    """The letter on these rows and columns of d×d qubits, which are numbered row by row."""
    row = "".join(letter if column in columns else "I" for column in range(d))
    return "".join(row if at in rows else "I" * d for at in range(d))


def bacon_shor(d: int) -> Code:
    """The subsystem code [[d², 1, d]] on d×d qubits, which are numbered row by row.

    Its gauge operators are ZZ on neighbours in a row, and then XX on neighbours in a column. Its
    generators are Z on two neighbouring columns, and then X on two neighbouring rows. Logical Z
    lies down the first column, and X along the first row.

    >>> cqec.codes.bacon_shor(2)
    Code(['ZZZZ', 'XXXX'], gauge=['ZZII', 'IIZZ', 'XIXI', 'IXIX'])
    """
    d = _checks.whole("d", d, least=2, most=_math.isqrt(_core.MOST_COUPLED_QUBITS))
    string, whole = _partial(_rectangle, d), range(d)
    singles, pairs = ([range(at, at + size) for at in range(d + 1 - size)] for size in (1, 2))
    return _of_distance(
        d,
        [string("Z", whole, own) for own in pairs] + [string("X", own, whole) for own in pairs],
        gauge=[string("Z", row, own) for row in singles for own in pairs]
        + [string("X", own, column) for own in pairs for column in singles],
        logical_x=[string("X", range(1), whole)],
        logical_z=[string("Z", whole, range(1))],
    )


def surface(d: int) -> Code:
    """The rotated surface code, [[d², 1, d]], whose qubits are numbered row by row.

    The X checks come first. Logical Z lies along the first row, and X down the first column.

    >>> cqec.codes.surface(2)
    Code(['XXXX', 'ZIZI', 'IZIZ'])
    """
    d = _checks.whole("d", d, least=2, most=_math.isqrt(_core.MOST_CODE_QUBITS))
    string = _partial(_rectangle, d)

    def checks(letter: str, rows: range, columns: range, colour: int) -> list[str]:
        corners = [(r, c) for r in rows for c in columns if (r + c) % 2 == colour]
        return [string(letter, range(r, r + 2), range(c, c + 2)) for r, c in corners]

    # The plaquettes of each kind reach over two opposite edges, which cut them to two qubits.
    inside, beyond = range(d - 1), range(-1, d)
    return _of_distance(
        d,
        checks("X", beyond, inside, 0) + checks("Z", inside, beyond, 1),
        logical_x=[string("X", range(d), range(1))],
        logical_z=[string("Z", range(1), range(d))],
    )


def _against_photon_loss(codewords: _np.ndarray) -> Code:
    """Its one correction is F = i Σ|eⱼ⟩⟨j| + h.c., where |eⱼ⟩ is the codeword |j⟩ less a photon."""
    lowered = _np.roll(codewords * _np.arange(codewords.shape[1]) ** 0.5, -1, axis=1)
    codewords, lowered = (k / _np.linalg.norm(k, axis=1)[:, None] for k in (codewords, lowered))
    half = 1j * lowered.T @ codewords.conj()
    return Code.from_codewords(codewords, [_modes.local(0, half + half.conj().T)])


def binomial() -> Code:
    """The smallest binomial code, (|0⟩ + |4⟩)/√2 and |2⟩, which corrects the loss of a photon.

    A loss makes the photon number odd. The correction is F = i(|3⟩⟨0̄| + |1⟩⟨1̄|) + h.c.

    >>> cqec.codes.binomial().dims
    (5,)
    """
    return _against_photon_loss(_np.array([[1.0, 0, 0, 0, 1], [0, 0, 1, 0, 0]]))


def cat(alpha: complex) -> Code:
    """The four-legged cat code: the parts of |α⟩ with 0 and with 2 photons, modulo 4.

    Its correction is like that of `binomial`. It has as many levels as leave out a probability
    below 10⁻¹⁰.

    >>> cqec.codes.cat(2).dims
    (24,)
    """
    from scipy.special import gammaln

    if not 0.01 <= (size := abs(alpha := _modes.coherent(alpha).alpha)) <= 25:
        raise ValueError(f"alpha must have a size between 0.01 and 25, got {size:g}")
    photons = _np.arange(int(size**2 + 10 * size + 20))
    logarithms = photons * _np.log(alpha) - gammaln(photons + 1) / 2 - size**2 / 2
    legs = _np.exp(logarithms) * (photons % 4 == [[0], [2]])
    tails = _np.cumsum(_np.abs(legs[:, ::-1]) ** 2, axis=1)[:, ::-1]
    levels = max(5, (tails > 1e-10 * tails[:, :1]).sum(axis=1).max() + 1)
    return _against_photon_loss(legs[:, :levels])


def blocks(code: Code, m: int) -> Code:
    """`m` copies of a code side by side.

    While the state is a product and nothing couples the copies, each is simulated on its own, at a
    cost linear in `m`.

    >>> cqec.codes.blocks(cqec.codes.bit_flip(), 20).n
    60
    """
    code = _checks.instance("code", code, Code, "a Code such as cqec.codes.bit_flip()")
    return code._repeated(_checks.whole("m", m, most=1000))
