"""Observables that depend on time."""

import numpy as np
import pytest
import qutip

import cqec
from cqec import Model, codes, detectors, modes, noise

TIMES = np.linspace(0, 2, 9)
#: X in the frame that turns with H = 1.5 Z.
TURNING_X = [("X", lambda t: np.cos(3 * t)), ("Y", lambda t: np.sin(3 * t))]
SPIN = Model(qubits=1, hamiltonian={"Z": 1.5}, detectors=detectors.homodyne({"Z": 0.5}))


@pytest.mark.parametrize("plant", ["density", "ket"])
def test_each_trajectory_is_read_in_the_moving_frame(plant):
    options = {"initial": "+", "keep": "samples", "seed": 1, "plant": plant, "trajectories": 50}
    result = cqec.simulate(SPIN, TIMES, observables={"x": TURNING_X, "X": "X", "Y": "Y"}, **options)
    each = result.samples["X"] * np.cos(3 * TIMES) + result.samples["Y"] * np.sin(3 * TIMES)
    assert result.mean["x"].dtype == float
    np.testing.assert_allclose(result.samples["x"], each, atol=1e-12)
    np.testing.assert_allclose(result.stderr["x"], each.std(0, ddof=1) / 50**0.5, atol=1e-9)


def test_a_qobjevo_is_complex_only_where_it_is_not_hermitian():
    a = qutip.destroy(20)
    field = qutip.QobjEvo([a, lambda t: 50 * np.exp(4j * t)])
    observables = {"field": field, "quadrature": field + field.dag()}
    model = Model(hamiltonian=4 * a.dag() * a, noise=noise.jump(a))
    mean = cqec.lindblad(model, TIMES, initial=modes.coherent(1 + 1j), observables=observables).mean
    np.testing.assert_allclose(mean["field"], 50 * (1 + 1j) * np.exp(-TIMES / 2), rtol=1e-6)
    np.testing.assert_allclose(mean["quadrature"], 100 * np.exp(-TIMES / 2), rtol=1e-6)
    assert mean["quadrature"].dtype == float


def test_samples_constants_and_independent_blocks():
    model = Model(codes.blocks(codes.spin_up(), 2), noise=noise.bit_flip(1.0))
    observables = {"o": ["ZI", ("ZZ", TIMES**2), ("IZ", ([0, 2], [0, 4]))]}
    exact = np.exp(-2 * TIMES) * (1 + 2 * TIMES) + TIMES**2 * np.exp(-4 * TIMES)
    np.testing.assert_allclose(
        cqec.lindblad(model, TIMES, observables=observables).mean["o"], exact
    )
    with pytest.raises(ValueError, match="samples span t = 0 to 2"):
        cqec.lindblad(model, [3], observables={"o": ("IZ", ([0, 2], [0, 4]))})


def test_a_stepper_reads_it_at_its_own_time():
    model = Model(qubits=1, hamiltonian={"Z": 1.5})
    observables = {"x": TURNING_X, "phase": ("I", lambda t: np.exp(1j * t))}
    stepper = cqec.Stepper(model, initial="+", observables=observables)
    stepper.advance(0.7)
    now = stepper.observe()
    assert (now["x"].dtype, now["x"][0]) == (float, pytest.approx(1))
    assert now["phase"][0] == pytest.approx(np.exp(0.7j))


@pytest.mark.parametrize("times", [TIMES, [0.5]])
def test_files_hold_its_values_and_a_store_notices_a_change(times, tmp_path):
    options = {"initial": "+", "trajectories": 4, "seed": 1, "store": tmp_path / "store"}
    scale = [1.0]
    observables = {"x": ("X", lambda t: scale[0] * (1 + t))}
    first = cqec.sweep(lambda: SPIN, {}, times, observables=observables, **options)
    (stored,) = cqec.load(tmp_path / "store")
    stored.save(tmp_path / "a.nc")
    np.testing.assert_array_equal(cqec.load(tmp_path / "a.nc").mean["x"], first["x"])
    scale[0] = 2.0
    second = cqec.sweep(lambda: SPIN, {}, times, observables=observables, **options)
    np.testing.assert_allclose(second["x"], 2 * first["x"])


def test_a_function_of_the_state_is_still_refused():
    with pytest.raises(TypeError, match=r"is a function.*\(operator, f\)"):
        cqec.lindblad(SPIN, TIMES, observables=["X", np.cos])
    with pytest.raises(TypeError, match="only ever given the time"):
        cqec.lindblad(SPIN, TIMES, observables={"x": ("X", lambda t, state: 1)})
