"""PostgreSQL: a pool that outlives a restart, and never waits long for a server that has gone silent."""

import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar
from urllib.parse import unquote

import psycopg
from psycopg import errors
from sqlalchemy import URL, Connection, create_engine, event, exc, text

from halfstep.errors import UnavailableError
from halfstep.store.database import CONNECTIONS, Database
from halfstep.store.statements import Swap, Write, driver, write, write_at_once

T = TypeVar("T")

_SILENT = "the database does not answer; try again shortly"
_SET_UP_LOCK = int.from_bytes(b"halfstep")
_SUSPICIOUS_SECONDS = 1.5
_ROWS_AT_ONCE = 8  # more than a `next` writes
_REST_SECONDS = 1.0  # requests that queued up behind a silent server are refused without waiting for it again
_DEFAULTS = {"connect_timeout": "3", "tcp_user_timeout": "15000", "keepalives_idle": "15", "keepalives_interval": "5"}
_SESSION = """
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';
    SET extra_float_digits = 3;
    SET default_transaction_isolation = 'read committed';
    SET idle_in_transaction_session_timeout = '120s'  -- or a replica that froze would keep its study for ever
"""
_WRITE = "BEGIN"
_READ = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"


def _configure(connection: Any, _: object) -> None:
    connection.execute(_SESSION)


class Postgres(Database):
    driver_error = psycopg.Error

    def __init__(self, url: URL) -> None:
        super().__init__()
        # Of several hosts, libpq would take the first that answers, even a standby.
        several = {"target_session_attrs": "read-write"} if "," in str(url.query.get("host", "")) else {}
        query = {"application_name": "halfstep", **_DEFAULTS, **several, **url.query, "client_encoding": "utf8"}
        self.url = url.set(drivername="postgresql+psycopg", query=query)
        # Transactions are begun by hand, so that BEGIN doubles as the test of a pooled connection.
        self._engine = create_engine(
            self.url,
            isolation_level="AUTOCOMMIT",
            paramstyle="format",
            pool_size=CONNECTIONS,
            max_overflow=0,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self._engine, "connect", _configure)
        self._busy_since: dict[psycopg.Connection, float] = {}
        self._silent_at = -_REST_SECONDS
        self._closed = threading.Event()
        threading.Thread(target=self._watch, name="halfstep-watch", daemon=True).start()

    def __str__(self) -> str:
        """Without the password, which may also stand in the query."""
        place = {name: self.url.query[name] for name in ("host", "port") if name in self.url.query}
        return unquote(URL.create("postgresql", self.url.username, None, *self.url[3:6], place).render_as_string())

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[Connection]:
        for tries_left in range(CONNECTIONS, -1, -1):  # after a restart, every pooled connection is dead
            with self._connection() as connection:
                try:
                    driver(connection).execute(_WRITE if write else _READ)
                except psycopg.Error:
                    connection.invalidate()
                    if tries_left:
                        continue
                    raise
                with connection.begin():
                    yield connection
                return

    def _alone(self, work: Callable[[Connection], T]) -> T:
        tries_left = CONNECTIONS
        while True:
            with self._connection() as connection:
                try:
                    return work(connection)
                except psycopg.Error:
                    if not driver(connection).broken:
                        raise
                    connection.invalidate()
                    if (tries_left := tries_left - 1) < 0:
                        raise

    def _write(self, swap: Swap, writes: Sequence[Write]) -> bool:
        """A write that is sent again over a new connection cannot land twice, since it changes the stamp."""
        if sum(len(rows) for _, rows in writes) > _ROWS_AT_ONCE or any(one.deletes for one, _ in writes):
            with self._transaction(write=True) as connection:
                return write(connection, swap, writes)
        return self._alone(lambda connection: write_at_once(connection, swap, writes))

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        if time.monotonic() < self._silent_at + _REST_SECONDS:
            raise UnavailableError(_SILENT)
        with self._engine.connect() as connection:
            watched = driver(connection)
            self._busy_since[watched] = time.monotonic()
            try:
                yield connection
            except (psycopg.Error, exc.DBAPIError) as error:
                if isinstance(getattr(error, "orig", error), errors.ReadOnlySqlTransaction):
                    self._engine.dispose()  # these sessions may stay read-only, or on a standby, unlike new ones
                    connection.invalidate()
                raise
            finally:
                del self._busy_since[watched]

    def _watch(self) -> None:
        """A frozen server still acknowledges packets, so no timeout of TCP ends the wait for it."""
        while not self._closed.wait(_SUSPICIOUS_SECONDS / 2):
            busy = self._busy_since.copy()
            oldest = min(busy, key=busy.__getitem__, default=None)
            if oldest and busy[oldest] < time.monotonic() - _SUSPICIOUS_SECONDS and self._is_silent(oldest):
                self._silent_at = time.monotonic()
                for connection in self._busy_since.copy():
                    with (
                        suppress(OSError, psycopg.Error),
                        socket.fromfd(connection.fileno(), socket.AF_INET, socket.SOCK_STREAM) as line,
                    ):
                        line.shutdown(socket.SHUT_RDWR)

    def _is_silent(self, waiting: psycopg.Connection) -> bool:
        """A server that is merely slow, or that waits for a lock, still answers a new connection."""
        arguments, options = self._engine.dialect.create_connect_args(self.url)
        try:
            its_server = {"host": waiting.info.host, "hostaddr": waiting.info.hostaddr, "port": waiting.info.port}
            psycopg.connect(*arguments, **{**options, **its_server}).close()
        except psycopg.Error as error:
            return isinstance(error, errors.ConnectionTimeout)
        return False

    def _trouble(self, error: Any) -> str | None:
        cause = " ".join(str(error).partition("\n")[0].rpartition("failed: ")[2].split())  # without the address
        if isinstance(error, errors.ConnectionTimeout):
            self._silent_at = time.monotonic()
            return _SILENT
        if isinstance(error, errors.DiskFull):
            return "the database's disk is full, so nothing was stored; free some space, then try again"
        if isinstance(error, errors.ReadOnlySqlTransaction | errors.InsufficientPrivilege | errors.InvalidSchemaName):
            return f"the database cannot be written ({cause}); use the primary server, as the database's owner"
        if error.sqlstate is None or error.sqlstate[:2] in ("08", "25", "40", "53", "55", "57", "58", "XX"):
            return f"the database cannot be used now ({cause}); check that it runs as its URL says, then try again"
        return None

    @contextmanager
    def exclusive(self) -> Iterator[Connection]:
        """The lock ends with the transaction, and PostgreSQL's changes of schema are part of that."""
        with self.writing() as connection:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _SET_UP_LOCK})
            yield connection

    def prepare(self) -> None:
        with self.reading() as connection:
            encoding = connection.scalar(text("SHOW server_encoding"))
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise UnavailableError(f"the encoding {encoding} cannot hold every note; create a database in UTF8")

    def _disconnect(self) -> None:
        self._closed.set()
        self._engine.dispose()
