"""The benchmark's scripts, at tiny sizes. No time is asserted."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import oracle
import pytest

FOLDER, PAGE = oracle.ROOT / "studies/benchmark", oracle.ROOT / "docs/performance.md"
PEER_PYTHON = Path(os.environ.get("PEER_VENV", oracle.ROOT / ".peer-venv"), "bin/python")


def blocks(path):
    return dict(re.findall(r"(?s)<!-- (\w+) -->\n(.*?)\n?<!-- end -->", path.read_text()))


def rows(table):
    lines = [line for line in table.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line[1:-1].split("|")] for line in lines[2:]]


def bench(*words):
    command = [sys.executable, FOLDER / "run.py", "--quick", *words]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture
def page(tmp_path):
    """As another machine left it, so that only what a test measures fills its tables."""
    copy = Path(shutil.copy(PAGE, tmp_path))
    copy.write_text(copy.read_text().replace("<!-- machine -->", "<!-- machine -->\nAn abacus."))
    return copy


@pytest.mark.slow
def test_a_section_rewrites_its_table_and_empties_those_of_another_machine(page):
    page.write_text(page.read_text().replace("<!-- noise -->", "<!-- noise -->\n| its figure |"))
    ran = bench("likelihood", "--page", page, "--beside", sys.executable)
    assert ran.returncode == 0, ran.stderr

    found = blocks(page)
    assert "abacus" not in found["machine"] and sys.version.split()[0] in found["machine"]
    assert {name for name, table in found.items() if rows(table)} == {"likelihood"}
    assert "its figure" not in found["noise"]
    *_, of_dense, of_likelihood = rows(found["likelihood"])[0]
    assert float(of_dense) > 0.95 and float(of_likelihood) > 0.95
    # The same eigenkit on the same counts gives the same RF.
    beside = rows(ran.stdout.partition("Beside")[2])
    assert [cells[4:6] for cells in beside] == [[of_dense] * 2, [of_likelihood] * 2]
    prose = [re.sub(r"(?s)<!-- \w+ -->.*?<!-- end -->", "", p.read_text()) for p in (page, PAGE)]
    assert prose[0] == prose[1]


@pytest.mark.parametrize(
    ("cap", "reason"), [({"seconds": 0.2}, "past 0.2 s"), ({"memory": 1e6}, "past 0.001 GB")]
)
def test_a_case_is_stopped_at_a_cap(cap, reason, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    from processes import measure

    (tmp_path / "slow.py").write_text("import time; time.sleep(60)")
    assert measure(tmp_path / "slow.py", "case", **cap) == {"stopped": reason}


@pytest.mark.slow
def test_every_section_of_our_own_fills_its_table(page, tmp_path):
    from eigenkit import simulation

    settings = simulation.random_unitaries(3, 30)
    simulation.measure(simulation.noisy_w_state(3), settings, 100).save(tmp_path / "ions.npz")
    ran = bench("--page", page, "--ions", tmp_path / "ions.npz", "--skip", "peers")
    assert ran.returncode == 0, ran.stderr
    found = blocks(page)
    assert {name for name, table in found.items() if not rows(table)} == {"machine", "peers"}
    assert int(rows(found["plugin"])[0][2]) > 1


@pytest.mark.slow
@pytest.mark.skipif(not PEER_PYTHON.exists(), reason="needs the peers' environment of make bench")
def test_the_peers_recover_the_state(page):
    ran = bench("peers", "--page", page, "--peer-python", PEER_PYTHON)
    assert ran.returncode == 0, ran.stderr
    scores = [float(cells[4]) for cells in rows(blocks(page)["peers"])]
    assert len(scores) == 5 and min(scores) > 0.9
