"""The process that runs tasks. It reads them from stdin and reports each phase on stdout."""

import os
import pickle
import platform
import queue
import shutil
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO

from .. import __version__, simulation
from ..api import require_intervals
from ..data.measurements import Measurements
from ..engine.refined import RefinedScheme
from ..errors import BackendError, InputError
from ..kernels.plain import is_plain
from ..plugin.files import describe_error
from ..results.fitting import fit
from ..results.reconstruction import Reconstruction
from ..results.rehearsal import compile_for_chains, compile_for_vectors
from ..states import Mixture
from ..states.reordered import portable
from ..uncertainty.assessment import assess
from ..uncertainty.caveats import caveats_of
from ..uncertainty.gates import assess_process
from .methods import MethodEntry
from .provenance import own_source
from .scoring import draw_sample, interval_columns, own_metrics, score
from .stopwatch import Stopwatch
from .supervisor import PackedTask
from .task_packing import unpack
from .tasks import Task

#: Announces that a phase begins, with the columns learnt since the last one.
Report = Callable[[str, dict[str, Any]], None]

_PACKAGES = ("numpy", "scipy", "numba", "cvxpy", "scs", "quimb", "netket", "jax")
_CHAIN_QUBITS = 6  # past this, a method may go along a chain
_PORTABLE_QUBITS = 20  # a state that is no chain is sent back as a vector, of up to 16 MiB
_rehearsed: set[tuple[str, bool]] = set()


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
            columns = _attempt(unpack(*tasks.get()), report)
        except Exception as error:
            columns = _failure(error)
        report("done", columns)


def _failure(error: Exception, module: str = "") -> dict[str, Any]:
    status = "memory" if isinstance(error, MemoryError) else "error"
    return {"status": status, "message": describe_error(error, module)}


def _listen(inbox: BinaryIO, tasks: queue.SimpleQueue[PackedTask], scratch: Path) -> None:
    """Ends the process, even in the middle of a fit, once the supervisor is gone."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            tasks.put(pickle.load(inbox))
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def _attempt(task: Task, report: Report) -> dict[str, Any]:
    report("preparing", {"versions": _versions()})
    if task.version != __version__:
        raise RuntimeError(f"the worker has eigenkit {__version__}, the study {task.version}")
    sample = draw_sample(task.case)
    data = sample.train
    entry = task.method
    rank = task.rank if isinstance(task.rank, int) else None
    size = {"n_settings": data.n_settings, "total_shots": None if data.exact else data.shots}
    report("preparing", size)

    began = time.perf_counter()
    method = entry.create()
    try:
        method.check(data)
        method.warm_up_for(data, entry.scheme().name)
        _rehearse(entry, data, report)
        report("fitting", {"warm_up_seconds": (warm_up := time.perf_counter() - began)})
        fresh = replace(data)  # without the kernels that the warm-up prepared on it
        with Stopwatch() as watch:
            result = fit(fresh, method, rank, entry.scheme(), task.case.seeds["fit_seed"])
    except InputError as error:
        return {"status": "refused", "message": str(error)}
    except Exception as error:
        return _failure(error, type(method).__module__)
    report("scoring", {"seconds": watch.seconds, "warm_up_seconds": warm_up + watch.compiling})

    columns = score(result, sample, rank, task.case)
    caveats = list(result.warnings)
    if confidence := task.measures.confidence:
        report("resampling", {})
        began = time.perf_counter()
        try:
            require_intervals(method)
            resamples = task.measures.resamples
            judge = assess_process if data.is_process else assess
            found, _ = judge(result, fresh, method, entry.scheme(), None, confidence, resamples, 0)
        except (InputError, BackendError) as error:
            caveats.append(f"no intervals: {error}")
        else:
            result = replace(result, uncertainty=found)
            caveats += caveats_of(found)
            columns |= interval_columns(found.eigenvalues, columns.get("true_eigenvalue"))
            columns["interval_seconds"] = time.perf_counter() - began
    columns["metric"], failures = own_metrics(task.measures.metrics, result, sample, task.case)
    columns |= {"status": "ok", "message": "; ".join([*caveats, *failures])}
    return columns | ({"state_found": _portable(result)} if task.keep_state else {})


def _rehearse(entry: MethodEntry, data: Measurements, report: Report) -> None:
    """Fit toy data once, so that imports and compilation stay out of the timed fit."""
    is_pauli = data.settings.is_pauli
    size = data.n_qubits * (1 + data.is_process)
    if not (is_pauli and is_plain(size)):
        compile_for_vectors()
    if size > _CHAIN_QUBITS:
        compile_for_chains()
    if (entry.content, is_pauli) in _rehearsed:
        return
    _rehearsed.add((entry.content, is_pauli))
    n = min(data.n_qubits, 3)
    settings = simulation.all_bases(n) if is_pauli else simulation.random_unitaries(n, 20)
    toy = simulation.measure(simulation.random_state(n, (0.8, 0.2)), settings, 50)
    scheme = entry.scheme() if entry.scheme_name == "paper" else RefinedScheme(max_components=2)
    if not entry.built_in:  # a plugin's toy fit is held to the time limit
        report("fitting toy data", {})
    with suppress(Exception):  # a method is judged on the real data alone
        fit(toy, entry.create(), 2, scheme, 0)


def _portable(result: Reconstruction) -> Mixture:
    """The rank-r state, in a form that unpickles without the method's own classes."""
    state = result.truncated()
    return state.with_states(
        [
            portable(s) if s.is_held_as_chain or s.n_qubits <= _PORTABLE_QUBITS else s
            for s in state.states
        ]
    )


@cache
def _versions() -> str:
    found = {"eigenkit": __version__, "source": own_source(), "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return " ".join(f"{name}={version}" for name, version in found.items())


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
