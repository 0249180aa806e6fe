"""Random codes, operators, models and states."""

import numpy as np
from hypothesis import strategies as st

import cqec
import oracle

rates = st.floats(0, 5).map(lambda rate: round(rate, 3))
efficiencies = st.sampled_from([0.0, 0.4, 1.0])
seeds = st.integers(0, 2**32)


def strings(qubits):
    return st.text("IXYZ", min_size=qubits, max_size=qubits).filter(lambda text: text.strip("I"))


@st.composite
def codes(draw, most_qubits=4):
    qubits, generators = draw(st.integers(1, most_qubits)), []
    for letters in draw(st.lists(strings(qubits), min_size=1, max_size=8)):
        extended = [*generators, draw(st.sampled_from(["", "-"])) + letters]
        product = oracle.projector(extended)
        if np.allclose(product, product.conj().T) and product.trace().real > 0.5:
            generators = extended
    return cqec.Code(generators)


def operators(qubits, hermitian=False):
    parts = st.floats(-1.5, 1.5).map(lambda value: round(value, 2))
    values = parts if hermitian else st.builds(complex, parts, parts)
    return st.dictionaries(strings(qubits), values, min_size=1, max_size=3)


@st.composite
def states(draw, qubits):
    rank = draw(st.sampled_from([1, 2**qubits]))
    return oracle.random_state(np.random.default_rng(draw(seeds)), 2**qubits, rank)


@st.composite
def protected(draw):
    """A code under any of the noises and correcting controllers, and a state to protect."""
    code, control = draw(codes()), cqec.controllers
    kinds = [cqec.noise.bit_flip, cqec.noise.depolarizing, cqec.noise.amplitude_damping]
    each_qubit = st.lists(rates, min_size=code.n, max_size=code.n)
    laws = [control.BangBang(draw(rates)), control.Heuristic(draw(rates)), control.Sigmoid(3, 0.1)]
    laws += [None, control.Tracking(cqec.trackers.Bayesian(), action="pulse")]
    detectors = cqec.detectors.stabilizers(
        draw(rates),
        which=draw(st.sampled_from(["generators", "all"])),
        efficiency=draw(efficiencies),
        delay=draw(st.sampled_from([0, 2e-4])),
    )
    model = cqec.Model(
        code,
        noise=draw(st.sampled_from(kinds))(draw(each_qubit)),
        detectors=detectors,
        controller=draw(st.sampled_from(laws)),
        discrete_period=draw(st.sampled_from([None, 0.7])),
    )
    return model, draw(states(draw(st.sampled_from([code.k, code.n]))))


@st.composite
def open_systems(draw):
    """Bare qubits with any Hamiltonian, jumps, detectors and linear feedback, and a state."""
    qubits, detectors, channels = draw(st.integers(1, 2)), [], 0
    for kind in draw(
        st.lists(
            st.sampled_from(["homodyne", "heterodyne", "photodetection"]), min_size=1, max_size=3
        )
    ):
        counts = kind == "photodetection"
        own = (
            {"dark_rate": draw(rates)}
            if counts
            else {"bandwidth": draw(st.sampled_from([None, 30.0]))}
        )
        make = getattr(cqec.detectors, kind)
        detectors.append(make(draw(operators(qubits)), efficiency=draw(efficiencies), **own))
        channels += 2 if kind == "heterodyne" else 1
    hermitian = operators(qubits, hermitian=True)
    feedback = draw(st.lists(st.none() | hermitian, min_size=channels, max_size=channels))
    laws = [None, cqec.controllers.Current(feedback), cqec.controllers.Estimate(feedback)]
    model = cqec.Model(
        qubits=qubits,
        hamiltonian=[draw(hermitian), (draw(hermitian), draw(st.sampled_from([1, 1, np.sin])))],
        noise=cqec.noise.jump(draw(operators(qubits))),
        detectors=detectors,
        controller=draw(st.sampled_from(laws)),
    )
    return model, draw(states(qubits))
