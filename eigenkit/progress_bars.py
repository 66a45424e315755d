"""One line of progress, for a person who is watching: in a terminal or a notebook, never a log."""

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

QUIET_SECONDS = 2.0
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
        self._stream.write(f"\r{text:{width}.{width}}" + "\r" * (not text))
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
        self.floor_level = progress.level
        self._wanted = progress.getEffectiveLevel()
        progress.setLevel(min(self._wanted, logging.INFO))
        progress.addFilter(self)
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def filter(self, record: logging.LogRecord) -> bool:
        """The user's handlers get only what they would have got with no bar."""
        if record.levelno < logging.WARNING:
            self._note = "".join(c if c.isprintable() else " " for c in record.getMessage())
        elif self._is_drawn:
            self._screen.show("")  # it gets a line of its own
        return record.levelno >= self._wanted

    def close(self) -> None:
        progress.removeFilter(self)
        progress.setLevel(self.floor_level)
        self._closed.set()
        self._thread.join()

    def _draw(self) -> None:
        if self._closed.wait(QUIET_SECONDS):
            return
        from tqdm import tqdm

        self._is_drawn = True
        with suppress(OSError, ValueError):  # a terminal that has gone must not end the work
            while True:
                for stage in self.stages[-1:]:
                    shape = "{desc} [{elapsed}]{postfix}"
                    if stage.total:
                        shape = "{desc} {n}/{total} |{bar:16}| [{elapsed}<{remaining}]{postfix}"
                    # A counted stage's own messages only repeat its count.
                    note = None if self._note.startswith(f"{stage.label}:") else self._note
                    text = tqdm.format_meter(
                        *(stage.done, stage.total, time.monotonic() - stage.start),
                        prefix=stage.label,
                        ascii=self._screen.is_ascii,
                        bar_format=shape,
                        postfix=note,
                    )
                    self._screen.show(text)
                if self._closed.wait(_REDRAW_SECONDS):
                    break
            self._screen.show("")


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
        line = _line = _line or _Line(screen)
        line.stages.append(stage)
        line._note = ""
    try:
        yield advance
    finally:
        with _lock:
            line.stages.remove(stage)
            line._note = ""
            if not line.stages:
                _line = None
                line.close()


def _watched_screen() -> _Screen | None:
    if os.environ.get("TQDM_DISABLE"):
        return None
    processes = sys.modules.get("multiprocessing")
    if processes and processes.parent_process():
        return None  # workers would write over each other
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel"):
        return _Notebook()
    with suppress(AttributeError, ValueError):
        if sys.stderr.isatty():
            return _Terminal(sys.stderr)
    return None
