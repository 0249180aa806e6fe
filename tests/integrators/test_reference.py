"""The paper's protocol against an independent split-method program, with default settings.

That program ran γ = 1, η = 1 and the codeword 0 at dt = 1e-5 or 2e-5. Each row is a time, then the
codeword fidelity, correctable overlap and codespace overlap, each with its standard error.
"""

import numpy as np
import pytest

import cqec
from support import assert_matches, bang_bang, paper_model

NAMES = ("codeword_fidelity", "correctable_overlap", "codespace_overlap")

BIT_FLIP = [
    [0.01, 0.97159, 0.00017, 0.99959, 0.00001, 0.97161, 0.00017],
    [0.03, 0.94706, 0.00027, 0.99685, 0.00005, 0.94817, 0.00027],
    [0.1, 0.93547, 0.00030, 0.98691, 0.00012, 0.94566, 0.00028],
    [0.2, 0.92190, 0.00063, 0.97303, 0.00033, 0.94533, 0.00056],
    [0.5, 0.88569, 0.00071, 0.93429, 0.00050, 0.94591, 0.00056],
    [1.0, 0.83009, 0.00078, 0.87574, 0.00064, 0.94620, 0.00055],
]
HEURISTIC = [
    [0.1, 0.91589, 0.00072, 0.98886, 0.00021, 0.92306, 0.00070],
    [0.3, 0.88977, 0.00078, 0.96308, 0.00039, 0.92078, 0.00071],
]
# This code encodes nothing, so a round of correction always succeeds.
SPIN_UP = [
    [0.05, 0.97888, 0.00021, 1, 0, 0.97888, 0.00021],
    [0.1, 0.97886, 0.00021, 1, 0, 0.97886, 0.00021],
]
FIVE_QUBIT = [
    [0.025, 0.79449, 0.00273, 0.92530, 0.00156, 0.83788, 0.00247],
    [0.05, 0.72041, 0.00288, 0.84290, 0.00210, 0.83561, 0.00249],
]
FIVE_QUBIT_MODEL = cqec.Model(
    cqec.codes.five_qubit(),
    noise=cqec.noise.depolarizing(1.0),
    detectors=cqec.detectors.stabilizers(100.0),
    controller=cqec.controllers.BangBang(200.0),
)


@pytest.mark.parametrize(
    ("model", "rows", "trajectories"),
    [
        (bang_bang(), BIT_FLIP, 6000),
        (paper_model(cqec.controllers.Heuristic(128.0)), HEURISTIC, 8000),
        (bang_bang(code=cqec.codes.spin_up()), SPIN_UP, 30_000),
        (FIVE_QUBIT_MODEL, FIVE_QUBIT, 2500),
    ],
    ids=["bit_flip", "heuristic", "spin_up", "five_qubit"],
)
@pytest.mark.slow
def test_reference_curves(model, rows, trajectories):
    columns = np.transpose(rows)
    result = cqec.simulate(model, columns[0], trajectories=trajectories, seed=1)
    for index, name in enumerate(NAMES):
        assert_matches(result, name, columns[1 + 2 * index], columns[2 + 2 * index])


@pytest.mark.parametrize(("kappa", "crossing", "overlap"), [(10, 0.225, 0.934), (40, 0.102, 0.964)])
def test_crossing_time_and_overlap_at_lambda_80(kappa, crossing, overlap):
    """The reference ran 24,000 trajectories, so its crossing has half this run's error."""
    times = np.linspace(0, 0.36, 37)
    result = cqec.simulate(bang_bang(80.0, kappa=kappa), times, trajectories=6000, seed=2)
    found = cqec.analysis.crossing_time(result)
    assert abs(found.value - crossing) < 4 * np.hypot(1, 0.5) * found.stderr < 0.06
    error = np.hypot(result.stderr["correctable_overlap"][20], 0.001)
    assert abs(result.mean["correctable_overlap"][20] - overlap) < 4 * error


def test_phase_flip_code_mirrors_bit_flip_code():
    model = cqec.Model(
        cqec.codes.phase_flip(),
        noise=cqec.noise.dephasing(1.0),
        detectors=cqec.detectors.stabilizers(64.0, which="all"),
        controller=cqec.controllers.BangBang(128.0),
    )
    mirrored, plain = (
        cqec.simulate(m, [0.1], trajectories=32, seed=3) for m in (model, bang_bang())
    )
    for name in NAMES:
        np.testing.assert_allclose(mirrored.mean[name], plain.mean[name], atol=1e-9)


def test_sigmoid_nears_bang_bang_but_never_starts_without_bias():
    def run(**options):
        model = paper_model(cqec.controllers.Sigmoid(128.0, 0.01, **options))
        return cqec.simulate(model, [0.2], trajectories=3000, seed=4)

    assert_matches(run(), "codeword_fidelity", 0.9219, 0.0006)
    assert_matches(run(bias=0), "codeword_fidelity", ((1 + np.exp(-0.4)) / 2) ** 3)


@pytest.mark.parametrize("make", [cqec.codes.steane, cqec.codes.shor])
def test_large_codes_run_and_decay_at_the_noise_rate(make):
    code = make()
    model = cqec.Model(
        code,
        noise=cqec.noise.depolarizing(1.0),
        detectors=cqec.detectors.stabilizers(1.0),
        controller=cqec.controllers.BangBang(1.0),
    )
    result = cqec.simulate(model, [1e-3], trajectories=4, seed=5, dt=1e-4)
    np.testing.assert_allclose(1 - result.mean["codeword_fidelity"], 3 * code.n * 1e-3, rtol=0.2)
    assert 0.999 < result.mean["correctable_overlap"][0] < 1
