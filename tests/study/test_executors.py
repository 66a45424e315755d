import pytest

from eigenkit.study.executors import _row_of
from eigenkit.workers.jobs import Limits, Outcome


@pytest.mark.parametrize(
    ("ended", "status", "message"),
    [
        ({"ending": "timeout"}, "timeout", "passed the time limit of 0.3 s while fitting"),
        ({"ending": "memory"}, "memory", "passed the memory limit of 700 MB while fitting"),
        ({"ending": "abandoned"}, "crashed", "the run was stopped"),
        (
            {"ending": "unreadable", "read_error": "no module"},
            "error",
            "the result cannot leave its process: no module",
        ),
        (
            {"ending": "crashed", "exit_code": 3, "output": b"one\ntwo\n"},
            "crashed",
            "the process exited with code 3, its last output being 'two', while fitting",
        ),
    ],
)
def test_a_task_that_does_not_finish_keeps_its_columns(ended, status, message):
    peaks = {"preparing": 900.0, "fitting": 80.04}
    outcome = Outcome(phase="fitting", values={"n_settings": 9}, peak_memory_mb=peaks, **ended)
    row = _row_of(outcome, Limits(0.3, 700))
    assert row == {"n_settings": 9, "peak_memory_mb": 80.0, "status": status, "message": message}
