"""The right to write a SQLite database, and to run the checkpoint that may follow a commit.

SQLite's own lock ends before that checkpoint, and most versions before 3.51.3 can corrupt the file when another
connection writes during it. An empty second database is a lock that works on every platform and ends with its process.
"""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from halfstep.errors import UnavailableError

BUSY = "another program has been writing to the database for a long time; let it finish or close it, then try again"


class Turns:
    """Among this process's threads, and then among processes."""

    def __init__(self, path: Path, patience: float) -> None:
        self._path, self._patience = path, patience
        self._changed, self._taken = threading.Condition(), False
        self._lock: sqlite3.Connection | None = None

    @contextmanager
    def one(self, unless: Callable[[], bool] = lambda: False) -> Iterator[bool]:
        """Gives False, and no turn, if an earlier turn has made `unless` true."""
        with self._changed:
            if not self._changed.wait_for(lambda: unless() or not self._taken, self._patience):
                raise UnavailableError(BUSY)
            needed = not unless()
            self._taken |= needed
        if not needed:
            yield False
            return
        try:
            self._lock = self._lock or self._open()
            try:
                self._lock.execute("BEGIN IMMEDIATE")
                yield True
            finally:
                self._lock.rollback()
        finally:
            with self._changed:
                self._taken = False
                self._changed.notify_all()

    def _open(self) -> sqlite3.Connection:
        lock = sqlite3.connect(self._path, timeout=self._patience, isolation_level=None, check_same_thread=False)
        try:
            # SQLite opens a file that it may not write as read-only, and then locks nothing. Only a write tells.
            lock.executescript("PRAGMA journal_mode=MEMORY; BEGIN IMMEDIATE; PRAGMA user_version=1; ROLLBACK")
        except sqlite3.Error as error:
            lock.close()
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_READONLY:
                raise
            raise UnavailableError(
                f"the database cannot be written, because its lock file {self._path.name} is read-only; "
                "let this user write that file, or remove it while no halfstep runs"
            ) from None
        return lock

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()
            self._lock = None
