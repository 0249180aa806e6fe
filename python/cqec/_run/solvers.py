"""The three ways to solve a model: trajectories, their mean, and along a given record."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats
from .._model.model import Model, as_model
from .._model.states import check_is_one_state
from .._values.record import Record
from .._values.result import Result
from .accumulator import Accumulator, chunks
from .experiment import METHODS, TOLERANCE, Experiment, Followed, as_keep
from .observables import Observables
from .record_checks import (
    align_channels,
    check_scale,
    warn_if_samples_hide_order,
    warn_of_late_start,
)
from .rounding import warn_if_rounding_dominates
from .runner import batches, run, run_all
from .settings import Progress, as_seed, as_threads, progress_reporter


def simulate(
    model: Model,
    times: ArrayLike,
    *,
    trajectories: int | None = None,
    seed: int | None = None,
    initial: Any = "0",
    observables: Observables = None,
    method: str = "split",
    dt: float | None = None,
    threads: int | None = None,
    keep: str | Iterable[str] | None = None,
    progress: bool | Progress = False,
    target_stderr: float | None = None,
    plant: str = "automatic",
    tolerance: float = TOLERANCE,
) -> Result:
    """Averages trajectories of the stochastic master equation

        dρ = −i[H + feedback, ρ] dt + Σ D[L]ρ dt + Σ (D[c]ρ dt + √η H[c]ρ dW).

    Args:
        times: The increasing times to report at. Each is hit exactly. The initial state is at
            t = 0.
        trajectories: 1,000 by default. With `target_stderr`, the most to run: a million by default.
        seed: From 0 to 2⁶⁴ − 1; drawn and reported by default. A trajectory's random numbers depend
            only on the seed and its index, and results do not depend on `threads`.
        initial: The codeword "0", "1", "+" or "-" (one letter for all encoded qubits, or one each),
            "mixed", or a ket or density matrix of the encoded or of the physical qubits. With
            `per_trajectory(states)`, each trajectory has its own. For other subsystems, a ket or
            density matrix of all, or `modes.product`; by default they are in level 0.
        observables: Operators by name, reported after the three fidelities. In a list, a Pauli
            string is its own name and any other is named by its position. One that is not Hermitian
            has complex means. In a dict, each may depend on time as a Hamiltonian does.
        method: "split" keeps the state physical at any step. "euler" and "milstein" do not.
        dt: The longest step. The default keeps the bias below `tolerance`, or warns.
        threads: All available by default.
        keep: Any of "samples", "record", "controls", "states" and "errors"; see `Result`. Without
            it, memory does not grow with the number of trajectories.
        progress: True for a bar, or a function to call with the fraction done.
        target_stderr: Stop once no standard error, of any quantity at any time, is larger, with
            an allowance for rare events that no trajectory has shown yet.
        plant: How the qubits are held. The means are the same on all. "density" is the state given
            the record, of up to 4ⁿ numbers. "ket" is a vector of 2ⁿ, which also knows the noise's
            jumps. "frame" is the true Pauli error, where there is one. "automatic" picks the
            one that reaches an error bar soonest.
        tolerance: The bias that the default step may leave in a fidelity or a Pauli string.

    >>> model = cqec.Model(
    ...     cqec.codes.bit_flip(),
    ...     noise=cqec.noise.bit_flip(1.0),
    ...     detectors=cqec.detectors.stabilizers(64.0, which="all"),
    ...     controller=cqec.controllers.BangBang(128.0),
    ... )
    >>> result = cqec.simulate(model, [0.0, 0.2], trajectories=2000, seed=1)
    >>> result.mean["correctable_overlap"].round(2)
    array([1.  , 0.97])
    """
    method, seed = _checks.choice("method", method, METHODS), as_seed(seed)
    options = {"initial": initial, "observables": observables, "dt": dt, "keep": keep}
    experiment = Experiment(
        model, times, method=method, plant=plant, tolerance=tolerance, threads=threads, **options
    )
    accumulator = Accumulator(experiment, trajectories, target_stderr)
    return _solve(accumulator, seed, threads, progress)


def lindblad(
    model: Model,
    times: ArrayLike,
    *,
    initial: Any = "0",
    observables: Observables = None,
    dt: float | None = None,
    keep: str | Iterable[str] | None = None,
    tolerance: float = 1e-6,
) -> Result:
    """Solves the master equation of the mean over trajectories,

        dρ/dt = −i[H, ρ] + Σ D[L]ρ + Σ (D[c]ρ − i√η[F, cρ + ρc†] + D[F]ρ),

    where F is the operator of `controllers.Current`. Other controllers have no such equation. The
    solution is exact to rounding unless the model depends on time, and then within `tolerance`. The
    options are those of `simulate`; the result has one trajectory and standard errors of
    zero.

    >>> model = cqec.Model(qubits=1, noise=cqec.noise.amplitude_damping(1.0))
    >>> cqec.lindblad(model, [1.0], initial="1", observables={"z": "Z"}).mean["z"].round(4)
    array([0.2642])
    """
    check_is_one_state(initial)
    keep = as_keep(keep, ["samples", "states"])
    options = {"initial": initial, "observables": observables, "dt": dt, "keep": keep}
    experiment = Experiment(
        model, times, method="lindblad", plant="density", tolerance=tolerance, **options
    )
    return _solve(Accumulator(experiment, 1, None), seed=None, threads=1, progress=False)


def replay(
    model: Model,
    record: Record,
    *,
    initial: Any = "0",
    observables: Observables = None,
    method: str = "split",
    threads: int | None = None,
    keep: str | Iterable[str] | None = None,
    progress: bool | Progress = False,
) -> Result:
    """Integrates the equation of `simulate` along given records, one step per sample.

    The model's controller acts as it would have. The initial state is at t = 0, and follows the
    master equation until `record.start`. The result has samples there and at the end of each of the
    record's samples, and each record's `log_likelihood`. The options are those of `simulate`.

    >>> model = cqec.Model(qubits=1, detectors=cqec.detectors.homodyne("Z"))
    >>> options = {"initial": "+", "observables": {"z": "Z"}}
    >>> times = np.linspace(0, 1, 101)
    >>> run = cqec.simulate(model, times, keep=["record", "samples"], seed=1, **options)
    >>> np.allclose(cqec.replay(model, run.record, **options).samples["z"], run.samples["z"])
    True
    """
    record = align_channels(as_model(model), record)
    check_scale(model, record)
    (count, channels, _), method = record.values.shape, _checks.choice("method", method, METHODS)
    held = Followed(_core.SharedRecord(record.values), np.ones(channels), np.zeros(channels))
    following = partial(
        Experiment.following, record=record, held=held, initial=initial, method=method
    )
    keep = ["samples", *as_keep(keep, ["samples", "controls", "states"])]
    accumulator = Accumulator(following(model, observables=observables, keep=keep), count, None)
    warn_of_late_start(model, record)
    warn_if_samples_hide_order(model, record)
    result = _solve(accumulator, seed=None, threads=threads, progress=progress)
    assert result.log_likelihood is not None

    def log_likelihood(other: Model) -> Floats:
        return run_all(following(other), count, as_threads(threads))["log_likelihood"]

    warn_if_rounding_dominates(
        model, float(np.max(record.dt)), result.log_likelihood, log_likelihood
    )
    if (impossible := np.flatnonzero(result.log_likelihood == -np.inf)).size:
        _checks.warn_of_bias(
            f"{impossible.size:,} record(s), the first being trajectory {impossible[0]}, have "
            "clicks that the model rules out; those clicks are ignored, and log_likelihood is "
            "-inf. Give the detector a dark_rate, or use shorter samples."
        )
    return result


def _solve(
    total: Accumulator, seed: int | None, threads: int | None, progress: bool | Progress
) -> Result:
    """`seed` is None for runs that draw no random numbers."""
    experiment, threads = total.experiment, as_threads(threads)
    experiment.warn_of_doubts()
    with progress_reporter(progress) as report:
        furthest = 0.0

        def within(batch: range, done: float) -> None:
            nonlocal furthest
            if report is not None:
                now = (batch.start + min(done, 1) * len(batch)) / total.most
                report(furthest := max(furthest, total.fraction_done, now))

        for chunk in [range(total.most)] if total.target is None else chunks(total.most):
            for batch in batches(experiment, chunk):
                on_progress = report and partial(within, batch)
                total.add(run(experiment, batch, seed or 0, threads, on_progress))
                within(batch, 1.0)
            if total.stop_reason:
                break
    return total.result(seed, threads)
