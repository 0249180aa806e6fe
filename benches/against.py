"""This build against another, taking turns: `python benches/against.py FOLDER`.

The folder holds the other build's `cqec` package, as an unzipped wheel does.
"""

from __future__ import annotations

import os
import subprocess
import sys

import numpy as np

WORKER = """
import sys, time
from cqec import Model, codes, controllers, detectors, noise, simulate
for line in sys.stdin:
    code, kappa, count, end, dt = line.split()
    is_papers = code == "bit_flip"
    model = Model(
        codes.repetition(5) if code == "repetition" else getattr(codes, code)(),
        noise=(noise.bit_flip if kappa == "64" else noise.depolarizing)(1),
        detectors=detectors.stabilizers(float(kappa), which="all" if is_papers else "generators"),
        controller=controllers.BangBang(2 * float(kappa)),
    )
    start = time.perf_counter()
    simulate(model, [float(end)], trajectories=int(count), dt=float(dt) or None, threads=1, seed=1)
    print(time.perf_counter() - start, flush=True)
"""
#: The code, κ, trajectories, the end and the step, which is the default if zero.
JOBS = {
    "Bit-flip, per step": "bit_flip 64 512 0.002 1e-6",
    "Five-qubit, per step": "five_qubit 100 32 0.002 1e-6",
    "The paper's case": "bit_flip 64 128 1 0",
    "repetition(5)": "repetition 64 8 0.5 0",
    "Five-qubit": "five_qubit 100 16 0.1 0",
    "Steane": "steane 100 4 0.02 0",
}


def main(other: str) -> None:
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", WORKER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | more,
        )
        for more in ({"PYTHONPATH": other}, {})
    ]

    def seconds(worker: subprocess.Popen[str], job: str) -> float:
        assert worker.stdin is not None
        assert worker.stdout is not None
        print(job, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    print("Times faster than the other build: the median of 15 turns, and its quartiles")
    for name, job in JOBS.items():
        theirs, ours = np.transpose([[seconds(w, job) for w in workers] for _ in range(15)])
        print(
            "{:22} {:.2f} ({:.2f} to {:.2f})".format(
                name, *np.percentile(theirs / ours, [50, 25, 75])
            )
        )
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main(sys.argv[1])
