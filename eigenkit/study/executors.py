"""Running tasks on this machine or on a Dask cluster. Both yield rows as they finish.

Either way each task runs in a watched worker process, so whatever a method does ends as a row. On
a cluster, each Dask worker keeps its own pool of such processes and only supervises them.
"""

import queue
import signal
import uuid
from collections.abc import Generator, Sequence
from typing import Any

from ..errors import BackendError, InputError, progress, require_whole, warn
from ..kernels.runtime import thread_count
from ..workers.jobs import FITTING, Limits, Outcome, last_line
from ..workers.pool import Pool
from .results import Row
from .task_packing import Packer
from .tasks import Task

#: Each task with the measured columns of its row.
Finished = Generator[tuple[Task, Row], None, None]

_CONNECT_SECONDS = 15
_TASKS_IN_FLIGHT = 1024
_PATIENCE_SECONDS = 3.0  # without a result, before asking whether the cluster has workers
_QUOTED_OUTPUT_BYTES = 200


def check_placement(workers: int | None, scheduler: str | None) -> None:
    """Raise InputError unless these name one place to run."""
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"a scheduler is an address such as tcp://HOST:8786, not {scheduler!r}")
    if workers is not None:
        require_whole("workers", workers)
        if scheduler is not None:
            raise InputError("give workers or a scheduler, not both: a cluster has its own workers")


def run_locally(tasks: Sequence[Task], workers: int | None) -> Finished:
    """Run in so many processes at once, or in as many as fill the cores."""
    if workers is None:
        workers = max(1, thread_count() // tasks[0].limits.threads)
    pool = _new_pool()
    packer = Packer()

    def run(task: Task) -> Row:
        packed, needed = packer.pack(task)
        shared = {name: packer.shared[name] for name in needed}
        outcome = pool.run((packed, shared), task.limits, group=task.method.code.content)
        return _row_of(outcome, task.limits)

    return pool.as_completed(run, tasks, workers)


def _new_pool() -> Pool:
    """A method that has raised may have left its process in any state, so that is not reused."""
    return Pool(f"{__package__}.worker:run_task", lambda row: row["status"] in ("ok", "refused"))


def _row_of(outcome: Outcome, limits: Limits) -> Row:
    """The columns that a task reported, with a status and a message if it did not finish."""
    row = dict(outcome.values)
    if FITTING in outcome.peak_memory_mb:
        row["peak_memory_mb"] = round(outcome.peak_memory_mb[FITTING], 1)
    status: str = outcome.ending
    match outcome.ending:
        case "done":
            return row
        case "crashed":
            message = f"{_cause_of_crash(outcome)} while {outcome.phase}"
        case "memory":
            message = f"passed the memory limit of {limits.memory_mb:g} MB while {outcome.phase}"
        case "timeout":
            message = f"passed the time limit of {limits.seconds:g} s while {outcome.phase}"
        case "abandoned":
            status = "crashed"
            message = "the run was stopped"
        case "unreadable":
            status = "error"
            message = f"the result cannot leave its process: {outcome.read_error}"
    return row | {"status": status, "message": message}


def _cause_of_crash(outcome: Outcome) -> str:
    code = outcome.exit_code
    if code < 0:
        cause = f"the process ended on signal {-code} ({signal.strsignal(-code)})"
    else:
        cause = f"the process exited with code {code}"
    if line := last_line(outcome.output[-_QUOTED_OUTPUT_BYTES:]):
        cause += f", its last output being {line!r},"
    return cause


def run_on_cluster(tasks: Sequence[Task], scheduler: str) -> Finished:
    """Run on the workers of the Dask scheduler at this address, earlier tasks first."""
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
                key = cluster.submit(task, priority=len(waiting))
                running[key] = task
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
    """The tasks that a Dask client has in flight, and the parts that they share."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._packer = Packer()
        self._shared_futures: dict[str, Any] = {}
        self._task_futures: dict[str, Any] = {}  # Dask cancels a future that nobody holds
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def submit(self, task: Task, priority: int) -> str:
        """Send a task, and return the key of its future."""
        packed, needed = self._packer.pack(task)
        shared = {name: self._shared_future(name) for name in needed}
        key = f"eigenkit-{uuid.uuid4().hex}"
        arguments = (key, packed, shared, task.method.code.content, vars(task.limits))
        future = self._client.submit(_run_on_dask_worker, *arguments, key=key, priority=priority)
        self._task_futures[key] = future
        future.add_done_callback(self._finished.put)
        return key

    def next_finished(self) -> Any:
        """Wait for the future of any task, and say so while the cluster has no workers."""
        has_warned = False
        while True:
            try:
                future = self._finished.get(timeout=_PATIENCE_SECONDS)
                return self._task_futures.pop(future.key)
            except queue.Empty:
                if self._client.nthreads():
                    has_warned = False
                elif has_warned:
                    progress.info("still waiting for a Dask worker")
                else:
                    has_warned = True
                    warn(
                        f"the Dask scheduler at {self._address} has no workers, so the run waits; "
                        f"start one with `dask worker {self._address}`, or stop with Ctrl-C"
                    )

    def _shared_future(self, name: str) -> Any:
        if name not in self._shared_futures:
            # As a task, not scattered: the scheduler can then replace a lost worker's copy.
            part = self._packer.shared[name]
            self._shared_futures[name] = self._client.submit(bytes, part, key=f"shared-{name}")
        return self._shared_futures[name]


_dask_worker_pool = _new_pool()


def _run_on_dask_worker(
    key: str, task: bytes, shared: dict[str, bytes], method: str, limit_fields: dict[str, Any]
) -> Row:
    """The Dask worker only supervises, so a method's crash does not take it down."""
    from distributed import get_worker

    dask_tasks = get_worker().state.tasks

    def is_abandoned() -> bool:
        # Dask cannot stop a thread. It only marks a task whose client has gone.
        return getattr(dask_tasks.get(key), "state", "cancelled") == "cancelled"

    limits = Limits(**limit_fields)
    outcome = _dask_worker_pool.run((task, shared), limits, method, is_abandoned)
    return _row_of(outcome, limits)
