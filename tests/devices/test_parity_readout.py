"""Parities that are read through resonators, and trackers on a calibrated readout."""

import dataclasses
import runpy
from pathlib import Path

import numpy as np
import pytest

import cqec
from cqec import Model, Readout, codes, detectors, modes, noise, trackers
from cqec.controllers import Tracking
from support import assert_matches, tracking_model

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "transmons.py"))
PAIR, KAPPA, CHI, PHOTONS = cqec.Code(["ZZ"]), 4.0, 3.0, 0.7
RESONATOR = EXAMPLE["Resonator"](KAPPA, CHI, 0.8, PHOTONS)
WATCHED = EXAMPLE["parity_readout"](PAIR, [RESONATOR], 9)
COHERENCE = {"c": modes.local(0, [[0, 1], [0, 0]]) @ modes.local(1, [[0, 1], [0, 0]])}


def every_tracker(time, readout=None):
    return [
        trackers.Bayesian(readout),
        trackers.Matching(readout=readout),
        trackers.Boxcar(time, readout=readout),
        trackers.HalfBoxcar(time, readout=readout),
        trackers.DoubleThreshold(time, 0.4, readout=readout),
        trackers.ExponentialThreshold(time / 2, readout=readout),
    ]


def test_two_codewords_dephase_as_their_fields_differ():
    field = PHOTONS**0.5 / (1 + 4j * CHI / KAPPA)
    options = {"initial": "+", "observables": COHERENCE, "trajectories": 3000, "seed": 1}
    exact = cqec.lindblad(WATCHED, [5, 7], initial="+", observables=COHERENCE).mean["c"]
    assert np.log(abs(exact[0] / exact[1])) / 2 == pytest.approx(
        2 * KAPPA * field.imag**2, rel=1e-3
    )
    assert_matches(cqec.simulate(WATCHED, [5, 7], tolerance=1e-2, **options), "c", exact, bias=5e-3)


def test_photons_that_are_left_after_a_flip_carry_coherence_away():
    undriven = dataclasses.replace(WATCHED, hamiltonian=WATCHED.hamiltonian[0], dims=[2, 2, 12])
    initial = modes.product("+", modes.coherent(PHOTONS**0.5))
    left = cqec.lindblad(undriven, [5], initial=initial, observables=COHERENCE).mean["c"]
    zeta = PHOTONS * 16 * CHI**2 / (KAPPA**2 + 16 * CHI**2)
    assert 2 * abs(left) == pytest.approx(np.exp(-zeta), rel=1e-5)


@pytest.mark.parametrize("index", range(6))
def test_a_readout_undoes_an_instruments_gains_and_offsets(index):
    model, dt = tracking_model(rate=3.0), 5e-4
    record = cqec.simulate(
        model, np.arange(601) * dt, trajectories=40, seed=1, keep="record"
    ).record
    gains, offsets = np.array([-0.01, 3.0]), np.array([2.0, -50.0])
    levels = 2 * 250**0.5 * np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]]) * gains + offsets
    readout = Readout(levels=levels, autoregression=[], covariance=np.diag(gains**2) / dt, dt=dt)
    volts = cqec.Record(record.values * gains[:, None] + offsets[:, None], dt)
    plain = cqec.track(model, record, every_tracker(0.01)[index])
    calibrated = cqec.track(model, volts, every_tracker(0.01, readout)[index])
    assert any(plain.detected_errors)
    assert calibrated.detected_errors == plain.detected_errors


@pytest.fixture(scope="module")
def calibrated():
    qubits = Model(PAIR, noise=noise.bit_flip([0.05, 0]), detectors=detectors.stabilizers(1.0))
    initial = cqec.per_trajectory([np.eye(4)[0], np.eye(4)[2]] * 40)
    options = {"initial": initial, "keep": "record", "seed": 1}
    record = cqec.simulate(WATCHED, np.arange(201) * 0.05, **options).record
    return qubits, cqec.calibrate(qubits, record, ["II", "XI"] * 40, order=0)


def test_calibration_finds_the_steady_fields(calibrated):
    readout, exact = calibrated[1], 2 * 0.8**0.5 * RESONATOR.amplitudes
    assert readout.settling > 5
    np.testing.assert_allclose(readout.levels[:, 0], exact, atol=4 / 350**0.5)


@pytest.mark.parametrize("index", range(6))
def test_a_tracker_in_the_loop_decides_as_it_does_on_the_record(index, calibrated):
    qubits, readout = calibrated
    tracker = every_tracker(2.0, readout)[index]
    open_loop = dataclasses.replace(WATCHED, noise=qubits.noise)
    looped = dataclasses.replace(open_loop, controller=Tracking(tracker, assumed=qubits))
    options = {
        "observables": ["ZI"],
        "trajectories": 24,
        "seed": 2,
        "plant": "ket",
        "tolerance": 0.01,
    }
    ours = cqec.simulate(looped, [10.0], keep="samples", **options)
    assert 0.05 / ours.dt == pytest.approx(round(0.05 / ours.dt)) != 1
    times = np.arange(201) * 0.05
    run = cqec.simulate(open_loop, times, dt=ours.dt, keep=["samples", "record"], **options)
    guesses = cqec.track(qubits, run.record, tracker).final
    signs = np.array([-1 if guess[0] == "X" else 1 for guess in guesses])
    assert len(set(signs)) == 2
    np.testing.assert_allclose(
        ours.samples["ZI"][:, 0], signs * run.samples["ZI"][:, -1], atol=1e-5
    )


@pytest.mark.parametrize("index", [0, 2, 5])
@pytest.mark.parametrize("delay", [0, 0.02])
def test_pulses_on_signals_with_an_offset(index, delay):
    """The offset changes nothing but the record, so the qubits' own model is the reference."""
    code, level, dt = codes.spin_up(), 2 * 30**0.5, 0.005
    qubit = Model(code, noise=noise.bit_flip(1.0), detectors=detectors.stabilizers(30, delay=delay))

    def run(model, offset, **assumed):
        levels = [[offset + level], [offset - level]]
        readout = Readout(levels=levels, autoregression=[], covariance=[[1 / dt]], dt=dt)
        tracking = Tracking(every_tracker(0.08, readout)[index], action="pulse", **assumed)
        model = dataclasses.replace(model, controller=tracking)
        return cqec.simulate(model, [0.5, 1.0], trajectories=3000, seed=1)

    shifted = detectors.homodyne({"Z": level / 2, "I": 4.0}, delay=delay)
    ours = run(dataclasses.replace(qubit, dims=[3], detectors=shifted), 8.0, assumed=qubit)
    theirs, name = run(qubit, 0.0), "codeword_fidelity"
    assert_matches(ours, name, theirs.mean[name], theirs.stderr[name])


def test_a_tracker_without_a_readout_warns_of_a_resonator(calibrated):
    qubits, readout = calibrated
    blind = dataclasses.replace(WATCHED, controller=Tracking(trackers.Bayesian(), assumed=qubits))
    with pytest.warns(UserWarning, match="pass readout="):
        cqec.simulate(blind, [0.1], trajectories=1)
    told = dataclasses.replace(
        blind, controller=Tracking(trackers.Bayesian(readout), assumed=qubits)
    )
    with pytest.raises(ValueError, match="whole number of steps in a sample"):
        cqec.simulate(told, [5.0], dt=0.02)


@pytest.mark.slow
def test_the_published_device_finds_a_flip_as_its_classical_model_does():
    """From a basis state the fields stay coherent. That model finds 79% of these, after 2.7 µs."""
    code, resonators = EXAMPLE["EVEN_EVEN"], EXAMPLE["RESONATORS"]
    readout = dataclasses.replace(EXAMPLE["steady_readout"](code, resonators), settling=0)
    options = {"initial": np.eye(8)[2], "keep": "record", "plant": "ket", "trajectories": 200}
    options |= EXAMPLE["steps"](resonators) | {"seed": 1}
    record = cqec.simulate(
        EXAMPLE["device"](code, resonators), np.arange(251) * 0.032, **options
    ).record
    tracker = trackers.ExponentialThreshold(1.536, readout=readout)
    found = cqec.track(EXAMPLE["ideal_qubits"](code, resonators), record, tracker)
    is_found = np.array([own[:1] == ["IXI"] for own in found.detected_errors])
    delays = np.array([[*own, np.nan][0] for own in found.detection_times])[is_found]
    assert abs(is_found.mean() - 0.79) < 4 * (0.79 * 0.21 / 200) ** 0.5
    assert abs(delays.mean() - 2.7) < 4 * delays.std() / len(delays) ** 0.5


def test_a_readout_in_other_units_warns_in_the_loop(calibrated):
    qubits, readout = calibrated
    levels = 0.3 - 0.01 * readout.levels
    volts = dataclasses.replace(readout, levels=levels, covariance=1e-4 * readout.covariance)
    levels += 1
    assert volts.levels.max() < 1
    tracking = Tracking(trackers.Bayesian(volts), assumed=qubits)
    with pytest.warns(UserWarning, match="calibrate on a simulated record"):
        cqec.simulate(dataclasses.replace(WATCHED, controller=tracking), [3.0], trajectories=1)
