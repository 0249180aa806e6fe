"""The ket plant and the pairwise filter: against the exact filter, against peers, and by size."""

from __future__ import annotations

import subprocess
import sys
from typing import Any

import numpy as np
import qutip

import cqec
from cases import sparse_operator
from timing import Work, cqec_work, nanoseconds

QUBITS, DT = 9, 1e-3
SIZE = """
import sys, time, cqec
n, plant = int(sys.argv[1]), sys.argv[2]
model = cqec.Model(
    cqec.codes.repetition(n),
    noise=cqec.noise.bit_flip(1),
    detectors=cqec.detectors.stabilizers(64),
    controller=cqec.controllers.Threshold(128, estimator=sys.argv[3]),
)
# Long enough for errors to come and go, where that takes seconds.
steps = max(40, min(4000, 2**26 // (2 if plant == "ket" else 4) ** n))
seconds = []
for count in (1, steps + 1):
    start = time.perf_counter()
    cqec.simulate(model, [count * 1e-4], trajectories=4, dt=1e-4, threads=1, plant=plant, seed=1)
    seconds.append(time.perf_counter() - start)
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
each = (seconds[1] - seconds[0]) / steps / 4 * 1e6
print(f"{n:6} {plant:8} {sys.argv[3]:9} {each:10,.1f} {int(peak) / 1024:6.0f}")
"""


def feedback_ratio(code: cqec.Code, steps: int) -> tuple[float, float, float]:
    """Microseconds a step of each loop, and their ratio. The time to compile is taken off."""
    laws = {"exact": cqec.controllers.BangBang(200), "ket": cqec.controllers.Threshold(200)}
    shared: dict[str, Any] = {"noise": cqec.noise.depolarizing(1)}
    shared["detectors"] = cqec.detectors.stabilizers(100)
    # Corrections cost only while they act, so that loop runs well into its steady state.
    counts, works = {"exact": steps, "ket": 20_000}, {}
    for name, law in laws.items():
        model = cqec.Model(code, controller=law, **shared)
        works[name] = cqec_work(model, 4, counts[name], dt=2.5e-5)
        works[f"{name} start"] = Work(cqec_work(model, 4, 1, dt=2.5e-5).run, 4 * counts[name])
    times = nanoseconds(works, 5)
    exact, ket = (times[name] - times[f"{name} start"] for name in laws)
    return float(np.median(exact)) / 1e3, float(np.median(ket)) / 1e3, float(np.median(exact / ket))


def open_loop_works() -> dict[str, Work]:
    """An Ising chain in a transverse field, with a homodyne detector on each qubit's Z."""
    import dynamiqs as dq
    import jax

    def on(letters: str, first: int) -> str:
        return ("I" * first + letters).ljust(QUBITS, "I")

    terms = [on("ZZ", q) for q in range(QUBITS - 1)] + [on("X", q) for q in range(QUBITS)]
    watched = [on("Z", q) for q in range(QUBITS)]
    model = cqec.Model(
        qubits=QUBITS,
        hamiltonian=dict.fromkeys(terms, 1.0),
        detectors=[cqec.detectors.homodyne(z) for z in watched],
    )
    h, cs = sum(map(sparse_operator, terms)), [sparse_operator(z) for z in watched]
    start = qutip.basis([2] * QUBITS, [0] * QUBITS)
    dq.set_precision("double")
    jumps = [dq.asqarray(c, layout=dq.dia) for c in cs]
    keys = jax.random.split(jax.random.key(1), 16)
    arguments = (dq.asqarray(h, layout=dq.dia), jumps, dq.asqarray(start), (0, 100 * DT), keys)

    def by_qutip(method: str) -> Work:
        options = {"method": method, "dt": DT, "progress_bar": ""}
        given = {"sc_ops": cs, "e_ops": cs[:1], "ntraj": 1, "seeds": 1, "options": options}
        return Work(lambda: qutip.ssesolve(h, start, [0, 300 * DT], **given), 300)

    def by_dynamiqs() -> object:
        method = dq.method.EulerMaruyama(dt=DT)
        return dq.dssesolve(
            *arguments, exp_ops=jumps[:1], method=method
        ).expects.block_until_ready()

    by_dynamiqs()
    return {
        "QuTiP ssesolve, euler": by_qutip("euler"),
        "QuTiP ssesolve, platen": by_qutip("platen"),
        "dynamiqs dssesolve": Work(by_dynamiqs, 1600),
        "cqec": cqec_work(model, 16, 500, dt=DT, plant="ket", observables=watched[:1]),
    }


def main() -> None:
    print(f"\n{'Feedback':12} {'BangBang, µs':>13} {'Threshold, µs':>14} {'ratio':>6}")
    for name, code, steps in (
        ("Steane", cqec.codes.steane(), 1000),
        ("surface(3)", cqec.codes.surface(3), 100),
    ):
        print(
            "{:12} {:13,.0f} {:14.1f} {:6.0f}".format(name, *feedback_ratio(code, steps)),
            flush=True,
        )
    times = nanoseconds(open_loop_works(), 5)
    print(f"\n{'Open loop, nine qubits':24} {'µs/step':>9} {'× cqec':>7}")
    for name, own in times.items():
        print(f"{name:24} {np.median(own) / 1e3:9,.1f} {np.median(own / times['cqec']):7.1f}")
    if sys.platform == "linux":
        print("\nqubits plant    estimator    µs/step    MiB", flush=True)
        sizes = [(n, "density", "exact") for n in (5, 7, 9)]
        for n, *kinds in sizes + [(n, "ket", "pairwise") for n in (5, 7, 9, 11, 15, 20)]:
            subprocess.run([sys.executable, "-c", SIZE, str(n), *kinds], check=True)


if __name__ == "__main__":
    main()
