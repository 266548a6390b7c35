"""Copying a database, from either kind to either kind, while it is in use."""

from collections.abc import Generator
from contextlib import closing
from typing import Any

from sqlalchemy import Table, insert, select

from halfstep.errors import UnavailableError
from halfstep.store import studies
from halfstep.store.database import Database
from halfstep.store.migration import migrate, named, require_current, version
from halfstep.store.sqlite import Sqlite
from halfstep.store.tables import metadata, tokens

_ROWS = 100  # at a time: a row of a large study takes half a megabyte


def copy(source: Database, target: Database) -> dict[str, int]:
    """One moment of the source, in one transaction of the target. Gives the number of rows by table."""
    with named(source):
        require_current(source)
    new_file = isinstance(target, Sqlite) and not target.path.exists()
    try:
        return _copy(source, target)
    finally:
        target.close()
        if new_file and isinstance(target, Sqlite) and target.path.is_file():
            target.lock_path.unlink(missing_ok=True)
            if not target.path.stat().st_size:  # a copy that failed must not look like a backup
                target.path.unlink()


def _copy(source: Database, target: Database) -> dict[str, int]:
    counts = dict.fromkeys(metadata.tables, 0)
    with named(target):
        with target.reading() as connection:
            if version(connection) and studies.count(connection):
                raise UnavailableError("the database already holds studies; copy into a new file or an empty database")
        with target.exclusive() as connection, closing(_parts(source)) as parts:
            migrate(connection)
            own_tokens = set(connection.scalars(select(tokens.c.token_id)))  # a server may have made one there
            for table, rows in parts:
                if new := [row for row in rows if table is not tokens or row["token_id"] not in own_tokens]:
                    connection.execute(insert(table), new)
                counts[table.name] += len(rows)
    return counts


def _parts(source: Database) -> Generator[tuple[Table, list[dict[str, Any]]], None, None]:
    with named(source), source.reading() as connection:
        for table in metadata.sorted_tables:
            with connection.execute(select(table).execution_options(yield_per=_ROWS)) as result:
                for rows in result.mappings().partitions(_ROWS):
                    yield table, [dict(row) for row in rows]
