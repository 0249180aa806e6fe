"""Bad input gets an error that names the cause."""

import numpy as np
import pytest

import cqec
from cqec import Code, Model, codes, controllers, detectors, noise, trackers
from support import bang_bang, paper_model, tracking_model

BIT_FLIP = codes.bit_flip()
RECORD = cqec.Record(np.random.default_rng(0).normal(size=(2, 2, 50)) * 100, 1e-4)


def simulate(model=None, times=(0, 0.01), **options):
    return cqec.simulate(model or bang_bang(), times, **options)


REFUSALS = {
    "XI and ZI anticommute": lambda: Code(["XI", "ZI"]),
    "contradictory.*imply ZIZ": lambda: Code(["ZZI", "IZZ", "-ZIZ"]),
    "contradictory.*imply -YY": lambda: Code(["XX", "ZZ", "YY"]),
    r"generators\[1\].*wrong length": lambda: Code(["ZZI", "ZZ"]),
    "'ZQ' is not a Pauli string": lambda: Code(["ZQ"]),
    "generators must be a list": lambda: Code("ZZI"),
    "generators is empty": lambda: Code([]),
    "logical operator XII": lambda: Code(["ZZI", "IZZ"], logical_x=["XII"], logical_z=["ZII"]),
    "rate must not be negative, got -1": lambda: noise.bit_flip(-1),
    r"rate\[1\] must be a finite number, got nan": lambda: noise.dephasing([1, np.nan]),
    "rate must be a real number": lambda: noise.dephasing("1"),
    r"one per qubit \(3\), got 2": lambda: Model(BIT_FLIP, noise=noise.bit_flip([1, 1])),
    "efficiency must lie between 0 and 1": lambda: detectors.stabilizers(1, efficiency=1.5),
    "Did you mean 'generators'": lambda: detectors.stabilizers(1, which="generator"),
    "ZII, which is no stabilizer": lambda: paper_model(which=["ZII"]),
    "has dimensions .3., but": lambda: cqec.Model(qubits=1, noise=noise.jump(np.eye(3))),
    "hamiltonian must be Hermitian": lambda: Model(qubits=1, hamiltonian={"X": 1j}),
    "hamiltonian acts on 2 qubit": lambda: Model(BIT_FLIP, hamiltonian="XX"),
    "coefficient must be finite, got nan": lambda: simulate(
        Model(qubits=1, hamiltonian=("X", lambda t: np.nan))
    ),
    "needs a code, or qubits": lambda: Model(),
    "BangBang needs a model with a code": lambda: Model(
        qubits=1, controller=controllers.BangBang(1)
    ),
    "controller must be made": lambda: Model(BIT_FLIP, controller=controllers.BangBang),
    "1 operator.*3 detector channel": lambda: paper_model(controllers.Current("XII")),
    "assumed must have the same kinds": lambda: paper_model(
        controllers.BangBang(1, assumed=tracking_model())
    ),
    r"strictly increasing, but times\[2\]": lambda: simulate(times=[0, 0.2, 0.1]),
    "times must be finite and not negative": lambda: simulate(times=[-1, 0]),
    "trajectories must be at least 1": lambda: simulate(trajectories=0),
    "seed must be at least 0": lambda: simulate(seed=-1),
    "dt must be positive": lambda: simulate(dt=0),
    "Did you mean 'milstein'": lambda: simulate(method="milsten"),
    "Did you mean 'samples'": lambda: simulate(keep="sample"),
    "norm is 1.41": lambda: simulate(initial=[1, 1]),
    "trace is 2": lambda: simulate(initial=np.eye(2)),
    "negative eigenvalue -0.5": lambda: simulate(initial=np.diag([1.5, -0.5])),
    "Hermitian density": lambda: simulate(initial=[[0.5, 0.5], [0, 0.5]]),
    "dimension 4, but.*2 or 8": lambda: simulate(initial=np.eye(4) / 4),
    "encodes no qubit": lambda: simulate(Model(codes.spin_up()), initial="1"),
    "uses the name 'time'": lambda: simulate(observables={"time": "ZII"}),
    "1,048,576 Pauli coefficients.*262,144": lambda: simulate(
        bang_bang(code=codes.repetition(21), which="generators")
    ),
    "11 qubits needs at least 262": lambda: simulate(
        bang_bang(code=codes.repetition(11), which="generators")
    ),
    "1,048,575 stabilizers": lambda: paper_model(code=codes.repetition(21)),
    "keep.*20,480,000,000 bytes": lambda: simulate(keep="states", trajectories=10**7),
    "steps, and the limit": lambda: simulate(times=[1e12]),
    "run needs at least 1.0e30 steps": lambda: cqec.lindblad(
        Model(qubits=1, hamiltonian=("X", lambda t: 1e30)), [1], dt=1
    ),
    "keep='errors' needs": lambda: simulate(keep="errors"),
    "keep='controls' needs": lambda: simulate(paper_model(), keep="controls"),
    "obeys no master equation": lambda: cqec.lindblad(bang_bang(), [1]),
    "has 2 channel.*have 3": lambda: cqec.replay(bang_bang(), RECORD),
    "NaN at trajectory 0, channel 0, sample 1": lambda: cqec.Record([0, np.nan], 1),
    "click counts": lambda: cqec.replay(
        Model(qubits=1, detectors=detectors.photodetection("X")), cqec.Record([0.5], 1)
    ),
    r"one Pauli string per trajectory \(2\)": lambda: cqec.track(
        tracking_model(), RECORD, trackers.Bayesian(), initial_errors=["XII"]
    ),
    "tracker must be made": lambda: cqec.track(tracking_model(), RECORD, trackers.Bayesian),
    "2,097,152 error hypotheses": lambda: simulate(
        tracking_model(controllers.Tracking(trackers.Bayesian()), code=codes.repetition(21))
    ),
    "never leaves channel 1 flipped": lambda: cqec.calibrate(
        tracking_model(), RECORD, ["III", "XII"]
    ),
    r"amplitudes must have the shape.*\(1, 3\)": lambda: cqec.Stepper(paper_model()).advance(
        1e-3, amplitudes=[1, 2]
    ),
    "amplitudes must be finite": lambda: cqec.Stepper(paper_model()).advance(
        1e-3, amplitudes=np.nan
    ),
    "build returns must be a cqec.Model": lambda: cqec.sweep(lambda x: None, {"x": [1]}, [1]),
    "executor must be": lambda: cqec.sweep(bang_bang, {}, [1], executor=4),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal(message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSALS[message]()
