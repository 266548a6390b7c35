"""The admin token that a server makes for itself when the network can reach it."""

import os
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from halfstep.errors import UnavailableError
from halfstep.store import tokens
from halfstep.store.database import Database
from halfstep.store.sqlite import Sqlite


def ensure_admin_token(database: Database) -> Path | None:
    """Make an admin token unless one is live. Gives its file, if this machine has it.

    Replicas take turns, so only the first makes one. The file is written before the commit: a crash between the two
    leaves a useless file that the next start replaces, and never a token that nobody knows.
    """
    path = _path(database)
    with database.exclusive() as connection:
        if not any(token.role == "admin" and token.study is None for token in tokens.live(connection)):
            _write_privately(path, tokens.create(connection, "admin", None, "made at start", time.time()))
        with suppress(OSError):
            if tokens.find(connection, path.read_text(errors="replace").strip()):
                return path
    return None


def _path(database: Database) -> Path:
    if isinstance(database, Sqlite):
        return database.path.with_name(f"{database.path.name.removesuffix('.db')}.token")
    return Path(re.sub(r"[^\w.-]", "_", database.url.database or "halfstep") + ".token").absolute()


def _write_privately(path: Path, secret: str) -> None:
    """Through a new file, which is private from its first moment whatever stood at the path."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            descriptor, draft = tempfile.mkstemp(dir=folder)
            with os.fdopen(descriptor, "w") as file:
                print(secret, file=file, flush=True)
                os.fsync(descriptor)
            Path(draft).replace(path)
    except OSError as error:
        raise UnavailableError(
            f"the admin token cannot be written to {path} ({error.strerror}); "
            "start in a writable folder, or set HALFSTEP_TOKEN"
        ) from None
