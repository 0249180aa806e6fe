"""`cqec track`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .. import Model, _checks, detectors, noise, read_record, track
from .._files.description import TRACKERS, build_kind
from .._files.writing import write_csv
from .._model.operators import embedded
from .._studies.study import read_study
from .code import parse_code
from .terminal import print_table

_MOST_ROWS = 50
_MOST_DETECTIONS = 6


def tracking_model(
    study: Path | None, name: str, rate: float | None, strength: float | None, efficiency: float
) -> Model:
    if study is not None:
        if (rate, strength) != (None, None):
            raise ValueError("give either --model, or --rate and --strength, not both")
        return read_study(study).build()
    if rate is None or strength is None:
        raise ValueError(
            "describe the qubits with --rate and --strength, or with --model study.toml"
        )
    code, size = parse_code(name), _checks.non_negative("--rate", rate) ** 0.5
    # Each kind of error that the code corrects somewhere strikes every qubit.
    letters = sorted(set("".join(code.corrections)) - {"I"})
    errors = [embedded(letter, qubit, code.n) for qubit in range(code.n) for letter in letters]
    jumps = [noise.jump({error: size}) for error in errors]
    return Model(
        code, noise=jumps, detectors=detectors.stabilizers(strength, efficiency=efficiency)
    )


def run_track(
    path: Path,
    reading: dict[str, Any],
    model: Model,
    rule: dict[str, Any],
    start: str | None,
    output: Path | None,
) -> None:
    tracker = build_kind(TRACKERS, rule, "the tracker")
    if output is not None and output.exists() and output.samefile(path):
        raise ValueError(f"--output would overwrite the record {path}; choose another name")
    record = read_record(path, channels=len(model._system.channels) or None, **reading)
    decoded = track(model, record, tracker, initial_errors=start)
    print(record)
    pairs = zip(decoded.detection_times, decoded.detected_errors, strict=True)
    events = [list(zip(times.tolist(), errors, strict=True)) for times, errors in pairs]
    rows: list[list[object]] = [["trajectory", "final error", "probability", "detections"]]
    for index, own in enumerate(events[:_MOST_ROWS]):
        shown = [f"{error} at {time:.6g}" for time, error in own[:_MOST_DETECTIONS]]
        shown += [f"and {len(own) - len(shown)} more"] if len(own) > len(shown) else []
        probability = f"{decoded.posterior[index].max():.4f}" if decoded.hypotheses else "-"
        rows.append([index, decoded.final[index], probability, ", ".join(shown) or "none"])
    print_table(rows)
    if len(events) > _MOST_ROWS:
        print(f"and {len(events) - _MOST_ROWS:,} more trajectories; --output writes them all")
    if output is not None:
        histories = [
            [(0.0, first), *own] for first, own in zip(decoded.initial, events, strict=True)
        ]
        table = ((index, *event) for index, history in enumerate(histories) for event in history)
        write_csv(output, ["trajectory", "time", "error"], table)
        print(f"Wrote {output}")
