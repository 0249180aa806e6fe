"""`cqec scaling`."""

from __future__ import annotations

from pathlib import Path

from .._files.writing import write_csv
from .._paper.scaling import Row, draw, rates
from .output import figure, prepare_folder
from .ownership import first_row, is_our_picture, protect

_QUICK_SHARE = 0.02


def run_scaling(folder: Path, quick: bool, seed: int, threads: int | None, overwrite: bool) -> None:
    picture, table = folder / "scaling.png", folder / "scaling.csv"
    if not overwrite:
        protect({picture: is_our_picture, table: lambda path: first_row(path) == list(Row._fields)})
    prepare_folder(folder)
    rows = []
    print("Logical error rates, in units of γ", flush=True)
    for row in rates(_QUICK_SHARE if quick else 1, seed=seed, threads=threads):
        print(
            f"{row.code:14} {row.controller:18} {row.rate:9.3g} ± {row.rate_stderr:.2g}", flush=True
        )
        rows.append(row)
    write_csv(table, Row._fields, rows)
    with figure(picture, (8, 4.4)) as canvas:
        draw(canvas, rows)
    print(f"Wrote {picture} and {table}")
