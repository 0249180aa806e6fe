"""Adding up chunks of trajectories until there are enough."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import _checks, _core
from .._present.result import Result
from .._records.record import Record
from .experiment import Experiment
from .runner import Outcome

DEFAULT_TRAJECTORIES = 1000
DEFAULT_MOST_TRAJECTORIES = 1_000_000
_TOLERATED_DIVERGENCE = 0.01


def chunks(trajectories: int) -> Iterator[range]:
    """Ranges whose borders do not depend on the total, so that a longer run can reuse them.

    They hold 256 trajectories at first, and later a sixteenth to a thirty-second of those before.
    """
    start = 0
    while start < trajectories:
        stop = start + max(256, 1 << max(0, start.bit_length() - 5))
        yield range(start, min(stop, trajectories))
        start = stop


class Accumulator:
    """Takes the outcomes of consecutive ranges, and knows when to stop."""

    def __init__(
        self, experiment: Experiment, trajectories: int | None, target: float | None
    ) -> None:
        self.experiment = experiment
        self.target = None if target is None else _checks.positive("target_stderr", target)
        default = DEFAULT_TRAJECTORIES if target is None else DEFAULT_MOST_TRAJECTORIES
        self.most = default if trajectories is None else _checks.whole("trajectories", trajectories)
        self.count = 0
        self._stderr = np.inf
        # Statistics merge at once, to keep the memory flat. Kept arrays are joined at the end.
        self._tally: _core.Tally
        self._kept: list[dict[str, np.ndarray]] = []
        if target is not None and not experiment.names:
            raise ValueError("target_stderr needs something to measure; pass observables")

    def add(self, outcome: Outcome) -> None:
        self._tally = self._tally.merged(outcome.tally) if self.count else outcome.tally
        self.count += outcome.trajectories
        if outcome.kept:
            self._kept.append(outcome.kept)
            size = sum(array.nbytes for array in outcome.kept.values()) / outcome.trajectories
            needed = size * (self.most if self.target is None else self.count)
            if self.count < self.most and needed > _core.MOST_BYTES:
                raise ValueError(
                    f"keep needs {needed:,.0f} bytes, and the limit is {_core.MOST_BYTES:,}. Keep "
                    "less, save fewer times, or run fewer trajectories."
                )
        if self.target is not None:
            self._stderr = float(self._tally.standard_errors().max())
            if not self.experiment.programs[0].filter_sizes():
                # Samples of a Pauli frame all agree until the first rare error has been seen.
                self._stderr = max(self._stderr, 1 / self.count)

    @property
    def stop_reason(self) -> str | None:
        if self.target is not None and self._stderr <= self.target:
            return "target_stderr"
        return "trajectories" if self.count >= self.most else None

    @property
    def fraction_done(self) -> float:
        toward_target = (self.target / self._stderr) ** 2 if self.target and self._stderr else 0
        return 1.0 if self.stop_reason else max(self.count / self.most, toward_target)

    def result(self, seed: int | None) -> Result:
        run = self.experiment
        diverged = self.count - self._tally.least_count() if run.names else 0
        self._report_divergence(diverged)
        kept = (
            self._kept[0]
            if len(self._kept) == 1
            else {
                name: np.concatenate([arrays[name] for arrays in self._kept]) for name in run.keep
            }
        )

        def by_name(values: np.ndarray) -> dict[str, np.ndarray]:
            return dict(zip(run.names, values, strict=True))

        shape = (len(run.times), len(run.names))
        stderr = np.zeros(shape) if run.method == "lindblad" else self._tally.standard_errors()
        return Result(
            model=run.model,
            times=run.times,
            mean=by_name(self._tally.means().reshape(shape).T.copy()),
            stderr=by_name(stderr.reshape(shape).T.copy()),
            samples=by_name(kept["samples"].swapaxes(0, 1)) if "samples" in kept else {},
            record=Record._between(kept["record"], run.times) if "record" in kept else None,
            controls=kept.get("controls"),
            states=kept.get("states"),
            errors=kept.get("errors"),
            trajectories=self.count,
            diverged=diverged,
            stop_reason=self.stop_reason or "",
            seed=seed,
            dt=run.dt,
            method=run.method,
            _initial=run.initial,
            _observables=run.observables,
        )

    def _report_divergence(self, diverged: int) -> None:
        run = self.experiment
        message = (
            f"{diverged:,} of {self.count:,} trajectories diverged with method={run.method!r} at "
            f"dt = {run.dt:.3g}"
        )
        remedy = "Use method='split', which stays physical at any step, or a smaller dt."
        if run.method == "split":
            remedy = "Check the units of the rates and times."
        if run.method == "split" and run.record is not None:
            remedy = "The record is impossible under the model; check its scale and the noise."
        if diverged > _TOLERATED_DIVERGENCE * self.count:
            raise ValueError(f"{message}. {remedy}")
        if diverged:
            _checks.warn(f"{message}, and are left out of the means from then on. {remedy}")
