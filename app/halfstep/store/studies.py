"""Loading, saving, adding and removing studies."""

import threading
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from halfstep.errors import NotFoundError
from halfstep.store import codec
from halfstep.store.log import SqlLog
from halfstep.store.statements import Statement
from halfstep.store.tables import specifications, studies
from halfstep.study.definition import Definition
from halfstep.study.log import MemoryLog
from halfstep.study.specification import Specification, is_study_name
from halfstep.study.study import Study
from halfstep.study.validation import shown

_BY_NAME = select(studies.c.study_id, studies.c.revision, studies.c.state).where(studies.c.name == bindparam("name"))
_READ = Statement(_BY_NAME)
_LOCK = Statement(_BY_NAME.with_for_update(key_share=True))
_SAVE = Statement(update(studies).where(studies.c.study_id == bindparam("of")), "revision", "state")
_SPECIFICATION = select(specifications).where(specifications.c.study_id == bindparam("of"))

_CACHED_PARAMETERS = 20_000  # each takes about a kilobyte
_LEAST_WEIGHT = 20


class _Definitions:
    """A definition never changes and its id never recurs, so this cache cannot be stale."""

    def __init__(self) -> None:
        self._by_id: dict[str, Definition] = {}
        self._lock = threading.Lock()

    def get(self, connection: Connection, study_id: str) -> Definition:
        if (known := self._by_id.get(study_id)) is not None:
            return known
        filled = connection.execute(_SPECIFICATION, {"of": study_id}).one().filled
        definition = Definition.of(study_id, Specification.model_validate_json(filled))
        with self._lock:
            self._by_id[study_id] = definition
            while sum(max(len(one.space.names), _LEAST_WEIGHT) for one in self._by_id.values()) > _CACHED_PARAMETERS:
                del self._by_id[next(iter(self._by_id))]
        return definition


_definitions = _Definitions()


@dataclass(slots=True)
class Loaded:
    study: Study
    log: SqlLog
    revision: int
    stored: bytes


def load(connection: Connection, name: str, now: float, *, lock: bool = False) -> Loaded:
    """With `lock`, the study is the caller's alone until the transaction ends."""
    rows = (_LOCK if lock else _READ).rows(connection, {"name": name}) if is_study_name(name) else None
    if not rows:
        raise NotFoundError(f"there is no study named {shown(name)}; create it, or list the studies to see their names")
    study_id, revision, stored = rows[0]
    definition = _definitions.get(connection, study_id)
    log = SqlLog(connection, definition)
    return Loaded(Study(definition, codec.decode_state(stored, definition.method), log, now), log, revision, stored)


def save(loaded: Loaded) -> None:
    """Write what the rules changed. The study must be locked."""
    definition = loaded.study.definition
    state = codec.encode_versioned(loaded.study.state, definition.method)
    if state != loaded.stored or loaded.log.changed:
        loaded.log.flush((_SAVE, {"of": definition.study_id, "revision": loaded.revision + 1, "state": state}))


def lock_if_unchanged(connection: Connection, loaded: Loaded) -> bool:
    """Take a study that was loaded from a snapshot into this transaction, unless somebody has saved since."""
    definition, loaded.log.connection = loaded.study.definition, connection
    return (definition.study_id, loaded.revision, loaded.stored) in _LOCK.rows(connection, {"name": definition.name})


def add(connection: Connection, study: Study, submitted: Specification) -> None:
    """Store a study that has handed out nothing yet."""
    assert isinstance(study.log, MemoryLog) and not study.log.trials
    definition = study.definition
    state = codec.encode_versioned(study.state, definition.method)
    connection.execute(
        insert(studies).values(study_id=definition.study_id, name=definition.name, revision=0, state=state)
    )
    connection.execute(
        insert(specifications).values(
            study_id=definition.study_id,
            submitted=submitted.model_dump_json(exclude_none=True),
            filled=definition.specification.model_dump_json(exclude_none=True),
            created_at=study.now,
        )
    )


def submitted(connection: Connection, study_id: str) -> Specification:
    return Specification.model_validate_json(connection.execute(_SPECIFICATION, {"of": study_id}).one().submitted)


def remove(connection: Connection, study_id: str) -> None:
    connection.execute(delete(studies).where(studies.c.study_id == study_id))


def count(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(studies)).scalar_one()


def names(connection: Connection, after: str, limit: int, only: str | None = None) -> list[str]:
    query = select(studies.c.name).where(studies.c.name > after).order_by(studies.c.name).limit(limit)
    return list(connection.scalars(query if only is None else query.where(studies.c.name == only)))
