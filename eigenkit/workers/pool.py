"""A pool of workers, which are started when they are needed and kept between jobs."""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from .jobs import Limits, Outcome
from .worker import Worker

Item = TypeVar("Item")
Result = TypeVar("Result")

#: The group of the jobs that a worker serves, and its number of threads.
_Purpose = tuple[str, int]

_WAIT_SECONDS = 0.2  # on Windows, Ctrl-C cannot end a wait that has no limit


class Pool:
    """One worker for each thread that is in `run`.

    Args:
        handler: the function that runs a job in a worker, as "module:name".
        is_reusable: given the values of a job that is done, whether its worker may take another.
    """

    def __init__(
        self, handler: str, is_reusable: Callable[[dict[str, Any]], bool] = lambda _: True
    ) -> None:
        self._handler = handler
        self._is_reusable = is_reusable
        self._lock = threading.Lock()
        self._idle: list[tuple[_Purpose, Worker]] = []
        self._busy: set[Worker] = set()
        self._is_closed = False

    def run(
        self,
        job: Any,
        limits: Limits,
        group: str = "",
        is_abandoned: Callable[[], bool] = lambda: False,
    ) -> Outcome:
        """Run one job in a worker, and wait for it to end.

        Args:
            job: the handler's argument, which is pickled.
            limits: the time and the memory that it may take.
            group: jobs of different groups never share a worker, so that the memory and the global
                settings of one cannot reach another.
            is_abandoned: asked all the while. Once it holds, the job is killed.

        Raises:
            OSError: if no process can be started.
            RuntimeError: if the pool is closed.
        """
        purpose = (group, limits.threads)
        worker = self._take(purpose)
        is_reusable = False
        try:
            outcome = worker.run(job, limits, is_abandoned)
            is_reusable = outcome.ending == "done" and self._is_reusable(outcome.values)
            return outcome
        finally:
            with self._lock:
                self._busy.discard(worker)
                if is_reusable and not self._is_closed:
                    self._idle.append((purpose, worker))
                else:
                    worker.stop()

    def as_completed(
        self, function: Callable[[Item], Result], items: Sequence[Item], at_once: int
    ) -> Generator[tuple[Item, Result], None, None]:
        """Call `function`, which uses `run`, on so many items at once, and then close the pool.

        Yields each item with its result, as it finishes. An error, Ctrl-C or closing the generator
        kills the jobs that are running and drops the rest.
        """
        threads = ThreadPoolExecutor(at_once)
        finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        pending = {}
        try:
            for item in items:
                future = threads.submit(function, item)
                pending[future] = item
                future.add_done_callback(finished.put)
            while pending:
                future = _wait_for_next(finished)
                yield pending.pop(future), future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            self.close()  # which frees the threads that wait in `run`
            threads.shutdown()

    def close(self) -> None:
        """Stop every worker, even in the middle of a job."""
        with self._lock:
            self._is_closed = True
            for _, worker in self._idle:
                worker.stop()
            for worker in self._busy:
                worker.stop()
            self._idle.clear()

    def _take(self, purpose: _Purpose) -> Worker:
        with self._lock:
            if self._is_closed:
                raise RuntimeError("the pool is closed")
            worker = self._take_idle(purpose)
            if worker is None:
                _, threads = purpose
                worker = Worker(self._handler, threads)
            self._busy.add(worker)
            return worker

    def _take_idle(self, purpose: _Purpose) -> Worker | None:
        """An idle worker of this purpose. Failing that, another is stopped to make room."""
        if not self._idle:
            return None
        self._idle.sort(key=lambda idle: idle[0] == purpose)  # those that suit come last
        its_purpose, worker = self._idle.pop()
        if its_purpose == purpose and worker.is_alive:
            return worker
        worker.stop()
        return None


def _wait_for_next(finished: queue.SimpleQueue[Item]) -> Item:
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=_WAIT_SECONDS)
