"""Codes from codewords, against reference values, QuTiP and the stabilizer codes."""

import dataclasses
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import qutip

import cqec
from cqec import Code, Model, codes, controllers, detectors, modes, noise, trackers
from support import assert_identical, assert_matches, paper_model

A = modes.lowering(0)


def parity(levels):
    return modes.local(0, np.diag((-1.0) ** np.arange(levels)))


def binomial(controller=None, detector=None, dims=(5,)):
    detector = detector or detectors.homodyne(8 * parity(dims[0]))
    parts = {"noise": noise.amplitude_damping(1.0), "detectors": detector}
    return Model(codes.binomial(), dims=dims, controller=controller, **parts)


def test_the_binomial_code_is_the_published_one():
    zero, one, ket = np.array([1, 0, 0, 0, 1]) / 2**0.5, np.eye(5)[2], np.eye(5)
    half = 1j * (np.outer(ket[3], zero) + np.outer(ket[1], one))
    np.testing.assert_allclose(codes.binomial().codewords, [zero, one], atol=1e-15)
    (correction,) = codes.binomial()._corrections_within((5,))
    np.testing.assert_allclose(correction.toarray(), half + half.conj().T, atol=1e-15)


@pytest.mark.parametrize("alpha", [0.05, 1.5, 2j, 7])
def test_the_cat_code_is_made_of_coherent_states(alpha):
    code = codes.cat(alpha)
    legs = np.array(
        [qutip.coherent(*code.dims, alpha * 1j**k, method="analytic").full() for k in range(4)]
    )
    for signs, codeword in zip(([1, 1, 1, 1], [1, -1, 1, -1]), code.codewords, strict=True):
        cat = legs[..., 0].T @ signs
        assert abs(np.vdot(cat, codeword)) == pytest.approx(np.linalg.norm(cat))
    assert "correctable_overlap" in cqec.lindblad(Model(code), [0]).mean


@pytest.mark.slow
def test_the_papers_law_on_the_binomial_code():
    """0.9485 ± 0.0005 and 0.7210 are from an independent dense program."""
    result = cqec.simulate(
        binomial(controllers.BangBang(128)), [0.2], initial="+", seed=1, trajectories=4000
    )
    assert_matches(result, "codeword_fidelity", 0.9485, 0.0005, bias=1e-3)
    idle = cqec.lindblad(binomial(), [0.2], initial="+")
    assert idle.mean["codeword_fidelity"] == pytest.approx(0.7210, abs=1e-4)


@pytest.mark.parametrize("dims", [(5,), (7, 2)])
def test_the_fidelities_and_the_baselines_are_qutips(dims):
    zero, one = (qutip.Qobj(own) for own in codes.binomial().codewords)
    a, start, times = qutip.destroy(5), 0.6 * zero + 0.8j * one, [0, 0.1, 0.5]
    after_loss = (a * start).unit()
    operators = [start.proj(), start.proj() + after_loss.proj(), zero.proj() + one.proj()]
    exact = qutip.mesolve(0 * a, start, times, [a], e_ops=operators).expect
    model = Model(codes.binomial(), dims=dims, noise=noise.amplitude_damping(1.0))
    result = cqec.lindblad(model, times, initial=[0.6, 0.8j])
    np.testing.assert_allclose(list(result.mean.values()), exact, atol=1e-5)
    curves = cqec.analysis.baselines(model, times, initial=[0.6, 0.8j])
    np.testing.assert_allclose(
        list(curves.values()), [*exact[:2], np.exp(-np.array(times))], atol=1e-5
    )
    assert len(result.plot().lines) == 5
    plt.close("all")


@pytest.mark.parametrize(
    "controller", [controllers.Sigmoid(128, 0.5), controllers.Heuristic(128)], ids=repr
)
def test_a_stabilizer_code_by_its_codewords_is_the_same_code(controller):
    """With one stabilizer, the heuristic law's product is the syndrome's probability."""
    code = Code.from_codewords(np.eye(4)[[0, 3]], corrections=["XI"], dims=[2, 2])
    stabilized = paper_model(controller, Code(["ZZ"]), rate=[3.0, 0.5])
    parts = {"noise": stabilized.noise, "detectors": detectors.homodyne({"ZZ": 8})}
    options = {"initial": [0.6, 0.8j], "trajectories": 2000, "seed": 1}
    theirs = cqec.simulate(stabilized, [0.1], **options)
    ours = cqec.simulate(Model(code, controller=controller, **parts), [0.1], **options)
    for name in theirs.mean:
        assert_matches(ours, name, theirs.mean[name], theirs.stderr[name], bias=2e-3)


def test_the_controller_does_not_know_what_is_encoded():
    model = binomial(
        controllers.Custom(
            lambda reading, memory: None, signals=[modes.local(0, np.diag([0, 0, 1, 0, 0]))]
        )
    )
    stepper = cqec.Stepper(
        dataclasses.replace(model, controller=None), signals=model.controller.signals, initial="1"
    )
    assert stepper.read().expectations[0, 0] == pytest.approx(0.5)


def test_feedback_works_on_clicks_and_beside_a_further_subsystem():
    counting = detectors.photodetection(A)
    model = Model(
        codes.binomial(), dims=[6, 2], detectors=counting, controller=controllers.Heuristic(30)
    )
    options = {"initial": modes.product("+", 1), "trajectories": 200, "seed": 1}
    result = cqec.simulate(model, [0.2], observables={"z": "IZ"}, **options)
    assert result.mean["codeword_fidelity"] > 0.85
    assert result.mean["z"] == pytest.approx(-1)


def test_the_correctable_overlap_needs_orthogonal_errors():
    kets, swap = np.eye(4)[:2], np.roll(np.eye(4), 2, axis=0)
    scaled, mixing = (Code.from_codewords(kets, [f]) for f in (3 * swap, swap + np.eye(4)))
    assert cqec.lindblad(Model(scaled, hamiltonian=swap), [1]).mean[
        "correctable_overlap"
    ] == pytest.approx(1)
    with pytest.raises(KeyError, match="orthogonal copies"):
        cqec.lindblad(Model(mixing), [1]).mean["correctable_overlap"]
    assert list(cqec.analysis.baselines(Model(mixing), [1])) == ["unprotected", "bare_qubit"]


def test_codewords_of_any_number_on_several_subsystems():
    kets = [qutip.basis([3, 3], [at, at]) for at in range(3)]
    model = Model(Code.from_codewords(kets), noise=noise.amplitude_damping([1.0, 0.5]))
    assert (model.dims, model.code.k) == ((3, 3), np.log2(3))
    result = cqec.lindblad(model, [0.1], initial="2")
    assert result.mean["codeword_fidelity"] == pytest.approx(np.exp(-0.3))


def test_files_and_copies_hold_the_code(tmp_path):
    model = dataclasses.replace(binomial(controllers.Sigmoid(20, 0.5)), code=codes.cat(0.01j))
    options = {"initial": "-", "trajectories": 4, "seed": 1}
    (result := cqec.simulate(model, [0.01], **options)).save(tmp_path / "a.nc")
    for other in (cqec.load(tmp_path / "a.nc").model, pickle.loads(pickle.dumps(model))):
        assert other == model
        assert_identical(cqec.simulate(other, [0.01], **options), result)
    assert codes.binomial() != codes.bit_flip() != codes.binomial() != model.code


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: binomial(controllers.Threshold(1, estimator="exact")), "Threshold needs Pauli"),
        (lambda: binomial(controllers.BangBang(1, estimator="pairwise")), "filter needs Pauli"),
        (lambda: binomial(controllers.Tracking(trackers.Bayesian())), "Tracking needs Pauli"),
        (lambda: binomial(detector=detectors.stabilizers(1)), r"stabilizers\(\) needs Pauli"),
        (lambda: codes.blocks(codes.binomial(), 2), "blocks needs Pauli"),
        (lambda: codes.binomial().generators, "needs Pauli syndromes"),
        (lambda: binomial(dims=[4]), "at least the code's levels"),
        (lambda: Code.from_codewords([[1, 0, 0], [1, 1, 0]]), "must be orthonormal"),
        (lambda: Code.from_codewords([[1, 0, 0], [0, 1]]), "kets of one length"),
        (lambda: Code.from_codewords([1, 0, 0]), "kets"),
        (lambda: Code.from_codewords([]), "kets of one length"),
        (lambda: Code.from_codewords([[1, 0, 0]], dims=[2, 2]), "have 3 levels"),
        (lambda: Code.from_codewords([[1, 0, 0]], [A]), r"corrections\[0\] must be Hermitian"),
        (lambda: Model(Code.from_codewords([[1, 0]]), controller=controllers.BangBang(1)), "none"),
        (lambda: cqec.lindblad(binomial(), [1], initial="2"), "initial must be"),
        (lambda: Model(codes.binomial(), noise=noise.dephasing(1)), "Dephase a resonator with"),
        (lambda: codes.cat(0), "between 0.01 and 25"),
    ],
)
def test_refusal(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
