"""From what the user wrote to a database."""

import os
import re
from pathlib import Path

from sqlalchemy import URL, exc, make_url

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.store.database import Database
from halfstep.store.sqlite import Sqlite

_MALFORMED = "the database URL is malformed; write postgresql://USER:PASSWORD@HOST/NAME, with %40 for @ in a password"
_MEANT_AS_URL = re.compile(r"(postgres|postgresql|sqlite)[+:]|(host|dbname|user)=", re.IGNORECASE)
_LIBPQ_HOSTS = re.compile(
    r"(?P<before>postgres[\w+]*://(?:[^@]*@)?+)(?P<hosts>[^@/?,%]*[,%][^@/?]*)(?P<after>[/?].*|)", re.IGNORECASE
)


def locate(path_or_url: str | None) -> Database:
    """None means the default."""
    if path_or_url is None:
        path_or_url = os.environ.get("HALFSTEP_DATABASE_URL") or "halfstep.db"
    text = path_or_url.strip()
    if len(text) > 1 and text[0] == text[-1] in "'\"":  # an env file and the Windows prompt both pass quotes on
        text = text[1:-1]
    if "://" not in text and not _MEANT_AS_URL.match(text):
        return _file(text)
    try:
        return _at(_url(text))
    except HalfstepError:
        raise
    except (exc.ArgumentError, ValueError):
        raise InvalidInputError(_MALFORMED) from None


def _url(text: str) -> URL:
    """SQLAlchemy reads neither libpq's list of hosts nor its escaped socket folder, except in the query."""
    found = _LIBPQ_HOSTS.fullmatch(text)
    if found is None:
        return make_url(text)
    from psycopg import ProgrammingError, conninfo

    try:
        place = conninfo.conninfo_to_dict(f"postgresql://{found['hosts']}")
    except ProgrammingError:
        raise InvalidInputError(_MALFORMED) from None
    url = make_url(found["before"] + found["after"])
    return url.set(query={**{name: str(value) for name, value in place.items()}, **url.query})


def _at(url: URL) -> Database:
    backend = url.get_backend_name().lower()
    if backend == "sqlite":
        return _file(url.database or "")
    if backend not in ("postgres", "postgresql"):
        raise InvalidInputError(f"the database {backend!r} is not supported; give a SQLite file or a postgresql:// URL")
    if "@" in (url.host or ""):
        raise InvalidInputError(_MALFORMED)
    from halfstep.store.postgres import Postgres  # psycopg takes time and memory to load

    return Postgres(url)


def _file(path: str) -> Sqlite:
    if path in ("", ":memory:"):
        raise InvalidInputError("a database in memory would lose every measurement; give the path of a file")
    return Sqlite(Path(path).expanduser().resolve())
