"""The browsers that are signed in. Each has a random cookie, of which only a hash is stored."""

import secrets
import time
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from halfstep.errors import UnavailableError
from halfstep.store.database import Database
from halfstep.store.statements import Query
from halfstep.store.tables import sign_ins, tokens
from halfstep.store.tokens import TokenRole, digest, id_in

_DAY = 86_400.0
_IDLE_SECONDS = 30 * _DAY  # a browser that is closed says nothing, so its sign-in lapses

_ITS_TOKEN = (tokens.c.token_id == sign_ins.c.token_id) & tokens.c.revoked_at.is_(None)
_FIND = Query(
    select(sign_ins.c.digest, sign_ins.c.seen_at, tokens.c.role, tokens.c.study)
    .select_from(sign_ins.outerjoin(tokens, _ITS_TOKEN))
    .where(sign_ins.c.digest == bindparam("digest"))
)


class SignIn(NamedTuple):
    digest: str
    seen_at: float
    role: TokenRole
    study: str | None


class Browsers:
    """Nothing is remembered here, so a sign-out holds at once on every replica."""

    def __init__(self, database: Database, admin_token: str) -> None:
        self._database = database
        self._admin_token = admin_token

    def sign_in(self, secret: str) -> str:
        """The cookie for a token that is known to be valid. Sign-ins that have lapsed are removed."""
        cookie, now = secrets.token_hex(24), time.time()
        if secret == self._admin_token:
            row = {"digest": self._as_admin(cookie)}
        else:
            row = {"digest": digest(cookie), "token_id": id_in(secret)}
        with self._database.writing() as connection:
            connection.execute(delete(sign_ins).where(sign_ins.c.seen_at < now - _IDLE_SECONDS))
            connection.execute(insert(sign_ins).values(**row, seen_at=now))
        return cookie

    def find(self, cookie: str) -> SignIn | None:
        found, now = self._database.read(lambda connection: self._stored(connection, cookie)), time.time()
        if found is None or found.seen_at < now - _IDLE_SECONDS:
            return None
        if found.seen_at < now - _DAY:
            with suppress(UnavailableError), self._database.writing() as connection:  # a full disk can still be read
                connection.execute(update(sign_ins).where(sign_ins.c.digest == found.digest).values(seen_at=now))
        return found

    def sign_out(self, cookie: str) -> None:
        with self._database.writing() as connection:
            connection.execute(delete(sign_ins).where(sign_ins.c.digest.in_([digest(cookie), self._as_admin(cookie)])))

    def _stored(self, connection: Connection, cookie: str) -> SignIn | None:
        for row in _FIND.rows(connection, {"digest": digest(cookie)}):
            return found if (found := SignIn(*row)).role else None
        for hashed, seen_at, *_ in _FIND.rows(connection, {"digest": self._as_admin(cookie)}):
            return SignIn(hashed, seen_at, "admin", None)
        return None

    def _as_admin(self, cookie: str) -> str:
        """The server's own token is not stored. It goes into the hash, so that changing it signs its browsers out."""
        return digest(f"{cookie} {digest(self._admin_token)}")
