"""Resonators and qudits against closed forms, QuTiP, and the qubit plants."""

import dataclasses

import numpy as np
import pytest
import qutip
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import audit
import cqec
import oracle
from cqec import Model, codes, controllers, detectors, modes, noise, trackers
from support import assert_identical, assert_matches, coarse_steps, paper_model

A = modes.lowering(0)
N, X = A.adjoint() @ A, A + A.adjoint()
#: ⟨n⟩ of the Kerr benchmark at these times, from QuTiP's `mesolve`.
KERR_TIMES, KERR_PHOTONS = [1, 2, 3, 4, 10], [2.598, 6.419, 8.956, 9.632, 8.056]


def kerr(detector=detectors.homodyne, levels=50):
    energy = 0.1 * N + 0.025 * A.adjoint() @ N @ A + 2 * X
    parts = {"detectors": detector(1.2**0.5 * A), "noise": noise.jump(0.2**0.5 * A.adjoint())}
    return Model(dims=[levels], hamiltonian=energy, **parts)


def test_the_master_equation_of_the_kerr_benchmark():
    photons = cqec.lindblad(kerr(), KERR_TIMES, observables={"n": N}).mean["n"]
    np.testing.assert_allclose(photons, KERR_PHOTONS, atol=6e-4)


@pytest.mark.parametrize(
    "detector", [detectors.homodyne, detectors.heterodyne, detectors.photodetection]
)
@pytest.mark.parametrize(("plant", "count"), [("ket", 2000), ("density", 32)])
def test_its_trajectories(detector, plant, count):
    options = {"observables": {"n": N}, "plant": plant, "trajectories": count, "seed": 1}
    result = cqec.simulate(kerr(detector), KERR_TIMES[:3], **options)
    assert_matches(result, "n", KERR_PHOTONS[:3], bias=0.01)


def test_doubling_a_cutoff_that_is_enough_leaves_the_step():
    steps = [cqec.simulate(kerr(levels=n), [10], trajectories=1).dt for n in (50, 100)]
    assert steps[1] == pytest.approx(steps[0], rel=0.02)


@pytest.mark.parametrize("seed", range(16))
def test_a_sample_of_the_audit(seed):
    finding = audit.examine(seed, audit.GROUPS["qudits"], first_look=1.3, second_look=0.65)
    assert not finding.is_biased, finding


@pytest.mark.parametrize("plant", ["ket", "density"])
def test_a_coherent_state_stays_coherent_and_its_clicks_are_poissonian(plant):
    model = Model(
        dims=[24], hamiltonian=3 * N, detectors=detectors.photodetection(A, dark_rate=0.5)
    )
    options = {"initial": modes.coherent(2), "observables": {"a": A}, "keep": ["samples", "record"]}
    result = cqec.simulate(model, [0, 1], plant=plant, trajectories=2000, seed=1, **options)
    np.testing.assert_allclose(result.samples["a"][:, 1], 2 * np.exp(-0.5 - 3j), atol=1e-5)
    clicks, mean = result.record.values.ravel(), 4 * (1 - np.exp(-1)) + 0.5
    assert clicks.mean() == pytest.approx(mean, abs=4 * (mean / 2000) ** 0.5)
    assert clicks.var() == pytest.approx(mean, abs=4 * ((mean + 2 * mean**2) / 2000) ** 0.5)


def test_the_likelihood_of_a_coherent_state_is_gaussian_about_its_signal():
    model = Model(dims=[24], detectors=detectors.homodyne(A, efficiency=0.6))
    times, initial = np.linspace(0, 1, 201), modes.coherent(1.5 + 1j)
    record = cqec.simulate(
        model, times, initial=initial, trajectories=5, seed=1, keep="record"
    ).record
    signal = 2 * 0.6**0.5 * 1.5 * np.exp(-(times[1:] + times[:-1]) / 4)
    expected = ((record.values[:, 0] * signal - signal**2 / 2) / 200).sum(axis=1)
    np.testing.assert_allclose(
        cqec.replay(model, record, initial=initial).log_likelihood, expected, atol=2e-3
    )


def test_a_conditioned_state_follows_qutip_along_its_record():
    a, times = qutip.destroy(8), np.linspace(0, 0.5, 2001)
    h, start = a.dag() ** 2 * a**2 + 1.5 * (a + a.dag()), qutip.basis(8, 2)
    options = {
        "dt": times[1],
        "method": "milstein",
        "store_measurement": "start",
        "progress_bar": "",
    }
    theirs = qutip.smesolve(
        h, start.proj(), times, [0.5 * a], [a], ntraj=1, seeds=1, options=options
    )
    model = Model(hamiltonian=h, detectors=detectors.homodyne(a), noise=noise.jump(0.5 * a))
    record = cqec.Record(np.real(theirs.measurement), times[1])
    ours = cqec.replay(model, record, initial=start, keep="states").states[0, -1]
    np.testing.assert_allclose(ours, theirs.states[-1].full(), atol=5e-3)


def test_the_two_plants_share_a_trajectory_that_stays_pure():
    model = dataclasses.replace(kerr(levels=24), noise=None)
    options = {"dt": 0.01, "keep": "states", "trajectories": 3, "seed": 1}
    ket, density = (
        cqec.simulate(model, [1.0], plant=p, **options).states for p in ("ket", "density")
    )
    np.testing.assert_allclose(ket, density, atol=1e-9)


@pytest.mark.parametrize("plant", ["ket", "density"])
def test_a_trajectory_does_not_depend_on_its_neighbours(plant):
    model = Model(
        dims=[10],
        hamiltonian=[N @ N, (X, np.cos)],
        detectors=[detectors.photodetection(A, efficiency=0.5), detectors.homodyne(0.5 * N)],
        controller=controllers.Estimate([None, 0.1 * X]),
    )
    options = {
        "observables": {"n": N},
        "seed": 1,
        "plant": plant,
        "keep": "samples",
        "initial": modes.product(2),
    }
    many = cqec.simulate(model, [0.3], trajectories=70, threads=1, **options)
    assert_identical(many, cqec.simulate(model, [0.3], trajectories=70, threads=2, **options))
    one = cqec.simulate(model, [0.3], trajectories=1, **options)
    np.testing.assert_array_equal(one.samples["n"][0], many.samples["n"][0])


def test_feedback_on_an_estimate_damps_a_cavity():
    """H = g⟨x⟩p on a coherent state adds 2g to the decay of ⟨x⟩."""
    momentum = 1j * (A.adjoint() - A)
    law = controllers.Estimate(-0.7 * momentum)
    model = Model(dims=[20], detectors=detectors.homodyne(A), controller=law)
    result = cqec.simulate(
        model, [0.5, 1], initial=modes.coherent(1.5), observables={"x": X}, trajectories=4
    )
    np.testing.assert_allclose(result.mean["x"], 3 * np.exp(-1.9 * result.times), atol=3e-3)


@pytest.mark.parametrize(
    "controller",
    [
        controllers.Sigmoid(8.0, 0.5),
        controllers.BangBang(8.0, sign="plain", assumed=paper_model(kappa=8.0)),
        controllers.Tracking(trackers.Bayesian(), assumed=paper_model(kappa=8.0)),
        controllers.Tracking(trackers.Bayesian(), action="pulse", assumed=paper_model(kappa=8.0)),
    ],
)
def test_a_level_that_is_never_reached_changes_nothing(controller):
    qubits = paper_model(controller, kappa=8.0)
    options = {"initial": "+", "tolerance": 5e-3, "trajectories": 1000}
    narrow = cqec.simulate(qubits, [0.3], seed=1, **options)
    wide = cqec.simulate(dataclasses.replace(qubits, dims=[3, 2, 2]), [0.3], seed=2, **options)
    for name in narrow.mean:
        assert_matches(wide, name, narrow.mean[name], narrow.stderr[name], bias=5e-3)


def test_leaked_levels_count_as_lost():
    leak = modes.local(0, np.array([[0, 0, 0], [0, 0, 0], [0, 1, 0]]))
    model = Model(codes.bit_flip(), dims=[3, 2, 2, 4], noise=noise.jump(leak))
    result = cqec.lindblad(model, [1.0], initial=modes.product("+", 2))
    assert result.mean["codespace_overlap"] == pytest.approx((1 + np.exp(-1)) / 2, abs=1e-6)
    assert result.mean["codeword_fidelity"] == pytest.approx((1 + np.exp(-0.5)) ** 2 / 4, abs=1e-6)


def test_a_ket_of_a_hundred_thousand_levels():
    lowering = [modes.lowering(site) for site in range(3)]
    hopping = lowering[0].adjoint() @ lowering[2]
    model = Model(
        dims=[50, 40, 50],
        hamiltonian=hopping + hopping.adjoint(),
        detectors=detectors.homodyne(lowering[1]),
    )
    options = {"initial": modes.product(modes.coherent(2), modes.coherent(1)), "trajectories": 1}
    result = cqec.simulate(model, [0.2], observables=lowering, dt=0.02, **options)
    expected = [2 * np.cos(0.2), np.exp(-0.1), -2j * np.sin(0.2)]
    np.testing.assert_allclose([mean[0] for mean in result.mean.values()], expected, atol=1e-6)


def test_a_density_matrix_of_five_hundred_levels():
    model = Model(dims=[500], noise=noise.jump(A), detectors=detectors.homodyne(0.1 * A))
    options = {"initial": modes.product(400), "observables": {"n": N, "nn": N @ N}}
    result = cqec.lindblad(model, [0.01], **options)
    survivors = scipy.stats.binom(400, np.exp(-0.0101))
    assert result.mean["nn"] - result.mean["n"] ** 2 == pytest.approx(survivors.var(), rel=1e-3)
    one = cqec.simulate(model, [1e-4], plant="density", trajectories=1, dt=2e-5, seed=1, **options)
    assert one.mean["n"] == pytest.approx(400 * np.exp(-1.01e-4), abs=5e-3)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    dims=st.lists(st.integers(2, 5), min_size=1, max_size=2).filter(lambda dims: max(dims) > 2),
    kind=st.sampled_from([detectors.homodyne, detectors.heterodyne, detectors.photodetection]),
    plant=st.sampled_from(["ket", "density"]),
    dt=st.floats(1e-3, 0.3),
    seed=st.integers(0, 2**32),
)
def test_states_keep_their_trace_and_stay_positive_at_any_step(dims, kind, plant, dt, seed):
    random, size = np.random.default_rng(seed), int(np.prod(dims))
    h, c, jump = random.normal(size=(3, size, size, 2)) @ [1, 1j] / size**0.5
    model = Model(
        dims=dims,
        hamiltonian=h + h.conj().T,
        detectors=kind(c, efficiency=0.7),
        noise=noise.jump(jump),
    )
    options = {"initial": oracle.random_state(random, size), "plant": plant, "keep": "states"}
    with coarse_steps():
        states = cqec.simulate(
            model, dt * np.array([1, 12]), dt=dt, trajectories=3, seed=seed, **options
        ).states
    np.testing.assert_allclose(np.einsum("ntii->nt", states), 1, atol=1e-12)
    np.testing.assert_allclose(states, states.conj().swapaxes(2, 3), atol=1e-12)
    assert np.linalg.eigvalsh(states).min() > -1e-9
