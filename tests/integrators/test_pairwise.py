"""The threshold law and the pairwise filter."""

import dataclasses
import itertools

import numpy as np
import pytest
import scipy.stats
import stim
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import cqec
import oracle
import strategies
from cqec import analysis, codes, controllers, detectors, noise
from cqec.controllers import Threshold
from support import LOWERING, assert_matches, coarse_steps, paper_model


def protected(code, controller=None, **detector):
    return cqec.Model(
        code,
        noise=noise.depolarizing(1.0),
        detectors=detectors.stabilizers(100.0, **detector),
        controller=controller or Threshold(200.0),
    )


def repetition(n, controller=None, **detector):
    detector = {"which": "generators"} | detector
    return paper_model(controller or Threshold(128.0), codes.repetition(n), **detector)


# From an independent program with the same law, filter and plant. Steane's and the surface code's
# correctable overlaps depend on how ties between corrections are broken, by about 0.01.
@pytest.mark.parametrize(
    ("model", "time", "trajectories", "codeword", "correctable"),
    [
        (repetition(3), 1, 3000, (0.827, 0.002), (0.884, 0.002)),
        (repetition(5), 1, 800, (0.874, 0.003), (0.980, 0.001)),
        (repetition(7), 1, 200, (0.857, 0.003), (0.9966, 0.004)),
        (repetition(3, which="all"), 1, 3000, None, (0.918, 0.002)),
        (protected(codes.five_qubit()), 0.1, 4000, (0.708, 0.003), (0.888, 0.002)),
        (protected(codes.steane()), 0.1, 1000, (0.632, 0.005), (0.86, 0.01)),
        (protected(codes.surface(3)), 0.1, 400, (0.604, 0.007), (0.90, 0.01)),
        (
            protected(codes.five_qubit(), Threshold(200.0, estimator="exact")),
            *(0.1, 1000, (0.708, 0.003), (0.886, 0.002)),
        ),
    ],
)
def test_reference_values(model, time, trajectories, codeword, correctable):
    result = cqec.simulate(model, [time], trajectories=trajectories, seed=1)
    assert_matches(result, "correctable_overlap", *correctable)
    if codeword:
        assert_matches(result, "codeword_fidelity", *codeword)


def test_the_papers_law_does_worse_on_the_reduced_filter():
    model = repetition(3, controllers.BangBang(128.0, estimator="pairwise"))
    assert_matches(cqec.simulate(model, [1], seed=1), "correctable_overlap", 0.69, 0.005)


def threshold_law(a, b, strength):
    return strength * np.where(a < -0.8, np.where(b < 0, -1, 1), np.clip(b / 0.5, -1, 1))


def follow(code, record, dt, errors, kappa, efficiency, strength):
    """The filter and the law as the manual states them, one pair of syndromes at a time."""
    syndromes = list(itertools.product([0, 1], repeat=len(code.generators)))
    signs = 1 - 2 * np.array(syndromes)
    letters = map("".join, itertools.product("IXYZ", repeat=code.n))
    merit = np.full(len(syndromes), -np.inf)
    for error in letters:
        at = syndromes.index(code.syndrome(error))
        merit[at] = max(merit[at], error.count("I") - code.n)

    def partners(error):
        return np.array(
            [syndromes.index(tuple(np.array(code.syndrome(error)) ^ s)) for s in syndromes]
        )

    links, mixing = [partners(f) for f in code.corrections], [partners(e) for e in errors]
    p, c = np.eye(len(syndromes))[0], np.zeros((len(links), len(syndromes)))
    amplitudes = [np.zeros(len(links))]
    for sample in record.T:
        for own, link, angle in zip(c, links, 2 * dt * amplitudes[-1], strict=True):
            most, lead = 2 * np.sqrt(np.abs(p * p[link])), p - p[link]
            clamped = own.clip(-most, most)
            own[:] = np.cos(angle) * clamped - np.sin(angle) * lead
            p = (p + p[link] + np.cos(angle) * lead + np.sin(angle) * clamped) / 2
        k = np.exp(signs @ sample * dt * np.sqrt(kappa * efficiency))
        k /= np.sqrt(p @ k**2)
        p = p * k**2
        for own, link, f in zip(c, links, code.corrections, strict=True):
            lost = 2 * kappa * (1 - efficiency) * sum(code.syndrome(f))
            own *= k * k[link] * np.exp(-(lost + sum(errors.values())) * dt)
        for link, rate in zip(mixing, errors.values(), strict=True):
            p = p + (p[link] - p) * (1 - np.exp(-2 * rate * dt)) / 2
        leads = merit - merit[links]
        amplitudes.append(threshold_law(leads @ p, (leads * c).sum(axis=1) / 2, strength))
    return np.array(amplitudes).T


@pytest.mark.parametrize(
    "code", [codes.repetition(5), codes.five_qubit(), cqec.Code(["-XXXX", "ZZII", "-IIZZ"])]
)
def test_the_filter_is_the_stated_one_in_a_run_and_in_a_replay(code):
    model = dataclasses.replace(protected(code, efficiency=0.8), noise=noise.depolarizing(4.0))
    options = {"dt": 5e-5, "trajectories": 2, "seed": 2, "keep": ["record", "controls"]}
    run = cqec.simulate(model, np.linspace(0, 0.06, 1201), plant="ket", **options)
    errors = {oracle.on_qubit(p, q, code.n): 4.0 for p in "XYZ" for q in range(code.n)}
    expected = [follow(code, own, 5e-5, errors, 100.0, 0.8, 200.0) for own in run.record.values]
    assert np.abs(run.controls).max() == 200
    # Which way a correction starts to turn depends on coherences too small to keep.
    np.testing.assert_allclose(np.abs(run.controls), np.abs(expected), atol=0.01)
    replayed = cqec.replay(model, run.record, keep="controls")
    np.testing.assert_allclose(replayed.controls, run.controls, atol=0.01)


def test_the_exact_law_reads_the_stated_operators():
    code = codes.repetition(5)
    model = repetition(5, Threshold(128.0, estimator="exact"), rate=10.0)
    options = {"trajectories": 4, "seed": 1, "keep": ["states", "controls"]}
    run = cqec.simulate(model, np.linspace(0, 0.1, 201), **options)
    strings = map("".join, itertools.product("IX", repeat=5))
    light = [(oracle.matrix(e), e.count("X")) for e in strings if e.count("X") < 3]
    w = -sum(weight * e @ oracle.projector(code.generators) @ e for e, weight in light)
    flips = [oracle.matrix(f) for f in code.corrections]
    a, b = (
        np.einsum("fij,ntji->nft", operators, run.states).real
        for operators in ([w - f @ w @ f for f in flips], [-1j * (w @ f - f @ w) for f in flips])
    )
    is_clear = (np.abs(b) > 1e-9) | (a > -0.8)
    assert (a < -0.8).any()
    np.testing.assert_allclose(
        run.controls[is_clear], threshold_law(a, b, 128)[is_clear], atol=1e-6
    )


@pytest.mark.parametrize(
    "law", [Threshold(128.0), controllers.Sigmoid(128.0, 0.5), controllers.Heuristic(128.0)]
)
def test_on_one_qubit_the_reduced_filter_nearly_is_the_exact_one(law):
    def controls(estimator, record=None):
        model = paper_model(
            dataclasses.replace(law, estimator=estimator), codes.spin_up(), rate=0.1
        )
        if record is None:
            options = {"dt": 2e-5, "trajectories": 3, "seed": 1, "initial": [0, 1]}
            return cqec.simulate(model, np.linspace(0, 0.1, 5001), keep="record", **options).record
        return cqec.replay(model, record, keep="controls").controls

    record = controls("exact")
    exact, reduced = controls("exact", record), controls("pairwise", record)
    assert np.abs(exact).max() > 100
    assert np.abs(exact - reduced).mean() < 0.2


@given(strategies.protected(), st.sampled_from([1e-4, 1e-2, 0.3, 10.0]), strategies.seeds)
def test_the_probabilities_stay_a_distribution_at_any_step(case, dt, seed):
    model, initial = case
    laws = [Threshold(30.0), controllers.BangBang(30.0, estimator="pairwise")]
    options = {"initial": initial, "dt": dt, "seed": seed, "trajectories": 5, "keep": "controls"}
    with coarse_steps():
        # A filter with a negative probability, or a sum other than one, counts as diverged.
        for law in laws:
            run = cqec.simulate(
                dataclasses.replace(model, controller=law), dt * np.arange(30), **options
            )
            assert run.diverged == 0
        # This law's amplitudes are products of probabilities.
        heuristic = controllers.Heuristic(1.0, estimator="pairwise")
        run = cqec.simulate(
            dataclasses.replace(model, controller=heuristic), dt * np.arange(30), **options
        )
    assert ((run.controls > -1e-12) & (run.controls < 1 + 1e-12)).all()


@pytest.mark.parametrize(
    ("detector", "options"),
    [
        ({"efficiency": 0.5}, {}),
        ({"delay": 2e-3, "bandwidth": 500.0}, {}),
        ({}, {"discrete_period": 0.07}),
        ({}, {"noise": noise.amplitude_damping(2.0)}),
    ],
)
def test_it_is_as_good_as_the_exact_filter_under_the_threshold_law(detector, options):
    def run(estimator):
        model = repetition(3, Threshold(128.0, estimator=estimator), **detector)
        return cqec.simulate(
            dataclasses.replace(model, **options), [0.2], trajectories=2000, seed=1
        )

    exact, reduced = run("exact"), run("pairwise")
    for name in exact.mean:
        assert_matches(reduced, name, exact.mean[name], exact.stderr[name], bias=0.005)


def test_it_believes_the_assumed_model():
    options = {"trajectories": 3, "seed": 1, "keep": ["record", "controls"], "dt": 1e-4}
    believed = repetition(3, rate=20.0, efficiency=0.7)
    model = repetition(3, Threshold(128.0, assumed=believed), rate=5.0)
    run = cqec.simulate(model, np.linspace(0, 0.1, 1001), **options)
    errors = dict.fromkeys(model.code.corrections, 20.0)
    expected = [
        follow(model.code, own, 1e-4, errors, 64.0, 0.7, 128.0) for own in run.record.values
    ]
    assert np.abs(run.controls).max() == 128
    np.testing.assert_allclose(run.controls, expected, atol=0.01)


def test_each_block_has_its_own_filter_coupled_or_not():
    apart = paper_model(Threshold(128.0), codes.blocks(codes.bit_flip(), 2), rate=5.0)
    coupled = dataclasses.replace(apart, hamiltonian={"ZZIZZI": 1e-9})
    options = {"trajectories": 3, "seed": 1, "keep": ["record", "controls"], "dt": 1e-4}
    with pytest.warns(UserWarning, match="ZZIZZI detunes"):
        run = cqec.simulate(coupled, np.linspace(0, 0.1, 1001), **options)
    assert np.abs(run.controls[:, 3:]).max() == 128
    replayed = cqec.replay(apart, run.record, keep="controls")
    np.testing.assert_allclose(replayed.controls, run.controls, atol=0.01)
    assert analysis.filter_size(apart) == analysis.filter_size(coupled) == 20


def test_sizes():
    sizes = [analysis.filter_size(protected(code)) for code in (codes.five_qubit(), codes.steane())]
    assert sizes == [136, 736]
    assert analysis.is_state_independent(repetition(4))


def test_fifteen_qubits_run_under_feedback():
    model = repetition(15, Threshold(512.0), rate=3.0, kappa=512.0)
    result = cqec.simulate(model, [0.04], trajectories=8, seed=1, keep="samples")
    # Uncorrected, one trajectory in six would be free of errors.
    assert result.mean["codeword_fidelity"] > 0.6
    np.testing.assert_allclose(result.samples["correctable_overlap"], 1, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hamiltonian": {"XII": 0.1}}, "term XII changes the syndrome"),
        (
            {"detectors": detectors.homodyne({p + "II": v for p, v in LOWERING.items()})},
            "channel 0",
        ),
        ({"controller": Threshold(128.0, 1.0)}, "can never act"),
    ],
)
def test_what_the_controller_cannot_use_is_said(changes, message):
    with pytest.warns(UserWarning, match=message):
        cqec.simulate(dataclasses.replace(repetition(3), **changes), [1e-3], trajectories=2)


def test_the_default_step_lengthens_as_the_law_stops_chattering():
    laws = [
        controllers.BangBang(128.0, estimator="pairwise"),
        Threshold(128.0, width=1e-3),
        Threshold(128.0),
    ]
    steps = [cqec.simulate(repetition(3, law), [1e-3], trajectories=1).dt for law in laws]
    assert steps[0] == steps[1] < steps[2] / 3


def test_a_law_that_drops_abruptly_gets_a_step_short_enough():
    """At 25 steps per unit of strength the fidelity comes out 0.005 too high."""
    model = paper_model(Threshold(25.0, 0.97, 5.0), codes.spin_up(), kappa=5.0)
    assert 25 * cqec.simulate(model, [1], trajectories=1).dt < 1 / 300


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_surface_codes(d):
    code = codes.surface(d)
    assert (code.n, code.k, code.distance) == (d * d, 1, d)
    checks = [stim.PauliString(generator) for generator in code.generators]
    assert sorted(check.weight for check in checks) == [2] * (2 * d - 2) + [4] * (d - 1) ** 2
    assert (
        len(stim.Tableau.from_stabilizers([*checks, stim.PauliString(code.logical_z[0])])) == d * d
    )


@pytest.mark.parametrize("n", [15, 21])
def test_baselines_of_long_repetition_codes(n):

    flips = scipy.stats.binom(n, (1 - np.exp(-0.6)) / 2)
    curves = analysis.baselines(repetition(n), [0.3])
    np.testing.assert_allclose(curves["unprotected"], flips.pmf(0), rtol=1e-8)
    np.testing.assert_allclose(curves["one_round"], flips.cdf(n // 2), rtol=1e-8)


def test_a_surface_code_plots_with_its_baselines():

    result = cqec.simulate(protected(codes.surface(3)), [0, 0.005], trajectories=4, seed=1)
    assert len(result.plot(ax=Figure().add_subplot()).lines) == 5


@pytest.mark.parametrize("hamiltonian", [{"ZII": 10.0}, {"IZZ": 1.0}, ("IIZ", np.cos)])
def test_it_says_that_it_ignores_a_detuning(hamiltonian):
    model = dataclasses.replace(paper_model(Threshold(128.0)), hamiltonian=hamiltonian)
    with pytest.warns(UserWarning, match="detunes the correction.*estimator='exact'"):
        cqec.simulate(model, [1e-3], trajectories=1)


def test_a_logical_gate_hides_nothing_from_it():
    def controls(hamiltonian):
        model = dataclasses.replace(paper_model(Threshold(128.0)), hamiltonian=hamiltonian)
        return cqec.simulate(
            model, [0.1], trajectories=200, seed=1, dt=2e-5, keep="controls"
        ).controls

    np.testing.assert_allclose(controls({"XXX": 15.0}), controls(None), atol=1e-3)
