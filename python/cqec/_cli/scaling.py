"""`cqec scaling`."""

from __future__ import annotations

from pathlib import Path

from .._paper.scaling import Row, draw, rates
from .earlier_output import is_signed_picture, legacy_table_test
from .output import Outputs

_QUICK_SHARE = 0.02


def run_scaling(folder: Path, quick: bool, seed: int, threads: int | None, overwrite: bool) -> None:
    picture, table = folder / "scaling.png", folder / "scaling.csv"
    files = {picture: is_signed_picture, table: legacy_table_test(Row._fields)}
    outputs = Outputs("scaling", files, overwrite)
    rows = []
    print("Logical error rates, in units of γ", flush=True)
    for row in rates(_QUICK_SHARE if quick else 1, seed=seed, threads=threads):
        print(
            f"{row.code:14} {row.controller:18} {row.rate:9.3g} ± {row.rate_stderr:.2g}", flush=True
        )
        rows.append(row)
    outputs.write_csv(table, Row._fields, rows)
    with outputs.figure(picture, (8, 4.4)) as canvas:
        draw(canvas, rows)
    print(f"Wrote {picture} and {table}")
