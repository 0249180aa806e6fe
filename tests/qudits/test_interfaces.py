"""Subsystems of any dimension through every way to run, store and judge a model."""

import copy
import dataclasses
import warnings
from pathlib import Path

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

import cqec
from cqec import Model, controllers, detectors, modes, noise
from cqec._studies.study import read_study
from support import assert_identical, assert_matches

CODE = cqec.codes.bit_flip()
a, n = modes.lowering(0), modes.number(0)
x = a + a.adjoint()
PHOTONS = {"observables": {"n": n}}


def cavity(drive=0.5, levels=10, **options):
    return Model(dims=[levels], hamiltonian=drive * x, detectors=detectors.homodyne(a), **options)


def test_the_same_qobjs_give_the_same_answer():
    mode, atom = qutip.destroy(5) & qutip.qeye(3), qutip.qeye(5) & qutip.destroy(3)
    hamiltonian = qutip.QobjEvo(
        [
            mode.dag() * atom + atom.dag() * mode,
            [mode, lambda t: 0.4 * np.exp(2j * t)],
            [mode.dag(), lambda t: 0.4 * np.exp(-2j * t)],
        ]
    )
    times, start = np.linspace(0, 1, 3), qutip.basis([5, 3], [0, 2])
    expected = qutip.mesolve(hamiltonian, start, times, [mode, atom / 2], e_ops=[mode]).expect[0]
    model = Model(
        hamiltonian=hamiltonian, noise=noise.jump(atom / 2), detectors=detectors.heterodyne(mode)
    )
    options = {"initial": start, "observables": {"a": mode}}
    assert_allclose(cqec.lindblad(model, times, **options).mean["a"], expected, atol=1e-5)
    assert_matches(cqec.simulate(model, times, seed=1, **options), "a", expected, bias=1e-3)


def test_replay_retraces_a_run():
    times, options = np.linspace(0, 1, 201), {"initial": modes.product(2), **PHOTONS}
    run = cqec.simulate(
        cavity(), times, trajectories=3, keep=["record", "samples"], seed=1, **options
    )
    again = cqec.replay(cavity(), run.record, **options)
    assert_allclose(again.samples["n"], run.samples["n"], atol=1e-8)


def test_fit_finds_a_drive():
    def build(drive):
        return Model(dims=[8], hamiltonian=drive * x, detectors=detectors.homodyne(1.5j * a))

    times = np.linspace(0, 3, 101)
    record = cqec.simulate(build(0.6), times, trajectories=48, keep="record", seed=1).record
    found = cqec.fit(build, record, start={"drive": 0.3}, progress=False)
    assert abs(found.values["drive"] - 0.6) < 4 * found.stderr["drive"] < 0.4


@pytest.mark.slow
def test_a_saved_result_is_equal_and_runs_again(tmp_path):
    local = modes.local(3, np.diag([0, 1j, 2]))
    model = Model(
        CODE,
        dims=[3, 2, 2, 3],
        hamiltonian=[("ZZI" * modes.number(3) + 1, ([0, 0.1, 0.2], [0, 1, 0])), qutip.num(36) / 36],
        noise=[noise.bit_flip(1), noise.jump(local)],
        detectors=detectors.homodyne(modes.lowering(3)),
        controller=controllers.Current("XII"),
    )
    initial = cqec.per_trajectory(["+", modes.product("1", [0, 0.6j, 0.8])])
    options = {"observables": {"c": local, "z": "ZII"}, "seed": 1, "keep": ["samples", "states"]}
    result = cqec.simulate(model, [0.2], initial=initial, **options)
    result.save(tmp_path / "result.nc")
    loaded = cqec.load(tmp_path / "result.nc")
    assert (loaded.model, loaded._observables) == (model, result._observables)
    assert loaded.states.shape == (2, 1, 36, 36)
    assert_identical(result, cqec.simulate(loaded.model, [0.2], initial=loaded._initial, **options))


def test_a_store_resumes_and_warns_again(tmp_path):
    options = {"trajectories": 16, "seed": 1, "store": tmp_path, "progress": False, **PHOTONS}
    each = []
    for _ in range(2):
        with pytest.warns(cqec.AccuracyWarning, match="cut off at 3 levels"):
            each.append(cqec.sweep(cavity, {"levels": [3, 10]}, [1.0], **options))
    assert each[0].equals(each[1])
    assert each[0]["n"].values[1] == pytest.approx((1 - np.exp(-0.5)) ** 2, abs=1e-3)
    assert len(cqec.load(tmp_path)) == 2


def test_a_study_file(tmp_path):
    (path := tmp_path / "study.toml").write_text(
        """
        [model]
        dims = [2, 9]
        hamiltonian = { "ZI n1" = "$shift", "adag1 adag1 a1 a1" = 0.5, "1" = 2 }
        detectors = { kind = "homodyne", operator = "a1" }
        noise.kind = "jump"
        noise.operator.products = { "m0 n1" = [0, 1] }
        noise.operator.matrices = [{ site = 0, entries = [[0, [0, 1]], [0, 0]] }]
        [run]
        initial = { product = ["+", { coherent = [0, 0.5] }] }
        observables = { photons = "n1" }
        [sweep]
        shift = [1, 3]
        """
    )
    study, b, photons = read_study(path), modes.lowering(1), modes.number(1)
    assert study.build(shift=3) == Model(
        dims=[2, 9],
        hamiltonian=3 * ("ZI" * photons) + b.adjoint() ** 2 @ b**2 / 2 + 2,
        detectors=detectors.homodyne(b),
        noise=noise.jump(1j * modes.local(0, [[0, 1j], [0, 0]]) @ photons),
    )
    assert study.options == {
        "initial": modes.product("+", modes.coherent(0.5j)),
        "observables": {"photons": photons},
    }


def test_a_stepper_drives_a_cavity_and_warns_once():
    options = {"operators": [x], "signals": [n], "strength": 2, "seed": 1, **PHOTONS}
    stepper = cqec.Stepper(cavity(0, levels=8), **options)
    reading = stepper.advance(1, amplitudes=0.5)
    assert reading.expectations == pytest.approx((1 - np.exp(-0.5)) ** 2, abs=1e-3)
    assert list(stepper.observe()) == ["n"]
    twin = copy.copy(stepper)
    assert stepper.advance(0.1).record == twin.advance(0.1).record
    with pytest.warns(cqec.AccuracyWarning, match="subsystem 0 is cut off"):
        stepper.advance(1, amplitudes=2)
    stepper.advance(0.5)


def test_an_environment():
    options = {"operators": [x], "signals": [n], "reward": "n", "observe": "both", **PHOTONS}
    env = cqec.gym.FeedbackEnv(cavity(0), duration=1, interval=0.5, strength=0.5, **options)
    env.reset(seed=1)
    observation, *_ = [env.step(np.ones(1, np.float32)) for _ in range(2)][-1]
    assert observation in env.observation_space
    assert observation[1] == pytest.approx((1 - np.exp(-0.5)) ** 2, abs=1e-3)


QUBITS = Model(CODE, noise=noise.bit_flip(1), detectors=detectors.stabilizers(16))
LAWS = {
    "filter of the whole": controllers.BangBang(16, sign="plain"),
    "filter of the qubits": controllers.BangBang(16, sign="plain", assumed=QUBITS),
    "pairwise": controllers.Threshold(16, assumed=QUBITS),
    "tracker": controllers.Tracking(cqec.trackers.Bayesian(), action="pulse", assumed=QUBITS),
    "frame": controllers.Tracking(cqec.trackers.Bayesian(), assumed=QUBITS),
    "estimate": controllers.Estimate(["XII", None], assumed=QUBITS),
    "custom": controllers.Custom(
        lambda r, _: 4 * np.tanh(r.expectations + 1), strength=4, interval=0.02
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_an_idle_subsystem_changes_nothing(name):
    alone = dataclasses.replace(QUBITS, controller=LAWS[name])
    beside = dataclasses.replace(alone, dims=[2, 2, 2, 2])
    options = {"trajectories": 256, "tolerance": 0.01}
    expected = cqec.simulate(alone, [0.3], seed=1, **options)
    found = cqec.simulate(beside, [0.3], seed=2, **options)
    for key in expected.mean:
        assert_matches(found, key, expected.mean[key], expected.stderr[key])


def test_baselines_of_a_code_with_a_resonator():
    model = dataclasses.replace(QUBITS, dims=[2, 2, 2, 3])
    found, expected = cqec.analysis.baselines(model, [0.2]), cqec.analysis.bit_flip_baselines([0.2])
    for name in expected:
        assert_allclose(found[name], expected[name], atol=1e-6)


def test_the_cutoff_warns_where_it_matters_even_between_saved_times():
    b = modes.lowering(1)
    exchange = Model(dims=[6, 3], hamiltonian=a.adjoint() @ b + b.adjoint() @ a)
    with pytest.warns(cqec.AccuracyWarning, match=r"subsystem 1 .* raise dims\[1\]"):
        cqec.lindblad(exchange, [np.pi], initial=modes.product(3))
    cqec.lindblad(exchange, [np.pi], initial=modes.product(2))
    cqec.lindblad(dataclasses.replace(exchange, dims=[2, 3]), [1], initial=modes.product(1))
    cqec.simulate(Model(dims=[4], noise=noise.jump(a)), [1], initial=modes.product(3))
    with pytest.warns(cqec.AccuracyWarning, match="subsystem 0"):
        cqec.lindblad(Model(dims=[4], hamiltonian=x**2), [0.1], initial=modes.product(2))


def test_a_coherent_state_warns_of_what_it_loses():
    with pytest.warns(cqec.AccuracyWarning, match="0.021 beyond the 9 levels of subsystem 1"):
        cqec.lindblad(Model(dims=[2, 9]), [0], initial=modes.product(0, modes.coherent(2)))


def test_a_coarse_step_warns():
    model = Model(dims=[30], hamiltonian=n @ n / 2 + 3 * x, detectors=detectors.homodyne(a))
    with pytest.warns(cqec.AccuracyWarning) as caught:
        cqec.simulate(model, [2], trajectories=8, seed=1, dt=0.2)
    assert any("states that this run visits" in str(warning.message) for warning in caught)


def test_one_lost_photon_counts_as_seen():
    model = Model(dims=[40], detectors=detectors.photodetection(2e-4**0.5 * a))
    options = {"initial": modes.product(5), "plant": "ket", **PHOTONS}
    lost = set()
    for seed in range(8):
        with warnings.catch_warnings(record=True, action="always") as caught:
            photons = cqec.simulate(model, [1], seed=seed, **options).mean["n"][0]
        lost.add(is_lost := photons < 5 - 1e-6)
        assert any("none of these" in str(w.message) for w in caught) != is_lost
    assert lost == {True, False}


def test_current_feedback_has_its_master_equation():
    model = cavity(controller=controllers.Current(0.2 * x))
    expected = cqec.lindblad(model, [1], **PHOTONS).mean["n"]
    assert_matches(cqec.simulate(model, [1], trajectories=4000, seed=1, **PHOTONS), "n", expected)


def test_target_stderr_does_not_depend_on_the_cutoff():
    options = {"initial": modes.product(1), "target_stderr": 0.02, "seed": 1, **PHOTONS}
    counts = [cqec.simulate(cavity(0, levels), [0.5], **options).trajectories for levels in (4, 60)]
    assert counts[0] == counts[1] < 2000


def test_a_stored_result_of_a_device_opens_and_runs_again():
    loaded = cqec.load(Path(__file__).parents[1] / "fixtures" / "result-format-3-device.nc")
    assert loaded.model.code == cqec.codes.binomial()
    assert (loaded.model.dims, loaded.model.noise[1].correlation_time) == ((6, 2), np.inf)
    options = {"initial": loaded._initial, "observables": loaded._observables, "trajectories": 2}
    again = cqec.simulate(loaded.model, loaded.times, **options)
    assert again.mean["moving"][0] == pytest.approx(loaded.mean["moving"][0]) == pytest.approx(2j)
