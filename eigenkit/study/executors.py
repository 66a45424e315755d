"""Running tasks on this machine or on a Dask cluster. Both yield rows as they finish."""

import pickle
import uuid
from collections.abc import Generator, Sequence
from concurrent import futures
from typing import Any

from ..errors import BackendError, InputError, require_whole
from ..kernels.runtime import thread_count
from .supervisor import Pool
from .tasks import Limits, Task

Finished = Generator[tuple[Task, dict[str, Any]], None, None]

_CONNECT_SECONDS = 15
_TASKS_IN_FLIGHT = 256  # each carries its own copy of the data
_dask_worker_pool = Pool()


def check_placement(workers: int | None, scheduler: str | None) -> None:
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"a scheduler is an address such as tcp://HOST:8786, not {scheduler!r}")
    if workers is not None:
        require_whole("workers", workers)
        if scheduler is not None:
            raise InputError("give workers or a scheduler, not both: a cluster has its own workers")


def run_locally(tasks: Sequence[Task], workers: int | None) -> Finished:
    pool = Pool()
    count = workers or max(1, thread_count() // tasks[0].limits.threads)
    threads = futures.ThreadPoolExecutor(count)

    def run(task: Task) -> tuple[Task, dict[str, Any]]:
        return task, pool.run(pickle.dumps(task), task.method.code, task.limits)

    try:
        for future in futures.as_completed([threads.submit(run, task) for task in tasks]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()


def run_on_cluster(tasks: Sequence[Task], scheduler: str) -> Finished:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("a scheduler needs Dask: install eigenkit with its extra [dask]") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        waiting = list(reversed(tasks))
        running: dict[str, Task] = {}
        finishing = as_completed(loop=client.loop)
        while waiting or running:
            while waiting and len(running) < _TASKS_IN_FLIGHT:
                task, key = waiting.pop(), f"eigenkit-{uuid.uuid4().hex}"
                running[key] = task
                arguments = (pickle.dumps(task), task.method.code, vars(task.limits))
                finishing.add(client.submit(_run_here, *arguments, key=key, priority=len(waiting)))
            future = next(finishing)
            try:
                row = future.result()
            except KilledWorker:
                row = {"status": "crashed", "message": "every Dask worker that took the task died"}
            except Exception as error:
                raise BackendError(
                    f"the cluster failed ({type(error).__name__}: {error}); finished rows are kept"
                ) from error
            yield running.pop(future.key), row


def _run_here(task: bytes, method: str, limits: dict[str, Any]) -> dict[str, Any]:
    """Runs in a Dask worker, which only supervises: a method's crash does not take it down."""
    return _dask_worker_pool.run(task, method, Limits(**limits))
