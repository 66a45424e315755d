"""The process that runs tasks. It reads them from stdin and reports each phase on stdout."""

import os
import pickle
import queue
import shutil
import sys
import tempfile
import threading
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from .attempt import attempt, failure_columns
from .supervisor import PackedTask
from .task_packing import unpack


def serve(scratch: Path) -> None:
    # The channel moves off descriptors 0 and 1, where a method's own input and output would land.
    inbox = os.fdopen(os.dup(0), "rb")
    outbox = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    warnings.simplefilter("ignore")
    tempfile.tempdir = str(scratch)  # which goes with the process, however that ends
    tasks: queue.SimpleQueue[PackedTask] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, tasks, scratch), daemon=True).start()

    def report(phase: str, columns: dict[str, Any]) -> None:
        pickle.dump((phase, columns), outbox)
        outbox.flush()

    while True:
        try:
            columns = attempt(unpack(*tasks.get()), report)
        except Exception as error:
            columns = failure_columns(error)
        report("done", columns)


def _listen(inbox: BinaryIO, tasks: queue.SimpleQueue[PackedTask], scratch: Path) -> None:
    """Ends the process, even in the middle of a fit, once the supervisor is gone."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            tasks.put(pickle.load(inbox))
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
