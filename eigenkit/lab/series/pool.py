"""Fitting runs in other processes, where a crash costs one row.

A worker is a fresh interpreter that runs this module. JAX does not survive a fork, and
multiprocessing's own fresh ones would run the user's script again.
"""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ...data.measurements import Measurements
from ...errors import BackendError, warn
from ...kernels.runtime import thread_count
from ...plugin.files import import_file
from .recipe import Recipe
from .runs import SeriesRun

# Fitting so many outcomes, 50 runs of two qubits, takes about as long as a worker does to start.
_OUTCOMES_PER_START = 1800
_COST_OF_INTERVALS = 10  # in plain fits
_BROKEN = (OSError, ValueError, EOFError, pickle.UnpicklingError)


def fit_each(
    recipe: Recipe, sets: Sequence[Measurements], advance: Callable[[], None]
) -> list[SeriesRun]:
    done: dict[int, SeriesRun] = {}

    def keep(index: int, run: SeriesRun) -> None:
        done[index] = run
        advance()

    if count := _worker_count(recipe, sets):
        try:
            _in_workers(recipe, sets, count, keep)
        except _NoWorker as cause:
            warn(f"runs are fitted one by one, since no other process could take them: {cause}")
    for index, data in enumerate(sets):
        if index not in done:
            keep(index, recipe.fit(data))
    return [done[index] for index in range(len(sets))]


def _worker_count(recipe: Recipe, sets: Sequence[Measurements]) -> int:
    """Zero for a short series by the default method, which is done before they could start."""
    most = min(thread_count(), len(sets))
    if recipe.method is not None:
        return most
    work = sum(data.n_settings << data.n_qubits for data in sets)
    return min(most, work * (_COST_OF_INTERVALS if recipe.confidence else 1) // _OUTCOMES_PER_START)


class _NoWorker(Exception):
    pass


def _in_workers(
    recipe: Recipe, sets: Sequence[Measurements], count: int, keep: Callable[[int, SeriesRun], None]
) -> None:
    import cloudpickle  # which takes a notebook's classes and functions by value

    home = sys.modules.get(type(recipe.method).__module__)
    plugin = home.__file__ if home and home.__name__.startswith("eigenkit_plugin_") else None
    try:
        briefing = plugin, cloudpickle.dumps(recipe)
    except Exception as error:
        raise _NoWorker(error) from None
    waiting = list(enumerate(sets))[::-1]
    lock = threading.Lock()
    workers: list[_Worker] = []

    def lane() -> None:
        worker = None
        while True:
            with lock:
                if not waiting:
                    return
                index, data = waiting.pop()
                if worker is None or worker.is_lost:
                    workers.append(worker := _Worker(briefing, thread_count() // count))
            keep(index, worker.fit(data))

    with ThreadPoolExecutor(count) as threads:
        try:
            lanes = [threads.submit(lane) for _ in range(count)]
            while wait(lanes, 0.2).not_done:  # on Windows, Ctrl-C cannot end a wait with no limit
                pass
            for ended in lanes:
                ended.result()
        finally:
            with lock:
                waiting.clear()
            for worker in workers:
                worker.process.kill()
            threads.shutdown()
            for worker in workers:
                worker.close()


class _Worker:
    def __init__(self, briefing: tuple[str | None, bytes], threads: int) -> None:
        self.is_lost = False
        self._briefing = [briefing]
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process
        libraries = ("EIGENKIT", "OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
        environment = os.environ | {f"{name}_THREADS": str(threads) for name in libraries}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        try:
            self.process: Any = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env=environment,
                start_new_session=True,  # Ctrl-C is for the parent, which then ends the workers
            )
        except OSError as error:
            self._log.close()
            raise _NoWorker(error) from None

    def fit(self, data: Measurements) -> SeriesRun:
        try:
            if self._briefing:
                self._ask(self._briefing[0])
                self._briefing.clear()
            return self._ask(data)
        except _BROKEN:
            self.is_lost = True
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)  # one that has closed its pipe is about to end
        self._log.seek(0)
        said = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        code = self.process.returncode or 0
        cause = f"on signal {-code}" if code < 0 else f"with code {code}"
        cause += ", as when memory runs out" * (code == -9) + "".join(f": {s:.200}" for s in said)
        if self._briefing:
            raise _NoWorker(f"one ended {cause}")
        return SeriesRun(error=BackendError(f"the process that fitted it ended {cause}"))

    def close(self) -> None:
        with suppress(OSError), self._log, self.process:
            pass

    def _ask(self, message: Any) -> Any:
        _send(message, self.process.stdin)
        return pickle.load(self.process.stdout)


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    # The pipes move off descriptors 0 and 1, where a method's own input and output would land.
    inbox, outbox = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    plugin, packed = pickle.load(inbox)
    if plugin:
        import_file(Path(plugin))
    recipe = pickle.loads(packed)
    sets = queue.SimpleQueue[Measurements]()

    def listen() -> None:
        try:
            while True:
                sets.put(pickle.load(inbox))
        finally:
            os._exit(1)  # even in the middle of a fit, once the parent has gone

    threading.Thread(target=listen, daemon=True).start()
    _send("ready", outbox)
    while True:
        _send(recipe.fit(sets.get()), outbox)
