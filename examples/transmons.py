"""The device of Livingston et al., Nature Communications 13, 2307 (2022), by its published numbers.

Three transmons share two resonators, each of which reads the parity of its pair. Times are in µs.
transmons_measured.py and transmons_controllers.py run it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import cqec
from cqec import detectors, modes, noise

MHZ, SAMPLE_TIME, FILTER_TIME = 2 * np.pi, 0.032, 1.536
EVEN_EVEN, ODD_ODD = cqec.Code(["ZZI", "IZZ"]), cqec.Code(["-ZZI", "-IZZ"])
T1, T2_RAMSEY = np.array([22.0, 23, 23]), np.array([18.0, 26, 20])
EXCITATION_RATES = [1.8e-3, 1.0e-3, 2.0e-3]
NOISE = [
    noise.amplitude_damping(1 / T1),
    noise.dephasing((1 / T2_RAMSEY - 0.5 / T1) / 2),
    *(
        noise.jump(rate**0.5 * modes.local(qubit, [[0, 0], [1, 0]]))
        for qubit, rate in enumerate(EXCITATION_RATES)
    ),
]
#: A coupling is taken as the shift of a qubit's frequency when its neighbour flips.
ZZ_COUPLINGS = {"ZZI": 0.49 * MHZ / 4, "IZZ": 1.05 * MHZ / 4}


class Resonator(NamedTuple):
    kappa: float
    chi: float
    efficiency: float
    #: At odd parity, where the drive is resonant.
    photons: float

    @property
    def amplitudes(self) -> np.ndarray:
        """√κ Re α in the steady state, at even and at odd parity."""
        odd = (self.kappa * self.photons) ** 0.5
        return np.array([odd / (1 + (4 * self.chi / self.kappa) ** 2), odd])


RESONATORS = [
    Resonator(0.636 * MHZ, 2.02 * MHZ, 0.62, 0.7),
    Resonator(0.810 * MHZ, 2.34 * MHZ, 0.56, 0.6),
]


def parity_readout(code: cqec.Code, resonators: Sequence[Resonator], levels: int) -> cqec.Model:
    """For any repetition code: a driven resonator on each pair of neighbours."""
    z = [modes.local(qubit, np.diag([1, -1])) for qubit in range(code.n)]
    terms, homodynes = [], []
    for pair, (kappa, chi, efficiency, photons) in enumerate(resonators):
        a, drive = modes.lowering(code.n + pair), kappa * photons**0.5 / 2
        terms += [chi * (z[pair] + z[pair + 1]) @ a.adjoint() @ a, 1j * drive * (a.adjoint() - a)]
        homodynes += [detectors.homodyne(kappa**0.5 * a, efficiency=efficiency)]
    dims = [2] * code.n + [levels] * len(resonators)
    return cqec.Model(code, dims=dims, hamiltonian=terms, detectors=homodynes)


def device(code: cqec.Code, resonators: Sequence[Resonator], levels: int = 7) -> cqec.Model:
    model = parity_readout(code, resonators, levels)
    terms = [*model.hamiltonian, ZZ_COUPLINGS]
    return cqec.Model(
        code, dims=model.dims, hamiltonian=terms, noise=NOISE, detectors=model.detectors
    )


def ideal_qubits(code: cqec.Code, resonators: Sequence[Resonator]) -> cqec.Model:
    """The same qubits, with their parities measured directly and as fast."""
    strengths = [np.ptp(own.amplitudes) ** 2 / 4 for own in resonators]
    parities = detectors.stabilizers(strengths, efficiency=[own.efficiency for own in resonators])
    return cqec.Model(code, noise=NOISE, hamiltonian=ZZ_COUPLINGS, detectors=parities)


def steady_readout(code: cqec.Code, resonators: Sequence[Resonator]) -> cqec.Readout:
    """What `cqec.calibrate` would find from a long record. The resonators ring up for 1 µs."""
    is_odd = np.array([generator.startswith("-") for generator in code.generators])
    is_flipped = np.arange(2 ** len(is_odd))[:, None] >> np.arange(len(is_odd)) & 1
    levels = np.array([2 * own.efficiency**0.5 * own.amplitudes for own in resonators])
    return white_readout(levels[np.arange(len(levels)), is_flipped ^ is_odd], settling=32)


def white_readout(levels: np.ndarray, settling: int = 0) -> cqec.Readout:
    size = levels.shape[1]
    white: dict[str, Any] = {
        "autoregression": np.empty((0, size, size)),
        "covariance": np.eye(size) / SAMPLE_TIME,
    }
    return cqec.Readout(levels=levels, dt=SAMPLE_TIME, settling=settling, **white)


def steps(resonators: Sequence[Resonator]) -> dict[str, Any]:
    """Steps in which a photon turns by 0.24 at most. The default would be 14 times shorter."""
    count = np.ceil(2 * max(own.chi for own in resonators) * SAMPLE_TIME / 0.24)
    return {"dt": SAMPLE_TIME / max(count, 3), "tolerance": 1e-2}


def lifetime(model: cqec.Model, shots: int, end: float, **options: Any) -> tuple[float, float]:
    """The logical T₁ and its error: how fast the two codewords' outcomes become alike."""
    times = [end / 6, end]
    each = [
        cqec.simulate(
            model,
            times,
            initial=label,
            trajectories=shots,
            keep="samples",
            plant="ket",
            seed=seed,
            **options,
        )
        for seed, label in enumerate("01")
    ]
    contrast = sum(run.samples["correctable_overlap"] for run in each) - np.ones(1)
    return decay_time(contrast, times)


def decay_time(samples: np.ndarray, times: Sequence[float]) -> tuple[float, float]:
    """From the modulus of a mean at two times."""
    mean, span = samples.mean(axis=0), times[1] - times[0]
    time = span / np.log(abs(mean[0] / mean[1]))
    spread = np.std((samples / mean).real @ [1, -1]) / len(samples) ** 0.5
    return time, time**2 * spread / span
