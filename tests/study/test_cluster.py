"""Against a real scheduler and workers, all started here and bound to loopback."""

import json
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import oracle
import psutil
import pytest

import eigenkit as ek
from eigenkit.study import Study, executors, run_study
from eigenkit.study.task_packing import Packer, unpack

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start_dask(tmp_path):
    started = []

    def start(*words):
        command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
        environment = os.environ | {"PROBE_GATE": str(tmp_path), "TMPDIR": str(tmp_path)}
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def cluster(tmp_path, start_dask, wait_for):
    """A scheduler with no workers yet, and its address."""
    contact = tmp_path / "scheduler.json"
    (tmp_path / "log").touch()
    scheduler = start_dask("scheduler", "--port", 0, "--scheduler-file", contact)
    wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    assert address.startswith("tcp://127.0.0.1:")
    return scheduler, address


@pytest.mark.slow
def test_a_run_says_that_it_waits_and_ctrl_c_frees_the_worker(
    tmp_path, start_dask, cluster, probe_study, wait_for
):
    (_, address), log, said = cluster, tmp_path / "log", tmp_path / "said"
    command = [sys.executable, "-m", "eigenkit", "study", "run", probe_study, "--out", tmp_path]
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with open(said, "w") as errors:
        run = subprocess.Popen([*command, "--scheduler", address], stderr=errors)
    signal.signal(signal.SIGINT, previous)
    try:
        wait_for(lambda: "has no workers" in said.read_text())
        worker = start_dask("worker", address, "--nthreads", 1, "--no-nanny")
        wait_for(lambda: log.read_text().count("\n") == 3)  # the third fit waits at the gate
        fit = psutil.Process(int(log.read_text().split()[4]))
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    finally:
        run.kill()
    fit.wait(30)
    assert worker.poll() is None
    assert log.read_text().count("\n") == 3


def test_tasks_share_one_copy_of_their_data(rng):
    data = oracle.measured(oracle.random_density(5, [1], rng)[0], oracle.bases(5), 500, rng)
    study = Study.from_dict({"data": [data], "repeats": 5, "methods": ["dense", "pls"]})
    packer = Packer()
    packed = [packer.pack(task)[0] for task in study.planned]
    once = len(pickle.dumps(data))
    assert sum(map(len, [*packed, *packer.shared.values()])) < 1.2 * once
    assert (unpack(packed[-1], packer.shared).case.source.data.counts == data.counts).all()


@pytest.mark.slow
def test_losing_a_worker_changes_no_result(
    tmp_path, start_dask, cluster, probe_study, unbroken, steady, wait_for
):
    (scheduler, address), log = cluster, tmp_path / "log"
    workers = [start_dask("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]

    # Once the study is read its files go, so the workers cannot be reading them.
    shutil.copytree(probe_study.parent, tmp_path / "private")
    study = Study.load(tmp_path / "private" / "study.toml")
    shutil.rmtree(tmp_path / "private")
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(run_study, study, tmp_path / "out", scheduler=address)
        try:
            wait_for(lambda: run.done() or log.read_text().count("\n") == 4)
            held = [int(pid) for pid in log.read_text().split()[4::2]]
            assert {psutil.Process(pid).ppid() for pid in held} == {w.pid for w in workers}
            workers[0].kill()
            workers[0].wait()
            (tmp_path / "open").touch()
            rows = run.result(120).rows
        finally:
            scheduler.kill()
    assert steady(rows) == steady(unbroken)


def test_an_address_with_no_scheduler_is_an_input_error(tmp_path, probe_study, monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ek.InputError, match="no Dask scheduler answers"):
            run_study(probe_study, tmp_path, scheduler=address)
        with pytest.raises(ek.InputError, match="not both"):
            run_study(probe_study, tmp_path, scheduler=address, workers=2)
