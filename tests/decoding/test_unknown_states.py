"""The estimator, the appendix's question, and blocks."""

import dataclasses

import numpy as np
import pytest

import cqec
from cqec.analysis import filter_size, is_state_independent
from oracle import on_qubit
from support import assert_matches, bang_bang, paper_model

FOUR_TWO_TWO = cqec.Code(
    ["XXXX", "ZZZZ"], corrections=[on_qubit(p, q, 4) for q in range(4) for p in "XYZ"]
)


@pytest.mark.parametrize(
    ("code", "which", "size"),
    [
        (cqec.codes.bit_flip(), "all", 16),
        (cqec.codes.bit_flip(), "generators", 15),
        (cqec.codes.repetition(5), "generators", 210),
        (cqec.codes.five_qubit(), "generators", 496),
        (cqec.codes.steane(), "generators", 8128),
        (cqec.codes.blocks(cqec.codes.bit_flip(), 20), "all", 320),
    ],
)
def test_filter_sizes(code, which, size):
    model = bang_bang(code=code, which=which)
    assert filter_size(model) == size
    assert is_state_independent(model, witness=True) == (True, None)


@pytest.mark.parametrize("code", [cqec.codes.repetition(4), FOUR_TWO_TWO])
def test_counterexamples_name_a_logical_operator(code):
    model = bang_bang(code=code, which="generators")
    is_independent, logical = is_state_independent(model, witness=True)
    assert is_independent is is_state_independent(model) is False
    assert not any(code.syndrome(logical))
    observed = cqec.lindblad(cqec.Model(code), [0], initial="mixed", observables={"l": logical})
    assert observed.mean["l"][0] == 0


@pytest.mark.parametrize(
    "model",
    [
        bang_bang(code=cqec.codes.repetition(4), which="generators"),
        bang_bang(code=FOUR_TWO_TWO),
        dataclasses.replace(bang_bang(), noise=cqec.noise.amplitude_damping(5.0)),
    ],
)
def test_controls_depend_on_the_record_alone(model):
    model = dataclasses.replace(model, controller=cqec.controllers.Sigmoid(128.0, 0.1))
    record = cqec.simulate(
        model, np.arange(2001) * 2e-5, trajectories=4, seed=1, keep="record"
    ).record
    controls = [cqec.replay(model, record, initial=s, keep="controls").controls for s in "01+-"]
    assert np.ptp(controls[0]) > 10
    for others in controls[1:]:
        np.testing.assert_allclose(others, controls[0], atol=1e-7)


def test_a_separate_filter_with_the_true_rates_changes_nothing():
    def run(assumed):
        model = paper_model(cqec.controllers.Sigmoid(128.0, 0.05, assumed=assumed))
        return cqec.simulate(model, [0.1], trajectories=16, seed=2, initial="+").mean

    np.testing.assert_allclose(
        *(run(a)["codeword_fidelity"] for a in (None, paper_model())), atol=1e-7
    )


@pytest.mark.parametrize(
    "model",
    [
        paper_model(cqec.controllers.BangBang(128.0, assumed=paper_model(rate=0.0))),
        paper_model(cqec.controllers.BangBang(128.0, assumed=paper_model(efficiency=0.01))),
        bang_bang(delay=0.01),
        bang_bang(bandwidth=50.0),
    ],
    ids=["no_noise_assumed", "low_efficiency_assumed", "delay", "bandwidth"],
)
def test_a_handicapped_controller_does_worse(model):
    result = cqec.simulate(model, [0.2], trajectories=1500, seed=3)
    assert result.mean["codeword_fidelity"] + 4 * result.stderr["codeword_fidelity"] < 0.9219


def test_twenty_blocks_multiply():
    model = bang_bang(code=cqec.codes.blocks(cqec.codes.bit_flip(), 20))
    observables = {
        "last": "I" * 57 + "ZZI",
        "first": "ZZI" + "I" * 57,
        "both": "ZZI" + "I" * 54 + "ZZI",
    }
    result = cqec.simulate(
        model, [0.03], trajectories=1000, seed=4, observables=observables, keep="samples"
    )
    assert_matches(result, "codeword_fidelity", 0.94706**20, 20 * 0.00027 * 0.94706**19)
    np.testing.assert_allclose(
        result.samples["both"], result.samples["first"] * result.samples["last"]
    )
    assert (
        abs(np.corrcoef(result.samples["first"][:, 0], result.samples["last"][:, 0])[0, 1]) < 0.15
    )


def test_blocks_agree_whether_run_apart_or_together():
    model = cqec.Model(
        cqec.codes.blocks(cqec.codes.bit_flip(), 2),
        noise=cqec.noise.bit_flip([1, 2, 3, 4, 5, 6]),
        detectors=[
            cqec.detectors.stabilizers(30.0),
            cqec.detectors.stabilizers(20.0, which=["ZIZIII"]),
        ],
        controller=cqec.controllers.Sigmoid(50.0, 0.1),
        hamiltonian={"XXXIII": 3.0, "IIIZII": 2.0},
    )
    apart = cqec.simulate(
        model,
        np.arange(41) * 5e-5,
        trajectories=2,
        seed=5,
        initial="0+",
        dt=5e-5,
        keep=["record", "states"],
    )
    together = cqec.replay(
        model, apart.record, initial=np.array([1, 1, 0, 0]) / 2**0.5, keep="states"
    )
    np.testing.assert_allclose(together.states, apart.states, atol=1e-10)
    again = cqec.replay(model, apart.record, initial="0+", keep="states")
    np.testing.assert_allclose(again.states, apart.states, atol=1e-10)
