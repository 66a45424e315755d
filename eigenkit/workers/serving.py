"""The loop inside a worker process: `python -m eigenkit.workers.serving HANDLER SCRATCH`.

Jobs arrive pickled on the standard input. For each, the handler's reports and then its result go
back on the standard output, as pickled pairs of a phase and its values. A handler that raises ends
the process, which the parent sees as a crash.
"""

import os
import pickle
import pkgutil
import queue
import shutil
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from .jobs import DONE


def serve(handler_name: str, scratch: str) -> None:
    """Run jobs with the function "module:name" for as long as the parent lives."""
    inbox, outbox = _private_pipes()
    tempfile.tempdir = scratch  # which goes with the process, however that ends
    handler = pkgutil.resolve_name(handler_name)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, jobs, scratch), daemon=True).start()

    def report(phase: str, values: dict[str, Any]) -> None:
        pickle.dump((phase, values), outbox)
        outbox.flush()

    while True:
        job = jobs.get()
        report(DONE, handler(job, report))


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the pipes off descriptors 0 and 1, where a method's own input and output would land."""
    inbox = os.fdopen(os.dup(0), "rb")
    outbox = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return inbox, outbox


def _listen(inbox: BinaryIO, jobs: queue.SimpleQueue[Any], scratch: str) -> None:
    """Queue the jobs. Once the parent is gone, end the process, even in the middle of a fit."""
    with suppress(Exception):
        while True:
            jobs.put(pickle.load(inbox))
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


if __name__ == "__main__":
    serve(*sys.argv[1:])
