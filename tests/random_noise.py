"""Seeded random models under noise with memory, each with its mean from a set of equations."""

import numpy as np
import qutip
import scipy.sparse as sparse
from scipy.sparse.linalg import expm_multiply

import cqec
from cqec import controllers, detectors, noise
from random_models import Case


def exact_states(hamiltonian, jumps, fluctuations, initial, times, depth=40):
    """`fluctuations` holds (operator, correlation time, kind).

    The joint density of ρ and ξ is expanded in the eigenfunctions of ξ's own evolution: Hermite
    polynomials, or for a telegraph 1 and ξ. The nth decays at n/T, and ξ links neighbours.
    """

    def liouvillian(h, c_ops=()):
        return sparse.csr_array(qutip.liouvillian(qutip.Qobj(h), [*map(qutip.Qobj, c_ops)]).full())

    total, size = liouvillian(hamiltonian, jumps), len(initial)
    for operator, time, kind in fluctuations:
        order = np.arange(2 if kind == "telegraph" else depth)
        xi = sparse.diags([order[1:] ** 0.5] * 2, [-1, 1])
        coupling = sparse.kron(sparse.identity(total.shape[0] // size**2), liouvillian(operator))
        total = sparse.kronsum(total, sparse.diags(-order / time)) + sparse.kron(xi, coupling)
    vector, states = np.zeros(total.shape[0], complex), []
    vector[: size**2] = np.outer(initial, np.conj(initial)).ravel("F")
    for gap in np.diff(times, prepend=0):
        vector = expm_multiply(gap * total.tocsr(), vector)
        states.append(vector[: size**2].reshape(size, size, order="F"))
    return np.array(states)


def draw(seed, scale=1.0):
    """Every eighth is a code under feedback, which has no exact mean."""
    random = np.random.default_rng([22, seed])

    def pick(options):
        return options[random.integers(len(options))]

    times = scale * random.uniform(0.7, 1.5) * np.array([0.15, 0.45, 1])
    if seed % 8 == 7:
        return _code_under_feedback(pick, times / 4)
    levels = pick([2, 2, 4, 3])
    strings = {2: ["X", "Y", "Z"], 4: ["XI", "ZZ", "IY", "ZI", "XX"]}.get(levels)
    basis = [cqec.PauliSum(p).to_array() for p in strings or ()]
    basis = basis or [qutip.jmat(1, axis).full() for axis in "xyz"]

    def operator():
        return pick(basis) + pick([0, 0, 0.7]) * pick(basis)

    h, c = pick([0, 1, 5]) * operator(), pick([0, 0.5, 2]) * pick(basis)
    jump = pick([0, 0.4]) * qutip.destroy(levels).full()
    fluctuations = []
    for _ in range(pick([1, 1, 2])):
        time, kind = pick([0.01, 0.1, 1, np.inf]), pick(["gaussian", "telegraph"])
        # The hierarchy of a static Gaussian is exact only up to a limited phase.
        time = min(time, 1.0) if kind == "gaussian" and scale > 1 else time
        size = random.uniform(0.3, 0.8) / min(time, 1) ** 0.5
        fluctuations.append((size * operator(), time, kind))
    model = cqec.Model(
        dims=[2, 2] if levels == 4 else [levels],
        hamiltonian=h,
        noise=[noise.jump(jump), *(noise.fluctuating(*own) for own in fluctuations)],
        detectors=detectors.homodyne(c, efficiency=0.7),
    )
    initial, plant = qutip.rand_ket(levels, seed=seed).full()[:, 0], pick(["density", "ket"])
    observables = {f"o{at}": own for at, own in enumerate(basis)}
    kinds = [f"{levels} levels", plant, *(f"{kind} {time}" for _, time, kind in fluctuations)]

    def exact():
        return exact_states(h, [jump, c], fluctuations, initial, times)

    return Case(model, times, initial, observables, kinds, exact, plant)


def _code_under_feedback(pick, times):
    code, measuring = cqec.codes.spin_up(), detectors.stabilizers(8.0)
    assumed = cqec.Model(code, noise=noise.bit_flip(1.0), detectors=measuring)
    controller = pick(
        [
            controllers.Threshold(16.0, assumed=assumed),
            controllers.Sigmoid(16.0, 0.5, assumed=assumed),
            controllers.Tracking(cqec.trackers.Bayesian(), action="pulse", assumed=assumed),
        ]
    )
    slow = noise.fluctuating({"X": 4.0}, pick([0.03, np.inf]), pick(["gaussian", "telegraph"]))
    model = cqec.Model(code, noise=slow, detectors=measuring, controller=controller)
    observables = {p: cqec.PauliSum(p).to_array() for p in "YZ"}
    kinds = [type(controller).__name__, f"{slow.process} {slow.correlation_time}"]
    return Case(model, times, np.array([1.0, 0]), observables, kinds, None, "density")
