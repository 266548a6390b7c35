"""The statements of every ask and tell. They are compiled once and given straight to the driver.

SQLAlchemy's own path from a statement to its rows costs several times what SQLite takes to run it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import ClauseElement, Connection

from halfstep.store.database import driver

Values = Mapping[str, Any]


class Statement:
    """Its values must be of the driver's own types. `columns` are those that an UPDATE sets."""

    def __init__(self, clause: ClauseElement, *columns: str) -> None:
        self._clause = clause
        self._columns = list(columns) or None
        self._compiled: dict[str, tuple[str, Sequence[str] | None]] = {}

    def _bound(self, connection: Connection, values: Values) -> tuple[str, Any]:
        dialect = connection.dialect
        if dialect.name not in self._compiled:
            compiled: Any = self._clause.compile(dialect=dialect, column_keys=self._columns)
            self._compiled[dialect.name] = (str(compiled), compiled.positiontup)
        sql, order = self._compiled[dialect.name]
        return sql, values if order is None else [values[name] for name in order]

    def run(self, connection: Connection, values: Values) -> int:
        """How many rows it changed."""
        count: int = _cursor(connection).execute(*self._bound(connection, values)).rowcount
        return count

    def rows(self, connection: Connection, values: Values) -> list[tuple[Any, ...]]:
        rows: list[tuple[Any, ...]] = _cursor(connection).execute(*self._bound(connection, values)).fetchall()
        return rows


def _cursor(connection: Connection) -> Any:
    kept = connection.info
    if "cursor" not in kept:
        kept["cursor"] = driver(connection).cursor()
    return kept["cursor"]
