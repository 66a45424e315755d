"""One line of progress, for a person who is watching: in a terminal or a notebook, never a log.

Each `progress_bar` block is a stage, and stages may nest. While any is open, a background thread
redraws the innermost one, followed by the last message of the `progress` logger.
"""

import logging
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol, TextIO

from .errors import progress

QUIET_SECONDS = 2.0  # work that ends sooner shows nothing
_REDRAW_SECONDS = 0.25


@dataclass(eq=False)
class _Stage:
    label: str
    total: int | None
    done: int = 0
    start: float = field(default_factory=time.monotonic)


class _Screen(Protocol):
    is_ascii: bool

    def show(self, text: str) -> None:
        """In place of what was shown before."""


class _Terminal:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.is_ascii = "utf" not in (stream.encoding or "").lower()

    def show(self, text: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        line = "\r" + text[:width].ljust(width)
        if not text:
            line += "\r"  # so that what is printed next starts at the margin
        self._stream.write(line)
        self._stream.flush()


class _Notebook:
    """One output that is updated, since a saved notebook keeps every line that was printed."""

    is_ascii = False
    _output: Any = None

    def show(self, text: str) -> None:
        content = {"text/plain": text} if text else {}
        if self._output:
            self._output.update(content, raw=True)
        elif text:
            display = sys.modules["IPython"].display.display
            self._output = display(content, raw=True, display_id=True)


class _Line(logging.Filter):
    """Draws the innermost stage and the logger's last message, once the work has proved long."""

    def __init__(self, screen: _Screen) -> None:
        self.stages: list[_Stage] = []
        self._screen = screen
        self._note = ""
        self._closed = threading.Event()
        self._is_drawn = False
        # The logger has to pass its messages on, whatever level the user chose.
        self._level_to_restore = progress.level
        self._user_level = progress.getEffectiveLevel()
        progress.setLevel(min(self._user_level, logging.INFO))
        progress.addFilter(self)
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def filter(self, record: logging.LogRecord) -> bool:
        """The user's handlers get only what they would have got with no bar."""
        if record.levelno < logging.WARNING:
            self._note = "".join(c if c.isprintable() else " " for c in record.getMessage())
        elif self._is_drawn:
            self._screen.show("")  # it gets a line of its own
        return record.levelno >= self._user_level

    def begin(self, stage: _Stage) -> None:
        self.stages.append(stage)
        self._note = ""

    def end(self, stage: _Stage) -> None:
        self.stages.remove(stage)
        self._note = ""

    def close(self) -> None:
        progress.removeFilter(self)
        progress.setLevel(self._level_to_restore)
        self._closed.set()
        self._thread.join()

    def _draw(self) -> None:
        if self._closed.wait(QUIET_SECONDS):
            return
        from tqdm import tqdm

        self._is_drawn = True
        with suppress(OSError, ValueError):  # a terminal that has gone must not end the work
            while True:
                for stage in self.stages[-1:]:  # a copy, as another thread may end the last stage
                    self._screen.show(tqdm.format_meter(**self._meter(stage)))
                if self._closed.wait(_REDRAW_SECONDS):
                    break
            self._screen.show("")

    def _meter(self, stage: _Stage) -> dict[str, Any]:
        """The arguments from which tqdm formats a stage."""
        if stage.total:
            layout = "{desc} {n}/{total} |{bar:16}| [{elapsed}<{remaining}]{postfix}"
        else:
            layout = "{desc} [{elapsed}]{postfix}"
        # A counted stage's own messages only repeat its count.
        note = None if self._note.startswith(f"{stage.label}:") else self._note
        return {
            "n": stage.done,
            "total": stage.total,
            "elapsed": time.monotonic() - stage.start,
            "prefix": stage.label,
            "ascii": self._screen.is_ascii,
            "bar_format": layout,
            "postfix": note,
        }


_lock = threading.Lock()
_line: _Line | None = None


@contextmanager
def progress_bar(label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each of `total` steps. With no total, a clock is shown."""
    global _line
    screen = _watched_screen()
    stage = _Stage(label, total)

    def advance() -> None:
        with _lock:
            stage.done += 1

    if screen is None:
        yield advance
        return
    with _lock:
        if _line is None:
            _line = _Line(screen)
        line = _line
        line.begin(stage)
    try:
        yield advance
    finally:
        with _lock:
            line.end(stage)
            if not line.stages:
                _line = None
                line.close()


def _watched_screen() -> _Screen | None:
    """Where a person would see the line, or None if nobody would."""
    if os.environ.get("TQDM_DISABLE"):
        return None
    processes = sys.modules.get("multiprocessing")
    if processes and processes.parent_process():
        return None  # workers would write over each other
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    if get_shell and hasattr(get_shell(), "kernel"):
        return _Notebook()
    with suppress(AttributeError, ValueError):
        if sys.stderr.isatty():
            return _Terminal(sys.stderr)
    return None
