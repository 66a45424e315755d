"""What a job may use, what it reports while it runs, and how it ends.

A job passes through phases, which its handler names as they begin. With each it can send the
values that it has so far, and these survive if the job is killed later.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

#: Announces that a phase begins, with the values learnt since the last one.
Report = Callable[[str, dict[str, Any]], None]
#: "unreadable" means that the worker sent a value that the parent cannot unpickle.
Ending = Literal["done", "crashed", "memory", "timeout", "abandoned", "unreadable"]

#: The phase of a job that has reported nothing yet.
STARTING = "starting"
#: The last phase, whose values are those that the handler returned.
DONE = "done"
#: The time limit holds strictly in the phases whose names begin with this.
FITTING = "fitting"
#: Added to the time limit in the others: importing, compiling, simulating, scoring, resampling.
_ALLOWANCE_SECONDS = 600.0


@dataclass(frozen=True)
class Limits:
    """What one job may use. None is no limit.

    Attributes:
        seconds: the time of a fit. The clock starts again at each report.
        memory_mb: the resident memory of the worker and of the processes that it starts.
        threads: how many threads the numerical libraries are told to use.
    """

    seconds: float | None = None
    memory_mb: float | None = None
    threads: int = 1

    def exceeded(self, phase: str, seconds: float, memory_mb: float) -> Ending | None:
        """Which limit a job is past, if any, after so many seconds in `phase`."""
        if self.memory_mb and memory_mb > self.memory_mb:
            return "memory"
        allowance = 0 if phase.startswith(FITTING) else _ALLOWANCE_SECONDS
        if self.seconds and seconds > self.seconds + allowance:
            return "timeout"
        return None


@dataclass
class Outcome:
    """What became of a job.

    Attributes:
        phase: the last phase that began.
        values: all that the handler reported or returned.
        peak_memory_mb: the most resident memory that was seen, by phase.
        exit_code: after a crash, that of the process. A negative one is minus a signal's number.
        output: after a crash, the end of what the process printed.
        has_reported: whether the worker has reported anything, in this job or an earlier one.
        read_error: why a value was unreadable.
    """

    ending: Ending = "done"
    phase: str = STARTING
    values: dict[str, Any] = field(default_factory=dict)
    peak_memory_mb: dict[str, float] = field(default_factory=dict)
    exit_code: int = 0
    output: bytes = b""
    has_reported: bool = False
    read_error: str = ""


def last_line(output: bytes) -> str:
    """The last line of a process's output that is not blank, or "" if there is none."""
    lines = output.decode(errors="replace").strip().splitlines()
    return lines[-1] if lines else ""
