"""Operators, codes and initial states."""

import itertools
import pickle

import numpy as np
import pytest
import qutip
import stim
from hypothesis import given
from hypothesis import strategies as st

import cqec
import oracle
import strategies
from cqec._run.experiment import Experiment
from oracle import matrix
from support import bang_bang


@given(strategies.operators(3), strategies.operators(3))
def test_sums_behave_as_their_matrices(a, b):
    left, right = cqec.PauliSum(a), cqec.PauliSum(matrix(b))
    combined = (np.float64(2) * left @ right - right / 4 + 1j).adjoint()
    expected = (2 * matrix(a) @ matrix(b) - matrix(b) / 4 + 1j * np.eye(8)).conj().T
    np.testing.assert_allclose(combined.to_array(), expected, atol=1e-12)


def test_every_form_of_an_operator_is_the_same():
    as_qobj = -qutip.tensor(qutip.sigmax(), qutip.sigmaz(), qutip.qeye(2))
    forms = [
        "-XZI",
        {"XZI": -1},
        matrix("-XZI"),
        matrix("-XZI").tolist(),
        as_qobj,
        stim.PauliString("-XZ_"),
    ]
    assert {cqec.PauliSum(form) for form in forms} == {-cqec.PauliSum("XZI")}
    assert cqec.PauliSum(stim.PauliString("X") * stim.PauliString("Y")) == 1j * cqec.PauliSum("Z")


@pytest.mark.parametrize(
    ("code", "parameters", "corrections"),
    [
        (cqec.codes.spin_up(), (1, 0, 1), 1),
        (cqec.codes.bit_flip(), (3, 1, 1), 3),
        (cqec.codes.phase_flip(), (3, 1, 1), 3),
        (cqec.codes.repetition(21), (21, 1, 1), 21),
        (cqec.codes.five_qubit(), (5, 1, 3), 15),
        (cqec.codes.steane(), (7, 1, 3), 21),
        (cqec.codes.shor(), (9, 1, 3), 21),
        (cqec.Code(["XXXX", "ZZZZ", "YYYY"]), (4, 2, 2), 3),
        (cqec.codes.blocks(cqec.codes.five_qubit(), 20), (100, 20, 3), 300),
    ],
)
def test_known_codes(code, parameters, corrections):
    assert (code.n, code.k, code.distance) == parameters
    assert len(code.corrections) == len(set(map(code.syndrome, code.corrections))) == corrections
    assert pickle.loads(pickle.dumps(code)) == code


def test_ties_between_corrections():
    assert cqec.codes.phase_flip().corrections == ("ZII", "IZI", "IIZ")
    assert cqec.Code(["XXXX", "ZZZZ"]).corrections == ("XIII", "ZIII", "YIII")


@given(strategies.codes(most_qubits=5), st.data())
def test_logical_operators_and_syndromes_agree_with_stim(code, data):
    generators, xs, zs = (
        [*map(stim.PauliString, s)] for s in (code.generators, code.logical_x, code.logical_z)
    )
    assert len(xs) == len(zs) == code.n - len(generators)
    assert all(g.commutes(logical) for g in generators for logical in xs + zs)
    assert all(a.commutes(b) for same in (xs, zs) for a, b in itertools.combinations(same, 2))
    assert all(x.commutes(z) == (i != j) for i, x in enumerate(xs) for j, z in enumerate(zs))
    error = stim.PauliString(data.draw(strategies.strings(code.n)))
    assert code.syndrome(error) == tuple(int(not error.commutes(g)) for g in generators)


@given(strategies.codes().filter(lambda code: code.k), st.data())
def test_a_logical_state_is_encoded_faithfully(code, data):
    state = data.draw(strategies.states(code.k))
    x, z = cqec.PauliSum(code.logical_x[0]), cqec.PauliSum(code.logical_z[0])
    observables = {"X": x, "Y": 1j * x @ z, "Z": z}
    mean = cqec.lindblad(cqec.Model(code), [0], initial=state, observables=observables).mean
    assert mean["codespace_overlap"] == pytest.approx(1)
    for letter in observables:
        expected = (matrix(oracle.on_qubit(letter, 0, code.k)) @ state).trace().real
        assert mean[letter] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("initial", "amplitudes"),
    [("0", [1, 0]), ("1", [0, 1]), ("+", [1, 1]), ("-", [1, -1]), (qutip.basis(2, 1), [0, 1])],
)
def test_codewords_of_the_bit_flip_code(initial, amplitudes):
    ket = np.zeros(8)
    ket[[0, 7]] = amplitudes / np.linalg.norm(amplitudes)
    result = cqec.lindblad(cqec.Model(cqec.codes.bit_flip()), [0], initial=initial, keep="states")
    np.testing.assert_allclose(result.states[0, 0], np.outer(ket, ket), atol=1e-15)


def test_the_paper_case_reaches_36_coefficients_and_runs_one_filter():
    assert Experiment(bang_bang(), [1]).programs[0].filter_sizes() == [36]
    assert Experiment(bang_bang(delay=1e-3), [1]).programs[0].filter_sizes() == [36, 16]
