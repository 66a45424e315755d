"""The handler that a study's worker processes run: from a packed task to its row's columns."""

import warnings
from typing import Any

from ..workers.jobs import Report
from .attempt import attempt, failure_columns
from .task_packing import PackedTask, unpack


def run_task(task: PackedTask, report: Report) -> dict[str, Any]:
    """Whatever the task raises becomes its status and message."""
    warnings.simplefilter("ignore")  # those of the fit reach the row through its result
    try:
        return attempt(unpack(*task), report)
    except Exception as error:
        return failure_columns(error)
