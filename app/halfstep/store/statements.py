"""The statements of every ask and tell. They are compiled once and given straight to the driver.

SQLAlchemy's own path from a statement to its rows costs several times what SQLite takes to run it.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from sqlalchemy import ClauseElement, Connection, Table

Row: TypeAlias = tuple[Any, ...]

_ROWS_A_STEP = 60  # an older SQLite takes at most 999 values in a statement


def driver(connection: Connection) -> Any:
    return connection.connection.dbapi_connection


class Query:
    """Its values must be of the driver's own types."""

    def __init__(self, clause: ClauseElement) -> None:
        self._clause = clause
        self._compiled: dict[str, tuple[str, Sequence[str], Mapping[str, Any]]] = {}

    def rows(self, connection: Connection, values: Mapping[str, Any]) -> list[Row]:
        dialect = connection.dialect
        if dialect.name not in self._compiled:
            compiled: Any = self._clause.compile(dialect=dialect)
            given = {name: bind.value for name, bind in compiled.binds.items()}
            self._compiled[dialect.name] = (str(compiled), compiled.positiontup, given)
        sql, order, constants = self._compiled[dialect.name]
        rows: list[Row] = _execute(connection, sql, [values.get(name, constants[name]) for name in order]).fetchall()
        return rows


class Statement(NamedTuple):
    """A change to rows of one study. In `sql`, `?` stands for a value, and `{study}` for the study's id, last."""

    sql: str
    deletes: bool = False  # what follows it may then touch the same rows


def insertion(table: Table, *columns: str) -> Statement:
    return Statement(
        f"INSERT INTO {table.name} ({', '.join(columns)}, study_id) SELECT {'?, ' * len(columns)}{{study}}"
    )


def change(table: Table, settings: str, condition: str) -> Statement:
    return Statement(f"UPDATE {table.name} SET {settings} WHERE {condition} AND study_id = (SELECT {{study}})")


def deletion(table: Table, condition: str) -> Statement:
    return Statement(f"DELETE FROM {table.name} WHERE {condition} AND study_id = (SELECT {{study}})", True)


class Write(NamedTuple):
    statement: Statement
    rows: list[Row]


class Swap(NamedTuple):
    """A study's new stamp and state, to be stored only if it still has the old stamp."""

    stamp: int
    state: bytes
    study_id: str
    old_stamp: int


_SWAP = "UPDATE studies SET stamp = ?, state = ? WHERE study_id = ? AND stamp = ?"


def write(connection: Connection, swap: Swap, writes: Sequence[Write]) -> bool:
    """Within the caller's transaction. Says whether the study still had its old stamp."""
    dialect = connection.dialect.name
    if not _execute(connection, _spelt(_SWAP, dialect), swap).rowcount:
        return False
    for statement, rows in writes:
        sql, values = _spelt(statement.sql, dialect), [(*row, swap.study_id) for row in rows]
        if len(values) >= _ROWS_A_STEP and dialect == "sqlite" and sql.startswith("INSERT"):
            values = _insert_in_steps(connection, sql, values)
        _cursor(connection).executemany(sql, values)
    return True


def _insert_in_steps(connection: Connection, sql: str, rows: list[Row]) -> list[Row]:
    """Gives the rows that are left over.

    After each step SQLite's driver must wait for the interpreter. Beside a fit, a step for each row would keep the
    write lock twice as long.
    """
    several = re.sub(r"SELECT [?, ]*\?", lambda one: " UNION ALL ".join([one[0]] * _ROWS_A_STEP), sql)
    stop = len(rows) - len(rows) % _ROWS_A_STEP
    steps = ([*chain(*rows[first : first + _ROWS_A_STEP])] for first in range(0, stop, _ROWS_A_STEP))
    _cursor(connection).executemany(several, steps)
    return rows[stop:]


def write_at_once(connection: Connection, swap: Swap, writes: Sequence[Write]) -> bool:
    """The same as one statement of PostgreSQL, and so in one round trip. No two writes may touch the same row."""
    sql = _joined(tuple(statement for statement, rows in writes for _ in rows))
    values = [*swap, *(value for _, rows in writes for row in rows for value in row)]
    return bool(_execute(connection, sql, values).fetchall())


@lru_cache(maxsize=64)
def _spelt(sql: str, dialect: str) -> str:
    sql = sql.format(study="?")
    return sql.replace("?", "%s") if dialect == "postgresql" else sql


@lru_cache(maxsize=256)
def _joined(statements: tuple[Statement, ...]) -> str:
    """Each write takes the study's id from the swap's result, so none happens unless the swap does."""
    parts = [f"write{index} AS ({one.sql.format(study='study_id FROM saved')})" for index, one in enumerate(statements)]
    return f"WITH {', '.join([f'saved AS ({_SWAP} RETURNING study_id)', *parts])} SELECT 1 FROM saved".replace(
        "?", "%s"
    )


def _cursor(connection: Connection) -> Any:
    kept = connection.info
    if "cursor" not in kept:
        options = {"binary": True} if connection.dialect.name == "postgresql" else {}
        kept["cursor"] = driver(connection).cursor(**options)
    return kept["cursor"]


def _execute(connection: Connection, sql: str, values: Sequence[Any]) -> Any:
    return _cursor(connection).execute(sql, values)
