"""Running tasks on this machine or on a Dask cluster. Both yield rows as they finish."""

import queue
import uuid
from collections.abc import Generator, Sequence
from concurrent import futures
from typing import Any

from ..errors import BackendError, InputError, progress, require_whole, warn
from ..kernels.runtime import thread_count
from .supervisor import Pool
from .task_packing import Packer
from .tasks import Limits, Task

Finished = Generator[tuple[Task, dict[str, Any]], None, None]

_CONNECT_SECONDS = 15
_TASKS_IN_FLIGHT = 1024
_PATIENCE_SECONDS = 3.0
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
    packer = Packer()
    count = workers or max(1, thread_count() // tasks[0].limits.threads)
    threads = futures.ThreadPoolExecutor(count)

    def run(task: Task) -> tuple[Task, dict[str, Any]]:
        packed, needed = packer.pack(task)
        shared = {name: packer.shared[name] for name in needed}
        return task, pool.run((packed, shared), task.method.code.content, task.limits)

    try:
        for future in futures.as_completed([threads.submit(run, task) for task in tasks]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()


def run_on_cluster(tasks: Sequence[Task], scheduler: str) -> Finished:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask: install eigenkit with its extra [dask]") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        cluster = _Cluster(client, scheduler)
        waiting = list(reversed(tasks))
        running: dict[str, Task] = {}
        while waiting or running:
            while waiting and len(running) < _TASKS_IN_FLIGHT:
                task = waiting.pop()
                running[cluster.submit(task, len(waiting))] = task
            try:
                future = cluster.next_finished()
                row = future.result()
            except KilledWorker:
                row = {"status": "crashed", "message": "every Dask worker that took the task died"}
            except Exception as error:
                raise BackendError(
                    f"the cluster failed ({type(error).__name__}: {error}); finished rows are kept"
                ) from error
            yield running.pop(future.key), row


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._packer = Packer()
        self._sent: dict[str, Any] = {}
        self._futures: dict[str, Any] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def submit(self, task: Task, priority: int) -> str:
        packed, needed = self._packer.pack(task)
        for name in needed:
            if name not in self._sent:
                # As a task, not scattered: the scheduler can then replace a lost worker's copy.
                part = self._packer.shared[name]
                self._sent[name] = self._client.submit(bytes, part, key=f"shared-{name}")
        key = f"eigenkit-{uuid.uuid4().hex}"
        shared = {name: self._sent[name] for name in needed}
        arguments = (key, packed, shared, task.method.code.content, vars(task.limits))
        self._futures[key] = self._client.submit(_run_here, *arguments, key=key, priority=priority)
        self._futures[key].add_done_callback(self._finished.put)
        return key

    def next_finished(self) -> Any:
        warned = False
        while True:
            try:
                return self._futures.pop(self._finished.get(timeout=_PATIENCE_SECONDS).key)
            except queue.Empty:
                if self._client.nthreads():
                    warned = False
                elif warned:
                    progress.info("still waiting for a Dask worker")
                else:
                    warned = True
                    warn(
                        f"the Dask scheduler at {self._address} has no workers, so the run waits; "
                        f"start one with `dask worker {self._address}`, or stop with Ctrl-C"
                    )


def _run_here(
    key: str, task: bytes, shared: dict[str, bytes], method: str, limits: dict[str, Any]
) -> dict[str, Any]:
    """Runs in a Dask worker, which only supervises: a method's crash does not take it down."""
    from distributed import get_worker

    tasks = get_worker().state.tasks

    def abandoned() -> bool:
        # Dask cannot stop a thread. It only marks a task whose client has gone.
        return getattr(tasks.get(key), "state", "cancelled") == "cancelled"

    return _dask_worker_pool.run((task, shared), method, Limits(**limits), abandoned)
