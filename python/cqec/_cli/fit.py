"""`cqec fit`."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

from .. import fit, read_record
from .._files.fit_plots import fit_size, plot_fit
from .._studies.study import read_study
from .earlier_output import legacy_table_test
from .output import record_outputs

_COLUMNS = ["parameter", "value", "stderr"]


def run_fit(
    path: Path,
    reading: dict[str, Any],
    model: Path,
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    **options: Any,
) -> bool:
    """Returns whether the fit converged."""
    study = read_study(model, may_fit=True)
    if study.axes or not (study.start or options["gain"] or options["offset"]):
        raise ValueError(
            f'{model} needs a [fit] table and no [sweep]: write "$rate" in the model, and '
            "rate = { start = 1 } under [fit]"
        )
    outputs = record_outputs(
        "fit", [path, model], (output, legacy_table_test(_COLUMNS)), plot, overwrite
    )
    channels = len(study.build(**study.start)._system.channels)
    record = read_record(path, channels=channels or None, **reading)
    print(record)
    options |= {"start": study.start, "bounds": study.bounds}
    found = fit(study.build, record, initial=study.options.get("initial", "0"), **options)
    # The fit's warnings have been printed already.
    print(dataclasses.replace(found, warnings=()))
    if output is not None:
        outputs.write_csv(
            output, _COLUMNS, [(n, v, found.stderr[n]) for n, v in found.values.items()]
        )
    if plot is not None:
        with outputs.figure(plot, fit_size(found)) as canvas:
            plot_fit(found, canvas)
    for written in filter(None, [output, plot]):
        print(f"Wrote {written}")
    return found.converged
