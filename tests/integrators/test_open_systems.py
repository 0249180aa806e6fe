"""Ensemble means against QuTiP's master equation, and detectors against closed forms."""

import numpy as np
import pytest
import qutip

import cqec
import oracle
from cqec.detectors import heterodyne, homodyne, photodetection
from oracle import matrix
from support import LOWERING, assert_matches

TIMES = np.linspace(0, 1, 5)
OBSERVABLES = {name: name for name in ("ZI", "XI", "IY", "IZ", "XX")}
START = oracle.random_state(np.random.default_rng(0), 4, rank=1)
H, DRIVE, JUMP = {"XI": 0.8, "ZZ": 0.6, "IY": 0.3}, {"IX": 1.0}, {"IX": 0.3, "IY": -0.3j}
A, B, C = {"XI": 0.5, "YI": 0.5j}, {"IZ": 0.7}, {"IX": 0.4, "ZI": 0.3j}
F, G = {"YI": 0.5, "XI": 0.4}, {"IX": 0.9, "IZ": 0.5}


def q(operator):
    return qutip.Qobj(matrix(operator))


def current_feedback(c, f, eta):
    c, f = q(c), q(f)
    commutator = -1j * (qutip.spre(f) - qutip.spost(f))
    seen = eta**0.5 * commutator * (qutip.spre(c) + qutip.spost(c.dag()))
    return [c, f, seen]


def click_feedback(c, f, eta, dark):
    kick = (-1j * q(f)).expm()
    return [eta**0.5 * kick * q(c), (1 - eta) ** 0.5 * q(c), dark**0.5 * kick]


CASES = {
    "homodyne": (
        [homodyne(A, efficiency=0.5), homodyne(B), homodyne(C, efficiency=0)],
        None,
        [q(A), q(B), q(C)],
    ),
    "heterodyne": (
        [heterodyne(A, efficiency=0.5), heterodyne(B), heterodyne(C, efficiency=0)],
        None,
        [q(A), q(B), q(C)],
    ),
    "counting": (
        [
            photodetection(A, efficiency=0.5, dark_rate=1),
            photodetection(C),
            photodetection(B, efficiency=0),
        ],
        None,
        [q(A), q(B), q(C)],
    ),
    "anticommuting": ([homodyne("ZI"), homodyne("XI", efficiency=0.5)], None, [q("ZI"), q("XI")]),
    "current": (
        [homodyne(A, efficiency=0.5), homodyne(B), homodyne(C, efficiency=0)],
        cqec.controllers.Current([F, G, F]),
        current_feedback(A, F, 0.5) + current_feedback(B, G, 1) + current_feedback(C, F, 0),
    ),
    "clicks": (
        [photodetection(A, efficiency=0.6, dark_rate=0.5), homodyne(B)],
        cqec.controllers.Current([G, None]),
        [*click_feedback(A, G, 0.6, 0.5), q(B)],
    ),
}


def model_and_mean(case):
    detectors, controller, collapses = CASES[case]
    model = cqec.Model(
        qubits=2,
        hamiltonian=[H, (DRIVE, lambda t: np.sin(5 * t))],
        noise=[cqec.noise.jump(JUMP), cqec.noise.dephasing([0.1, 0.2])],
        detectors=detectors,
        controller=controller,
    )
    exact = qutip.mesolve(
        [q(H), [q(DRIVE), lambda t: np.sin(5 * t)]],
        qutip.Qobj(START),
        TIMES,
        [q(JUMP), 0.1**0.5 * q("ZI"), 0.2**0.5 * q("IZ"), *collapses],
        e_ops={name: q(name) for name in OBSERVABLES},
        options={"atol": 1e-11, "rtol": 1e-10},
    )
    return model, {name: np.real(values) for name, values in exact.e_data.items()}


@pytest.mark.parametrize("case", CASES)
def test_lindblad_matches_mesolve(case):
    model, exact = model_and_mean(case)
    result = cqec.lindblad(model, TIMES, initial=START, observables=OBSERVABLES)
    for name in OBSERVABLES:
        np.testing.assert_allclose(result.mean[name], exact[name], atol=1e-7)
        assert not result.stderr[name].any()


@pytest.mark.parametrize("method", ["split", "euler", "milstein"])
@pytest.mark.parametrize("case", CASES)
def test_ensemble_mean_matches_mesolve(case, method):
    model, exact = model_and_mean(case)
    options = {"trajectories": 3000} if method == "split" else {"trajectories": 1500, "dt": 1e-3}
    result = cqec.simulate(
        model, TIMES, seed=1, initial=START, observables=OBSERVABLES, method=method, **options
    )
    for name in OBSERVABLES:
        assert_matches(result, name, exact[name])


def test_unwatched_evolution_is_second_order_in_the_step():
    model = cqec.Model(
        qubits=2, hamiltonian=H, noise=[cqec.noise.jump(JUMP), cqec.noise.bit_flip(0.3)]
    )
    options = {"initial": START, "observables": OBSERVABLES}
    exact = cqec.lindblad(model, [1], **options).mean["XI"]
    errors = [
        cqec.simulate(model, [1], trajectories=2, dt=dt, **options).mean["XI"] - exact
        for dt in (0.01, 0.005)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.01)


def test_a_gate_runs_while_the_code_is_protected():
    model = cqec.Model(
        cqec.codes.bit_flip(),
        hamiltonian=("XXX", lambda t: np.pi**2 / 0.4 * np.sin(np.pi * t / 0.1)),
        detectors=cqec.detectors.stabilizers(64.0),
        controller=cqec.controllers.BangBang(128.0),
    )
    result = cqec.simulate(model, [0.05, 0.1], trajectories=16, seed=2, observables={"z": "ZZZ"})
    np.testing.assert_allclose(result.mean["z"], [0, -1], atol=2e-3)


def test_record_is_the_interval_average_of_signal_plus_white_noise():
    model = cqec.Model(qubits=1, detectors=homodyne({"Z": 2.0}, efficiency=0.25))
    times = np.array([0.1, 0.2, 0.6, 0.65])
    record = cqec.simulate(
        model, times, trajectories=20_000, seed=3, initial="1", keep="record"
    ).record
    np.testing.assert_allclose(record.dt, np.diff(times))
    noise = (record.values[:, 0] + 2.0) * np.sqrt(record.dt)
    np.testing.assert_allclose(noise.mean(axis=0), 0, atol=4 / 20_000**0.5)
    np.testing.assert_allclose(np.cov(noise.T), np.eye(3), atol=4 * (2 / 20_000) ** 0.5)


def test_clicks_come_from_decay_and_from_the_dark():
    model = cqec.Model(qubits=1, detectors=photodetection(LOWERING, efficiency=0.6, dark_rate=0.5))
    clicks = cqec.simulate(
        model, [0, 2], trajectories=10_000, seed=4, initial="1", keep="record"
    ).record.values
    assert not (clicks % 1).any()
    assert abs(clicks.mean() - (0.6 * (1 - np.exp(-2)) + 1)) < 4 * clicks.std() / 100


@pytest.mark.parametrize("dt", [None, 0.04, 0.003])
@pytest.mark.parametrize("bandwidth", [0.05, 25.0, 100.0, 3000.0])
def test_a_filtered_record_is_the_interval_mean_of_a_one_pole_filter(bandwidth, dt):
    model = cqec.Model(qubits=1, detectors=homodyne("Z", bandwidth=bandwidth))
    times, count = np.array([0, 0.04, 0.08, 0.1, 0.14]), 100_000
    run = cqec.simulate(model, times, trajectories=count, seed=5, dt=dt, keep="record")
    # A sample is ∫ kernel(s) dY(s), with the kernel from integrating y over its interval.
    s = np.linspace(0, 0.14, 140_001)
    unsettled = np.exp(-bandwidth * (times[:, None] - s).clip(0))
    kernels = -np.diff(unsettled, axis=0) / np.diff(times)[:, None]
    mean, covariance = 2 * kernels.sum(axis=1) * s[1], kernels @ kernels.T * s[1]
    values, spread = run.record.values[:, 0], covariance.diagonal() ** 0.5
    allowed = 4 * (2 / count) ** 0.5 * np.outer(spread, spread)
    np.testing.assert_array_less(np.abs(np.cov(values.T) - covariance), allowed)
    if dt != 0.04:
        np.testing.assert_array_less(np.abs(values.mean(axis=0) - mean), 4 * spread / count**0.5)


def test_delayed_current_feedback_applies_the_record_of_earlier_steps():
    model = cqec.Model(
        qubits=2, detectors=homodyne("ZI", delay=0.005), controller=cqec.controllers.Current("IX")
    )
    options = {"observables": {"z": "IZ"}, "keep": ["samples", "record"], "dt": 1e-3}
    run = cqec.simulate(model, np.arange(31) * 1e-3, trajectories=3, seed=6, **options)
    angles = 2e-3 * np.pad(run.record.values[:, 0], [(0, 0), (6, 0)]).cumsum(axis=1)[:, :31]
    np.testing.assert_allclose(run.samples["z"], np.cos(angles), atol=1e-12)
