"""The state-vector plant, against the density plant, closed forms and QuTiP."""

import dataclasses
import signal
import threading

import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from hypothesis import strategies as st

import cqec
import oracle
import strategies
from cqec import codes, controllers, detectors, noise
from oracle import on_qubit
from support import (
    LOWERING,
    assert_fidelities_are_traces,
    assert_identical,
    assert_matches,
    bang_bang,
    coarse_steps,
    paper_model,
)

cases = strategies.protected() | strategies.open_systems()


def some_strings(qubits, seed):
    letters = np.random.default_rng(seed).choice(list("IXYZ"), (4, qubits))
    return ["".join(row) for row in letters]


def assert_same_means(first, second, bias):
    for name in first.mean:
        assert_matches(first, name, second.mean[name], second.stderr[name], bias)


@settings(max_examples=40)
@given(cases, strategies.seeds)
@pytest.mark.slow
def test_means_agree_with_the_density_plant(case, seed):
    model, initial = case
    options = {"initial": initial, "observables": some_strings(model.qubits, seed), "seed": seed}
    options |= {"dt": 4e-3, "trajectories": 2000}
    with coarse_steps():
        runs = [cqec.simulate(model, [0.1], plant=plant, **options) for plant in ("ket", "density")]
    assert [run.plant for run in runs] == ["ket", "density"]
    # What one trajectory in 500 does may show in neither error.
    assert_same_means(*runs, bias=4e-3)


@settings(max_examples=40)
@given(cases, strategies.seeds)
@pytest.mark.slow
def test_means_agree_with_lindblad_at_the_default_step(case, seed):
    model, initial = case
    is_prompt = not any(detector.bandwidth for detector in model.detectors)
    if not (isinstance(model.controller, controllers.Current) and is_prompt):
        model = dataclasses.replace(model, controller=None)
    if model.discrete_period:
        model = dataclasses.replace(model, discrete_period=0.07)
    options = {"initial": initial, "observables": some_strings(model.qubits, seed)}
    with coarse_steps():
        ket = cqec.simulate(model, [0.1], plant="ket", seed=seed, trajectories=2000, **options)
    assert_same_means(ket, cqec.lindblad(model, [0.1], **options), bias=4e-3)


@given(cases, st.sampled_from([1e-4, 1e-2, 0.3, 10.0]), strategies.seeds)
@pytest.mark.slow
def test_the_state_stays_pure_and_normalised_at_any_step(case, dt, seed):
    model, initial = case
    options = {"initial": initial, "dt": dt, "seed": seed, "trajectories": 5, "keep": "states"}
    with coarse_steps():
        states = cqec.simulate(model, dt * np.arange(9), plant="ket", **options).states
    np.testing.assert_allclose(np.trace(states, axis1=2, axis2=3), 1, atol=1e-11)
    np.testing.assert_allclose(states @ states, states, atol=1e-11)


@given(strategies.protected(), strategies.seeds)
def test_fidelities_are_the_stated_traces(case, seed):
    model, initial = case
    start = cqec.lindblad(cqec.Model(model.code), [0], initial=initial, keep="states").states[0, 0]
    options = {"initial": initial, "seed": seed, "dt": 0.05, "keep": ["states", "samples"]}
    with coarse_steps():
        result = cqec.simulate(model, [0, 0.4, 0.8], plant="ket", trajectories=5, **options)
    assert_fidelities_are_traces(result, start)


def test_with_nothing_hidden_the_ket_is_the_state_that_its_record_implies():
    watching = [detectors.stabilizers(3.0), detectors.homodyne("XIY")]
    watching.append(detectors.heterodyne({"IXI": 0.5, "IYI": 0.5j}))
    model = cqec.Model(
        cqec.Code(["-ZZI", "IZZ"]),
        hamiltonian=[{"XYI": 1.0, "IIZ": 0.5}, ("ZIX", np.cos)],
        detectors=watching,
        controller=controllers.Sigmoid(2.0, 0.3),
    )
    options = {"initial": [0.6, 0.8j], "keep": "states"}
    running = options | {"keep": ["states", "record"], "dt": 2e-5, "seed": 1, "trajectories": 4}
    ket = cqec.simulate(model, np.linspace(0, 0.1, 5001), plant="ket", **running)
    # The two plants take detectors that do not commute in different orders.
    np.testing.assert_allclose(
        cqec.replay(model, ket.record, **options).states, ket.states, atol=0.01
    )
    assert np.abs(ket.states[:, -1] - ket.states[:, 0]).max() > 0.3


def test_jumps_are_exact_at_a_step_of_several_lifetimes():
    model = cqec.Model(qubits=1, hamiltonian={"X": 1.5}, noise=noise.amplitude_damping(2.0))
    options = {"observables": ["Y", "Z"], "initial": "1"}
    with coarse_steps():
        ket = cqec.simulate(
            model, [1.5], plant="ket", dt=1.5, trajectories=400_000, seed=1, **options
        )
    assert_same_means(ket, cqec.lindblad(model, [1.5], **options), bias=5e-4)


def test_clicks_have_the_statistics_of_one_decay_and_dark_counts():
    counter = detectors.photodetection(LOWERING, efficiency=0.6, dark_rate=0.5)
    options = {"initial": "1", "keep": "record", "trajectories": 50_000, "seed": 1}
    result = cqec.simulate(cqec.Model(qubits=1, detectors=counter), [0, 1], plant="ket", **options)
    counts, seen = result.record.values.ravel(), 0.6 * (1 - np.exp(-1))
    assert abs(counts.mean() - seen - 0.5) < 4 * counts.std() / len(counts) ** 0.5
    assert abs(np.mean(counts == 0) - (1 - seen) * np.exp(-0.5)) < 4 * 0.5 / len(counts) ** 0.5


def chain(qubits, **options):
    couplings = {"I" * q + "ZZ" + "I" * (qubits - q - 2): 1.0 for q in range(qubits - 1)}
    fields = {on_qubit("X", q, qubits): 0.7 for q in range(qubits)}
    lowering = {on_qubit(p, 0, qubits): value for p, value in LOWERING.items()}
    described = {"noise": noise.amplitude_damping(0.3), "detectors": detectors.homodyne(lowering)}
    return cqec.Model(qubits=qubits, hamiltonian=couplings | fields, **described | options)


@pytest.mark.slow
def test_a_driven_lossy_chain_follows_qutip():
    model, strings = chain(6), ["ZIIIII", "IIYZII"]
    result = cqec.simulate(model, [0.3, 0.6], initial="1", observables=strings, seed=1, plant="ket")

    def operator(terms):
        return qutip.Qobj(oracle.matrix(terms)).to("csr")

    lowering = [operator({on_qubit(p, q, 6): v for p, v in LOWERING.items()}) for q in range(6)]
    exact = qutip.mesolve(
        operator(dict(model._system.hamiltonian.constant)),
        qutip.basis(64, 63),
        [0, 0.3, 0.6],
        [lowering[0], *(0.3**0.5 * jump for jump in lowering)],
        e_ops=[operator(string) for string in strings],
    )
    for string, expected in zip(strings, exact.expect, strict=True):
        assert_matches(result, string, expected[1:], bias=1e-3)


def test_twenty_bare_qubits_run():
    fields = {on_qubit("X", q, 20): 0.1 * (q + 1) for q in range(20)}
    model = cqec.Model(qubits=20, hamiltonian=fields, noise=noise.jump(on_qubit("X", 0, 20)))
    last = on_qubit("Z", 19, 20)
    with coarse_steps():
        result = cqec.simulate(model, [0.4], observables=[last], dt=0.4, trajectories=2, seed=1)
    assert result.plant == "ket"
    np.testing.assert_allclose(result.mean[last], np.cos(1.6), atol=1e-12)


def test_ctrl_c_ends_a_step_that_would_take_hours():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1.0, signal.raise_signal, [signal.SIGINT]).start()
    with coarse_steps(), pytest.raises(KeyboardInterrupt):
        cqec.simulate(chain(16), [1000.0], dt=1000.0, plant="ket", trajectories=8)


def test_a_mixed_product_state_is_drawn_factor_by_factor():
    code, strings = codes.blocks(codes.bit_flip(), 2), ["ZIIIII", "IIIXXX", "ZIIXXX"]
    model = cqec.Model(code, hamiltonian={"ZZIZZI": 1.0})
    logical = np.array([[0.8, 0.2], [0.2, 0.2]])
    options = {"initial": logical, "observables": strings, "trajectories": 20_000, "seed": 1}
    result = cqec.simulate(model, [0], plant="ket", **options)
    for name, expected in zip(
        [*strings, "codeword_fidelity"], [0.6, 0.4, 0.24, 0.76**2], strict=True
    ):
        assert_matches(result, name, expected)


@pytest.mark.parametrize(
    "model",
    [
        chain(2, detectors=detectors.photodetection({"XI": 1, "YI": 1j}, efficiency=0.5)),
        paper_model(controllers.Threshold(128.0), efficiency=0.5),
    ],
)
def test_a_trajectory_depends_only_on_the_seed_and_its_index(model):
    options = {"observables": {"z": on_qubit("Z", 0, model.qubits)}, "keep": "samples", "seed": 3}
    options["initial"] = "1"

    def run(trajectories, threads):
        return cqec.simulate(
            model, [0.1, 0.3], plant="ket", trajectories=trajectories, threads=threads, **options
        )

    many = run(150, 1)
    assert_identical(many, run(150, 3))
    np.testing.assert_array_equal(many.samples["z"][:3], run(3, 1).samples["z"])
    assert many.samples["z"].std() > 0.1


@pytest.mark.parametrize(
    ("model", "keep", "plant"),
    [
        (bang_bang(), None, "density"),
        (bang_bang(code=codes.repetition(7), which="generators", delay=1e-3), None, "density"),
        (paper_model(controllers.Threshold(128.0)), None, "density"),
        (paper_model(controllers.Threshold(128.0), codes.repetition(5)), "samples", "ket"),
        (paper_model(controllers.Tracking(cqec.trackers.Bayesian())), None, "frame"),
        (paper_model(code=codes.steane(), which="generators"), None, "frame"),
        (paper_model(code=codes.steane(), which="generators"), "samples", "density"),
        (bang_bang(code=codes.five_qubit(), which="generators"), None, "density"),
        (chain(4), None, "density"),
        (chain(8), "record", "ket"),
        (chain(6), "samples", "density"),
        (chain(6), "states", "density"),
        (chain(6, detectors=None), None, "density"),
        (chain(11), "samples", "ket"),
    ],
)
def test_the_automatic_plant(model, keep, plant):
    assert cqec.simulate(model, [0, 1e-5], trajectories=1, keep=keep).plant == plant


def test_a_stepper_keeps_the_density_plant_unless_asked():
    assert cqec.Stepper(chain(6)).plant == "density"
    options = {"signals": ["ZZI"], "trajectories": 50, "seed": 1}
    stepper = cqec.Stepper(paper_model(rate=0.0), plant="ket", **options)
    reading = stepper.advance(np.pi / 4, amplitudes=[0, 0, 0], pulses="XII")
    np.testing.assert_allclose(reading.expectations, -1, atol=1e-9)
    np.testing.assert_allclose(stepper.observe()["codeword_fidelity"], 0, atol=1e-9)
    np.testing.assert_allclose(stepper.observe()["correctable_overlap"], 1, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (bang_bang(), {"plant": "ket", "method": "euler"}, "needs method='split'"),
        (bang_bang(), {"plant": "kat"}, "ket"),
        (bang_bang(), {"plant": "frame"}, "no controller other than Tracking"),
        (paper_model(), {"plant": "ket", "keep": "errors"}, "needs plant='frame'"),
        (chain(23), {}, "23 qubits needs at least 8,388,608 amplitudes"),
        (chain(19), {"plant": "density"}, "Pauli coefficients"),
        (bang_bang(code=codes.repetition(20), which="generators"), {}, "estimator='pairwise'"),
    ],
)
def test_what_a_plant_cannot_do_is_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        cqec.simulate(model, [0.1], **options)


def test_files_and_sweeps_know_the_plant(tmp_path):
    def build(strength):
        return paper_model(controllers.Threshold(strength, 0.7, estimator="exact"))

    options = {"trajectories": 8, "seed": 1, "store": tmp_path / "store"}
    for plant in ("ket", "density"):
        study = cqec.sweep(build, {"strength": [50.0]}, [0.2], plant=plant, **options)
        assert study["plant"].item() == plant
    ket, density = cqec.load(tmp_path / "store")
    assert (ket.plant, density.plant) == ("ket", "density")
    assert ket.mean["codeword_fidelity"] != density.mean["codeword_fidelity"]
    ket.save(tmp_path / "ket.nc")
    loaded = cqec.load(tmp_path / "ket.nc")
    assert (loaded.plant, loaded.model) == ("ket", build(50.0))
