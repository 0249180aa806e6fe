"""The stepper, and controllers written in Python."""

import numpy as np
import pytest

import cqec
from cqec.controllers import Custom
from support import assert_identical, bang_bang, paper_model

DT, TIMES = 4e-5, np.linspace(0, 0.02, 6)


def switch(reading, memory):
    return np.where(reading.expectations >= 0, 128.0, -128.0)


@pytest.mark.parametrize("detector", [{}, {"delay": 4e-4, "bandwidth": 2000.0}])
def test_bang_bang_in_python_is_the_built_in_one_when_clocked(detector):
    options = {"trajectories": 50, "seed": 1, "dt": DT, "keep": ["samples", "controls", "record"]}
    every_step = DT * np.arange(201)
    ours = cqec.simulate(paper_model(Custom(switch), **detector), every_step, **options)
    built_in = cqec.simulate(bang_bang(**detector), every_step, **options)
    np.testing.assert_allclose(
        ours.samples["codeword_fidelity"], built_in.samples["codeword_fidelity"], atol=1e-9
    )
    np.testing.assert_allclose(ours.record.values, built_in.record.values, atol=1e-9)
    np.testing.assert_array_equal(ours.controls[..., :-1], built_in.controls[..., :-1])


def test_one_call_per_interval_and_no_state_leaks():
    calls = []

    class Counting:
        count = 0

        def __call__(self, reading, memory):
            self.count += 1
            memory["count"] = memory.get("count", 0) + 1
            calls.append(
                (self.count, memory["count"], round(reading.time, 9), reading.record.shape)
            )
            return 10.0 * self.count

    model = paper_model(Custom(Counting(), strength=30.0, interval=0.007))
    assert_identical(*(cqec.simulate(model, TIMES, trajectories=100, seed=1) for _ in range(2)))
    assert calls == 2 * [(n + 1, n + 1, round(0.007 * n, 9), (100, 3)) for n in range(3)]


def test_an_exception_arrives_intact():
    mistake = ZeroDivisionError("mine")

    def fail(reading, memory):
        raise mistake

    with pytest.raises(ZeroDivisionError) as caught:
        cqec.simulate(paper_model(Custom(fail)), TIMES)
    assert caught.value is mistake


def test_a_custom_controller_pulses():
    def flip_once(reading, memory):
        return None if reading.time else np.array(["XXX", "III"])

    result = cqec.simulate(
        paper_model(Custom(flip_once), rate=0), [0.001], trajectories=2, keep="samples"
    )
    np.testing.assert_allclose(result.samples["codeword_fidelity"][:, 0], [0, 1], atol=1e-12)


def test_stepper_rotates_and_reports_the_record_of_simulate():
    model = cqec.Model(qubits=2, detectors=cqec.detectors.homodyne("IZ"))
    options = {"trajectories": 3, "seed": 2, "dt": 0.01, "observables": {"y": "YI"}}
    stepper = cqec.Stepper(model, operators=["XI"], signals=["ZI"], **options)
    amplitudes = np.array([[0.0], [1.0], [-2.0]])
    readings = [stepper.advance(0.1, amplitudes=amplitudes), stepper.advance(0.2)]
    assert stepper.time == pytest.approx(0.3)
    np.testing.assert_allclose(readings[1].expectations, np.cos(0.6 * amplitudes), atol=1e-12)
    np.testing.assert_allclose(stepper.observe()["y"], -np.sin(0.6 * amplitudes[:, 0]), atol=1e-12)
    record = cqec.simulate(model, [0, 0.1, 0.3], keep="record", **options).record
    np.testing.assert_allclose(np.stack([r.record for r in readings], axis=2), record.values)


def test_the_estimator_does_not_reveal_the_codeword():
    stepper = cqec.Stepper(
        paper_model(), trajectories=4, signals=["ZZZ"], observables={"z": "ZZZ"}, seed=3
    )
    assert not stepper.advance(1e-3).expectations.any()
    assert stepper.observe()["z"].min() > 0.9
