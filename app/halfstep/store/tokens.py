"""Access tokens. Only their hashes are stored."""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass
from typing import Literal, TypeAlias

from sqlalchemy import Connection, bindparam, insert, select, update

from halfstep.store.tables import tokens

TokenRole: TypeAlias = Literal["admin", "worker", "read"]

_SHAPE = re.compile(r"hs_([0-9a-f]{12})_[0-9a-f]{48}")
_LIVE = select(tokens).where(tokens.c.token_id == bindparam("token_id"), tokens.c.revoked_at.is_(None))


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
    shaped = _SHAPE.fullmatch(secret)
    row = shaped and connection.execute(_LIVE, {"token_id": shaped[1]}).first()
    if not row or not hmac.compare_digest(row.digest, digest(secret)):
        return None
    return Token(row.token_id, row.role, row.study, row.label, row.created_at)


def live(connection: Connection) -> list[Token]:
    rows = connection.execute(select(tokens).where(tokens.c.revoked_at.is_(None)).order_by(tokens.c.created_at))
    return [Token(row.token_id, row.role, row.study, row.label, row.created_at) for row in rows]


def ever_made(connection: Connection) -> bool:
    """Revoked ones count, so that revoking the last token does not throw the server open."""
    return connection.execute(select(tokens.c.token_id).limit(1)).first() is not None


def revoke(connection: Connection, token_id: str, now: float) -> bool:
    return connection.execute(update(tokens).where(tokens.c.token_id == token_id).values(revoked_at=now)).rowcount == 1
