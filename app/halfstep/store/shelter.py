"""Keeping Ctrl-C out of transactions.

It can strike between any two lines, those of the pool and the driver too, and would leave held whatever they had just
taken. But it strikes only the main thread, so that one has another do the work, and merely waits.
"""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias, TypeVar, cast

T = TypeVar("T")

_Replies: TypeAlias = SimpleQueue[tuple[Any, BaseException | None]]  # a Future has a lock that could be left held
_Job: TypeAlias = tuple[Callable[[], Any], _Replies]

_PARTING_SECONDS = 2.0  # whoever has pressed Ctrl-C does not want to wait for another program's lock


class Shelter:
    """Work whose caller is interrupted runs to its end, and before any later work of that caller."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[_Job | None] | None = None
        self._unanswered = False

    def run(self, work: Callable[[], T]) -> T:
        if not _may_be_interrupted():
            return work()
        if self._jobs is None:
            jobs = SimpleQueue[_Job | None]()
            threading.Thread(target=_serve, args=(jobs,), name="halfstep-shelter", daemon=True).start()
            self._jobs = jobs
        replies: _Replies = SimpleQueue()
        self._unanswered = True
        self._jobs.put((work, replies))
        result, error = _awaited(replies)
        self._unanswered = False
        if error is not None:
            raise error
        return cast(T, result)

    def close(self, last: Callable[[], None]) -> None:
        """`last` runs after the work that is under way."""
        jobs, self._jobs = self._jobs, None
        replies: _Replies = SimpleQueue()
        if jobs is not None and self._unanswered:
            jobs.put((last, replies))
            jobs.put(None)
            with suppress(Empty):
                replies.get(timeout=_PARTING_SECONDS)
            return
        if jobs is not None:
            jobs.put(None)
        last()


def _awaited(replies: _Replies) -> tuple[Any, BaseException | None]:
    """In slices, since a wait misses a signal that comes just before it, and on Windows any signal."""
    while True:
        with suppress(Empty):
            return replies.get(timeout=0.1)


def _may_be_interrupted() -> bool:
    """And whether other threads still run."""
    return threading.current_thread() is threading.main_thread() and not sys.is_finalizing()


def _serve(jobs: SimpleQueue[_Job | None]) -> None:
    while job := jobs.get():
        work, replies = job
        try:
            replies.put((work(), None))
        except BaseException as error:
            replies.put((None, error))
        del job, work, replies  # or they would keep their owner from being collected
