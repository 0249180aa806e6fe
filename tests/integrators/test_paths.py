"""Single trajectories against the dense oracle, and against QuTiP."""

import numpy as np
import pytest
import qutip

import cqec
import oracle
from oracle import matrix, on_qubit
from support import LOWERING, coarse_steps, paper_model

KEEP = ["states", "record", "controls"]


@pytest.mark.parametrize(
    ("code", "which"),
    [
        (cqec.codes.bit_flip(), "all"),
        (cqec.codes.five_qubit(), "generators"),
        (cqec.codes.five_qubit(), "all"),
        (cqec.codes.repetition(4), "generators"),
        (cqec.Code(["-XYZ", "ZZI"]), ["XYZ", "-ZZI", "YXZ"]),
    ],
)
@pytest.mark.parametrize("method", ["split", "euler", "milstein"])
def test_bang_bang_follows_the_oracle_and_a_mixed_state_estimator(code, which, method):
    kappa, eta, strength, dt, steps = 2.0, 0.7, 5.0, 2e-3, 12
    model = cqec.Model(
        code,
        noise=cqec.noise.depolarizing(0.5),
        detectors=cqec.detectors.stabilizers(kappa, which=which, efficiency=eta),
        controller=cqec.controllers.BangBang(strength),
    )
    options = {"trajectories": 1, "seed": 1, "dt": dt, "method": method, "keep": KEEP}
    with coarse_steps():
        run = cqec.simulate(model, dt * np.arange(steps + 1), initial=[0.6, 0.8j], **options)
    measured = [matrix(channel.operator) for channel in model._system.channels]
    flips = [matrix(on_qubit(p, q, code.n)) for q in range(code.n) for p in "XYZ"]
    corrections, codespace = (
        [matrix(f) for f in code.corrections],
        oracle.projector(code.generators),
    )

    def step(rho, increments, amplitudes):
        if method == "split":
            rotations = zip(corrections, amplitudes, strict=True)
            parities = [(m, kappa, eta) for m in measured]
            return oracle.split_step(
                rho, dt, increments, rotations, [(f, 0.5) for f in flips], parities
            )
        hamiltonian = np.tensordot(amplitudes, corrections, 1)
        jumps, detectors = [0.5**0.5 * f for f in flips], [(kappa**0.5 * m, eta) for m in measured]
        return oracle.ito_step(
            rho, dt, increments, hamiltonian, jumps, detectors, method == "milstein"
        )

    plant, estimate, decided = run.states[0, 0], codespace / codespace.trace(), 0
    for n in range(steps):
        signals = np.array(
            [(-1j * (codespace @ f - f @ codespace) @ estimate).trace().real for f in corrections]
        )
        amplitudes, clear = run.controls[0, :, n], np.abs(signals) > 1e-12
        np.testing.assert_array_equal(amplitudes[clear], strength * np.sign(signals[clear]))
        decided += clear.sum()
        plant, estimate = (
            step(r, run.record.values[0, :, n] * dt, amplitudes) for r in (plant, estimate)
        )
        np.testing.assert_allclose(run.states[0, n + 1], plant, atol=1e-10)
    assert decided > len(corrections) * steps / 2
    np.testing.assert_array_equal(run.controls[0, :, 0], strength)


def test_heuristic_and_sigmoid_amplitudes_are_the_stated_functions():
    names = {p: p for p in ("ZZI", "IZZ", "ZIZ")} | {"s": {"YZI": 0.5, "YIZ": 0.5}}
    options = {"trajectories": 5, "seed": 2, "observables": names, "keep": ["samples", "controls"]}
    run = cqec.simulate(paper_model(cqec.controllers.Heuristic(50.0)), [0.1], **options)
    a, b, c, _ = (run.samples[name] for name in names)
    np.testing.assert_allclose(run.controls[:, 0], 50 / 8 * (1 - a) * (1 + b) * (1 - c), atol=1e-12)
    run = cqec.simulate(
        paper_model(cqec.controllers.Sigmoid(50.0, 0.2, bias=0.3)), [0.1], **options
    )
    np.testing.assert_allclose(
        run.controls[:, 0], 50 * np.tanh(run.samples["s"] / 0.2 + 0.3), atol=1e-11
    )


@pytest.mark.parametrize("method", ["euler", "milstein"])
def test_general_system_with_estimate_feedback_follows_the_oracle(method):
    c, d, jump = (
        {"XI": 0.5, "YI": 0.5j, "IZ": 0.2},
        {"IX": 0.7j, "IY": 0.3},
        {"XX": 0.3, "ZI": 0.4j},
    )
    model = cqec.Model(
        qubits=2,
        hamiltonian=["ZZ", ({"XI": 1, "IY": 0.5}, np.cos)],
        noise=cqec.noise.jump(jump),
        detectors=[cqec.detectors.homodyne(c, efficiency=0.6), cqec.detectors.homodyne(d)],
        controller=cqec.controllers.Estimate(["YI", None]),
    )
    rho, dt = oracle.random_state(np.random.default_rng(3), 4), 1e-3
    run = cqec.simulate(
        model,
        dt * np.arange(51),
        initial=rho,
        trajectories=1,
        seed=3,
        dt=dt,
        method=method,
        keep=KEEP,
    )
    for n in range(50):
        hamiltonian = matrix("ZZ") + np.cos(n * dt) * matrix({"XI": 1, "IY": 0.5})
        hamiltonian += 2 * (matrix(c) @ rho).trace().real * matrix("YI")
        detectors, increments = [(matrix(c), 0.6), (matrix(d), 1)], run.record.values[0, :, n] * dt
        rho = oracle.ito_step(
            rho, dt, increments, hamiltonian, [matrix(jump)], detectors, method == "milstein"
        )
    np.testing.assert_allclose(run.states[0, -1], rho, atol=1e-12)


@pytest.mark.parametrize(("method", "order"), [("euler", 0.5), ("milstein", 1.0), ("split", 1.0)])
def test_strong_order(method, order):
    model = cqec.Model(
        qubits=2,
        hamiltonian={"XI": 0.5, "IX": 0.5},
        noise=cqec.noise.depolarizing(0.3),
        detectors=[cqec.detectors.homodyne({p: 0.5}) for p in ("ZI", "IZ")],
    )
    options = {"initial": "+", "observables": {"z": "ZI"}}
    times, factors = np.linspace(0, 0.5, 4097), np.array([16, 32, 64, 128])
    exact = cqec.simulate(
        model, times, trajectories=400, seed=4, keep=["record", "samples"], **options
    )
    errors = []
    for factor in factors:
        values = exact.record.values.reshape(400, 2, -1, factor).mean(axis=3)
        with coarse_steps():
            run = cqec.replay(model, cqec.Record(values, times[factor]), method=method, **options)
        errors.append(np.abs(run.samples["z"][:, -1] - exact.samples["z"][:, -1]).mean())
    assert np.polyfit(np.log(factors), np.log(errors), 1)[0] == pytest.approx(order, abs=0.12)


@pytest.mark.parametrize("heterodyne", [False, True])
def test_euler_replay_follows_qutip(heterodyne):
    times, c = np.linspace(0, 0.2, 201), qutip.Qobj(matrix(LOWERING))
    solver = qutip.SMESolver(
        qutip.sigmax(),
        [c],
        heterodyne,
        c_ops=[0.5 * qutip.sigmaz()],
        options={"method": "euler", "dt": times[1], "store_measurement": "start"},
    )
    make = cqec.detectors.heterodyne if heterodyne else cqec.detectors.homodyne
    model = cqec.Model(
        qubits=1, hamiltonian=qutip.sigmax(), noise=cqec.noise.dephasing(0.25), detectors=make(c)
    )
    record = cqec.simulate(model, times, trajectories=1, seed=5, initial="+", keep="record").record
    ours = cqec.replay(model, record, initial="+", observables={"z": "Z"}, method="euler")
    # QuTiP's heterodyne signal is larger by √2.
    signal = record.values * 2**0.5 if heterodyne else record.values[0]
    start = qutip.Qobj(np.full((2, 2), 0.5))
    theirs = solver.run_from_experiment(
        start, times, signal, e_ops=[qutip.sigmaz()], measurement=True
    )
    np.testing.assert_allclose(ours.samples["z"][0], np.real(theirs.expect[0]), atol=1e-10)
