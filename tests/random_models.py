"""Seeded random models that combine every kind of detector, noise, Hamiltonian and feedback.

Each comes with its master equation on dense matrices, where it has one.
"""

import dataclasses
import functools

import numpy as np
import scipy.integrate
import scipy.interpolate
import scipy.linalg

import cqec
import oracle
from cqec import controllers, detectors, trackers
from oracle import matrix, on_qubit

#: Every drive's edges lie on multiples of the duration over this.
SEGMENTS = 7

#: Whether there is a code, and the feedback. Those without an exact mean cost ten times more.
LINEAR = [(False, "none"), (False, "current")] * 5 + [(True, "none"), (True, "current")] * 3
NONLINEAR = [(False, kind) for kind in ("late current", "estimate", "custom")]
NONLINEAR += [
    (True, kind) for kind in ("bang-bang", "sigmoid", "heuristic", "tracking", "tracking")
]
#: From this seed on, the models with an exact mean run on the ket plant, and the others are these.
FIRST_KET = 200
KET_NONLINEAR = [(True, "threshold"), (True, "threshold"), (True, "pairwise bang-bang")]
KET_NONLINEAR += [(False, "late current"), (True, "threshold"), (False, "estimate")]
HAMILTONIANS = ["none", "constant", "tone", "rotating", "square", "pulse", "samples", "constant"]
NOISES = ["bit_flip", "dephasing", "depolarizing", "amplitude_damping", "jump", "driven jump"]
DETECTORS = ["pauli", "pauli", "homodyne", "heterodyne", "photodetection", "driven"]
CODES = [["Z"], ["ZZ"], ["XX"], ["ZZ", "XX"], ["ZZI", "IZZ"]]
FIVE_QUBIT_CODES = [cqec.codes.five_qubit().generators, cqec.codes.repetition(5).generators]


@dataclasses.dataclass
class Case:
    model: cqec.Model
    times: np.ndarray
    initial: np.ndarray
    observables: dict
    kinds: list
    #: The exact mean states at `times`, unless feedback is delayed or acts on an estimate.
    exact: object
    plant: str


class Drawing:
    """Builds a model and its dense master equation side by side. All rates are of order one."""

    def __init__(self, seed, duration):
        self.random, self.kinds = np.random.default_rng([9, seed]), []
        self.duration = duration * self.uniform(0.6, 1.4)
        # Each is a function of time that returns a matrix.
        self.hamiltonian, self.jumps = [], []
        # For each channel: its operator as such a function, its efficiency, and any dark rate.
        self.channels = []

    def uniform(self, low, high):
        return round(float(self.random.uniform(low, high)), 3)

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def kind(self, options):
        self.kinds.append(self.pick(options))
        return self.kinds[-1]

    def string(self):
        letters = "".join(self.random.choice(list("IXYZ"), self.qubits))
        # On five qubits, heavier strings would have means near zero, which hide a bias.
        return (
            letters if 0 < len(letters.replace("I", "")) <= 3 - self.qubits // 5 else self.string()
        )

    def operator(self, size, hermitian=False):
        phases = [1, -1] if hermitian else [1, -1, 1j, -1j, 0.6 + 0.8j]
        return {self.string(): self.uniform(0.3, 1) * size * self.pick(phases) for _ in range(2)}

    def coefficient(self, kind):
        """What the model is given, and the same as a plain function."""
        speed, end = self.uniform(3, 25), self.duration
        times = np.linspace(0, end, 9)
        values = self.random.uniform(-1, 1, 9) * 0.4 + np.sin(times * 5)
        function = {
            "tone": lambda t: np.cos(speed * t),
            "rotating": lambda t: np.exp(1j * speed * t),
            "square": lambda t: 1.0 if t * SEGMENTS / end % 2 < 1 else -0.3,
            "pulse": lambda t: 4 * np.exp(-(((t - 0.4 * end) / (0.05 * end)) ** 2)),
            "samples": scipy.interpolate.CubicSpline(times, values),
        }[kind]
        return ((times, values) if kind == "samples" else function), function

    def add_hamiltonian(self, size):
        if (kind := self.kind(HAMILTONIANS)) == "none":
            return []
        constant = self.operator(size, hermitian=True)
        self.hamiltonian.append(self.maybe_driven(constant, False)[1])
        if kind == "constant":
            return [constant]
        a, (given, f) = matrix(self.operator(size / 2)), self.coefficient(kind)
        self.hamiltonian.append(lambda t: f(t) * a + np.conj(f(t) * a).T)
        if kind == "rotating":
            return [constant, (a, f), (a.conj().T, lambda t: np.conj(f(t)))]
        return [constant, (a + a.conj().T, given)]

    def maybe_driven(self, operator, is_driven):
        """What the model is given, and the matrix at each time."""
        dense = matrix(operator)
        if not is_driven:
            return operator, lambda t: dense
        given, f = self.coefficient(self.pick(["tone", "rotating", "square", "samples"]))
        return (operator, given), lambda t: f(t) * dense

    def add_noise(self):
        kind, rate = self.kind(NOISES), self.uniform(0.05, 0.6)
        if kind.endswith("jump"):
            given, dense = self.maybe_driven(self.operator(rate**0.5), kind != "jump")
            self.jumps.append(dense)
            return cqec.noise.jump(given)
        each = {"bit_flip": [{"X": 1}], "dephasing": [{"Z": 1}]}
        each |= {"depolarizing": [{p: 1} for p in "XYZ"]}
        for jump in each.get(kind, [{"X": 0.5, "Y": 0.5j}]):
            for qubit in range(self.qubits):
                dense = matrix({on_qubit(p, qubit, self.qubits): jump[p] for p in jump})
                self.jumps.append(lambda t, dense=dense: rate**0.5 * dense)
        return getattr(cqec.noise, kind)(rate)

    def lag(self, counts=False):
        lags = [
            {"delay": self.duration * self.uniform(0.01, 0.07)},
            {"bandwidth": self.uniform(10, 60)},
        ]
        return lags[0] if counts else self.pick([*lags, lags[0] | lags[1]])

    def add_detector(self, is_late):
        kind, efficiency = self.kind(DETECTORS), self.pick([1, 0.5, 0.25])
        operator = (
            {self.string(): self.uniform(0.3, 0.9)} if kind == "pauli" else self.operator(0.6)
        )
        given, dense = self.maybe_driven(operator, kind == "driven")
        if kind in ("pauli", "driven"):
            kind = "homodyne" if kind == "pauli" else self.pick(DETECTORS[2:5])
        options = self.lag(kind == "photodetection") if is_late else {}
        if kind == "photodetection":
            options["dark_rate"] = self.pick([0, 0.3])
        factors = [0.5**0.5, -1j * 0.5**0.5] if kind == "heterodyne" else [1]
        for factor in factors:
            c = lambda t, factor=factor: factor * dense(t)  # noqa: E731
            self.channels.append((c, efficiency, options.get("dark_rate")))
        return getattr(detectors, kind)(given, efficiency=efficiency, **options)

    def add_stabilizers(self, code, strength, is_late):
        efficiency = self.pick([1, 0.6])
        for generator in code.generators:
            c = self.maybe_driven({generator: strength**0.5}, False)[1]
            self.channels.append((c, efficiency, None))
        return detectors.stabilizers(
            strength, efficiency=efficiency, **(self.lag() if is_late else {})
        )

    def feedback_operators(self, size):
        others = [self.pick([None, self.operator(size, True)]) for _ in self.channels[1:]]
        return [self.operator(size, True), *others]

    def tracker(self):
        window = self.duration / self.pick([3.4, 5.3])
        others = [trackers.Boxcar(window), trackers.HalfBoxcar(window)]
        others += [trackers.DoubleThreshold(window, 0.4), trackers.ExponentialThreshold(window / 2)]
        tracker = self.pick([trackers.Bayesian()] * 2 + others)
        self.kinds.append(type(tracker).__name__)
        return tracker

    def solve(self, initial, times, feedback, code, period):
        """The mean state at each time, by SciPy, from the equations of Wiseman and Milburn."""

        def slope(t, flat):
            rho = flat.reshape(initial.shape)
            h = sum(term(t) for term in self.hamiltonian) + 0 * rho
            change = -1j * (h @ rho - rho @ h) + sum(
                oracle.dissipator(j(t), rho) for j in self.jumps
            )
            for (detector, eta, dark), f in zip(self.channels, feedback, strict=True):
                c, f = detector(t), 0 * rho if f is None else matrix(f)
                change += oracle.dissipator(c, rho)
                if dark is None:
                    seen = eta**0.5 * (c @ rho + rho @ c.conj().T)
                    change += -1j * (f @ seen - seen @ f) + oracle.dissipator(f, rho)
                else:
                    clicked, u = eta * c @ rho @ c.conj().T + dark * rho, scipy.linalg.expm(-1j * f)
                    change += u @ clicked @ u.conj().T - clicked
            return change.ravel()

        rounds = np.arange(period, self.duration, period) if period else []
        edges = self.duration * np.arange(1, SEGMENTS) / SEGMENTS
        rho, now, states = initial, 0.0, []
        for stop in sorted({*times, *rounds, *edges}):
            span = (now + 1e-12, stop - 1e-12)
            options = {"rtol": 1e-8, "atol": 1e-9, "max_step": self.duration / 40}
            path = scipy.integrate.solve_ivp(slope, span, rho.ravel(), **options)
            rho, now = path.y[:, -1].reshape(initial.shape), stop
            if stop in rounds:
                rho = sum(r @ p @ rho @ p @ r for p, r in oracle.recoveries(code))
            states += [rho] * (stop in times)
        return np.array(states)


def draw(seed, scale=1.0, has_five_qubits=False):
    """Three in four models have an exact mean. Feedback takes its kinds in turn.

    `scale` stretches the run, and the pulses, windows and delays with it.
    """
    is_linear = seed % 4 != 3
    has_code, feedback = LINEAR[seed * 3 // 4 % 16] if is_linear else NONLINEAR[seed // 4 % 8]
    plant = "automatic" if seed < FIRST_KET else "ket"
    if plant == "ket" and not is_linear:
        has_code, feedback = KET_NONLINEAR[seed // 4 % 6]
    d = Drawing(seed, scale * (0.5 if is_linear else 0.35))
    code = cqec.Code(d.pick(FIVE_QUBIT_CODES if has_five_qubits else CODES)) if has_code else None
    d.qubits = code.n if code else 5 if has_five_qubits else d.pick([1, 1, 2])
    d.kinds += [f"code {' '.join(code.generators)}" if code else f"{d.qubits} bare", feedback]
    is_late = feedback == "late current" or (feedback != "current" and d.random.random() < 0.3)
    d.kinds += ["late"] * is_late + ["ket"] * (plant == "ket")

    is_plain = has_code and not is_linear and d.random.random() < 0.6
    hamiltonian = [] if is_plain else d.add_hamiltonian(0.7 if has_code else 1.5)
    # The threshold law needs errors that it can be sure of before a short run ends.
    pace = 5 if feedback == "threshold" else 1
    noise = [cqec.noise.depolarizing(pace * d.uniform(0.03, 0.2))] if is_plain else [d.add_noise()]
    if has_code:
        watching = [
            d.add_stabilizers(code, pace * d.uniform(0.5, 1.5 if is_linear else 5), is_late)
        ]
    else:
        watching = [d.add_detector(is_late) for _ in range(d.pick([1, 2]) if is_linear else 1)]
    period = d.duration * 0.37 if has_code and d.random.random() < 0.2 else None
    d.kinds += ["rounds"] * bool(period)

    operators = d.feedback_operators(0.4) if feedback.endswith(("current", "estimate")) else None
    strength, rates = d.uniform(1, 4), cqec.noise.depolarizing(0.1)
    assumed = cqec.Model(code, qubits=d.qubits, noise=rates, detectors=watching)
    believed = {"assumed": d.pick([None, None, assumed])}
    reduced = {"assumed": None if is_plain else assumed, "estimator": "pairwise"}
    controller = {
        "threshold": lambda: controllers.Threshold(2 * strength, 0.3, **reduced),
        "pairwise bang-bang": lambda: controllers.BangBang(strength, **reduced),
        "none": lambda: None,
        "current": lambda: controllers.Current(operators),
        "late current": lambda: controllers.Current(operators),
        "estimate": lambda: controllers.Estimate(operators, **believed),
        "custom": lambda: controllers.Custom(
            lambda reading, memory: np.tanh(3 * reading.expectations + 0.2),
            operators=[d.string(), d.string()],
            signals=[d.string(), d.string()],
            strength=1.0,
            interval=d.duration / 10,
        ),
        "bang-bang": lambda: controllers.BangBang(strength, **believed),
        "sigmoid": lambda: controllers.Sigmoid(strength, 0.2, **believed),
        "heuristic": lambda: controllers.Heuristic(strength, **believed),
        "tracking": lambda: controllers.Tracking(
            d.tracker(), action=d.pick(["frame", "pulse"]), assumed=None if is_plain else assumed
        ),
    }[feedback]()
    model = cqec.Model(
        code,
        qubits=d.qubits,
        hamiltonian=hamiltonian,
        noise=noise,
        detectors=watching,
        controller=controller,
        discrete_period=period,
    )

    initial = oracle.random_state(d.random, 2**d.qubits, rank=1)
    if has_five_qubits:
        each = [oracle.random_state(d.random, 2, rank=1) for _ in range(5)]
        initial = functools.reduce(np.kron, each)
    if has_code and d.random.random() < 0.75:
        inside = (space := oracle.projector(code.generators)) @ initial @ space
        initial = inside / inside.trace()
    times = d.duration * np.array([0.45, 1])
    observables = {"codeword": initial} if has_code else {}
    observables |= {p: matrix(p) for p in [d.string() for _ in range(1 if has_code else 3)]}
    if has_code:
        # Like the fidelities, it ranges over an interval of length one.
        observables = {name: o if name == "codeword" else o / 2 for name, o in observables.items()}
    none = [None] * len(d.channels)
    exact = lambda: d.solve(initial, times, operators or none, code, period)  # noqa: E731
    return Case(model, times, initial, observables, d.kinds, exact if is_linear else None, plant)
