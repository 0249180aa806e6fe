"""The likelihood of a record, against closed forms and dense matrices."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import cqec
import oracle
from cqec import Model, Record, detectors, noise
from support import LOWERING, coarse_steps, paper_model


def drawn(model, duration, samples, trajectories=20, **options):
    times = np.linspace(0, duration, samples + 1)
    run = cqec.simulate(model, times, trajectories=trajectories, seed=1, keep="record", **options)
    return run.record


@pytest.mark.parametrize(("duration", "samples"), [(1, 50), (3000, 4000), (3000, 10)])
def test_a_measured_superposition_is_a_mixture_of_two_gaussians(duration, samples):
    kappa, eta = 2.0, 0.6
    model = Model(qubits=1, detectors=detectors.homodyne({"Z": kappa**0.5}, efficiency=eta))
    record = drawn(model, duration, samples, initial="+")
    angle = 2 * np.sqrt(kappa * eta) * record.values.sum(axis=(1, 2)) * record.dt
    expected = np.logaddexp(angle, -angle) - np.log(2) - 2 * kappa * eta * duration
    with coarse_steps():
        found = cqec.replay(model, record, initial="+").log_likelihood
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize(
    "measuring",
    [
        detectors.homodyne(LOWERING, efficiency=0.7),
        detectors.heterodyne({"X": 0.5, "Y": 0.3j, "Z": 0.4, "I": 0.2}),
        detectors.homodyne((LOWERING, lambda t: 1 + 1j * t)),
        [detectors.homodyne("Z"), detectors.homodyne("X", efficiency=0.5)],
    ],
)
@pytest.mark.parametrize("method", ["split", "euler"])
@pytest.mark.filterwarnings("ignore:the record's scale", "ignore:the model changes")
@pytest.mark.filterwarnings("ignore:some detectors do not commute")
def test_a_long_step_keeps_the_trace_exactly_on_average(measuring, method):
    """By Gauss-Hermite quadrature over pure noise, at a step where dt³ is far above rounding."""
    model = Model(qubits=1, hamiltonian="Y", detectors=measuring)
    # A drive would cut a longer sample into several steps.
    dt = 0.3 if method == "split" and not model._coefficients else 0.02
    channels = len(model._system.channels)
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    grid = np.array(list(itertools.product(range(24), repeat=channels)))
    with coarse_steps():
        record = Record(nodes[grid][..., None] / np.sqrt(dt), dt)
        found = cqec.replay(model, record, initial=[0.6, 0.8], method=method).log_likelihood
    assert found.std() > 0.1
    assert np.prod(weights[grid] / weights.sum(), axis=1) @ np.exp(found) == pytest.approx(1, 1e-10)


def linear_equation(record, start, hamiltonian, jumps, watched):
    """The trace of the linear master equation, by the exponential of its Stratonovich form."""
    one = np.eye(len(start))

    def sides(c):
        return np.kron(c, one) + np.kron(one, c.conj())

    drift = sides(-1j * hamiltonian)
    for c in [*jumps, *(c for c, _ in watched)]:
        drift = drift + np.kron(c, c.conj()) - sides(c.conj().T @ c) / 2
    gains = np.array([np.sqrt(eta) * sides(c) for c, eta in watched])
    drift = drift - sum(gain @ gain for gain in gains) / 2
    states = np.tile(start.reshape(-1, 1) + 0j, (len(record.values), 1, 1))
    for sample in record.values.transpose(2, 0, 1):
        states = scipy.linalg.expm((drift + np.tensordot(sample, gains, 1)) * record.dt) @ states
    return np.log(states.reshape(-1, *start.shape).trace(axis1=1, axis2=2).real)


@pytest.mark.parametrize("method", ["split", "milstein"])
def test_heterodyne_beside_a_parity_matches_dense_matrices(method):
    lowering, hamiltonian = {"XI": 0.5, "YI": 0.5j}, {"XI": 1.5, "ZX": 0.7}
    model = Model(
        qubits=2,
        hamiltonian=hamiltonian,
        noise=noise.jump({"IX": 0.4}),
        detectors=[detectors.heterodyne(lowering, efficiency=0.8), detectors.homodyne("ZZ")],
    )
    record, c = drawn(model, 0.1, 1000, 6), oracle.matrix(lowering) / np.sqrt(2)
    watched = [(c, 0.8), (-1j * c, 0.8), (oracle.matrix("ZZ"), 1)]
    start, jumps = np.diag([1, 0, 0, 0]), [0.4 * oracle.matrix("IX")]
    expected = linear_equation(record, start, oracle.matrix(hamiltonian), jumps, watched)
    found = cqec.replay(model, record, method=method).log_likelihood
    assert expected.std() > 0.5
    # The two schemes are off by 6e-4 and 1.1e-3 at this step.
    np.testing.assert_allclose(found, expected, atol=2e-3)


@pytest.mark.parametrize("method", ["euler", "milstein"])
def test_ito_schemes_weigh_each_increment_about_their_own_expected_signal(method):
    """By dense matrices, at a step where the two schemes' likelihoods differ by over 0.01."""
    model = Model(qubits=1, hamiltonian="Y", detectors=detectors.homodyne(LOWERING, efficiency=0.7))
    record, h, c = drawn(model, 1, 100, 4, initial="+"), oracle.matrix("Y"), oracle.matrix(LOWERING)
    dt, loss = record.dt, c.conj().T @ c / 2

    def measured(rho):
        return 0.7**0.5 * (c @ rho + rho @ c.conj().T)

    def log_likelihood(increments, is_milstein):
        rho, total = np.full((2, 2), 0.5), 0.0
        for dy in increments:
            signal = measured(rho).trace().real
            total += signal * dy - signal**2 * dt / 2
            dw, kick = dy - signal * dt, measured(rho) - signal * rho
            bend = measured(kick) - measured(kick).trace() * rho - signal * kick
            drift = -1j * (h @ rho - rho @ h) + c @ rho @ c.conj().T - loss @ rho - rho @ loss
            rho = rho + drift * dt + kick * dw + is_milstein * bend * (dw**2 - dt) / 2
        return total

    expected, other = (
        np.array([log_likelihood(dt * values, is_milstein) for values in record.values[:, 0]])
        for is_milstein in (method == "milstein", method != "milstein")
    )
    with coarse_steps():
        found = cqec.replay(model, record, initial="+", method=method).log_likelihood
    assert np.abs(expected - other).max() > 0.01
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_counts_at_a_steady_rate_are_poissonian():
    counter = detectors.photodetection({"Z": 2.0}, efficiency=0.5, dark_rate=0.7)
    counts = np.random.default_rng(1).poisson(0.8, (5, 1, 40))
    with coarse_steps():
        found = cqec.replay(Model(qubits=1, detectors=counter), Record(counts, 0.3)).log_likelihood
    expected = scipy.stats.poisson.logpmf(counts, 2.7 * 0.3).sum(axis=(1, 2))
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_an_atom_decays_once():
    model, counts = (
        Model(qubits=1, detectors=detectors.photodetection(LOWERING)),
        np.zeros((3, 100)),
    )
    counts[1:, 30], counts[2, 60] = 1, 1
    with pytest.warns(UserWarning, match="trajectory 2, have clicks that the model rules out"):
        found = cqec.replay(model, Record(counts[:, None], 0.01), initial="1").log_likelihood
    np.testing.assert_allclose(np.exp(found), [np.exp(-1), np.exp(-0.3) - np.exp(-0.31), 0], 1e-5)


def test_independent_blocks_add_and_threads_do_not_matter():
    both = paper_model(code=cqec.codes.blocks(cqec.codes.bit_flip(), 2), kappa=5.0)
    record = drawn(both, 0.5, 400, 37)
    halves = [Record(record.values[:, at : at + 3], record.dt) for at in (0, 3)]
    each = [cqec.replay(paper_model(kappa=5.0), half, threads=1).log_likelihood for half in halves]
    np.testing.assert_array_equal(cqec.replay(both, record, threads=3).log_likelihood, sum(each))


def test_a_filtered_record_is_weighed_as_the_gaussian_that_it_is():
    bandwidth, dt, samples, fine = 4.0, 0.02, 50, 40
    model = Model(qubits=1, detectors=detectors.homodyne("Z", bandwidth=bandwidth))
    record = drawn(model, dt * samples, samples, initial="+")
    ages = np.arange(samples + 1)[:, None] * dt - (np.arange(samples * fine) + 0.5) * dt / fine
    response = np.diff(-np.expm1(-bandwidth * ages.clip(0)), axis=0) / dt
    signal = 2 * response.sum(axis=1) * dt / fine
    weights = np.linalg.solve(response @ response.T * dt / fine, signal)
    expected = np.log(np.cosh(record.values[:, 0] @ weights)) - signal @ weights / 2
    found = cqec.replay(model, record, initial="+").log_likelihood
    np.testing.assert_allclose(found, expected, atol=0.1)


@pytest.mark.parametrize("name", ["z", "log_likelihood"])
def test_the_likelihood_is_saved(tmp_path, name):
    model = Model(qubits=1, detectors=detectors.homodyne("Z"))
    result = cqec.replay(model, drawn(model, 1, 100), observables={name: "Z"})
    result.save(tmp_path / "replay.nc")
    loaded = cqec.load(tmp_path / "replay.nc")
    np.testing.assert_array_equal(loaded.log_likelihood, result.log_likelihood)
    np.testing.assert_array_equal(loaded.mean[name], result.mean[name])
    cqec.simulate(model, [1], trajectories=2, observables={name: "Z"}).save(tmp_path / "run.nc")
    assert cqec.load(tmp_path / "run.nc").log_likelihood is None


@pytest.mark.parametrize(
    "cutting",
    [
        {"hamiltonian": ("XI", lambda t: np.sin(30 * t))},
        {"discrete_period": 0.015},
        {"controller": cqec.controllers.Custom(lambda reading, memory: None, interval=0.005)},
    ],
)
def test_counts_stay_poissonian_when_a_sample_is_cut_into_steps(cutting):
    model = Model(cqec.Code(["ZZ"]), detectors=detectors.photodetection("XI"), **cutting)
    found = cqec.replay(model, Record([[[0.0]], [[1]], [[2]]], 0.02)).log_likelihood
    np.testing.assert_allclose(found, scipy.stats.poisson.logpmf([0, 1, 2], 0.02))


def test_a_click_falls_in_the_middle_of_a_sample_that_is_cut():
    drive = ("X", lambda t: 2 + np.sin(100 * t))
    model = Model(qubits=1, hamiltonian=drive, detectors=detectors.photodetection(LOWERING))
    found = cqec.replay(model, Record([1.0], 0.04), initial="1", observables=["Y"]).mean["Y"][-1]
    assert found == pytest.approx(-2 * (0.04 + (np.cos(2) - np.cos(4)) / 100), abs=0.002)


def test_many_clicks_neither_overflow_nor_vanish():
    model = Model(qubits=1, detectors=detectors.photodetection({"Z": 1e-3}, dark_rate=900))
    with coarse_steps():
        found = cqec.replay(model, Record([[[900.0]], [[3]]], 1.0)).log_likelihood
    np.testing.assert_allclose(found, scipy.stats.poisson.logpmf([900, 3], 900), rtol=1e-6)


def test_a_record_that_the_model_rules_out_is_loud():
    signal = -2 + 10 * np.random.default_rng(1).normal(size=5000)
    model = Model(qubits=1, detectors=detectors.homodyne("Z"))
    with pytest.warns(UserWarning, match="rounding errors decide"):
        cqec.replay(model, Record(signal, 0.01))
