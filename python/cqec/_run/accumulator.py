"""Adding up chunks of trajectories until there are enough."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _checks, _core, _limits
from .._model.space import Space
from .._model.states import PerTrajectory
from .._values.record import Record
from .._values.result import Result
from .experiment import Experiment
from .quantities import Quantities
from .runner import Outcome
from .sign_bias import warn_if_sign_law_shows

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


def assemble(tally: _core.Tally, chunks_kept: list[dict[str, np.ndarray]], **facts: Any) -> Result:
    """A result from its statistics, what each chunk kept, and the `facts` of its run."""
    quantities = Quantities(facts["_observables"], facts["model"], times := facts["times"])
    means, stderr = (_table(flat, times) for flat in (tally.means(), tally.standard_errors()))
    kept = chunks_kept[0] if chunks_kept else {}
    if len(chunks_kept) > 1:
        kept = {name: np.concatenate([arrays[name] for arrays in chunks_kept]) for name in kept}
    return Result(
        mean=quantities.by_name(means),
        stderr=quantities.errors_by_name(
            np.zeros(means.shape) if facts["method"] == "lindblad" else stderr
        ),
        samples=quantities.by_name(kept["samples"].swapaxes(0, 1)) if "samples" in kept else {},
        record=Record._between(kept["record"], times) if "record" in kept else None,
        controls=kept.get("controls"),
        states=kept.get("states"),
        errors=kept.get("errors"),
        log_likelihood=kept.get("log_likelihood"),
        diverged=facts["trajectories"] - tally.least_count(),
        **facts,
    )


def _table(flat: np.ndarray, times: np.ndarray) -> np.ndarray:
    """By quantity and time."""
    return flat.reshape(len(times), -1).T.copy()


class Accumulator:
    """Takes the outcomes of consecutive ranges, and knows when to stop."""

    def __init__(
        self, experiment: Experiment, trajectories: int | None, target: float | None
    ) -> None:
        self.experiment = experiment
        self.target = None if target is None else _checks.positive("target_stderr", target)
        default = DEFAULT_TRAJECTORIES if target is None else DEFAULT_MOST_TRAJECTORIES
        self.most = experiment.count(trajectories, default)
        self.count = 0
        self._stderr, self._amplitude = np.inf, 0.0
        # Statistics merge at once, to keep the memory flat. Kept arrays are joined at the end.
        self._tally: _core.Tally
        self._kept: list[dict[str, np.ndarray]] = []
        if target is not None and isinstance(experiment.initial, PerTrajectory):
            raise ValueError(
                "target_stderr would leave out the later states of per_trajectory; leave it out"
            )
        if target is not None and not experiment.quantities.names:
            raise ValueError("target_stderr needs something to measure; pass observables")
        # A target may be met after the first chunk.
        least = self.most if target is None else len(next(chunks(self.most)))
        self.kept_bytes = self._check_kept(least)

    def _check_kept(self, trajectories: int) -> int:
        subject, size = (
            f"keep, for {trajectories:,} trajectories,",
            trajectories * self.experiment.kept_bytes,
        )
        _limits.KEPT.check(subject, size)
        _limits.check_memory(subject, size, _limits.KEPT.remedy)
        return size

    def add(self, outcome: Outcome) -> None:
        self._tally = self._tally.merged(outcome.tally) if self.count else outcome.tally
        self.count += outcome.trajectories
        self._amplitude = max(self._amplitude, outcome.amplitude)
        if outcome.kept:
            self._kept.append(outcome.kept)
            self._check_kept(self.count)
        if self.target is not None:
            self._stderr = self._cautious_stderr()

    def _cautious_stderr(self) -> float:
        """The largest standard error, widened by what a few rare trajectories could change."""
        quantities, errors = self.experiment.quantities, self._errors
        if self.experiment.is_random:
            errors = np.hypot(errors, _UNSEEN_EVENTS / self.count * self._ranges[:, None])
        return float(np.max(list(quantities.errors_by_name(errors).values())))

    @property
    def _errors(self) -> np.ndarray:
        run = self.experiment
        return _table(self._tally.standard_errors(), run.times)[: run.quantities.count]

    @property
    def _ranges(self) -> np.ndarray:
        run = self.experiment
        means = _table(self._tally.means(), run.times)[: run.quantities.count]
        reached = np.hypot(means, np.nan_to_num(self._errors) * self.count**0.5).max(axis=1)
        return run.quantities.ranges(reached, self._matrices_on)

    @property
    def _matrices_on(self) -> Space | None:
        return self.experiment.model._space if self.experiment.monitors else None

    @property
    def stop_reason(self) -> str | None:
        if self.target is not None and self._stderr <= self.target:
            return "target_stderr"
        return "trajectories" if self.count >= self.most else None

    @property
    def fraction_done(self) -> float:
        toward_target = (self.target / self._stderr) ** 2 if self.target and self._stderr else 0
        return 1.0 if self.stop_reason else max(self.count / self.most, toward_target)

    def result(self, seed: int | None, threads: int) -> Result:
        run = self.experiment
        diverged = self.count - self._tally.least_count()
        self._report_divergence(diverged)
        self._report_unseen_errors()
        run.warn_of_monitors(self._tally)
        if self._amplitude:
            step = run.stepping.facts["longest_taken"]
            run.stepping.warn_if_overdriven(self._amplitude, step, run.times[-1])
        facts: dict[str, Any] = {
            "model": run.model,
            "times": run.times,
            "dt": run.dt,
            "method": run.method,
            "plant": run.plant,
            "sign": run.sign,
        }
        facts |= {"_initial": run.initial, "_observables": run.observables, "seed": seed}
        facts |= {"trajectories": self.count, "stop_reason": self.stop_reason or ""}
        result = assemble(self._tally, self._kept, **facts)
        warn_if_sign_law_shows(run, result, threads)
        return result

    def _report_unseen_errors(self) -> None:
        """Warns if jumps are likely enough to matter, and yet no trajectory seems to have one."""
        run, errors = self.experiment, self._errors
        chance = run.stepping.facts["jump_rate"] * float(run.times[-1])
        is_due = chance > 5e-4 and self.count * chance < 10 and self.count >= DEFAULT_TRAJECTORIES
        if is_due and run.is_random and run.record is None and run.quantities.names:
            # One event may change a quantity by far less than the size that it has reached.
            least = run.quantities.ranges(np.zeros(len(errors)), self._matrices_on)
            exact = errors * self.count < least[:, None] / 2
            if exact.all():
                _checks.warn_of_bias(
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
            _checks.warn_of_bias(f"{message}, and are left out of the means from then on. {remedy}")
