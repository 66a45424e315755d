"""Watching worker processes, so that whatever a method does ends as a row."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from .tasks import Limits

#: A packed task, and the shared parts that it needs.
PackedTask = tuple[bytes, dict[str, bytes]]

_THREAD_VARIABLES = (
    *("EIGENKIT_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"),
)
_POLL_SECONDS = 0.02
_CHILD_SCAN_SECONDS = 1.0
#: Added to the time limit while importing, compiling, simulating, scoring and resampling.
_ALLOWANCE_SECONDS = 600.0


class _Worker:
    """A fresh interpreter, never a fork: JAX does not survive one."""

    def __init__(self, purpose: tuple[str, int]) -> None:
        self.purpose = purpose
        self._scratch = tempfile.TemporaryDirectory(prefix="eigenkit-", ignore_cleanup_errors=True)
        self._log = Path(self._scratch.name, "output.log")
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(purpose[1]))
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        with open(self._log, "wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", self._scratch.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                start_new_session=True,  # Ctrl-C must not read as a crash of the method
            )
        self._family = [psutil.Process(self._process.pid)]
        self._scanned = time.monotonic()
        self._messages: queue.SimpleQueue[tuple[str, dict[str, Any]]] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._listen, daemon=True)
        self._reader.start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(
        self, task: PackedTask, limits: Limits, abandoned: Callable[[], bool]
    ) -> dict[str, Any]:
        threading.Thread(target=self._send, args=(task,), daemon=True).start()
        row: dict[str, Any] = {}
        phase = "starting"
        since = time.monotonic()
        while True:
            before = phase
            with suppress(queue.Empty):
                phase, columns = self._messages.get(timeout=_POLL_SECONDS)
                row |= columns
                since = time.monotonic()
            memory = self._memory_mb()
            if "fitting" in (before, phase):
                row["peak_memory_mb"] = max(row.get("peak_memory_mb", 0), round(memory, 1))
            if phase == "done":
                return row
            if abandoned():
                return row | {"status": "crashed", "message": "the run was stopped"}
            if failure := self._failure(phase, time.monotonic() - since, memory, limits):
                return row | {"status": failure[0], "message": f"{failure[1]} while {phase}"}

    def stop(self) -> None:
        with suppress(psutil.Error):
            self._family[1:] = self._family[0].children(recursive=True)
        for process in self._family:
            with suppress(psutil.Error):
                process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()
        self._scratch.cleanup()

    def _failure(
        self, phase: str, elapsed: float, memory: float, limits: Limits
    ) -> tuple[str, str] | None:
        if not self.alive:
            self._reader.join(1)
            return ("crashed", self._cause_of_death()) if self._messages.empty() else None
        if limits.memory_mb and memory > limits.memory_mb:
            return "memory", f"passed the memory limit of {limits.memory_mb:g} MB"
        allowance = 0 if phase.startswith("fitting") else _ALLOWANCE_SECONDS
        if limits.seconds and elapsed > limits.seconds + allowance:
            return "timeout", f"passed the time limit of {limits.seconds:g} s"
        return None

    def _cause_of_death(self) -> str:
        code = self._process.returncode
        cause = f"the process exited with code {code}"
        if code < 0:
            cause = f"the process ended on signal {-code} ({signal.strsignal(-code)})"
        with suppress(OSError), open(self._log, "rb") as log:
            log.seek(max(0, self._log.stat().st_size - 200))
            if lines := log.read().decode(errors="replace").strip().splitlines():
                cause += f", its last output being {lines[-1]!r},"
        return cause

    def _memory_mb(self) -> float:
        """Resident memory, with that of any processes the method started."""
        total = 0
        if time.monotonic() - self._scanned > _CHILD_SCAN_SECONDS:
            self._scanned = time.monotonic()
            with suppress(psutil.Error):
                self._family[1:] = self._family[0].children(recursive=True)
        for process in self._family:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 1e6

    def _send(self, task: PackedTask) -> None:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # a dead worker is noticed by `run`
            pickle.dump(task, self._process.stdin)
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as channel, suppress(EOFError, pickle.UnpicklingError):
            while True:
                try:
                    self._messages.put(pickle.load(channel))
                except (ImportError, AttributeError) as error:
                    message = f"the result cannot leave its process: {error}"
                    self._messages.put(("done", {"status": "error", "message": message}))
                    return


class Pool:
    """One worker for each thread that calls `run`.

    A worker serves one method only, so that no method's memory or global settings reach another.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def run(
        self, task: PackedTask, method: str, limits: Limits, abandoned: Callable[[], bool] = bool
    ) -> dict[str, Any]:
        """The measured columns of a task's row. Its fit is ended once `abandoned()` holds."""
        worker = self._take((method, limits.threads))
        reusable = False
        try:
            row = worker.run(task, limits, abandoned)
            reusable = row["status"] in ("ok", "refused")
            return row
        finally:
            with self._lock:
                self._busy.discard(worker)
                if reusable and not self._closed:
                    self._idle.append(worker)
                else:
                    worker.stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in (*self._idle, *self._busy):
                worker.stop()
            self._idle.clear()

    def _take(self, purpose: tuple[str, int]) -> _Worker:
        with self._lock:
            if self._closed:
                raise RuntimeError("the pool is closed")
            self._idle.sort(key=lambda worker: worker.purpose == purpose)
            worker = self._idle.pop() if self._idle else None
            if worker and not (worker.purpose == purpose and worker.alive):
                worker.stop()
                worker = None
            worker = worker or _Worker(purpose)
            self._busy.add(worker)
            return worker
