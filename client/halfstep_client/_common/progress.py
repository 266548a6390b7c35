"""The progress bar of `optimize`: one line on a terminal, or one output of a notebook's cell."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from html import escape
from typing import Any

from halfstep_client._common.display import context_of, duration, expected, given, spent
from halfstep_client._common.fields import field_of
from halfstep_client._common.goals import goals_of

_LOGGERS = ("halfstep", "halfstep_client")
_BAR_CELLS = 20
_SHARE_OF_THE_TIME = 0.03  # that looking at the study may take
_LIVE_SECONDS, _LOGGED_SECONDS = 0.2, 10.0


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if sys.modules.get("IPython") else None
    return hasattr(shell, "kernel")


def _on_terminal() -> bool:
    with suppress(AttributeError, ValueError):  # it may be missing or closed
        return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return False


def _share(study: Any) -> float | None:
    """Of the budget or of the time, whichever is nearer its end."""
    shares = [study.measurements / study.budget] if study.budget else []
    if (left := field_of(study, "seconds_left")) is not None:
        shares.append(1 - left / study.max_seconds)
    return min(max(shares), 1.0) if shares else None


class Progress:
    """Give `show` the study's summary whenever `is_due` says so. Workers may share it."""

    def __init__(self, wanted: bool | None) -> None:
        self._in_notebook, self._on_terminal = in_notebook(), _on_terminal()
        is_live = self._in_notebook or self._on_terminal
        self.is_on = is_live if wanted is None else bool(wanted)
        self._pause = _LIVE_SECONDS if is_live else _LOGGED_SECONDS
        self._lock = threading.RLock()
        self._due_at = self._asked_at = 0.0
        self._first: tuple[float, int] | None = None  # when, and with how many measurements
        self._width = 0  # of what stands on the terminal's last line
        self._output: Any = None

    def is_due(self, *, now: bool = False) -> bool:
        with self._lock:
            if not self.is_on or not (now or time.monotonic() >= self._due_at):
                return False
            self._asked_at = time.monotonic()
            self._due_at = self._asked_at + self._pause
            return True

    def show(self, study: Any) -> None:
        with self._lock, suppress(OSError, ValueError):  # a terminal that has gone must not end the study
            self._due_at = max(self._due_at, self._asked_at + (time.monotonic() - self._asked_at) / _SHARE_OF_THE_TIME)
            share, text = _share(study), self._text(study)
            if self._in_notebook:
                self._display(study.name, share, text)
            elif self._on_terminal:
                self._draw(study.name, share, text)
            else:
                self._write(f"{study.name}: {text}\n")

    def _text(self, study: Any) -> str:
        start, before = self._first = self._first or (time.monotonic(), study.measurements)
        seconds, done = time.monotonic() - start, study.measurements - before
        ends = [left] if (left := field_of(study, "seconds_left")) is not None else []
        if study.budget and done > 0:
            ends.append(seconds / done * max(study.budget - study.measurements, 0))
        clock = duration(seconds) + (f" ({duration(min(ends))} left)" if ends and study.status == "running" else "")
        (goal, *others), best, value = goals_of(study), study.recommendation, expected(study)
        # These are long, and a terminal cuts the line's end. Nor is one context's value a best so far for the next.
        if others or goal.match is not None or context_of(best):
            parts = [spent(study), clock, value and value + given(best, study.parameters)]
        else:
            parts = [spent(study), value and f"best {value}", clock]
        return "".join(filter(str.isprintable, ", ".join(filter(None, parts))))

    def _display(self, name: str, share: float | None, text: str) -> None:
        bar = "" if share is None else f'<progress value="{share:.3f}"></progress>'
        views = {"text/plain": f"{name}: {text}", "text/html": f"{escape(name)} {bar} {escape(text)}"}
        if self._output is None:
            self._output = sys.modules["IPython.display"].display(views, raw=True, display_id=True)
        else:
            self._output.update(views, raw=True)

    def _draw(self, name: str, share: float | None, text: str) -> None:
        columns = 80
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        cells = min(columns - len(text) - len(name[:20]) - 7, _BAR_CELLS)
        bar = "" if share is None or cells < 5 else f"[{'#' * int(share * cells):-<{cells}}] "
        line = f"{name[:20]} {bar}{text}  "[: columns - 1]  # a line that wraps cannot be drawn over
        self._write(f"\r{line:{min(self._width, columns - 1)}}")
        self._width = len(line)

    def _write(self, text: str) -> None:
        if sys.stderr:
            sys.stderr.write(text)
            sys.stderr.flush()

    def _make_way(self, _: logging.LogRecord) -> bool:
        with self._lock, suppress(OSError, ValueError):
            if self._width:
                self._write(f"\r{'':{self._width}}\r")
                self._width, self._due_at = 0, 0.0
        return True

    @contextmanager
    def showing(self) -> Iterator[None]:
        """A warning gets a line of its own, and so does whatever follows the bar."""
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(self._make_way)
        try:
            yield
        finally:
            for name in _LOGGERS:
                logging.getLogger(name).removeFilter(self._make_way)
            with self._lock, suppress(OSError, ValueError):
                if self._width:
                    self._write("\n")
