"""The wheel carries the licences of the crates in it."""

import re
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not shutil.which("cargo"), reason="needs cargo")
def test_the_packaged_licences_cover_every_linked_crate():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    text = "".join((ROOT / name).read_text(encoding="utf-8") for name in project["license-files"])
    covered = dict(re.findall(r"^(\S+ v\S+) \((.*)\)$", text, re.MULTILINE))
    linked = runpy.run_path(str(ROOT / "licences" / "collect.py"))["linked_crates"]()
    assert set(covered) == linked, "run python licences/collect.py"
    assert "TERMS AND CONDITIONS FOR USE, REPRODUCTION, AND DISTRIBUTION" in text
    declared = set(project["license"].split(" AND "))
    for crate, licence in covered.items():
        for term in licence.split(" AND "):
            assert declared & set(re.split(r" OR |[/()]", term)), f"declare {term}, for {crate}"
