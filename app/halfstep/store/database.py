"""Connections and transactions. A commit returns only once it is on disk."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from halfstep.errors import InvalidInputError, UnavailableError

CONNECTIONS = 24


def resolve(path_or_url: str) -> URL:
    """A file's path or a database URL, as SQLAlchemy wants it."""
    if "://" not in path_or_url:
        return URL.create("sqlite", database=str(Path(path_or_url).expanduser().resolve()))
    try:
        url = make_url(path_or_url)
    except (exc.ArgumentError, ValueError):
        raise InvalidInputError("the database URL is malformed; write postgresql://USER:PASSWORD@HOST/NAME") from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return resolve(url.database)
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    raise InvalidInputError(f"the database {backend!r} is not supported; give a SQLite file or a postgresql:// URL")


def _sqlite_engine(url: URL, begin: str, **pool: Any) -> Engine:
    engine = create_engine(url, connect_args={"timeout": 30, "isolation_level": None}, **pool)

    @event.listens_for(engine, "connect")
    def configure(driver: Any, _: object) -> None:
        # With synchronous=NORMAL, a power cut can take back commits.
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            driver.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def start(connection: Connection) -> None:
        connection.connection.driver_connection.execute(begin)  # type: ignore[union-attr]

    return engine


class Database:
    """SQLite with one writer and many readers, or PostgreSQL."""

    def __init__(self, path_or_url: str) -> None:
        self.url = resolve(path_or_url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._turn: AbstractContextManager[Any]
        if self.is_sqlite:
            self._writer = _sqlite_engine(self.url, "BEGIN IMMEDIATE", pool_size=1, max_overflow=0)
            self._reader = _sqlite_engine(self.url, "BEGIN", pool_size=4, max_overflow=-1)
            self._turn = threading.Lock()
        else:
            self._writer = create_engine(self.url, pool_size=CONNECTIONS, connect_args={"connect_timeout": 3})
            self._reader = self._writer.execution_options(isolation_level="REPEATABLE READ")
            self._turn = nullcontext()

    def __str__(self) -> str:
        return str(self.url.database) if self.is_sqlite else self.url.render_as_string(hide_password=True)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._explained(), self._turn, self._writer.begin() as connection:
            yield connection

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent snapshot, which holds no writer up."""
        with self._explained(), self._reader.begin() as connection:
            yield connection

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).splitlines()[0]
            raise UnavailableError(f"the database cannot be used now ({cause}); try again shortly") from error

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()
