"""How kernels are spread over threads."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from ..errors import InputError

T = TypeVar("T")


def thread_count() -> int:
    """EIGENKIT_THREADS, or else the cores this process may use."""
    if asked := os.environ.get("EIGENKIT_THREADS"):
        if not asked.isdecimal() or int(asked) < 1:
            raise InputError(f"EIGENKIT_THREADS must be a positive whole number, not {asked!r}")
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(workers, thread_name_prefix="eigenkit")


@lru_cache(maxsize=256)
def shares(length: int, work: float, most: int = 8) -> Sequence[tuple[int, int]]:
    """Ranges that divide `length` items costing `work` operations in all.

    They depend on the problem alone, so sums round alike on any number of threads.
    """
    count = 1
    while count < most and work > 1e6 * count**3:
        count *= 2
    count = max(1, min(count, length))
    return [(length * i // count, length * (i + 1) // count) for i in range(count)]


def run_shares(task: Callable[[int, int], T], ranges: Sequence[tuple[int, int]]) -> list[T]:
    """`task(start, stop)` for each range, in order, with the calling thread taking its part."""
    if len(ranges) == 1:
        return [task(*ranges[0])]
    threads = min(thread_count(), len(ranges))
    if threads == 1:
        return [task(*span) for span in ranges]

    def lane(first: int) -> list[T]:
        return [task(*span) for span in ranges[first::threads]]

    pool = _pool(os.getpid(), thread_count() - 1)
    pending = [pool.submit(lane, first) for first in range(1, threads)]
    lanes = [lane(0), *(future.result() for future in pending)]
    return [lanes[i % threads][i // threads] for i in range(len(ranges))]


@cache
def _blas(with_scipy: bool) -> ThreadpoolController:
    """It sees only what is loaded, and SciPy brings a second BLAS."""
    return ThreadpoolController()


class _BlasLimit:
    """The limit is the whole process's, so of overlapping fits the last to end lifts it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._restore = threading.Lock(), 0, ExitStack()

    def hold(self) -> None:
        with self._lock:
            if not self._holders:
                self._limit()
            self._holders += 1

    def widen(self) -> None:
        with self._lock:
            if self._holders:
                self._limit()

    def _limit(self) -> None:
        libraries = _blas("scipy.linalg" in sys.modules)
        self._restore.enter_context(libraries.limit(limits=1, user_api="blas"))

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._restore.close()


_BLAS_LIMIT = _BlasLimit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Idle BLAS threads spin on the cores that the kernels need, so fits switch them off."""
    _BLAS_LIMIT.hold()
    try:
        yield
    finally:
        _BLAS_LIMIT.release()


def load_scipy_blas() -> None:
    """A small fit never waits for SciPy. One that needs it brings its BLAS under the limit."""
    import scipy.linalg  # noqa: F401

    _BLAS_LIMIT.widen()
