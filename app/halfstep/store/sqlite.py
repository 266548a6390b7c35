"""SQLite: one writer at a time, in whichever process, and many readers."""

import sqlite3
import stat
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, Engine, create_engine, event

from halfstep.errors import UnavailableError
from halfstep.store.database import Database
from halfstep.store.statements import Swap, Write, driver, write

T = TypeVar("T")

PATIENCE_SECONDS = 30.0

# With synchronous=NORMAL a power cut can take back commits, and so it can on macOS without fullfsync.
_PRAGMAS = ("synchronous=FULL", "fullfsync=ON", "foreign_keys=ON", f"journal_size_limit={64 * 2**20}")
_BUSY = "another program has been writing to the database for a long time; let it finish or close it, then try again"
_UNWRITABLE = "the database cannot be written; let this user write the file and its folder, or choose another"
_TROUBLES = {
    sqlite3.SQLITE_BUSY: _BUSY,
    sqlite3.SQLITE_LOCKED: _BUSY,
    sqlite3.SQLITE_PROTOCOL: _BUSY,
    sqlite3.SQLITE_FULL: "the database's disk is full, so nothing was stored; free some space, then try again",
    sqlite3.SQLITE_IOERR: "the database's disk is full or failing; free some space or check the disk, then try again",
    sqlite3.SQLITE_READONLY: _UNWRITABLE,
    sqlite3.SQLITE_PERM: _UNWRITABLE,
    sqlite3.SQLITE_CANTOPEN: _UNWRITABLE,
    sqlite3.SQLITE_CORRUPT: "the database is corrupt; restore a backup",
    sqlite3.SQLITE_NOTADB: "the file is not a SQLite database; choose another, or restore a backup",
}


def _engine(url: URL, *pragmas: str, **pool: Any) -> Engine:
    options = {"timeout": PATIENCE_SECONDS, "isolation_level": None}
    engine = create_engine(url, connect_args=options, hide_parameters=True, pool_use_lifo=True, **pool)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        for pragma in (*_PRAGMAS, *pragmas):
            connection.execute(f"PRAGMA {pragma}")

    return engine


class Sqlite(Database):
    driver_error = sqlite3.Error

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lock_path = path.with_name(f"{path.name}-lock") if path.name else path
        self.url = URL.create("sqlite", database=str(path))
        self._writer = _engine(self.url, pool_size=2, max_overflow=0)
        self._reader = _engine(self.url, "query_only=ON", pool_size=4, max_overflow=-1)
        self._threads = threading.Lock()
        self._processes: sqlite3.Connection | None = None
        self._kept: Connection | None = None

    def __str__(self) -> str:
        return str(self.path)

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[Connection]:
        if write:
            with self._turn(), self._writer.begin() as connection:
                driver(connection).execute("BEGIN IMMEDIATE")
                yield connection
        else:
            with self._reader.begin() as connection:
                driver(connection).execute("BEGIN")
                yield connection

    def write(self, swap: Swap, writes: Sequence[Write]) -> bool:
        """Every tell comes here, so it keeps its connection, and begins and commits on the driver."""
        with self.explained(), self._turn():
            if self._kept is None:
                self._kept = self._writer.connect()
            connection = driver(self._kept)
            try:
                connection.execute("BEGIN IMMEDIATE")
                written = write(self._kept, swap, writes)
                connection.commit()
            except BaseException:
                connection.rollback()
                raise
            return written

    def _alone(self, work: Callable[[Connection], T]) -> T:
        with self._reader.connect() as connection:
            return work(connection)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """The right to write, and to run the checkpoint that may follow a commit.

        SQLite's own lock ends before that checkpoint, and most versions before 3.51.3 can corrupt the file when
        another connection writes during it. An empty second database is a lock that works on every platform and
        ends with its process.
        """
        if not self._threads.acquire(timeout=PATIENCE_SECONDS):
            raise UnavailableError(_BUSY)
        try:
            if self._processes is None:
                self._processes = self._open_lock()
            self._processes.execute("BEGIN IMMEDIATE")
            try:
                yield
            finally:
                self._processes.rollback()
        finally:
            self._threads.release()

    def _open_lock(self) -> sqlite3.Connection:
        lock = sqlite3.connect(self.lock_path, timeout=PATIENCE_SECONDS, isolation_level=None, check_same_thread=False)
        try:
            # SQLite opens a file that it may not write as read-only, and then locks nothing. Only a write tells.
            lock.executescript("PRAGMA journal_mode=MEMORY; BEGIN IMMEDIATE; PRAGMA user_version=1; ROLLBACK")
        except sqlite3.Error as error:
            lock.close()
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_READONLY:
                raise
            raise UnavailableError(
                f"the database cannot be written, because its lock file {self.lock_path.name} is read-only; "
                "let this user write that file, or remove it while no halfstep runs"
            ) from None
        return lock

    def _trouble(self, error: Any) -> str | None:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_CANTOPEN and self.path.is_dir():
            return "the database is a folder; name a file in it"
        if code == sqlite3.SQLITE_CANTOPEN and not self.path.parent.is_dir():
            return "the database's folder does not exist; create it, or choose another"
        return _TROUBLES.get(code)

    def exclusive(self) -> AbstractContextManager[Connection]:
        return self.writing()

    def prepare(self) -> None:
        with self.explained(), self._turn(), self._writer.connect() as connection:
            if driver(connection).execute("PRAGMA journal_mode=WAL").fetchone() != ("wal",):
                raise UnavailableError("SQLite cannot keep its write-ahead log there; use a local disk, or PostgreSQL")

    def keep_copy(self, suffix: str) -> Path:
        """Beside the database. A copy under that name is whole, even if this is killed."""
        path, part = (self.path.with_name(f"{self.path.name}-{suffix}{end}") for end in ("", ".part"))
        try:
            part.unlink(missing_ok=True)
            part.touch(stat.S_IMODE(self.path.stat().st_mode))
            with self.reading() as connection, closing(sqlite3.connect(part)) as copy:
                driver(connection).backup(copy)
            return part.replace(path)
        except OSError as error:
            raise UnavailableError(f"no copy can be kept as {path.name} ({error.strerror}); mend that first") from None
        finally:
            with suppress(OSError):
                part.unlink()

    def check_writable(self) -> None:
        """`prepare` has shown it, and an open file stays writable."""

    def close(self) -> None:
        if self._kept is not None:
            self._kept.close()
            self._kept = None
        self._reader.dispose()
        self._writer.dispose()
        if self._processes is not None:
            self._processes.close()
            self._processes = None
