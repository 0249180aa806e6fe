"""Gaussian, telegraph, static and 1/f noise, against closed forms and a hierarchy of equations."""

import copy
import dataclasses

import numpy as np
import pytest
import scipy.integrate

import audit
import cqec
from cqec import Model, codes, controllers, detectors, modes, noise, trackers
from support import assert_identical, assert_matches, command

TIMES, SIGMA = np.array([0.2, 0.5, 1.0, 2.0]), 0.8
#: The plants, as the dimension of the subsystem and the name.
PLANTS = [(2, "density"), (2, "ket"), (3, "density"), (3, "ket")]


def ramsey(slow, levels=2, plant="density", times=TIMES, **options):
    options = {"initial": "+", "observables": ["X"], "trajectories": 20_000, "seed": 1} | options
    return cqec.simulate(Model(dims=[levels], noise=slow), times, plant=plant, **options)


def gaussian_decay(time, times=TIMES, sigma=SIGMA):
    return np.exp(-4 * (sigma * time) ** 2 * (times / time + np.expm1(-times / time)))


@pytest.mark.parametrize(("levels", "plant"), PLANTS)
@pytest.mark.parametrize("time", [0.3, 5.0, np.inf])
def test_gaussian_dephasing(levels, plant, time):
    exact = np.exp(-2 * (SIGMA * TIMES) ** 2) if time == np.inf else gaussian_decay(time)
    assert_matches(ramsey(noise.fluctuating({"Z": SIGMA}, time), levels, plant), "X", exact)


@pytest.mark.parametrize(("levels", "plant"), PLANTS)
@pytest.mark.parametrize("time", [0.05, 2.0, np.inf])
def test_telegraph_dephasing(levels, plant, time):
    r = 1 / (2 * time)
    mu = np.sqrt(complex(r**2 - 4 * SIGMA**2))
    exact = (np.exp(-r * TIMES) * (np.cosh(mu * TIMES) + r / mu * np.sinh(mu * TIMES))).real
    result = ramsey(noise.fluctuating({"Z": SIGMA}, time, kind="telegraph"), levels, plant)
    assert_matches(result, "X", exact, bias=1e-8)


def test_a_step_need_not_resolve_the_correlation_time():
    result = ramsey(noise.fluctuating({"Z": 500.0}, 1e-6))
    assert result.dt > 0.01
    assert_matches(result, "X", np.exp(-TIMES))


def test_one_over_f_has_the_stated_spectrum():
    low, high = 0.01, 100.0

    def phase_variance(t):
        def integrand(log_f):
            f = np.exp(log_f)
            spectrum = 2 / np.pi * (np.arctan(high / f) - np.arctan(low / f)) / np.log(high / low)
            return spectrum * (t * np.sinc(f * t)) ** 2

        logs = np.linspace(-25, 8, 400_001)
        return scipy.integrate.trapezoid(integrand(logs), logs)

    exact = np.exp(-2 * SIGMA**2 * np.array([phase_variance(t) for t in TIMES]))
    assert_matches(ramsey(noise.one_over_f({"Z": SIGMA}, (low, high))), "X", exact)


def test_one_history_drives_all_of_an_operator_and_each_call_has_its_own():
    shared = noise.fluctuating({"ZI": SIGMA, "IZ": SIGMA}, 1.0)
    apart = [noise.fluctuating({p: SIGMA}, 1.0) for p in ("ZI", "IZ")]
    pair = codes.blocks(cqec.Code(["I"]), 2)
    options = {"initial": "+", "observables": ["XX"], "trajectories": 10_000, "seed": 1}
    for slow, exact in [
        (shared, (1 + gaussian_decay(1.0) ** 4) / 2),
        (apart, gaussian_decay(1.0) ** 2),
    ]:
        assert_matches(cqec.simulate(Model(pair, noise=slow), TIMES, **options), "XX", exact)


@pytest.mark.parametrize("time", [0.01, 0.1])
def test_measuring_suppresses_slow_noise(time):
    kappa, sigma = 20.0, 1.5
    slow = noise.fluctuating({"X": sigma}, time)
    model = Model(qubits=1, noise=slow, detectors=detectors.homodyne({"Z": kappa**0.5}))
    result = cqec.simulate(model, [4.0], observables=["Z"], trajectories=4000, seed=1)
    assert_matches(result, "Z", np.exp(-2 * 2 * sigma**2 / (2 * kappa + 1 / time) * 4), bias=0.01)


@pytest.mark.parametrize("seed", range(16))
def test_a_sample_of_the_audit(seed):
    finding = audit.examine(seed, audit.GROUPS["memory"], first_look=1.3, second_look=0.65)
    assert not finding.is_biased, finding


MIXED = [noise.fluctuating("X", 0.1, kind="telegraph"), noise.one_over_f("Z", (0.1, 10))]


@pytest.mark.parametrize(("levels", "plant"), PLANTS)
def test_a_history_depends_on_the_seed_and_the_index_alone(levels, plant):
    few, many = (
        ramsey(MIXED, levels, plant, trajectories=n, threads=threads, keep="samples").samples["X"]
        for n, threads in [(3, 1), (100, 2)]
    )
    np.testing.assert_array_equal(few, many[:3])
    assert len(np.unique(many[:, -1])) == 100


def test_a_copied_stepper_goes_on_with_the_same_histories():
    stepper = cqec.Stepper(Model(qubits=1, noise=MIXED), trajectories=9, observables=["Z"], seed=1)
    stepper.advance(0.3)
    twin = copy.copy(stepper)
    for each in (stepper, twin):
        each.advance(0.7)
    np.testing.assert_array_equal(stepper.observe()["Z"], twin.observe()["Z"])


WATCHED = Model(
    qubits=1, noise=noise.fluctuating({"X": 3.0}, 1.0), detectors=detectors.homodyne("Z")
)


@pytest.mark.parametrize("levels", [2, 3])
def test_the_estimator_is_a_filter_of_the_record_alone_and_says_so(levels):
    model = dataclasses.replace(WATCHED, qubits=None, dims=[levels])
    with pytest.warns(UserWarning, match=r"ignores noise.fluctuating\(.*pass assumed="):
        blind = cqec.Stepper(model, signals=["Z"], trajectories=8, seed=1)
    # It believes in no flips, so nothing moves it from the state that was prepared.
    np.testing.assert_allclose(blind.advance(1.0).expectations, 1, atol=1e-6)

    assumed = dataclasses.replace(model, noise=noise.jump({"X": 0.7}))
    told = cqec.Stepper(model, signals=["Z"], assumed=assumed, trajectories=8, seed=1, dt=0.002)
    readings = [told.advance(0.002) for _ in range(200)]
    record = cqec.Record(np.stack([own.record for own in readings], axis=2), 0.002)
    filtered = cqec.replay(assumed, record, observables=["Z"]).samples["Z"][:, -1]
    np.testing.assert_allclose(readings[-1].expectations[:, 0], filtered, atol=5e-3)


def test_a_tracker_says_what_it_ignores():
    slow = [noise.bit_flip(0.1), noise.one_over_f("X", (1, 10))]
    model = Model(codes.spin_up(), noise=slow, detectors=detectors.stabilizers(5.0))
    record = cqec.simulate(model, np.linspace(0, 1, 51), trajectories=2, keep="record").record
    with pytest.warns(UserWarning, match="ignores noise.one_over_f"):
        cqec.track(model, record, trackers.Bayesian())
    looped = dataclasses.replace(model, controller=controllers.Tracking(trackers.Bayesian()))
    with pytest.warns(UserWarning, match="ignores noise.one_over_f"):
        cqec.simulate(looped, [0.1], trajectories=2)
    cqec.track(model, record, trackers.Boxcar(0.2))


RECORD = cqec.Record(np.random.default_rng(1).normal(0, 10, (2, 1, 50)), 0.01)
ON_CODE = Model(codes.spin_up(), noise=WATCHED.noise, detectors=detectors.stabilizers(1.0))


@pytest.mark.parametrize(
    "call",
    [
        lambda: cqec.lindblad(WATCHED, [1.0], observables=["Z"]),
        lambda: cqec.lindblad(dataclasses.replace(WATCHED, qubits=None, dims=[3]), [1.0]),
        lambda: cqec.replay(WATCHED, RECORD),
        lambda: cqec.fit(
            lambda h: dataclasses.replace(WATCHED, hamiltonian={"Z": h}), RECORD, start={"h": 1.0}
        ),
        lambda: cqec.simulate(WATCHED, [1.0], method="euler"),
        lambda: cqec.simulate(ON_CODE, [1.0], keep="errors"),
        lambda: cqec.analysis.baselines(ON_CODE, [1.0]),
    ],
)
def test_what_cannot_treat_it_refuses_it_by_name(call):
    with pytest.raises(ValueError, match=r"noise\.fluctuating|noise with memory"):
        call()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: noise.fluctuating("X", 0), "correlation_time must be positive"),
        (lambda: noise.fluctuating("X", np.nan), "correlation_time must be a finite"),
        (lambda: noise.fluctuating("X", 1, kind="pink"), "unknown kind"),
        (lambda: noise.fluctuating(("X", np.cos), 1), "must not depend on time"),
        (lambda: noise.one_over_f("X", (10, 1)), "a lowest and a highest"),
        (lambda: noise.one_over_f("X", (0, 1)), "must be positive"),
        (lambda: Model(dims=[3], noise=noise.fluctuating(modes.lowering(0), 1)), "Hermitian"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_files_hold_it(tmp_path):
    slow = [*MIXED, noise.fluctuating("Y", np.inf)]
    (result := ramsey(slow, trajectories=20)).save(tmp_path / "a.nc")
    assert cqec.load(tmp_path / "a.nc").model == result.model
    (tmp_path / "study.toml").write_text(
        """
        [model]
        qubits = 1
        noise = [
            { kind = "fluctuating", operator = "X", correlation_time = 0.1, process = "telegraph" },
            { kind = "one_over_f", operator = "Z", band = [0.1, 10] },
            { kind = "fluctuating", operator = "Y", correlation_time = inf },
        ]
        [run]
        times = [0.2, 0.5, 1.0, 2.0]
        initial = "+"
        observables = ["X"]
        plant = "density"
        trajectories = 20
        seed = 1
        """
    )
    command("run", "study.toml", "--output", "out", cwd=tmp_path)
    (store,) = (tmp_path / "out").glob("*.store")
    assert_identical(cqec.load(store)[0], result)


def test_weak_noise_heats_a_mode_by_the_right_share():
    field = modes.lowering(0) + modes.lowering(0).adjoint()
    slow = noise.fluctuating(0.01 * field, np.inf, kind="telegraph")
    model = Model(dims=[8], hamiltonian=10 * modes.number(0), noise=slow)
    photons = cqec.simulate(model, [1], observables=[modes.number(0)], trajectories=1).mean["0"]
    assert photons == pytest.approx((0.002 * np.sin(5)) ** 2, rel=1.2e-3)


def test_a_stepper_warns_before_its_phase_has_drifted():
    slow = noise.fluctuating({"Z": 3}, np.inf, kind="telegraph")
    stepper = cqec.Stepper(Model(qubits=1, hamiltonian={"X": 3}, noise=slow), observables=["Z"])
    stepper.advance(5)
    assert stepper.observe()["Z"] == pytest.approx(np.cos(5 * 18**0.5) ** 2, abs=1e-3)
    with pytest.warns(cqec.AccuracyWarning, match="goes on growing"):
        stepper.advance(15)


def test_analysis_says_what_it_cannot_know_of_such_noise():
    static = Model(cqec.Code(["I"]), noise=noise.fluctuating("X", np.inf))
    with pytest.warns(cqec.AccuracyWarning, match="need not decay at any one rate"):
        cqec.analysis.logical_error_rate(cqec.simulate(static, [0.2, 0.6], seed=1))
    with pytest.warns(UserWarning, match="ignores noise.fluctuating"):
        cqec.analysis.filter_size(dataclasses.replace(ON_CODE, controller=controllers.BangBang(1)))
