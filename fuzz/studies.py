"""Fuzzes the study reader: `python fuzz/studies.py [SECONDS] [SEED]`.

Each case is a valid study with a few values, keys or bytes changed. It is read, and its first point
is built and compiled. Anything but success or a ValueError or TypeError that cqec itself raised is
a fault, and so is a case that is slow. Each kind of fault is printed once, with its study.
"""

import contextlib
import copy
import dis
import json
import random
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from pathlib import Path
from typing import Any

import cqec
from cqec._studies.study import read_study
from cqec._studies.sweep import run_grid

STUDIES = [
    """
    [model]
    code = {codewords = [[1, 0, 0, 0], [0, 0, [0, 1], 0]], corrections = [{a0 = 1, adag0 = 1}]}
    dims = [5, 2]
    hamiltonian = {"n0 n1" = 0.5}
    noise = [
        {kind = "fluctuating", operator = "n0", correlation_time = 0.5, process = "telegraph"},
        {kind = "one_over_f", operator = "IZ", band = [0.1, 10]},
    ]
    detectors = {kind = "photodetection", operator = "a0"}
    controller = {kind = "heuristic", strength = 2}
    [run]
    times = [0, 0.1]
    initial = {product = ["+", 1]}
    observables = {moving = ["a0", {values = [1, [0, 1]]}]}
    """,
    """
    [model]
    code = {generators = ["ZZZZ"], gauge = ["ZZII", "IIZZ", "XIXI", "IXIX"]}
    noise = {kind = "depolarizing", rate = 0.01}
    detectors = {kind = "gauges", strength = 0.25}
    controller = {kind = "tracking", tracker = {kind = "correlator", inner = 0.3, outer = 5}}
    [run]
    times = [0, 10]
    """,
    """
    [model]
    code = {kind = "repetition", n = 3, blocks = 2}
    noise = [{kind = "bit_flip", rate = [1, 2, 3, 1, 2, 3]}, {kind = "dephasing", rate = 0.1}]
    detectors = {kind = "stabilizers", strength = "$k", efficiency = 0.8, which = "generators"}
    controller = {kind = "tracking", tracker = {kind = "boxcar", window = 0.05}, action = "pulse"}
    discrete_period = 0.1
    [sweep]
    k = {start = 50, stop = 200, count = 3, spacing = "log"}
    [run]
    times = {stop = 0.2, count = 3}
    trajectories = 4
    seed = 1
    threads = 1
    keep = ["samples"]
    observables = {parity = "ZZIIII"}
    """,
    """
    [model]
    qubits = 1
    hamiltonian = [{Z = 0.5}, ["X", {times = [0, 0.5, 1], values = [1, 2, "$drive"]}]]
    noise = {kind = "jump", operator = {X = 0.5, Y = [0, 0.5]}}
    detectors = [{kind = "homodyne", operator = "Z", bandwidth = 9, delay = 0.1}]
    controller = {kind = "current", operator = "Y"}
    [fit]
    drive = {start = 1, min = 0, max = 5}
    [run]
    times = [0, 0.5]
    initial = [0.6, 0.8]
    observables = ["Z"]
    method = "split"
    dt = 0.001
    """,
    """
    [model]
    code = {generators = ["ZZI", "IZZ"], logical_x = ["XXX"], logical_z = ["ZII"]}
    noise = {kind = "bit_flip", rate = 1}
    detectors = {kind = "stabilizers", strength = 64, which = ["ZZI", "IZZ"]}
    [model.controller]
    kind = "bang_bang"
    strength = "$strength"
    assumed = {code = "bit_flip", detectors = {kind = "stabilizers", strength = 50}}
    [sweep]
    strength = [100, 128]
    [run]
    times = [0.1]
    initial = "+"
    target_stderr = 0.01
    plant = "density"
    """,
]
_NUMBERS = [0, -1, 1, 2, 0.5, 65, 2**63 - 1, 10**400, 1e-320, 1e308, float("inf"), float("nan")]
_TEXTS = ["", "$", "$k", "-", "é", "X0*Z2", "X999999", "surface", "matching", "custom", "estimate"]
_SHAPES = [[], {}, [[]], [{}], [1, [2]], [[1, 2], [3, 4]], {"function": "f"}, {"terms": 1}]
_MOST_SECONDS = 5


def _places(value: Any) -> Iterator[tuple[Any, Any]]:
    """Each table or list within `value`, with each of its keys."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)


_TABLES = [tomllib.loads(text) for text in STUDIES]
_KEYS = [key for _, key in _places(_TABLES) if isinstance(key, str)]
_PARTS = [parent[key] for parent, key in _places(_TABLES)]
_ODD = [*_NUMBERS, *_TEXTS, *_SHAPES, True, *tomllib.loads("a = [2024-01-02, 07:32:00]")["a"]]


def mutated(rng: random.Random) -> bytes:
    tables = copy.deepcopy(rng.choice(_TABLES))
    for _ in range(rng.choice([1, 1, 2])):
        parent, key = rng.choice(list(_places(tables)))
        value, move = copy.deepcopy(rng.choice(rng.choice([_ODD, _ODD, _PARTS]))), rng.random()
        if move < 0.1:
            del parent[key]
        else:
            parent[rng.choice(_KEYS) if move < 0.25 and isinstance(key, str) else key] = value
    content = "".join(f"{key} = {_toml(value)}\n" for key, value in tables.items()).encode()
    if rng.random() < 0.1:
        at = rng.randrange(len(content))
        content = content[:at] + rng.randbytes(rng.randrange(3)) + content[at + rng.randrange(9) :]
    return content


class _NoWorkers(Executor):
    def submit(self, *arguments: Any, **options: Any) -> Any:
        raise CancelledError


def prepare(path: Path) -> None:
    """What `cqec run` does before the first trajectory, for the first point."""
    study = read_study(path, may_fit=True)
    study.labels()
    axes = {name: values[:1] for name, values in study.axes.items()}
    axes |= {name: [value] for name, value in study.start.items()}
    options: dict[str, Any] = {"times": [1]} | study.options
    with contextlib.suppress(CancelledError):
        run_grid(study.build, axes, executor=_NoWorkers(), **options)


def _is_deliberate(error: BaseException) -> bool:
    """Whether it began at a `raise` of cqec's or in the core, not by accident in an expression."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if not last or not last.tb_frame.f_code.co_filename.startswith(str(Path(cqec.__file__).parent)):
        return False
    if str(error).startswith("in model") and error.__context__:
        return _is_deliberate(error.__context__)
    is_raised = dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    return isinstance(error, ValueError | TypeError) if is_raised else type(error) is ValueError


def fault(path: Path) -> str | None:
    start = time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"):
            prepare(path)
    except KeyboardInterrupt:
        raise
    # A panic of the core is no Exception.
    except BaseException as error:
        if not _is_deliberate(error) or len(str(error)) > 1000:
            place = traceback.extract_tb(error.__traceback__)[-1]
            return f"{type(error).__name__} in {place.name}: {str(error)[:200]}"
    return "slow" if time.process_time() - start > _MOST_SECONDS else None


def main(seconds: int = 60, seed: int = 0) -> int:
    rng, faults, cases, end = random.Random(seed), set(), 0, time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        while time.monotonic() < end:
            path.write_bytes(content := mutated(rng))
            cases += 1
            if (found := fault(path)) and found not in faults:
                faults.add(found)
                print(f"FAULT {found}\n{content.decode(errors='replace')}", flush=True)
    print(f"{cases:,} cases, {len(faults)} kinds of fault")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
