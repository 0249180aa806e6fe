"""Writes THIRD-PARTY.txt: the licences of the crates that the extension links, on any platform.

Run `python licences/collect.py` after Cargo.lock changes.
"""

import json
import subprocess
from pathlib import Path

NOTICES = Path(__file__).with_name("THIRD-PARTY.txt")
_PREFACE = """\
The extension module of cqec contains the Rust crates below, whose sources are on crates.io, and
Rust's standard library (MIT OR Apache-2.0; copyright The Rust Project Developers). Each licence
text follows the crates that it applies to.
"""


def _cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked"]
    return subprocess.check_output(command, cwd=NOTICES.parent, encoding="utf-8")


def linked_crates() -> set[str]:
    """Each as "name v1.2.3". Macros, build scripts and benchmarks leave nothing in the wheel."""
    options = ["--edges=normal,no-proc-macro", "--target=all", "--prefix=none"]
    lines = _cargo("tree", "--package=cqec-bindings", *options).splitlines()
    return {" ".join(line.split()[:2]) for line in lines if not line.startswith("cqec-")}


def notices() -> str:
    packages = json.loads(_cargo("metadata", "--format-version=1"))["packages"]
    by_name = {f"{package['name']} v{package['version']}": package for package in packages}
    # Texts that differ only in their layout are printed once.
    groups: dict[str, tuple[str, list[str]]] = {}
    for name in sorted(linked_crates()):
        package = by_name[name]
        folder, licence = Path(package["manifest_path"]).parent, package["license"]
        prefixes = ("LICEN", "COPYING", "COPYRIGHT", "NOTICE")
        files = [path for path in folder.iterdir() if path.name.upper().startswith(prefixes)]
        texts = [path.read_text(encoding="utf-8").strip("\n") for path in sorted(files)]
        if not texts:
            if "Apache-2.0" not in licence or " AND " in licence:
                raise SystemExit(f"{name} ships no text of its licence, {licence}")
            authors = ", ".join(package["authors"]) or "its authors"
            texts = [f"By {authors}. Used under the Apache License 2.0, which is in this file."]
        for text in texts:
            groups.setdefault("".join(text.split()), (text, []))[1].append(f"{name} ({licence})")
    rule = "=" * 80
    sections = ("\n".join([rule, *names, rule, "", text, ""]) for text, names in groups.values())
    return "\n".join([_PREFACE, *sections])


if __name__ == "__main__":
    NOTICES.write_text(notices(), encoding="utf-8", newline="\n")
