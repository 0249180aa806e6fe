"""Where chunks run: on this process's threads, or on the user's executor."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeAlias

from .. import _checks
from .._run.experiment import Experiment
from .._run.settings import as_threads

#: A function with the arguments of `runner.run`.
Task: TypeAlias = Callable[..., Any]
Submit: TypeAlias = Callable[[Task, Experiment, range], Future[Any]]
#: A wait without a timeout cannot be interrupted on Windows.
POLL_SECONDS = 0.2


def wait_for(future: Future[Any]) -> Any:
    while not wait([future], POLL_SECONDS).done:
        pass
    return future.result()


@contextmanager
def task_submitter(executor: Any, seed: int, threads: int | None) -> Iterator[Submit]:
    if executor is not None:
        yield _remote(executor, seed, 1 if threads is None else as_threads(threads))
        return
    is_over = threading.Event()

    def stop_if_over(done: float) -> None:
        if is_over.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(as_threads(threads))
    try:
        yield lambda task, experiment, chunk: pool.submit(
            task, experiment, chunk, seed, 1, stop_if_over
        )
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)


def _remote(executor: Any, seed: int, threads: int) -> Submit:
    import cloudpickle

    if hasattr(executor, "get_executor"):
        # A Dask client's executor gives standard futures, and reruns what a dead worker lost.
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a dask.distributed.Client, got "
            f"{_checks.brief(executor)}"
        )
    # Unlike pickle, cloudpickle can send the lambdas and notebook functions that a model may hold.
    packed = functools.lru_cache(maxsize=64)(cloudpickle.dumps)

    def submit(task: Task, experiment: Experiment, chunk: range) -> Future[Any]:
        arguments = (packed(experiment), chunk.start, chunk.stop, seed, threads, task)
        future: Future[Any] = executor.submit(run_chunk, *arguments)
        return future

    return submit


@functools.lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Experiment:
    import cloudpickle

    experiment: Experiment = cloudpickle.loads(packed)
    return experiment


def run_chunk(packed: bytes, start: int, stop: int, seed: int, threads: int, task: Task) -> Any:
    """Runs on a worker, which compiles an experiment once for all its chunks."""
    return task(_unpacked(packed), range(start, stop), seed, threads)
