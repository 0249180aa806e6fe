"""Reading a CSV file of a million rows, beside `pandas.read_csv`. Each runs in a fresh process."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROWS, ROUNDS = 1_000_000, 11
SCRIPT = """
import sys, time, {imports}
start = time.perf_counter()
{reader}(sys.argv[1])
seconds = time.perf_counter() - start
print(seconds, int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024)
"""
READERS = {
    "pandas.read_csv": "pandas",
    "cqec.read_record": "cqec._files.records.sources, cqec._files.records.interpret",
}


def measure(reader: str, path: Path) -> list[float]:
    """Seconds after the imports, and the peak memory of the whole process in MiB."""
    script = SCRIPT.format(imports=READERS[reader], reader=reader)
    return list(map(float, subprocess.check_output([sys.executable, "-c", script, path]).split()))


def main() -> None:
    signals = np.random.default_rng(1).normal(0, 7000, (ROWS, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "record.csv")
        table = np.column_stack([np.arange(ROWS) * 2e-8, signals])
        np.savetxt(path, table, "%.9g", ",", header="time (s),ZZI,IZZ", comments="")
        rounds = np.array([[measure(reader, path) for reader in READERS] for _ in range(ROUNDS)])
    ratios = np.median(rounds / rounds[:, :1], axis=0)
    for reader, usual, ratio in zip(READERS, np.median(rounds, axis=0), ratios, strict=True):
        print(
            f"{reader:18} {usual[0]:.2f} s ({ratio[0]:.1f}×)  {usual[1]:.0f} MiB ({ratio[1]:.1f}×)"
        )


if __name__ == "__main__":
    main()
