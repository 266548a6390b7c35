"""Access tokens. Only their hashes are stored."""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass
from typing import Literal, TypeAlias

from sqlalchemy import Connection, bindparam, insert, select, update

from halfstep.store.statements import Query
from halfstep.store.tables import tokens

TokenRole: TypeAlias = Literal["admin", "worker", "read"]

TRUST_SECONDS = 0.25  # how long a server relies on what it last read about tokens

SHAPE = re.compile(r"hs_([0-9a-f]{12})_[0-9a-f]{48}")
_LIVE = select(*tokens.c["token_id", "role", "study", "label", "created_at"]).where(tokens.c.revoked_at.is_(None))
_ANY = Query(select(tokens.c.token_id).limit(1))
_FIND = Query(_LIVE.add_columns(tokens.c.digest).where(tokens.c.token_id == bindparam("token_id")))


@dataclass(frozen=True, slots=True)
class Token:
    token_id: str
    role: TokenRole
    study: str | None
    label: str
    created_at: float


def digest(secret: str) -> str:
    """A plain hash is enough: the secrets are random, not chosen."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create(connection: Connection, role: TokenRole, study: str | None, label: str, now: float) -> str:
    """The secret, which cannot be had again."""
    token_id = secrets.token_hex(6)
    secret = f"hs_{token_id}_{secrets.token_hex(24)}"
    row = {"token_id": token_id, "digest": digest(secret), "role": role, "study": study, "label": label}
    connection.execute(insert(tokens).values(**row, created_at=now))
    return secret


def find(connection: Connection, secret: str) -> Token | None:
    shaped = SHAPE.fullmatch(secret)
    for *fields, stored in _FIND.rows(connection, {"token_id": shaped[1]}) if shaped else ():
        if hmac.compare_digest(stored, digest(secret)):
            return Token(*fields)
    return None


def was_made_here(connection: Connection, secret: str) -> bool:
    """Even if it has been revoked."""
    return connection.execute(select(tokens.c.token_id).where(tokens.c.digest == digest(secret))).first() is not None


def id_in(text: str) -> str:
    """The id, from itself or from its whole token. Empty if the text is neither."""
    found = re.fullmatch(r"(?:hs_)?([0-9a-f]{12})(?:_[0-9a-f]{48})?", text.strip().lower())
    return found[1] if found else ""


def live(connection: Connection) -> list[Token]:
    return [Token(*row) for row in connection.execute(_LIVE.order_by(tokens.c.created_at))]


def ever_made(connection: Connection) -> bool:
    """Revoked ones count, so that revoking the last token does not throw the server open."""
    return bool(_ANY.rows(connection, {}))


def revoke(connection: Connection, token_id: str, now: float) -> bool:
    return connection.execute(update(tokens).where(tokens.c.token_id == token_id).values(revoked_at=now)).rowcount == 1
