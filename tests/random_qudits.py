"""Seeded random models of resonators and qudits, each with its mean from QuTiP."""

import numpy as np
import qutip

import cqec
from cqec import controllers, detectors
from random_models import Case

DIMS = [[3], [4], [12], [16], [2, 6], [3, 3]]
DETECTORS = ["homodyne", "heterodyne", "photodetection", "number", "two-photon"]


def draw(seed, scale=1.0):
    """Every fourth has prompt current feedback, and half the small ones are density matrices."""
    random = np.random.default_rng([21, seed])

    def pick(options):
        return options[random.integers(len(options))]

    def phase():
        return np.exp(2j * np.pi * random.random())

    dims, kind, end = pick(DIMS), pick(DETECTORS), scale * random.uniform(0.7, 1.5)
    modes = [qutip.expand_operator(qutip.destroy(dim), dims, at) for at, dim in enumerate(dims)]
    a, n, drive = (
        modes[-1],
        modes[-1].dag() * modes[-1],
        random.uniform(0, 1.5) * phase() * modes[-1],
    )
    h = pick([0, 1, 6]) * n + pick([0, 0.2, 1]) * a.dag() * n * a
    h += random.uniform(0.5, 2) * (a.dag() * modes[0] + modes[0].dag() * a) * (len(dims) - 1)
    speed, is_driven = random.uniform(3, 12), random.random() < 0.3
    drive += drive.dag()
    h = qutip.QobjEvo([h, [drive, lambda t: np.cos(speed * t)]]) if is_driven else h + drive
    c = random.uniform(0.4, 1.2) * phase() * {"number": n / 2, "two-photon": a * a / 2}.get(kind, a)
    jump = random.uniform(0, 0.5) * pick([modes[0], a.dag(), n / 2])
    efficiency = pick([1, 0.5])
    detector = getattr(detectors, kind, detectors.homodyne)(c, efficiency=efficiency)

    mean_h, mean_jumps, controller = h, [jump, c], None
    if seed % 4 == 3 and kind != "heterodyne":
        f, seen = random.uniform(0.1, 0.4) * (a + a.dag()), efficiency**0.5 * c
        controller, mean_jumps = controllers.Current(f), [jump, (1 - efficiency) ** 0.5 * c]
        if kind == "photodetection":
            mean_jumps.append((-1j * f).expm() * seen)
        else:
            mean_h = h + (seen.dag() * f + f * seen) / 2
            mean_jumps.append(seen - 1j * f)

    def state(dim):
        size = min(dim, 12) ** 0.5 / 2
        cat = (qutip.coherent(dim, size) + qutip.coherent(dim, -size)).unit()
        return pick(
            [
                qutip.basis(dim, 0),
                qutip.basis(dim, dim // 2),
                qutip.coherent(dim, size * phase()),
                cat,
            ]
        )

    initial, times = qutip.tensor([state(dim) for dim in dims]), end * np.array([0.15, 0.45, 1])
    options = {"atol": 1e-10, "rtol": 1e-8}
    many = np.union1d(times, np.linspace(0, end, 21))
    states = qutip.mesolve(mean_h, initial.proj(), many, mean_jumps, options=options).states
    # The promise is relative to the size that an observable reaches, which is its root mean square.
    observables = {"n": n, "x": a + a.dag(), "squeezing": a * a + a.dag() * a.dag()}
    sizes = {
        name: max(qutip.expect(o * o, states).max() ** 0.5, 1e-3) for name, o in observables.items()
    }
    observables = {name: o.full() / sizes[name] for name, o in observables.items()}
    exact = np.array([states[at].full() for at in np.searchsorted(many, times)])

    noise = cqec.noise.jump(jump)
    model = cqec.Model(hamiltonian=h, noise=noise, detectors=detector, controller=controller)
    plant = "density" if seed // 4 % 2 and np.prod(dims) < 10 else "ket"
    kinds = [str(dims), kind, plant] + ["driven"] * is_driven + ["current"] * bool(controller)
    return Case(model, times, initial.full()[:, 0], observables, kinds, lambda: exact, plant)
