"""The statements of every ask and tell. They are compiled once and given straight to the driver.

SQLAlchemy's own path from a statement to its rows costs several times what SQLite takes to run it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from sqlalchemy import ClauseElement, Connection

from halfstep.store.database import driver

Values: TypeAlias = Mapping[str, Any]
Write: TypeAlias = tuple["Statement", Values]

_TOGETHER = 4  # as many writes as a `next` has


class Statement:
    """Its values must be of the driver's own types. `columns` are those that it sets, if not all."""

    def __init__(self, clause: ClauseElement, *columns: str) -> None:
        self._clause = clause
        self._columns = list(columns) or None
        self._compiled: dict[str, tuple[str, Sequence[str]]] = {}

    def bound(self, connection: Connection, values: Values) -> tuple[str, list[Any]]:
        dialect = connection.dialect
        if dialect.name not in self._compiled:
            compiled: Any = self._clause.compile(dialect=dialect, column_keys=self._columns)
            self._compiled[dialect.name] = (str(compiled), compiled.positiontup)
        sql, order = self._compiled[dialect.name]
        return sql, [values[name] for name in order]

    def rows(self, connection: Connection, values: Values) -> list[tuple[Any, ...]]:
        rows: list[tuple[Any, ...]] = _execute(connection, *self.bound(connection, values)).fetchall()
        return rows


def write(connection: Connection, writes: Sequence[Write]) -> None:
    """No two may touch the same row: PostgreSQL gets several as one statement, to save round trips."""
    size = _TOGETHER if connection.dialect.name == "postgresql" else 1
    for start in range(0, len(writes), size):
        bound = [statement.bound(connection, values) for statement, values in writes[start : start + size]]
        before = ", ".join(f"write{number} AS ({sql})" for number, (sql, _) in enumerate(bound[:-1]))
        sql = f"WITH {before} {bound[-1][0]}" if before else bound[-1][0]
        _execute(connection, sql, [value for _, values in bound for value in values])


def _execute(connection: Connection, sql: str, values: list[Any]) -> Any:
    kept = connection.info
    if "cursor" not in kept:
        options = {"binary": True} if connection.dialect.name == "postgresql" else {}
        kept["cursor"] = driver(connection).cursor(**options)
    return kept["cursor"].execute(sql, values)
