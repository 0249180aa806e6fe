"""Feeding each point of a sweep its chunks, from the store or from workers."""

from __future__ import annotations

import queue
from concurrent.futures import Future

from .._run.accumulator import Accumulator, chunks
from .._run.runner import Outcome, run
from .._run.settings import Progress
from ..controllers import Custom
from .executors import POLL_SECONDS, Submit
from .store import ChunkCache

#: Enough chunks in flight to fill a large cluster, while bounding the results held back.
_MOST_PENDING = 4096


class Point:
    """One point of a sweep. Its chunks are added in order, so that a stop is reproducible."""

    def __init__(self, total: Accumulator, cache: ChunkCache | None) -> None:
        self.total, self.cache = total, cache
        self.is_done = False
        self.running: dict[Future[Outcome], range] = {}
        self._upcoming = chunks(total.most)
        self._borders = {chunk.stop for chunk in chunks(total.most)}
        self._arrived: dict[int, Outcome] = {}
        self._requested = 0

    def next_chunk(self) -> range | None:
        """The next range to compute, after taking what the store has. None if that has to wait."""
        while not self.is_done and self._may_run_ahead() and (chunk := next(self._upcoming, None)):
            self._requested = chunk.stop
            while chunk and (stored := self._stored(chunk)):
                self.receive(chunk.start, stored)
                chunk = chunk[stored.trajectories :]
            if chunk:
                return chunk
        return None

    def _stored(self, chunk: range) -> Outcome | None:
        if self.cache is None:
            return None
        # A custom controller sees a chunk as one batch, and may treat two halves differently.
        is_batched = isinstance(self.total.experiment.model.controller, Custom)
        return self.cache.read(chunk) if is_batched else self.cache.read_from(chunk)

    def _may_run_ahead(self) -> bool:
        """Whether to submit another chunk early. Any beyond `target_stderr` would be wasted."""
        return self.total.target is None or self._requested < 1.5 * self.total.count + 512

    def receive(self, start: int, outcome: Outcome) -> None:
        self._arrived[start] = outcome
        while not self.is_done and self.total.count in self._arrived:
            self.total.add(self._arrived.pop(self.total.count))
            self.is_done = self.total.count in self._borders and self.total.stop_reason is not None

    def cancel(self) -> None:
        for future in self.running:
            future.cancel()
        self.running.clear()


def run_points(points: list[Point], submit: Submit, report: Progress | None) -> None:
    finished: queue.SimpleQueue[tuple[Point, Future[Outcome]]] = queue.SimpleQueue()

    def launch(point: Point) -> None:
        while len(point.running) <= _MOST_PENDING // len(points) and (chunk := point.next_chunk()):
            future = submit(run, point.total.experiment, chunk)
            point.running[future] = chunk
            future.add_done_callback(lambda done: finished.put((point, done)))

    try:
        for point in points:
            launch(point)
        while not all(point.is_done for point in points):
            if report is not None:
                report(sum(point.total.fraction_done for point in points) / len(points))
            try:
                point, future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if chunk := point.running.pop(future, None):
                if point.cache:
                    point.cache.write(chunk, future.result())
                point.receive(chunk.start, future.result())
                launch(point)
                if point.is_done:
                    point.cancel()
    finally:
        for point in points:
            point.cancel()
