import io
import logging
import threading

import pytest

from eigenkit import progress_bars
from eigenkit.errors import progress


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.is_terminal, self._changed = is_terminal, threading.Condition()

    def isatty(self):
        return self.is_terminal

    def write(self, text):
        with self._changed:
            super().write(text)
            self._changed.notify_all()

    def shows(self, text):
        with self._changed:
            return self._changed.wait_for(lambda: text in self.getvalue(), 60)


@pytest.fixture
def screen(monkeypatch):
    def attach(is_terminal, quiet_seconds=0):
        monkeypatch.setattr(progress_bars, "QUIET_SECONDS", quiet_seconds)
        monkeypatch.setattr("sys.stderr", stream := Screen(is_terminal))
        return stream

    return attach


def test_a_terminal_shows_the_innermost_stage_and_is_left_clean(screen, caplog):
    terminal = screen(True)
    with progress_bars.progress_bar("fitting"):
        progress.info("2 components")
        assert terminal.shows("2 components")
        with progress_bars.progress_bar("intervals", 4) as advance:
            advance()
            assert terminal.shows("intervals 1/4")
    assert terminal.getvalue().endswith(" \r") and "\n" not in terminal.getvalue()
    assert not caplog.records and not progress.filters and progress.level == logging.NOTSET


def test_the_logger_still_reaches_whoever_asked_for_it(screen, caplog):
    screen(True)
    with caplog.at_level(logging.INFO, progress.name), progress_bars.progress_bar("fitting"):
        progress.info("2 components")
    assert caplog.messages == ["2 components"]


@pytest.mark.parametrize(("is_terminal", "quiet_seconds"), [(False, 0), (True, 600)])
def test_a_pipe_and_short_work_stay_quiet(screen, is_terminal, quiet_seconds):
    stream = screen(is_terminal, quiet_seconds)
    with pytest.raises(KeyboardInterrupt), progress_bars.progress_bar("fitting", 2):
        assert (progress_bars._line is not None) == is_terminal
        raise KeyboardInterrupt
    assert stream.getvalue() == "" and progress_bars._line is None


def test_tqdms_own_switch_turns_the_bar_off(screen, monkeypatch):
    screen(True)
    monkeypatch.setenv("TQDM_DISABLE", "1")
    with progress_bars.progress_bar("fitting"):
        assert progress_bars._line is None


def test_a_warning_gets_a_clean_line(screen, caplog):
    terminal = screen(True)
    with progress_bars.progress_bar("fitting"):
        assert terminal.shows("fitting")
        progress.warning("compiling")
        assert " \r" in terminal.getvalue()
    assert caplog.messages == ["compiling"] and "compiling" not in terminal.getvalue()
