"""Loading, saving, adding and removing studies."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from msgspec import DecodeError
from sqlalchemy import Connection, bindparam, delete, func, insert, select

from halfstep.errors import ConflictError, NotFoundError
from halfstep.store import answers, codec, listings, tables, writing
from halfstep.store.cache import Cache
from halfstep.store.reading import Reader, SqlStorage
from halfstep.store.statements import Query, Swap, Write, write
from halfstep.store.tables import revisions, specifications, studies
from halfstep.study.ledger.ledger import Ledger
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.fields import is_study_name
from halfstep.study.specification.specification import Specification
from halfstep.study.state.state import State
from halfstep.study.study import Study
from halfstep.validation import shown

_BY_NAME = select(studies.c.study_id, studies.c.stamp, studies.c.state).where(studies.c.name == bindparam("name"))
_READ, _LOCK = Query(_BY_NAME), Query(_BY_NAME.with_for_update(key_share=True))
_STAMP = Query(select(studies.c.stamp).where(studies.c.study_id == bindparam("of")))
_FIRST = Query(select(specifications.c.filled).where(specifications.c.study_id == bindparam("of")))
_REVISED = Query(
    select(revisions.c.filled).where(revisions.c.study_id == bindparam("of"), revisions.c.number == bindparam("which"))
)

Saving: TypeAlias = tuple[Swap, list[Write]]

_CACHED_PARAMETERS = 20_000  # each takes about a kilobyte
_LEAST_WEIGHT = 20

_definitions: Cache[Definition] = Cache(_CACHED_PARAMETERS)


def _definition(read: Reader, study_id: str, revision: int) -> Definition:
    """A study's id never recurs. A revision's number may, once a backup is restored, so its text is the key."""
    rows = read(_REVISED, {"of": study_id, "which": revision}) if revision else []
    key = (study_id, *rows)
    if (definition := _definitions.get(key)) is None:
        if not (rows := rows or read(_FIRST, {"of": study_id})):
            raise NotFoundError("the study has just been deleted")
        definition = Definition.of(study_id, Specification.model_validate_json(rows[0][0]))
        answers.recall(read, definition)
        _definitions.put(key, definition, max(len(definition.space.names), _LEAST_WEIGHT))
    return definition


@dataclass(slots=True)
class Loaded:
    """A study as it was stored under `stamp`."""

    definition: Definition
    state: State
    storage: SqlStorage
    stamp: int
    encoded: bytes

    def study(self, now: float) -> Study:
        return Study(self.definition, self.state, Ledger(self.storage), now)

    def is_current(self) -> bool:
        return self.storage.read(_STAMP, {"of": self.definition.study_id}) == [(self.stamp,)]


def reader(connection: Connection) -> Reader:
    return lambda query, values: query.rows(connection, values)


def load(read: Reader, name: str, *, lock: bool = False) -> Loaded:
    """With `lock`, the study is the caller's alone until the transaction ends."""
    rows = read(_LOCK if lock else _READ, {"name": name}) if is_study_name(name) else None
    if not rows:
        raise NotFoundError(
            f"there is no study named {shown(name)}; create it, or list the studies to see their names",
            plain=f"there is no study named {shown(name)}; it may have been deleted, or its name mistyped",
        )
    study_id, stamp, encoded = rows[0]
    definition, state = codec.decode_state(encoded, partial(_definition, read, study_id))
    return Loaded(definition, state, SqlStorage(read, definition), stamp, encoded)


def changes(loaded: Loaded, study: Study, first_new_trial: int) -> Saving | None:
    """What must be written for the rules' work to last, or None if they changed nothing."""
    definition = study.definition
    encoded = codec.encode_versioned(study.state, definition.method)
    writes = writing.writes(study.ledger.changes, definition, first_new_trial)
    if encoded == loaded.encoded and not writes:
        return None
    stamp = secrets.randbits(63)
    return Swap(stamp, encoded, definition.study_id, loaded.stamp), [*writes, listings.rewritten(study, stamp)]


def add(connection: Connection, study: Study, submitted: Specification) -> None:
    """Store a new study, with the trials that it has taken over from another."""
    definition = study.definition
    state = codec.encode_versioned(study.state, definition.method)
    connection.execute(insert(studies).values(study_id=definition.study_id, name=definition.name, stamp=0, state=state))
    connection.execute(
        insert(specifications).values(
            study_id=definition.study_id,
            submitted=submitted.model_dump_json(exclude_none=True),
            filled=definition.specification.model_dump_json(exclude_none=True),
            created_at=study.now,
        )
    )
    write(connection, Swap(0, state, definition.study_id, 0), writing.writes(study.ledger.changes, definition, 0))
    listings.add(connection, study, 0, study.now)


def unlisted(connection: Connection) -> list[tuple[str, float]]:
    """Those that an earlier release has written last: each one's name, and when it was created."""
    rows = tables.listings
    query = select(studies.c.name, specifications.c.created_at).join(specifications).outerjoin(rows)
    return [(name, at) for name, at in connection.execute(query.where(rows.c.stamp.is_distinct_from(studies.c.stamp)))]


def relist(connection: Connection, now: float, report: Callable[[str], None]) -> None:
    """One damaged study must not keep the others from being served."""
    for name, created_at in unlisted(connection):
        try:
            loaded = load(reader(connection), name, lock=True)
        except (ConflictError, DecodeError, ValueError) as error:
            report(f"The study {name!r} cannot be read, and is left out of the list: {error}")
            continue
        connection.execute(delete(tables.listings).where(tables.listings.c.study_id == loaded.definition.study_id))
        listings.add(connection, loaded.study(now), loaded.stamp, created_at)


def first_specifications(connection: Connection, study_id: str) -> list[Specification]:
    """As it was submitted, and with its defaults filled in."""
    query = select(specifications.c.submitted, specifications.c.filled).where(specifications.c.study_id == study_id)
    return [Specification.model_validate_json(text) for text in connection.execute(query).one()]


def remove(connection: Connection, study_id: str) -> None:
    connection.execute(delete(studies).where(studies.c.study_id == study_id))


def count(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(studies)).scalar_one()
