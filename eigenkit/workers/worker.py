"""One worker process, as its parent sees it: started, fed, watched and stopped.

A worker is a fresh interpreter that runs `serving`. JAX does not survive a fork, and the fresh
interpreters of `multiprocessing` would run the user's script again.

Writing to the worker and reading from it each have a thread, since either can block for ever. The
thread that calls `run` thus stays free to check the limits.
"""

import os
import pickle
import queue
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

from .jobs import DONE, Ending, Limits, Outcome

_THREAD_VARIABLES = (
    "EIGENKIT_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_POLL_SECONDS = 0.02
_CHILD_SCAN_SECONDS = 1.0  # a scan reads the system's whole table of processes
_KEPT_OUTPUT_BYTES = 2**16


class Worker:
    """A process that runs jobs with the function `handler`, "module:name", one at a time.

    Raises:
        OSError: if the process cannot be started.
    """

    def __init__(self, handler: str, threads: int) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="eigenkit-", ignore_cleanup_errors=True)
        self._log = Path(self._scratch.name, "output.log")
        try:
            self._process = self._start(handler, threads)
        except OSError:
            self._scratch.cleanup()
            raise
        self._tree = _ProcessTree(self._process.pid)
        self._messages: queue.SimpleQueue[tuple[str, dict[str, Any]]] = queue.SimpleQueue()
        self._has_reported = False
        self._read_error: Exception | None = None
        self._reader = threading.Thread(target=self._listen, daemon=True)
        self._reader.start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Any, limits: Limits, is_abandoned: Callable[[], bool]) -> Outcome:
        """Send a job, and watch it until it ends. Unless it is done, the worker must be stopped."""
        threading.Thread(target=self._send, args=(pickle.dumps(job),), daemon=True).start()
        outcome = Outcome()
        last_report = time.monotonic()
        while True:
            earlier_phase = outcome.phase
            with suppress(queue.Empty):
                outcome.phase, values = self._messages.get(timeout=_POLL_SECONDS)
                outcome.values |= values
                last_report = time.monotonic()
                self._has_reported = True

            # A reading between two phases counts for both, so even the shortest phase has one.
            memory_mb = self._tree.memory_mb()
            peaks = outcome.peak_memory_mb
            for phase in (earlier_phase, outcome.phase):
                peaks[phase] = max(peaks.get(phase, 0.0), memory_mb)

            if outcome.phase == DONE:
                return self._ended(outcome, "done")
            if is_abandoned():
                return self._ended(outcome, "abandoned")
            if self.is_alive and self._read_error is None:
                seconds = time.monotonic() - last_report
                if ending := limits.exceeded(outcome.phase, seconds, memory_mb):
                    return self._ended(outcome, ending)
                continue
            self._reader.join(1)  # the last messages may still be in the pipe
            if self._messages.empty():
                return self._ended(outcome, "unreadable" if self._read_error else "crashed")

    def stop(self) -> None:
        """Kill the process and any that it started, and remove its temporary files."""
        self._tree.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()
        self._scratch.cleanup()

    def _start(self, handler: str, threads: int) -> subprocess.Popen[bytes]:
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        with open(self._log, "wb") as log:
            return subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.serving", handler, self._scratch.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                start_new_session=True,  # Ctrl-C is for the parent, and must not read as a crash
            )

    def _ended(self, outcome: Outcome, ending: Ending) -> Outcome:
        outcome.ending = ending
        outcome.has_reported = self._has_reported
        if ending == "unreadable":
            outcome.read_error = str(self._read_error)
        if ending == "crashed":
            outcome.exit_code = self._process.returncode
            with suppress(OSError), open(self._log, "rb") as log:
                log.seek(max(0, self._log.stat().st_size - _KEPT_OUTPUT_BYTES))
                outcome.output = log.read()
        return outcome

    def _send(self, pickled_job: bytes) -> None:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # a dead worker is noticed by `run`
            self._process.stdin.write(pickled_job)
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            try:
                while True:
                    self._messages.put(pickle.load(pipe))
            except (ImportError, AttributeError) as error:  # a class that only the worker has
                self._read_error = error


class _ProcessTree:
    """A process and its descendants, such as a solver that a method starts."""

    def __init__(self, pid: int) -> None:
        self._root = psutil.Process(pid)
        self._descendants: list[psutil.Process] = []
        self._last_scan = time.monotonic()

    def memory_mb(self) -> float:
        """The resident memory of them all."""
        if time.monotonic() - self._last_scan > _CHILD_SCAN_SECONDS:
            self._scan()
        total = 0
        for process in (self._root, *self._descendants):
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 1e6

    def kill(self) -> None:
        self._scan()
        for process in (self._root, *self._descendants):
            with suppress(psutil.Error):
                process.kill()

    def _scan(self) -> None:
        self._last_scan = time.monotonic()
        with suppress(psutil.Error):  # once the root is dead, the last list is the best there is
            self._descendants = self._root.children(recursive=True)
