import json
import shutil
import time
from pathlib import Path

import pytest

from eigenkit.study import run_study

PROBE = Path(__file__).with_name("probe.py")
UNSTEADY = ("seconds", "warm_up_seconds", "peak_memory_mb")


@pytest.fixture(scope="session")
def probe():
    """The method entry of the probe plugin."""
    return lambda act="fit": {"name": f"{PROBE}:Probe", "label": act, "options": {"act": act}}


@pytest.fixture(scope="session")
def steady():
    """Rows less the columns that differ from run to run."""
    return lambda rows: [{k: v for k, v in row.items() if k not in UNSTEADY} for row in rows]


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        for _ in range(2400):
            if condition():
                return
            time.sleep(0.05)
        pytest.fail("the awaited state never came")

    return wait


@pytest.fixture(scope="session")
def probe_study(tmp_path_factory):
    """A study file of six probe tasks, on a simulated state and on a data file."""
    folder = tmp_path_factory.mktemp("probe-study")
    shutil.copy(PROBE, folder)
    counts = {basis: {"00": 120, "01": 50, "11": 30} for basis in ("XX", "YZ", "ZZ")}
    (folder / "counts.json").write_text(json.dumps(counts))
    (folder / "study.toml").write_text(
        'repeats = 3\nshots = 200\nstates = ["bell-mixture"]\ndata = ["counts.json"]\n'
        'methods = ["probe.py:Probe"]\n'
    )
    return folder / "study.toml"


@pytest.fixture(scope="session")
def unbroken(probe_study):
    rows = run_study(probe_study, probe_study.parent / "unbroken", workers=1).rows
    assert [row["status"] for row in rows] == ["ok"] * 6
    return rows
