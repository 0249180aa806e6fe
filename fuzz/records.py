"""Reads damaged record files with random options: `python fuzz/records.py --seconds 60`.

Anything but a record, or a ValueError or TypeError that cqec itself raises, is a fault. So is a
warning from NumPy, or a read of over five seconds. The first file to show each fault is kept.
"""

import argparse
import collections
import faulthandler
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

import cqec

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from laboratory import ALL_SHOTS, ONE_SHOT

CELLS = [
    *(
        "",
        " ",
        '"',
        "'",
        "#",
        "-",
        ".",
        ",",
        ";",
        "\t",
        "\n",
        "\r",
        "\0",
        "(",
        "[s]",
        "µ",
        "²",
        "٣",
    ),
    *("0", "1", "-0", "1e999", "1e-320", "1e308", "9" * 30, "nan", "inf", "1,5", "1.000,5", "1j"),
    *("time", "t (ms)", "shot", "channel", "index", "dt", "dt = 0", "sample rate", "True", "#N/A"),
    *("2026-01-02T03:04:05", "03:04", "9999-01-01T00:00:00"),
]
OPTIONS: dict[str, list[Any]] = {
    "dt": [2e-8, 1, 1e-300, 1e300],
    "start": [0, 1.5],
    "time_unit": ["us", "fs"],
    "channels": [1, 2, 3],
    "columns": [[0], [1, 0], ["ZZI"], ["time"], ["t", "record"], [9], [""]],
    "decimal": [".", ","],
    "header": [True, False],
    "key": ["record", "t", "dt", "v", "channel"],
    "axes": [["sample"], ["trajectory", "sample"], ["sample", "channel", "trajectory"]],
}


def damaged_text(content: bytes, rng: random.Random) -> bytes:
    lines = content.decode().splitlines(keepends=True)[: rng.choice([2, 4, 8, 30, 700])]
    for _ in range(rng.randrange(4)):
        at = min(int(rng.expovariate(0.2)), len(lines) - 1)
        parts = re.split(r"([,;\t \r\n])", lines[at])
        parts[rng.randrange(len(parts))] = rng.choice(CELLS)
        lines[at] = rng.choice(["".join(parts)] * 4 + ["", lines[at] * 2, rng.choice(lines)])
    return "".join(lines).encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))


def damaged_bytes(original: bytes, rng: random.Random) -> bytes:
    content = bytearray(original)
    for _ in range(rng.randrange(4)):
        # Formats describe themselves at their start or their end.
        at = rng.choice([1, 1, -1]) * int(rng.expovariate(1 / 500)) % len(content)
        content[at] = rng.choice([0, 1, 255, rng.randrange(256)])
    return bytes(content[: rng.randrange(len(content))] if rng.random() < 0.1 else content)


def outcome(path: Path, options: dict[str, Any]) -> str:
    """Returns "read", "refused", or the kind and the place of a fault."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            cqec.read_record(path, **options)
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        is_ours = Path(cqec.__file__).parent in Path(frame.filename).parents
        is_raised = (frame.line or "").startswith("raise")
        if is_ours and is_raised and isinstance(error, ValueError | TypeError):
            return "refused"
        return f"{type(error).__name__} at {frame.filename}:{frame.lineno}"
    return "read"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, folder = random.Random(arguments.seed), Path(tempfile.mkdtemp(prefix="cqec-fuzz-"))
    print(f"Files are in {folder}. After a crash, the newest is its cause.", flush=True)
    faulthandler.enable()
    samples = []
    for name, write in (ONE_SHOT | ALL_SHOTS).items():
        with warnings.catch_warnings(action="ignore"):
            needed = write(path := folder / name)
        samples.append((path.suffix, path.read_bytes(), needed if isinstance(needed, dict) else {}))
        path.unlink()
    counts: collections.Counter[str] = collections.Counter()
    end = time.monotonic() + arguments.seconds
    while (before := time.monotonic()) < end:
        suffix, content, options = rng.choice(samples)
        options = options | {k: rng.choice(v) for k, v in OPTIONS.items() if rng.random() < 0.1}
        damaged = damaged_text if suffix in (".csv", ".txt", ".dat", ".lvm") else damaged_bytes
        (path := folder / f"{counts.total()}{suffix}").write_bytes(damaged(content, rng))
        faulthandler.dump_traceback_later(60, exit=True)
        found = outcome(path, options)
        found = "slow" if time.monotonic() - before > 5 else found
        counts[found] += 1
        if found in ("read", "refused") or counts[found] > 1:
            path.unlink()
        else:
            print(f"{found}: {path.name} with {options}", flush=True)
    faults = counts.total() - counts["read"] - counts["refused"]
    print(f"{counts['read']} read, {counts['refused']} refused, {faults} faults")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
