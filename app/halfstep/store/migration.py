"""Telling whose a database is, and bringing it up to this release's schema."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, column, false, inspect, select, table, update

from halfstep.errors import UnavailableError
from halfstep.store import studies
from halfstep.store.database import Database
from halfstep.store.location import locate
from halfstep.store.sqlite import Sqlite
from halfstep.store.tables import SCHEMA_VERSION, VERSION_TABLE, metadata

if TYPE_CHECKING:
    from alembic.config import Config

_NONE_THERE = "there is no halfstep database there; check the path or URL"
_VERSION = table(VERSION_TABLE, column("version_num"))


def version(connection: Connection) -> str:
    """Versions are numbers of four digits, so they compare as text. An empty database has an empty one."""
    tables = set(inspect(connection).get_table_names())
    if VERSION_TABLE in tables:
        return known_version(connection)
    # A PostgreSQL database may be shared, or hold an extension's tables.
    if others := sorted(tables if connection.dialect.name == "sqlite" else tables & set(metadata.tables)):
        raise UnavailableError(f"the database is another program's, with a table {others[0]!r}; choose an empty one")
    return ""


def known_version(connection: Connection) -> str:
    found: str = connection.scalar(select(_VERSION)) or ""
    if found > SCHEMA_VERSION:
        raise UnavailableError(
            f"the database is from a newer release (schema {found}, and this one knows {SCHEMA_VERSION}); "
            "upgrade halfstep"
        )
    return found


def alembic_config() -> "Config":
    from alembic.config import Config  # slow to load, and most starts have nothing to migrate

    packaged = Path(__file__).parents[1] / "migrations"
    scripts = packaged if packaged.is_dir() else Path(__file__).parents[3] / "alembic"  # an editable install
    config = Config()
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    return config


def _silence(_: str) -> None:
    pass


def migrate(connection: Connection, report: Callable[[str], None] = _silence) -> str:
    """Within the caller's exclusive transaction. Gives the version that it found."""
    found = version(connection)
    if found != SCHEMA_VERSION:
        from alembic import command

        config = alembic_config()
        config.attributes.update(connection=connection, report=report)
        command.upgrade(config, "head")
    studies.relist(connection, time.time(), report)
    return found


def upgrade(database: Database, report: Callable[[str], None] = _silence) -> str:
    """In one transaction. Gives the version that it found. What is not ours to open is only read."""
    with database.reading() as connection:
        version(connection)
    database.prepare()
    with database.exclusive() as connection:
        if "" < (found := version(connection)) < SCHEMA_VERSION:
            report(f"Upgrading {database} from schema {found} to {SCHEMA_VERSION}")
            if isinstance(database, Sqlite):
                report(f"A copy as it was is kept in {database.keep_copy(f'schema-{found}')}")
        migrate(connection, report)
        connection.execute(update(_VERSION).where(false()).values(version_num=""))  # fails if it is read-only
    return found


@contextmanager
def named(database: Database) -> Iterator[None]:
    """Say in an error which database is meant. That is for its operator, and not for clients."""
    try:
        yield
    except UnavailableError as error:
        if "database" in error.facts:
            raise
        raise UnavailableError(f"{database}: {error.detail}", database=str(database)) from None


@contextmanager
def opened(path_or_url: str | None, *, create: bool = False) -> Iterator[Database]:
    """For a command beside a running server, whose schema must not change under it."""
    with locate(path_or_url) as database, named(database):
        require_current(database, create=create)
        yield database


def bring_up_to_date(database: Database, report: Callable[[str], None], *, create: bool) -> None:
    """Takes no write lock if there is nothing to do."""
    found = _found(database)
    if (found != SCHEMA_VERSION and (found or create)) or (found and _has_unlisted(database)):
        upgrade(database, report)
    elif not found:
        raise UnavailableError(_NONE_THERE)


def _has_unlisted(database: Database) -> bool:
    """A server of an earlier release may have gone on writing after the migration."""
    with database.reading() as connection:
        return bool(studies.unlisted(connection))


def _found(database: Database) -> str:
    if isinstance(database, Sqlite) and not database.path.exists():
        return ""
    with database.reading() as connection:
        return version(connection)


def require_current(database: Database, *, create: bool = False) -> None:
    found = _found(database)
    if not found and create:
        upgrade(database)
    elif not found:
        raise UnavailableError(_NONE_THERE)
    elif found != SCHEMA_VERSION:
        raise UnavailableError("the database is from an older release; run `halfstep db upgrade` first")
