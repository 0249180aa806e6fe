"""Pulses, tones, edges and samples, at default settings, against closed forms and SciPy."""

import dataclasses
import functools
import math

import numpy as np
import pytest
import qutip
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import cqec
from oracle import matrix
from support import LOWERING, assert_identical, assert_matches, run_python

X, Y, Z = map(matrix, "XYZ")


def one_trajectory(model, times, **options):
    return cqec.simulate(model, times, trajectories=1, **options)


both_solvers = pytest.mark.parametrize("solve", [one_trajectory, cqec.lindblad])


def final_z(solve, hamiltonian, end, **options):
    model = cqec.Model(qubits=1, hamiltonian=hamiltonian)
    return solve(model, np.atleast_1d(end), observables=["Z"], **options).mean["Z"][-1]


def z_after(unitary):
    return 2 * abs(unitary[0, 0]) ** 2 - 1


@pytest.mark.parametrize(("solve", "periods"), [(one_trajectory, 16_125), (cqec.lindblad, 1_125)])
@pytest.mark.slow
def test_a_drive_in_the_lab_frame_follows_floquet(solve, periods):
    def drive(t):
        return 2 * np.cos(1000 * t)

    def slope(t, u):
        return (-1j * (500 * Z + drive(t) * X) @ u.reshape(2, 2)).ravel()

    period, start = 2 * np.pi / 1000, np.eye(2, dtype=complex).ravel()
    once = solve_ivp(slope, (0, period), start, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    exact = z_after(np.linalg.matrix_power(once.reshape(2, 2), periods))
    found = final_z(solve, [{"Z": 500}, ("X", drive)], periods * period)
    assert found == pytest.approx(exact, abs=1e-4)


def test_a_constant_hamiltonian_keeps_its_phase():
    end = 10_000.25 * 2 * np.pi / 2**0.5
    assert final_z(one_trajectory, {"X": 0.5, "Z": 0.5}, end) == pytest.approx(0.5, abs=1e-6)


@both_solvers
@pytest.mark.parametrize(
    "pulse",
    [
        lambda t: 1 / 0.002 * (50 <= t < 50.002),
        lambda t: 1 / 5e-4 * (abs(t - 12.3) < 2.5e-4),
        lambda t: np.exp(-(((t - 77) / 2e-4) ** 2)) / 2e-4 / np.pi**0.5,
        lambda t: np.interp(t, [3, 3.001, 3.004], [0, 500, 0]),
        lambda t: 0.005 + 0.5 / 0.002 * (50 <= t < 50.002),
        np.vectorize(lambda t: 0.5 if 1 < t < 3 else 0),
        lambda t: ((t > 1) & (t < 3)) * 0.25 + ((t > 2) & (t < 4)) * 0.25,
    ],
    ids=[
        "single times",
        "arrays",
        "gaussian",
        "triangle",
        "on a level",
        "vectorize",
        "overlapping",
    ],
)
def test_a_short_pulse_of_unit_area_is_found(solve, pulse):
    assert final_z(solve, ({"X": np.pi / 4}, pulse), 100) == pytest.approx(0, abs=1e-4)


def reduced(t, height=8):
    return np.cos(t) + height * np.all([t > 4.1, t < 4.2])


class Reduced:
    def __call__(self, t):
        return reduced(t)


GATE = np.vectorize(lambda t: 0.8 if 4.1 < t < 4.2 else 0)


@pytest.mark.parametrize(
    "drive",
    [
        reduced,
        functools.partial(reduced, height=8),
        Reduced(),
        lambda t: np.cos(t) + 8 * (np.sum([t > 4.1, t < 4.2]) == 2),
        lambda t: np.cos(t) + 10 * GATE(t),
    ],
)
@pytest.mark.slow
def test_a_pulse_that_an_array_call_would_lose_is_kept(drive):
    # The cosine gives the array call the right shape, so that only its values are wrong.
    times = np.linspace(0, 10, 201)
    np.testing.assert_allclose(drive(times), np.cos(times))
    exact = np.cos(2 * (np.sin(10) + 0.8))
    assert final_z(cqec.lindblad, ("X", drive), 10) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(
    "feedback",
    [
        qutip.SMESolver.ExpectFeedback(qutip.sigmaz()),
        qutip.SMESolver.StateFeedback(qutip.qeye(2)),
        qutip.SMESolver.WienerFeedback(),
    ],
)
def test_qutips_feedback_arguments_are_refused(feedback):
    evolving = qutip.QobjEvo([[qutip.sigmax(), lambda t, seen: 1.0]], args={"seen": feedback})
    with pytest.raises(TypeError, match=r"'seen' is feedback.*controllers\.Estimate"):
        cqec.Model(qubits=1, hamiltonian=evolving)
    with pytest.raises(TypeError, match="'seen' is feedback"):
        cqec.noise.jump(2 * evolving)


@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_fast_tone_gives_its_stark_shift(dt):
    terms = [({"X": 0.5}, lambda t: np.cos(300 * t)), ({"Y": 0.5}, lambda t: np.sin(300 * t))]
    model, end = cqec.Model(qubits=1, hamiltonian=terms), 300.0
    ket = expm(-150j * end * Z) @ expm(-0.5j * end * (X - 300 * Z)) @ np.ones(2) / 2**0.5
    found = one_trajectory(model, [end], initial="+", observables=["X"], dt=dt).mean["X"]
    assert found == pytest.approx((ket.conj() @ X @ ket).real, abs=3e-4)


@both_solvers
@pytest.mark.parametrize("times", [[300], np.arange(601) / 2])
def test_a_square_wave_keeps_its_edges(solve, times):
    terms = [("Z", lambda t: t % 1 < 0.5), ({"X": 2.8}, lambda t: t % 1 >= 0.5)]
    exact = z_after(np.linalg.matrix_power(expm(-1.4j * X) @ expm(-0.5j * Z), 300))
    assert final_z(solve, terms, times) == pytest.approx(exact, abs=1e-8)


@both_solvers
@pytest.mark.parametrize(
    ("coefficient", "end", "area"),
    [
        (lambda t: 3 * abs(np.sin(7 * t)), 20 * np.pi, 120),
        (lambda t: abs(t % 2 - 1), 256, 128),
        (lambda t: 1 + abs(t - 0.3), 1, 1.29),
    ],
)
def test_corners_add_no_error(solve, coefficient, end, area):
    tolerance = 1e-6 if solve is cqec.lindblad else 1e-4
    assert final_z(solve, ("X", coefficient), end) == pytest.approx(np.cos(2 * area), abs=tolerance)


@pytest.mark.parametrize("by_stepper", [False, True])
@pytest.mark.slow
def test_a_pulsed_signal_arrives_after_its_delay(by_stepper):
    pulse = ("ZI", lambda t: 10.0 * ((t > 0.1) & (t < 0.2)))
    model = cqec.Model(qubits=2, detectors=cqec.detectors.homodyne(pulse, delay=0.3))
    if by_stepper:
        stepper = cqec.Stepper(model, trajectories=20_000, seed=1)
        arrived = [stepper.advance(span).record * span for span in (0.25, 0.2, 0.55)]
        np.testing.assert_allclose(np.mean(arrived, axis=(1, 2)), [0, 1, 1], atol=0.03)
        return
    model = dataclasses.replace(model, controller=cqec.controllers.Current({"IX": 0.2}))
    run = cqec.simulate(model, [0.39, 0.45, 1], observables=["IY"], trajectories=10_000, seed=1)
    exact = -np.sin(0.8 * np.array([0, 0.5, 1])) * np.exp(-0.08 * (run.times - 0.3))
    assert_matches(run, "IY", exact, bias=1e-3)


def test_replay_says_when_a_detector_changes_within_a_sample():
    def replayed(start):
        detector = cqec.detectors.homodyne(("Z", lambda t: 2.0 * (t > start)))
        model = cqec.Model(qubits=1, detectors=detector)
        run = cqec.simulate(model, np.linspace(0, 0.1, 101), trajectories=2, keep="record")
        return cqec.replay(model, run.record)

    replayed(0.05)
    with pytest.warns(UserWarning, match="within a sample"):
        replayed(0.0505)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_stepper_finds_a_short_pulse_in_any_units(unit):
    pulse = ({"X": np.pi / 0.01 / unit}, lambda t: (t > 7.77 * unit) & (t < 7.775 * unit))
    stepper = cqec.Stepper(cqec.Model(qubits=1, hamiltonian=pulse), observables=["Z"])
    for _ in range(10):
        stepper.advance(unit)
    assert stepper.observe()["Z"] == pytest.approx(-1)


def test_a_saved_time_or_samples_reveal_a_pulse_that_is_too_short_to_find():
    term = ({"X": np.pi / 2e-7}, lambda t: abs(t - 31.4) < 5e-8)
    with pytest.warns(UserWarning, match="seems to be zero.*save a time.*samples"):
        final_z(cqec.lindblad, term, 100)
    assert final_z(cqec.lindblad, term, [31.4, 100]) == pytest.approx(-1)
    samples = ([0, 31.4, 31.4, 31.4 + 1e-7, 31.4 + 1e-7, 100], [0, 0, 1, 1, 0, 0])
    assert final_z(cqec.lindblad, (term[0], samples), 100) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("coefficient", "message"),
    [
        (lambda t: np.sin(1e12 * t), "too fast or too roughly.*rotating frame"),
        (([0, 0.5], [1, 2]), "samples span t = 0 to 0.5"),
        (([0, 0.5, 0.501, 1], [0, 0, 1, 1]), "swings far beyond"),
    ],
)
@pytest.mark.slow
def test_a_doubtful_coefficient_warns(coefficient, message):
    with pytest.warns(UserWarning, match=message):
        final_z(cqec.lindblad, ("X", coefficient), 1)


@pytest.mark.slow
def test_a_function_is_called_on_arrays_only_where_that_means_the_same():
    sizes = []

    def vectorised(t):
        sizes.append(getattr(t, "size", 1))
        return np.cos(t)

    exact = np.cos(2 * np.sin(1))
    assert final_z(one_trajectory, ("X", vectorised), 1) == pytest.approx(exact, abs=1e-6)
    assert sizes.count(1) < sum(sizes) / 1000
    for function in (math.cos, lambda t: np.cos(t) - np.mean(t) + np.max(t)):
        assert final_z(one_trajectory, ("X", function), 1) == pytest.approx(exact, abs=1e-6)


def test_an_exception_in_a_function_arrives_intact():
    calls = []

    def fail_when_running(t):
        calls.append(1)
        return np.cos(t) if len(calls) < limit else 1 / 0

    limit = np.inf
    final_z(one_trajectory, ("X", fail_when_running), 1)
    limit, calls[:] = len(calls) - 3, []
    with pytest.raises(ZeroDivisionError):
        final_z(one_trajectory, ("X", fail_when_running), 1)


@pytest.mark.slow
def test_windows_change_no_trajectory():
    model = cqec.Model(qubits=1, hamiltonian=("X", np.cos), detectors=cqec.detectors.homodyne("Z"))
    options = {"observables": ["Z"], "seed": 1, "dt": 2e-5, "keep": "samples"}
    seen = []
    many = cqec.simulate(model, [0.4, 0.7], trajectories=4200, progress=seen.append, **options)
    assert seen == sorted(seen)
    few = [cqec.simulate(model, [0.4, 0.7], trajectories=9, threads=n, **options) for n in (1, 2)]
    assert_identical(*few)
    np.testing.assert_array_equal(few[0].samples["Z"], many.samples["Z"][:9])
    assert_matches(many, "Z", cqec.lindblad(model, [0.4, 0.7], observables=["Z"]).mean["Z"])


@pytest.mark.slow
def test_memory_does_not_grow_with_a_driven_run():
    script = """
import resource, cqec, numpy as np
model = cqec.Model(qubits=1, hamiltonian=("X", np.cos))
for end in (300, 30_000):
    cqec.simulate(model, [end], trajectories=1, dt=0.005)
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    short, long = map(int, run_python("-c", script, check=True).stdout.split())
    assert long < 1.1 * short


def test_a_stepper_follows_pulses_and_tones():
    model = cqec.Model(
        qubits=1, hamiltonian=("X", lambda t: 100 * (0.31 < t < 0.32) + math.cos(90 * t))
    )
    stepper = cqec.Stepper(model, observables=["Z"])
    for _ in range(4):
        stepper.advance(0.25)
    assert stepper.observe()["Z"] == pytest.approx(np.cos(2 + np.sin(90) / 45), abs=3e-4)


@pytest.mark.parametrize("kind", ["jump", "homodyne", "heterodyne", "photodetection"])
def test_a_decay_whose_rate_rises(kind):
    operator = (LOWERING, lambda t: np.sqrt(2 * t) * np.exp(3j * t))
    given = {"noise": cqec.noise.jump(operator)} if kind == "jump" else {}
    given = given or {"detectors": getattr(cqec.detectors, kind)(operator)}
    model, options = cqec.Model(qubits=1, **given), {"initial": "1", "observables": ["Z"]}
    assert cqec.lindblad(model, [1], **options).mean["Z"] == pytest.approx(1 - 2 / np.e, abs=1e-6)
    run = cqec.simulate(model, [1], trajectories=40_000, seed=1, **options)
    assert_matches(run, "Z", 1 - 2 / np.e, bias=3e-4)


def test_the_phase_of_a_detector_picks_the_quadrature():
    detector = cqec.detectors.homodyne((LOWERING, lambda t: np.exp(2j * t)))
    model, count = cqec.Model(qubits=1, detectors=detector), 100_000
    run = cqec.simulate(model, [0, 1, 2], initial="+", trajectories=count, seed=2, keep="record")
    # The mean signal is exp(−t/2) cos 2t.
    exact = np.diff((np.exp((2j - 0.5) * run.times) / (2j - 0.5)).real)
    values = run.record.values[:, 0]
    np.testing.assert_array_less(np.abs(values.mean(0) - exact), 4 * values.std(0) / count**0.5)


def test_estimate_feedback_follows_a_detector_that_depends_on_time():
    detector = cqec.detectors.homodyne(("ZI", lambda t: 3 * t**2))
    model = cqec.Model(qubits=2, detectors=detector, controller=cqec.controllers.Estimate("IX"))
    assert one_trajectory(model, [1], observables=["IZ"]).mean["IZ"] == pytest.approx(
        np.cos(4), abs=1e-4
    )


def test_blocks_share_their_drives():
    code = cqec.codes.blocks(cqec.codes.spin_up(), 2)
    model = cqec.Model(code, hamiltonian=("IX", np.cos), noise=cqec.noise.jump(("XI", np.sqrt)))
    exact = np.exp(-1) * np.cos(2 * np.sin(1))
    assert one_trajectory(model, [1], observables=["ZZ"]).mean["ZZ"] == pytest.approx(
        exact, abs=3e-4
    )
