"""One transaction an operation: lock the study, load it, apply the rules, write."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from halfstep import limits
from halfstep.errors import ConflictError, ForbiddenError, NotFoundError
from halfstep.identity import define
from halfstep.store import history, migration, studies, tokens
from halfstep.store.database import Database
from halfstep.study import stopping, views
from halfstep.study.definition import Definition
from halfstep.study.log import MemoryLog
from halfstep.study.specification import Specification
from halfstep.study.study import Study, first_state

T = TypeVar("T")

_OPTIMISTIC_TRIES = 2
_PAGE_COORDINATES = 250_000  # a page ends early rather than grow: each takes 60 bytes on its way out


@dataclass(frozen=True, slots=True)
class Page(Generic[T]):
    items: list[T]
    next: str  # the cursor for `after`, or empty at the end


class SlowStudyError(Exception):
    """The study fits a model, and the caller did not want to wait for that. Nothing was done."""


class Service:
    """Keeps nothing in memory that matters, so any replica can take any request."""

    def __init__(self, database: Database, clock: Callable[[], float] = time.time) -> None:
        self.database = database
        self._clock = clock

    def apply(self, name: str, rule: Callable[..., T], *arguments: Any, may_fit: bool = True) -> T:
        """Run a rule on a study and store what it changed, all or nothing."""
        with self.database.writing() as connection:
            loaded = studies.load(connection, name, self._clock(), lock=True)
            if not loaded.study.definition.method.fits_model:
                return _apply_locked(loaded, rule, arguments)
        if not may_fit:
            raise SlowStudyError
        # A fit is slow, and SQLite has one writer for all studies: compute first, and lock only to write.
        for _ in range(_OPTIMISTIC_TRIES):
            with self.database.reading() as connection:
                loaded = studies.load(connection, name, self._clock())
                loaded.study.expire_leases()
                reply = rule(loaded.study, *arguments)
            with self.database.writing() as connection:
                if studies.lock_if_unchanged(connection, loaded):
                    studies.save(loaded)
                    return reply
        with self.database.writing() as connection:  # other replicas keep winning, so queue up with them
            return _apply_locked(studies.load(connection, name, self._clock(), lock=True), rule, arguments)

    @contextmanager
    def viewing(self, name: str) -> Iterator[tuple[Connection, Study]]:
        """A snapshot of a study, to read."""
        with self.database.reading() as connection:
            yield connection, studies.load(connection, name, self._clock()).study

    def create(self, specification: Specification, *, join_only: bool = False) -> tuple[views.Summary, bool]:
        """The study, and whether it is new."""
        with suppress(NotFoundError):
            return self._join(specification), False
        if join_only:
            raise ForbiddenError("this token may join a study but not create one; create it with an admin token")
        definition = define(specification)
        study = Study(definition, first_state(definition), MemoryLog(), self._clock())
        stopping.settle(study)
        try:
            with self.database.writing() as connection:
                studies.add(connection, study, specification)
        except IntegrityError:  # another worker was quicker
            return self._join(specification), False
        return views.summary(study), True

    def _join(self, specification: Specification) -> views.Summary:
        with self.viewing(specification.name or "") as (connection, study):
            submitted = studies.submitted(connection, study.definition.study_id)
        if field := specification.differs_from(submitted, study.definition.specification):
            raise ConflictError(
                f"{field}: a study named {specification.name!r} exists with another {field}; "
                "send the specification that it was created with, or choose another name",
                field=field,
            )
        return views.summary(study)

    def definition(self, name: str) -> Definition:
        with self.viewing(name) as (_, study):
            return study.definition

    def summary(self, name: str) -> views.Summary:
        with self.viewing(name) as (_, study):
            return views.summary(study)

    def summaries(self, after: str, limit: int, only: str | None = None) -> Page[views.Summary]:
        """By name. A page ends early when its studies are large."""
        items: list[views.Summary] = []
        parameters = 0
        with self.database.reading() as connection:
            for name in studies.names(connection, after, limit + 1, only):
                if len(items) == limit or parameters >= limits.PARAMETERS:
                    return Page(items, items[-1].name)
                items.append(views.summary(studies.load(connection, name, self._clock()).study, insight=False))
                parameters += len(items[-1].parameters)
        return Page(items, "")

    def delete(self, name: str) -> None:
        with self.database.writing() as connection:
            study = studies.load(connection, name, self._clock(), lock=True).study
            if study.state.status == "running":
                raise ConflictError(f"{name!r} is running; pause or finish it first, with PATCH status=finished")
            studies.remove(connection, study.definition.study_id)

    def trials(self, name: str, after: int, limit: int, study_id: str = "") -> Page[views.TrialEntry]:
        with self.viewing(name) as (connection, study):
            study.check_identity(study_id)
            limit = min(limit, _PAGE_COORDINATES // len(study.definition.space.names))
            records = history.trials_now(connection, study, after, limit)
        more = records and records[-1].trial + 1 < study.state.next_trial
        entries = [views.trial_entry(study.definition, record) for record in records]
        return Page(entries, str(records[-1].trial) if more else "")

    def iterations(self, name: str, after: int, limit: int) -> Page[views.IterationEntry]:
        with self.viewing(name) as (connection, study):
            limit = min(limit, _PAGE_COORDINATES // (3 * len(study.definition.space.names)))
            updates = history.update_page(connection, study.definition.study_id, after, limit + 1)
        entries = [views.iteration_entry(update) for _, update in updates[:limit]]
        return Page(entries, str(updates[limit - 1][0]) if len(updates) > limit else "")

    def token(self, secret: str) -> tokens.Token | None:
        with self.database.reading() as connection:
            return tokens.find(connection, secret)

    def has_tokens(self) -> bool:
        with self.database.reading() as connection:
            return tokens.ever_made(connection)

    def check_ready(self) -> None:
        with self.database.reading() as connection:
            migration.known_version(connection)

    def count_studies(self) -> int:
        with self.database.reading() as connection:
            return studies.count(connection)


def _apply_locked(loaded: studies.Loaded, rule: Callable[..., T], arguments: Any) -> T:
    loaded.study.expire_leases()
    reply = rule(loaded.study, *arguments)
    studies.save(loaded)
    return reply
