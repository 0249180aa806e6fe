"""Draws the manual's pictures again: `python docs/draw.py [NAME ...]`. All take half an hour."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples"


def code_of(page: str) -> list[str]:
    text = (DOCS / page).read_text(encoding="utf-8")
    return ["-c", "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))]


ARGUMENTS = {
    "trajectory": [str(EXAMPLES / "one_trajectory.py")],
    "cat": [str(EXAMPLES / "conditioned_cat.py")],
    "tutorial": code_of("tutorial.md"),
    "fit": code_of("fitting.md"),
    "fig2": ["-m", "cqec", "demo", "--output", "."],
    "controllers": [str(EXAMPLES / "compare_controllers.py")],
    "transmons": [str(EXAMPLES / "transmons_measured.py")],
    "correlation_time": [str(EXAMPLES / "correlation_time.py")],
    "binomial": [str(EXAMPLES / "binomial_code.py")],
    "bacon_shor": [str(EXAMPLES / "bacon_shor.py")],
    "threshold": [str(EXAMPLES / "threshold.py")],
    "scaling": ["-m", "cqec", "scaling", "--output", "."],
}

for name in sys.argv[1:] or ARGUMENTS:
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"MPLBACKEND": "Agg"}
        subprocess.run([sys.executable, *ARGUMENTS[name]], cwd=folder, env=settings, check=True)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, DOCS)
