"""The pool of worker processes, with a handler that imports nothing heavy."""

import _thread
import os
import signal
import threading
from contextlib import closing

import psutil
import pytest

from eigenkit.workers.jobs import Limits, last_line
from eigenkit.workers.pool import Pool

HANDLER = """
import os, sys, time

def handle(job, report):
    report("fitting", {"pid": os.getpid()})
    print("a handler's own output", flush=True)
    if job == "crash":
        os._exit(7)
    if job == "hang":
        time.sleep(600)
    if job == "unreadable":
        module = sys.modules["only_here"] = type(sys)("only_here")
        exec("class Value: pass", vars(module))
        return {"value": module.Value()}
    return {"job": job, "threads": os.environ["OMP_NUM_THREADS"]}
"""


@pytest.fixture
def pool(tmp_path, monkeypatch):
    (tmp_path / "toy_handler.py").write_text(HANDLER)
    monkeypatch.syspath_prepend(tmp_path)
    with closing(Pool("toy_handler:handle", lambda values: values["job"] != "spoil")) as pool:
        yield pool


def test_a_worker_is_kept_for_its_group_until_it_is_spoilt(pool):
    jobs = [("ok", "a"), ("ok", "a"), ("spoil", "b"), ("ok", "b")]
    found = [pool.run(job, Limits(threads=3), group).values for job, group in jobs]
    pids = [values["pid"] for values in found]
    assert [pids.index(pid) for pid in pids] == [0, 0, 2, 3]
    assert [psutil.pid_exists(pid) for pid in pids] == [False, False, False, True]
    assert os.getpid() not in pids
    assert found[0]["threads"] == "3"


def test_a_crash_keeps_what_was_reported_and_printed(pool):
    outcome = pool.run("crash", Limits())
    assert (outcome.ending, outcome.phase, outcome.exit_code) == ("crashed", "fitting", 7)
    assert last_line(outcome.output) == "a handler's own output"
    assert "pid" in outcome.values
    assert pool.run("ok", Limits()).ending == "done"


@pytest.mark.parametrize(
    ("job", "options", "ending"),
    [
        ("hang", {"limits": Limits(seconds=0.05)}, "timeout"),
        ("hang", {"limits": Limits(memory_mb=1)}, "memory"),
        ("hang", {"limits": Limits(), "is_abandoned": lambda: True}, "abandoned"),
        ("unreadable", {"limits": Limits()}, "unreadable"),
    ],
)
def test_a_job_that_cannot_finish_says_why(pool, job, options, ending):
    assert pool.run(job, **options).ending == ending


def test_a_handler_that_cannot_be_imported_has_reported_nothing():
    with closing(Pool("no_such_module:handle")) as pool:
        outcome = pool.run("ok", Limits())
    assert (outcome.ending, outcome.has_reported) == ("crashed", False)
    assert "no_such_module" in last_line(outcome.output)


def test_a_job_that_cannot_be_pickled_raises(pool):
    with pytest.raises(TypeError, match="pickle"):
        pool.run(threading.Lock(), Limits())


def test_leaving_early_kills_the_jobs_that_are_running(pool):
    before = set(psutil.Process().children())
    finished = pool.as_completed(lambda job: pool.run(job, Limits()), ["hang", "ok", "hang"], 2)
    with closing(finished):
        job, outcome = next(finished)
    assert (job, outcome.ending) == ("ok", "done")
    assert set(psutil.Process().children()) <= before


def test_ctrl_c_kills_the_jobs_that_are_running(pool):
    def interrupt():
        if not is_sent.is_set():
            is_sent.set()
            _thread.interrupt_main()
        return False

    is_sent = threading.Event()
    before = set(psutil.Process().children())
    # A suite started in the background hands down an ignored SIGINT.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(pool.as_completed(lambda job: pool.run(job, Limits(), "", interrupt), ["hang"], 1))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert set(psutil.Process().children()) <= before
