"""Whether a study would look different by now, without loading it."""

from collections.abc import Sequence

import msgspec
from sqlalchemy import Connection, bindparam, select

from halfstep.store.cache import Cache
from halfstep.store.statements import Query
from halfstep.store.tables import listings, studies
from halfstep.study.state.state import Lease

Version = tuple[str, int, int, int | None]

_REMEMBERED = 200_000  # studies and their leases

_STATE = Query(select(studies.c.state).where(studies.c.study_id == bindparam("of")))
_MOMENTS = select(
    *studies.c["name", "study_id", "stamp"], *listings.c["ends_at", "attention_from", "attention_until", "status"]
).outerjoin(listings)


class _Part(msgspec.Struct):
    """Of a `State`. The method's state, which may be large, is skipped."""

    leases: dict[int, Lease]


_decode = msgspec.msgpack.Decoder(tuple[int, _Part]).decode
_known: Cache[tuple[int, list[float]]] = Cache(_REMEMBERED)


def versions(connection: Connection, names: Sequence[str], now: float) -> dict[str, Version]:
    """By name. Whatever changes what a study shows changes its version, even if it is only the time that has passed."""
    found = {}
    rows = connection.execute(_MOMENTS.where(studies.c.name.in_(names)).order_by(studies.c.name)).all()
    for name, study_id, stamp, ends_at, since, until, status in rows:
        moments = [*_expiries(connection, study_id, stamp), *filter(None, [ends_at])]
        is_missing = status == "running" and since is not None and since <= now and (until is None or now < until)
        minutes = int((now - since) // 60) if is_missing else None  # since its words say for how long
        found[name] = study_id, stamp, sum(moment <= now for moment in moments), minutes
    return found


def _expiries(connection: Connection, study_id: str, stamp: int) -> list[float]:
    """A study whose stamp is unchanged is not read again."""
    known = _known.get(study_id)
    if known is None or known[0] != stamp:
        _, state = _decode(_STATE.rows(connection, {"of": study_id})[0][0])
        known = stamp, [lease.expires_at for lease in state.leases.values()]
        _known.put(study_id, known, 1 + len(known[1]))
    return known[1]
