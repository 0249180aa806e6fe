"""Small errors that add up: in the weight of a density matrix, and beyond a cutoff."""

import numpy as np
import pytest

import cqec
from cqec import Model, detectors, modes, noise
from support import assert_matches

A, B = modes.lowering(0), modes.lowering(1)
N, X = A.adjoint() @ A, A + A.adjoint()


def photons(model, times, **options):
    options = {"observables": {"n": N}, "trajectories": 1, "plant": "density", "seed": 1} | options
    return cqec.simulate(model, times, **options)


def test_strong_dephasing_leaves_slow_decay_as_it_is():
    model = Model(dims=[3], noise=[noise.jump(0.1 * A), noise.jump(3 * N)])
    result = photons(model, [100], initial=[2**-0.5, 0, 2**-0.5])
    assert result.mean["n"] == pytest.approx(np.exp(-1), rel=1e-6)


def test_a_qubit_that_switches_a_lossy_cavity_on_keeps_its_populations():
    drive = modes.local(1, np.diag([0, 2])) @ X
    model = Model(dims=[12, 2], hamiltonian=drive + 3 * N, noise=noise.jump(2 * (A - 0.3)))
    result = photons(model, [200], initial=modes.product(0, "+"), observables=["IZ"])
    assert abs(result.mean["IZ"]) < 1e-5


def test_a_detector_that_learns_nothing_changes_no_population():
    model = Model(dims=[4], detectors=detectors.homodyne(1j * N))
    result = photons(model, [50], initial=[0.6, 0, 0, 0.8], plant="ket", trajectories=100)
    assert_matches(result, "n", 1.92, bias=2e-3)


def test_a_late_record_starts_from_the_mean_of_the_master_equation():
    model = Model(dims=[4], noise=noise.jump(0.1 * A), detectors=detectors.homodyne(2 * N))
    record = cqec.Record(np.zeros((1, 1, 2)), 1e-3, start=100.0)
    result = cqec.replay(model, record, initial=[0.6, 0, 0, 0.8], observables={"n": N})
    assert result.mean["n"][0] == pytest.approx(1.92 / np.e, rel=1e-5)


THERMAL = [noise.jump(1.008**0.5 * A), noise.jump(0.008**0.5 * A.adjoint())]
#: What makes a cutoff matter: the dimensions, the parts of the model, and the options of its run.
CUT_OFF = {
    "a jump with an offset": ([10], {"noise": noise.jump(A @ A - 4)}, {}),
    "a detector with an offset": ([6], {"detectors": detectors.homodyne(A - 2)}, {}),
    "a shared jump": ([3, 20], {"noise": noise.jump(A + B)}, {"initial": modes.product(0, 4)}),
    "a shift that adds up": ([8], {"hamiltonian": N + X / 2}, {"times": [1000]}),
    "a small count": ([3], {"noise": THERMAL}, {"observables": [A.adjoint() @ N @ A]}),
    "an observable": ([3], {}, {"observables": [X @ X], "initial": modes.product(2)}),
}


@pytest.mark.parametrize("name", CUT_OFF)
def test_a_cutoff_warns_until_it_is_enough(name):
    (levels, *others), parts, options = CUT_OFF[name]
    options = {"times": [2]} | options
    with pytest.warns(cqec.AccuracyWarning, match="subsystem 0 is cut off"):
        photons(Model(dims=[levels, *others], **parts), plant="ket", trajectories=64, **options)
    photons(Model(dims=[28, *others], **parts), plant="ket", trajectories=8, **options)
