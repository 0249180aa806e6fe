"""Seeded random models of subsystem codes under their gauge detectors."""

import numpy as np
import qutip

import cqec
from cqec import controllers, detectors, noise, trackers
from random_models import Case

#: Three qubits in a row and two in a column, which corrects one bit flip.
SIX = cqec.Code([], gauge=["ZZIIII", "IZZIII", "IIIZZI", "IIIIZZ", "XIIXII", "IXIIXI", "IIXIIX"])


def draw(seed, scale=1.0):
    """Odd seeds have a tracker. The others have a Hamiltonian and decay, and an exact mean."""
    random = np.random.default_rng([23, seed])

    def pick(options):
        return options[random.integers(len(options))]

    # The order of the gauge operators decides that in which a plant and a filter take them.
    shuffled = cqec.Code(SIX.generators, gauge=random.permutation(SIX.gauge).tolist())
    code = pick([SIX, shuffled]) if seed % 2 else cqec.codes.bacon_shor(2)
    strengths, efficiency = random.uniform(0.5, 1.5, len(code.gauge)), pick([1, 0.6])
    times = scale * random.uniform(0.7, 1.5) * np.array([0.15, 0.45, 1])
    if seed % 2:
        line = pick([{}, {"delay": 0.2}, {"bandwidth": 30}])
        tracker = [trackers.Correlator(None, 1.0), trackers.Bayesian()][seed // 2 % 2]
        model = cqec.Model(
            code,
            noise=noise.bit_flip(random.uniform(0, 0.04, code.n)),
            detectors=detectors.gauges(strengths, efficiency=efficiency, **line),
            controller=controllers.Tracking(tracker, action=pick(["frame", "pulse"])),
        )
        observables = {letters: letters for letters in (*code.logical_z, code.generators[0])}
        kinds = [type(tracker).__name__, model.controller.action, *line]
        return Case(model, 3 * times, np.array([1.0, 0]), observables, kinds, None, "frame")

    def qobj(operator):
        return qutip.Qobj(cqec.PauliSum(operator).to_array())

    h = qobj({pick(["XIII", "IZII", "ZIZI", "IYXI"]): random.uniform(0.5, 4), "IIIX": 1.0})
    decay = random.uniform(0, 0.5) * qobj({"IIXI": 1, "IIYI": 1j})
    gauges = detectors.gauges(strengths, efficiency=efficiency)
    model = cqec.Model(code, hamiltonian=h.full(), noise=noise.jump(decay.full()), detectors=gauges)
    start = (qutip.Qobj(code.projector().to_array()) * qutip.rand_ket(16, seed=seed)).unit()
    jumps = [decay, *(k**0.5 * qobj(g) for k, g in zip(strengths, code.gauge, strict=True))]
    states = qutip.mesolve(h, start.proj(), [0, *times], jumps).states[1:]
    strings = (*code.logical_x, *code.logical_z, *code.generators, code.gauge[0])
    observables = {letters: qobj(letters).full() for letters in strings}
    exact, plant = np.array([state.full() for state in states]), pick(["density", "ket"])
    return Case(model, times, start.full()[:, 0], observables, [plant], lambda: exact, plant)
