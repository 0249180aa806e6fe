"""Oversized input is refused by its size, in a process that may use 3 GB."""

import re
import sys

import h5py
import numpy as np
import pytest

from support import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")

SCRIPT = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
import cqec
from cqec._studies.study import read_study
path = pathlib.Path(sys.argv[1])
def build(controller=None, **point):
    watch = cqec.detectors.stabilizers(1.0)
    return cqec.Model(cqec.codes.bit_flip(), detectors=watch, controller=controller)
try:
    eval(sys.argv[2])
except ValueError as error:
    print(error)
"""
READ, STUDY = "cqec.read_record(path, dt=1)", "read_study(path)"


def text(content):
    return lambda path: path.write_text(content)


def nested_groups(path):
    with h5py.File(path, "w") as file:
        file.create_group("/".join("g" * 2000))


def huge_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("record", (10**5, 2, 10**5), float, chunks=True)


def huge_numpy(path):
    np.lib.format.open_memmap(path, "w+", float, (500, 2, 500_000))


def huge_text(path):
    with path.open("w") as file:
        file.write("t,a\n" + "0,1.5\n" * 100)
        file.truncate(4 * 10**9)


CASES = {
    "nested arrays": (text("a = " + "[" * 2000 + "]" * 2000), STUDY, "2,000 levels.*100"),
    "nested keys": (text("[model" + ".a" * 1999 + "]"), STUDY, "2,000 levels.*100"),
    "sweep": (
        text(""),
        "cqec.sweep(build, dict(a=range(10**4), b=range(10**4)), [1])",
        "100,000,000 points.*100,000",
    ),
    "one row": (text("1.5," * 2**21), READ, "8,388,6.. characters.*1,048,576"),
    "header": (
        text(",".join(f"c{n}" for n in range(20_000)) + "\n1,2\n"),
        READ,
        "20,000 columns.*16,384",
    ),
    "groups": (nested_groups, READ, "levels of nesting.*100"),
    "hdf5": (huge_hdf5, READ, "160,000,000,000 bytes.*limit"),
    "numpy": (huge_numpy, READ, "4,000,000,000 bytes.*limit"),
    "text": (huge_text, READ, "4,000,000,000 bytes.*limit"),
    "keep at a point": (
        text(""),
        "cqec.sweep(build, {}, [1e6], keep='states', trajectories=10**7)",
        "10,240,000,000 bytes.*limit",
    ),
    "keep at all points": (
        text(""),
        "cqec.sweep(build, dict(a=range(99)), [1e6], keep='states', trajectories=10**5)",
        "99 points.*bytes.*limit",
    ),
    "keep of Custom": (
        text(""),
        "cqec.simulate(build(cqec.controllers.Custom(print)), [1e6], keep='states', "
        "trajectories=3 * 10**6)",
        "3,072,000,000 bytes.*limit",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_refusal(tmp_path, name):
    write, call, message = CASES[name]
    write(tmp_path / "input")
    done = run_python("-c", SCRIPT, tmp_path / "input", call)
    (tmp_path / "input").unlink()
    assert re.search(message, done.stdout), done.stdout + done.stderr


def test_an_hdf5_array_is_held_once(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["record"], file["dt"] = np.ones((100, 2, 100_000)), 1.0
    script = """
import h5py, resource, sys, xarray, cqec
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
size = cqec.read_record(sys.argv[1]).values.nbytes
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / size)
"""
    assert float(run_python("-c", script, tmp_path / "a.h5", check=True).stdout) < 1.2
