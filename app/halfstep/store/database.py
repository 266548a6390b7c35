"""Transactions on either database. A commit returns only once it is on disk."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, exc

from halfstep.errors import UnavailableError
from halfstep.store.shelter import Shelter
from halfstep.store.statements import Swap, Write

T = TypeVar("T")

CONNECTIONS = 16  # to PostgreSQL, at most, in one process


class Database(ABC):
    """It connects on first use. Whatever keeps it from working is raised as an `UnavailableError`."""

    url: URL
    driver_error: type[Exception]

    def __init__(self) -> None:
        self.refusal = ""  # why a write has failed, until a `Probe` finds that mended
        self._shelter = Shelter()

    def sheltered(self, work: Callable[[], T]) -> T:
        """A process that may live on after Ctrl-C opens its transactions in here. `read` and `write` do."""
        return self._shelter.run(work)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self.explained(write=True), self._transaction(write=True) as connection:
            yield connection

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent snapshot, which holds no writer up."""
        with self.explained(), self._transaction(write=False) as connection:
            yield connection

    def read(self, query: Callable[[Connection], T]) -> T:
        """For a single statement, which needs no transaction around it."""

        def work() -> T:
            with self.explained():
                return self._alone(query)

        return self.sheltered(work)

    def write(self, swap: Swap, writes: Sequence[Write]) -> bool:
        """In one transaction, and only if the swap finds its row."""

        def work() -> bool:
            with self.explained(write=True):
                return self._write(swap, writes)

        return self.sheltered(work)

    @contextmanager
    def explained(self, *, write: bool = False) -> Iterator[None]:
        try:
            try:
                yield
            except (exc.DBAPIError, self.driver_error) as error:
                trouble = self._trouble(error.orig if isinstance(error, exc.DBAPIError) else error)
                if trouble is None:
                    raise
                raise UnavailableError(trouble) from error
            except exc.TimeoutError as error:
                raise UnavailableError("every connection to the database is in use; try again shortly") from error
        except UnavailableError as error:
            if write:
                self.refusal = error.detail
            raise

    def close(self) -> None:
        self._shelter.close(self._disconnect)

    @abstractmethod
    def _write(self, swap: Swap, writes: Sequence[Write]) -> bool: ...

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
    def _disconnect(self) -> None: ...

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
