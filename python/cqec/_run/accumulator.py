"""Adding up chunks of trajectories until there are enough."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import _checks, _core
from .._values.record import Record
from .._values.result import Result
from .experiment import Experiment
from .runner import Outcome

DEFAULT_TRAJECTORIES = 1000
DEFAULT_MOST_TRAJECTORIES = 1_000_000
_TOLERATED_DIVERGENCE = 0.01
#: So many events may be due without one having been seen, as happens one time in seven.
_UNSEEN_EVENTS = 2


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
        self._stderr, self._amplitude = np.inf, 0.0
        # Statistics merge at once, to keep the memory flat. Kept arrays are joined at the end.
        self._tally: _core.Tally
        self._kept: list[dict[str, np.ndarray]] = []
        if target is not None and not experiment.quantities.names:
            raise ValueError("target_stderr needs something to measure; pass observables")

    def add(self, outcome: Outcome) -> None:
        self._tally = self._tally.merged(outcome.tally) if self.count else outcome.tally
        self.count += outcome.trajectories
        self._amplitude = max(self._amplitude, outcome.amplitude)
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
            self._stderr = self._cautious_stderr()

    def _cautious_stderr(self) -> float:
        """The largest standard error, widened by what a few rare trajectories could change."""
        quantities, errors = self.experiment.quantities, self._table(self._tally.standard_errors())
        if self.experiment.is_random:
            errors = np.hypot(errors, _UNSEEN_EVENTS / self.count * quantities.ranges[:, None])
        return float(np.max(list(quantities.errors_by_name(errors).values())))

    def _table(self, flat: np.ndarray) -> np.ndarray:
        """By quantity and time."""
        return flat.reshape(len(self.experiment.times), -1).T.copy()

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
        diverged = self.count - self._tally.least_count()
        self._report_divergence(diverged)
        self._report_unseen_errors()
        if self._amplitude:
            run.stepping.warn_if_overdriven(
                self._amplitude, run.stepping.longest_taken, run.times[-1]
            )
        kept = (
            self._kept[0]
            if len(self._kept) == 1
            else {
                name: np.concatenate([arrays[name] for arrays in self._kept]) for name in run.keep
            }
        )
        by_name, means = run.quantities.by_name, self._table(self._tally.means())
        is_exact = run.method == "lindblad"
        stderr = np.zeros(means.shape) if is_exact else self._table(self._tally.standard_errors())
        return Result(
            model=run.model,
            times=run.times,
            mean=by_name(means),
            stderr=run.quantities.errors_by_name(stderr),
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

    def _report_unseen_errors(self) -> None:
        """Warns if jumps are likely enough to matter, and yet no trajectory seems to have one."""
        run, errors = self.experiment, self._table(self._tally.standard_errors())
        chance = run.stepping.jump_rate * float(run.times[-1])
        is_due = chance > 5e-4 and self.count * chance < 10 and self.count >= DEFAULT_TRAJECTORIES
        if is_due and run.is_random and run.record is None and run.quantities.names:
            exact = errors * self.count < run.quantities.ranges[:, None] / 2
            if exact.all():
                _checks.warn(
                    f"about one trajectory in {1 / chance:,.0f} has an error or a click, and none "
                    f"of these {self.count:,} shows one, so the means may be off by {chance:.1g} "
                    f"beyond their standard errors; run at least {30 / chance:,.0f} trajectories"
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
