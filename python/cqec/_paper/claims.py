"""The paper's checkable claims, each beside what was measured."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from .. import Result, analysis
from .runs import OVERLAP_TIME, SECTION_LAMBDA


class Claim(NamedTuple):
    claim: str
    measured: str
    verdict: str


def _verdict(effect: float, error: float) -> str:
    """Judges an effect that the paper says is positive, at two standard errors."""
    return "holds" if effect > 2 * error else "FAILS" if effect < -2 * error else "unresolved"


def check(
    optimal: Result, heuristic: Result, early: Result, surfaces: xr.Dataset
) -> Iterator[Claim]:
    one_round = analysis.baselines(optimal.model, [OVERLAP_TIME])["one_round"][0]
    yield Claim(
        "one round at γt = 0.2 gives 0.927",
        f"{one_round:.4f}",
        _verdict(5e-4 - abs(one_round - 0.927), 0),
    )
    yield _early_dip_claim(early)
    yield _crossing_claim(optimal)
    yield _optimal_strength_claim(surfaces.sel({"lambda": SECTION_LAMBDA}))
    worst = surfaces.isel(surfaces["correctable_overlap"].argmin(...))
    lowest, error = worst["correctable_overlap"].item(), worst["correctable_overlap_stderr"].item()
    measured = f"at least {lowest:.4f} ± {error:.4f}"
    yield Claim(
        "F_corr(0.2) beats one round on the grid", measured, _verdict(lowest - one_round, error)
    )
    for name, symbol in (("codeword_fidelity", "F_cw"), ("correctable_overlap", "F_corr")):
        ours, theirs = optimal.mean[name][-1], heuristic.mean[name][-1]
        error = np.hypot(optimal.stderr[name][-1], heuristic.stderr[name][-1])
        measured = f"{ours:.3f} against {theirs:.3f}, ± {error:.3f}"
        yield Claim(
            f"bang-bang beats the heuristic on {symbol}(1)",
            measured,
            _verdict(ours - theirs, error),
        )


def _early_dip_claim(early: Result) -> Claim:
    gap = early.mean["correctable_overlap"] - analysis.bit_flip_baselines(early.times)["one_round"]
    deepest = gap.argmin()
    error = early.stderr["correctable_overlap"][deepest]
    end = analysis.crossing_time(early, name="correctable_overlap", baseline="one_round")
    measured = (
        f"by {-gap[deepest]:.5f} ± {error:.5f} at {early.times[deepest]:.3f}, until {end or '?'}"
    )
    return Claim(
        "F_corr is below one round, γt ≈ 0.01 to 0.05", measured, _verdict(-gap[deepest], error)
    )


def _crossing_claim(optimal: Result) -> Claim:
    claim = "F_cw passes a bare qubit, then one round"
    first, second = (
        analysis.crossing_time(optimal, baseline=b) for b in ("bare_qubit", "one_round")
    )
    if first is None or second is None:
        return Claim(claim, "no crossing", "FAILS")
    verdict = _verdict(second.value - first.value, np.hypot(first.stderr, second.stderr))
    return Claim(claim, f"at {first} and {second}", verdict)


def _optimal_strength_claim(section: xr.Dataset) -> Claim:
    times, errors = section["crossing_time"].values, section["crossing_time_stderr"].values
    best, end = np.nanargmin(times), [0, -1][int(np.nanargmin(times[[0, -1]]))]
    ends = f"{times[0]:.3f} and {times[-1]:.3f} at the ends"
    measured = f"{times[best]:.3f} at κ = {section['kappa'].values[best]}; {ends}"
    verdict = _verdict(times[end] - times[best], np.hypot(errors[end], errors[best]))
    return Claim(f"crossing time has a minimum in κ at λ = {SECTION_LAMBDA}", measured, verdict)
