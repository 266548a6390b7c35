"""SQLite: one writer at a time, in whichever process, and many readers."""

import sqlite3
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, Engine, create_engine, event

from halfstep.errors import UnavailableError
from halfstep.store.database import Database
from halfstep.store.statements import Swap, Write, driver, write
from halfstep.store.turns import BUSY, Turns

T = TypeVar("T")

PATIENCE_SECONDS = 30.0

_SHARED_ROWS = 100  # a larger write would hold up the tells that shared its commit

# With synchronous=NORMAL a power cut can take back commits, and so it can on macOS without fullfsync.
_PRAGMAS = ("synchronous=FULL", "fullfsync=ON", "foreign_keys=ON", f"journal_size_limit={64 * 2**20}")
_UNWRITABLE = "the database cannot be written; let this user write the file and its folder, or choose another"
_TROUBLES = {
    sqlite3.SQLITE_BUSY: BUSY,
    sqlite3.SQLITE_LOCKED: BUSY,
    sqlite3.SQLITE_PROTOCOL: BUSY,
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


@dataclass(eq=False, slots=True)
class _Waiting:
    swap: Swap
    writes: Sequence[Write]
    alone: bool  # it shares its commit with no other
    written: bool | None = None  # once that commit is on disk


class Sqlite(Database):
    driver_error = sqlite3.Error

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.lock_path = path.with_name(f"{path.name}-lock") if path.name else path
        self.url = URL.create("sqlite", database=str(path))
        self._writer = _engine(self.url, pool_size=2, max_overflow=0)
        self._reader = _engine(self.url, "query_only=ON", pool_size=4, max_overflow=-1)
        self._turns = Turns(self.lock_path, PATIENCE_SECONDS)
        self._waiting: dict[_Waiting, None] = {}  # in order
        self._kept: Connection | None = None

    def __str__(self) -> str:
        return str(self.path)

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[Connection]:
        if write:
            with self._turns.one(), self._writer.begin() as connection:
                driver(connection).execute("BEGIN IMMEDIATE")
                yield connection
        else:
            with self._reader.begin() as connection:
                driver(connection).execute("BEGIN")
                yield connection

    def _write(self, swap: Swap, writes: Sequence[Write]) -> bool:
        """Whoever gets the turn commits for all who wait, so that they share one sync."""
        mine = _Waiting(swap, writes, alone=sum(len(rows) for _, rows in writes) > _SHARED_ROWS)
        self._waiting[mine] = None
        try:
            with self._turns.one(unless=lambda: mine.written is not None) as needed:
                if needed:
                    self._commit(mine)
        finally:
            self._waiting.pop(mine, None)
        return bool(mine.written)

    def _commit(self, mine: _Waiting) -> None:
        """Every tell comes here, so it keeps its connection, and begins and commits on the driver."""
        if self._kept is None:
            self._kept = self._writer.connect()
        connection, group = driver(self._kept), [mine]
        try:
            connection.execute("BEGIN IMMEDIATE")
            if not mine.alone:
                group += [
                    one for one in self._waiting.copy() if one is not mine and not one.alone and one.written is None
                ]
            results = [write(self._kept, one.swap, one.writes) for one in group]
            connection.commit()
        except BaseException:
            connection.rollback()
            if len(group) == 1:
                raise
            for one in group:  # the fault may be that of only one
                one.alone = True
            return self._commit(mine)
        for one, written in zip(group, results, strict=True):
            one.written = written
        return None

    def _alone(self, work: Callable[[Connection], T]) -> T:
        with self._reader.connect() as connection:
            return work(connection)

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
        with self.explained(), self._turns.one(), self._writer.connect() as connection:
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

    def _disconnect(self) -> None:
        if self._kept is not None:
            self._kept.close()
            self._kept = None
        self._reader.dispose()
        self._writer.dispose()
        self._turns.close()
