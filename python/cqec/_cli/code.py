"""`cqec code`."""

from __future__ import annotations

import dataclasses
import inspect
import re
from collections.abc import Callable

from .. import Code, Model, _checks, _core, analysis, controllers, detectors
from .._files.description import CODES, build_code
from .._model.operators import abbreviate_pauli
from .terminal import print_table

_SHOWN_OF_LARGE_CODE = 3


def parse_code(text: str) -> Code:
    """Reads `steane`, `repetition:5` or `ZZI,IZZ`."""
    words = [word for word in re.split(r"[\s,:()]+", text) if word]
    if all(re.fullmatch(r"[-+]?[A-Z_]+", word) for word in words):
        return Code(words)
    if len(words) > 2 or not all(word.isdecimal() for word in words[1:]):
        raise ValueError(
            f"{_checks.brief(text)} is no code; give a name, as in repetition:5, or generators, "
            "as in ZZI,IZZ"
        )
    kind = words[0].lower().replace("-", "_")
    keys = inspect.signature(CODES[kind]).parameters if kind in CODES else {}
    return build_code({"kind": kind} | {next(iter(keys), "n"): int(size) for size in words[1:]})


def describe_code(code: Code) -> None:
    model = Model(code, detectors=detectors.stabilizers(1), controller=controllers.BangBang(1))

    def independence() -> str:
        is_independent, logical = analysis.is_state_independent(model, witness=True)
        return (
            "yes"
            if is_independent
            else f"no: the feedback depends on the logical operator {logical}"
        )

    lists = {
        "generators": code.generators,
        "logical X": code.logical_x,
        "logical Z": code.logical_z,
    }
    lists |= {"gauge operators": code.gauge} if code.gauge else {}
    lists["corrections"] = code.corrections
    print(f"[[{code.n},{code.k},{_within_limits(lambda: code.distance)}]]")
    rows = [(name, _summary(strings, code.n)) for name, strings in lists.items()]
    rows.append(("filter size", _within_limits(lambda: analysis.filter_size(model))))
    reduced = dataclasses.replace(model, controller=controllers.Threshold(1))
    rows.append(("pairwise filter size", _within_limits(lambda: analysis.filter_size(reduced))))
    rows.append(("state independent", _within_limits(independence)))
    print_table(rows)


def _summary(strings: tuple[str, ...], qubits: int) -> str:
    shown = strings if qubits <= _core.MOST_COUPLED_QUBITS else strings[:_SHOWN_OF_LARGE_CODE]
    more = f" and {len(strings) - len(shown):,} more" if len(strings) > len(shown) else ""
    return (" ".join(map(abbreviate_pauli, shown)) or "none") + more


def _within_limits(question: Callable[[], object]) -> str:
    try:
        return str(question())
    except ValueError as error:
        return f"unknown ({str(error).partition('. ')[0]})"
