"""Transactions on either database. A commit returns only once it is on disk."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, exc

from halfstep.errors import UnavailableError
from halfstep.store.statements import Swap, Write, write

T = TypeVar("T")

CONNECTIONS = 16  # at most, in one process: the server has this many threads


class Database(ABC):
    """It connects on first use. Whatever keeps it from working is raised as an `UnavailableError`."""

    url: URL
    driver_error: type[Exception]

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self.explained(), self._transaction(write=True) as connection:
            yield connection

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent snapshot, which holds no writer up."""
        with self.explained(), self._transaction(write=False) as connection:
            yield connection

    def read(self, query: Callable[[Connection], T]) -> T:
        """For a single statement, which needs no transaction around it."""
        with self.explained():
            return self._alone(query)

    def write(self, swap: Swap, writes: Sequence[Write]) -> bool:
        """In one transaction, and only if the swap finds its row."""
        with self.writing() as connection:
            return write(connection, swap, writes)

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (exc.DBAPIError, self.driver_error) as error:
            trouble = self._trouble(error.orig if isinstance(error, exc.DBAPIError) else error)
            if trouble is None:
                raise
            raise UnavailableError(trouble) from error

    @abstractmethod
    def _transaction(self, *, write: bool) -> AbstractContextManager[Connection]: ...

    @abstractmethod
    def _alone(self, work: Callable[[Connection], T]) -> T: ...

    @abstractmethod
    def _trouble(self, error: Any) -> str | None:
        """The cause and the mend, or None if the fault is not the database's."""

    @abstractmethod
    def exclusive(self) -> AbstractContextManager[Connection]:
        """A write transaction for setting up, which one process has at a time."""

    @abstractmethod
    def prepare(self) -> None:
        """Make a database ready to serve, once it is known to be ours."""

    @abstractmethod
    def check_writable(self) -> None:
        """Raise if writes are sure to be refused. It writes nothing and waits for no writer."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
