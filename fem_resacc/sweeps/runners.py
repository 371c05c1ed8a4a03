"""Where points are evaluated. Each runner yields (point, outcome) as they finish."""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from typing import Any, TypeAlias

from .outcome import PointResult
from .study import Study, failed
from .worker import Worker

Arrivals: TypeAlias = Generator[tuple[int, PointResult], None, None]
Runner: TypeAlias = Callable[[Sequence[int], bool], Arrivals]
"""Takes the points, and whether they must run one after another in one process."""


class Crew:
    """The workers of one study on one machine: as many as there are threads that call it."""

    def __init__(self, study: bytes) -> None:
        self._study, self._lock, self._dismissed = study, threading.Lock(), False
        self._workers: list[Worker] = []
        self._busy: set[Worker] = set()

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Crew, (self._study,)

    def evaluate(self, point: int) -> PointResult:
        with self._lock:
            if self._dismissed:
                raise futures.CancelledError
            self._workers = [each for each in self._workers if each.alive]
            worker = next((each for each in self._workers if each not in self._busy), None)
            if worker is None:
                self._workers.append(worker := Worker(self._study))
            self._busy.add(worker)
        try:
            return worker.evaluate(point)
        finally:
            self._busy.remove(worker)

    def evaluate_all(self, points: Sequence[int]) -> list[PointResult]:
        return list(map(self.evaluate, points))

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            for worker in self._workers:
                worker.stop()


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def serially(study: Study, points: Sequence[int]) -> Arrivals:
    for point in points:
        yield point, study.evaluate(point)


def on_processes(study: bytes, points: Sequence[int], workers: int) -> Arrivals:
    crew, threads = Crew(study), futures.ThreadPoolExecutor(workers)
    try:
        pending = {threads.submit(crew.evaluate, point): point for point in points}
        for future in futures.as_completed(pending):
            yield pending[future], future.result()
    finally:
        crew.dismiss()
        threads.shutdown(cancel_futures=True)


def on_dask(study: bytes, points: Sequence[int], client: Any, in_turn: bool) -> Arrivals:
    """The Dask workers only wait for children of their own, so a crash cannot take them down."""
    from distributed import as_completed

    # Dask copies the crew to each worker, and drops the copies, with their processes, at the end.
    crew = client.submit(Crew, study, pure=False)
    batches = [points] if in_turn else [[point] for point in points]
    tasks = client.map(Crew.evaluate_all, [crew] * len(batches), batches, pure=False)
    pending = dict(zip(tasks, batches))
    try:
        for future in as_completed(pending, loop=client.loop):
            try:
                outcomes = future.result()
            except Exception as error:
                outcomes = [failed(error) for _ in pending[future]]
            yield from zip(pending[future], outcomes)
    finally:
        if client.status == "running":
            client.cancel([crew, *pending])
