"""The rules over a database. An operation is computed first, and then stored in one transaction."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from halfstep import caps
from halfstep.errors import ConflictError, ForbiddenError, InvalidInputError, NotFoundError, UnavailableError
from halfstep.identity import new_study
from halfstep.store import answers, finding, history, migration, pulses, statements, studies, tokens
from halfstep.store.cache import Cache
from halfstep.store.database import Database
from halfstep.store.probe import Probe
from halfstep.store.studies import Loaded
from halfstep.study.replies import views
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.specification import Specification
from halfstep.study.study import Study

T = TypeVar("T")

_RECENT_BYTES = 32 * 2**20
_ENTRY_BYTES = 1_000  # of a remembered trial, beside its point
_PAGE_COORDINATES = 250_000  # a page ends early rather than grow: each takes 60 bytes on its way out


@dataclass(frozen=True, slots=True)
class Page(Generic[T]):
    items: list[T]
    next: str  # the cursor for `after`, or empty at the end


@dataclass(frozen=True, slots=True)
class Studies(Page[views.Summary]):
    total: int  # on all the pages


def size_of(summary: views.Summary) -> int:
    """In parameters, or in choices where they have some."""
    return sum(len(one.choices or ()) or 1 for one in summary.parameters)


class _OvertakenError(Exception):
    """Somebody else has changed the study since it was loaded. Nothing was done."""


class Service:
    """What it keeps in memory is checked against the database at every use, so any replica can take any request."""

    def __init__(self, database: Database, clock: Callable[[], float] = time.time) -> None:
        self.database = database
        self.now = clock
        self._recent: Cache[Loaded] = Cache(_RECENT_BYTES)  # by name, as this process last left them
        self._saver: answers.Saver | None = None
        self._probe = Probe(database)

    def close(self) -> None:
        self._probe.close()
        self.database.close()

    @contextmanager
    def saving_answers(self) -> Iterator[None]:
        """Meanwhile, what is worked out of a study is stored too."""
        self._saver = saver = answers.Saver(self.database)
        try:
            yield
        finally:
            self._saver = None
            saver.close()

    def _save_answers(self, study: Study) -> None:
        if saver := self._saver:
            saver.offer(study.definition)

    def apply(self, name: str, rule: Callable[..., T], *arguments: Any, slow: bool = False) -> T:
        """Run a rule on a study and store what it changed, all or nothing.

        No lock is held while the rule runs, since a fit or a replay is slow and SQLite has one writer for all studies.
        """
        loaded = self._recent.pop(name)
        if loaded is not None and slow and not loaded.is_current():  # too much work to risk
            loaded = None
        for _ in range(1 if slow else 2):
            with suppress(_OvertakenError):
                return self._apply_unlocked(loaded or studies.load(self._read, name), rule, arguments)
            loaded = None
        return self.database.sheltered(lambda: self._apply_locked(name, rule, arguments))

    def _apply_locked(self, name: str, rule: Callable[..., T], arguments: Any) -> T:
        """Other replicas keep winning, so queue up with them."""
        with self.database.writing() as connection:
            loaded = studies.load(studies.reader(connection), name, lock=True)
            reply, _, changes = self._run(loaded, rule, arguments)
            if changes is not None:
                statements.write(connection, *changes)
            return reply

    def _apply_unlocked(self, loaded: Loaded, rule: Callable[..., T], arguments: Any) -> T:
        """Whatever was read is known to have been of one moment once the stamp is found unchanged."""
        try:
            reply, study, changes = self._run(loaded, rule, arguments)
        except Exception as error:
            if isinstance(error, UnavailableError) or loaded.is_current():
                raise
            raise _OvertakenError from None
        if not (loaded.is_current() if changes is None else self.database.write(*changes)):
            raise _OvertakenError
        if changes is not None:
            loaded.stamp, loaded.encoded = changes[0][:2]
        self._save_answers(study)
        if not study.ledger.changes.rewind and study.definition is loaded.definition:
            entries = loaded.storage.remember(study.ledger.changes, study.state)
            entry_bytes = _ENTRY_BYTES + 8 * len(study.definition.space.names)
            self._recent.put(study.definition.name, loaded, 2 * len(loaded.encoded) + (entries + 64) * entry_bytes)
        return reply

    def _run(self, loaded: Loaded, rule: Callable[..., T], arguments: Any) -> tuple[T, Study, studies.Saving | None]:
        study, first_new_trial = loaded.study(self.now()), loaded.state.next_trial
        study.expire_leases()
        reply = rule(study, *arguments)
        return reply, study, studies.changes(loaded, study, first_new_trial)

    def _read(self, query: statements.Query, values: Mapping[str, Any]) -> list[statements.Row]:
        return self.database.read(lambda connection: query.rows(connection, values))

    def fits_model(self, name: str) -> bool | None:
        """Whether the study's operations are slow. None until `load` or an operation has brought it to mind."""
        loaded = self._recent.get(name)
        return None if loaded is None else loaded.definition.method.fits_model

    def load(self, name: str) -> bool:
        """Have the study ready for its next operation. Says whether that may be slow."""
        loaded = studies.load(self._read, name)
        self._recent.put(name, loaded, 2 * len(loaded.encoded))
        return loaded.definition.method.fits_model

    @contextmanager
    def viewing(self, name: str) -> Iterator[tuple[Connection, Study]]:
        """A snapshot of a study, to read."""
        with self.database.reading() as connection:
            study = studies.load(studies.reader(connection), name).study(self.now()).snapshot()
            yield connection, study
        self._save_answers(study)

    def create(
        self, specification: Specification, *, join_only: bool = False, source: Study | None = None
    ) -> tuple[views.Summary, bool]:
        """The study, and whether it is new. `source` is the study that it continues, if that is kept elsewhere."""
        with suppress(NotFoundError):
            return self._join(specification), False
        if join_only:
            raise ForbiddenError(
                "this token may join a study but not create one; create it with an admin token",
                plain="creating a study takes an admin token",
            )
        if specification.continues is None or source is not None:
            study = new_study(specification, self.now(), source)
        else:
            try:
                with self.viewing(specification.continues) as (_, source):
                    study = new_study(specification, self.now(), source)
            except NotFoundError as error:
                plain = f"the study {specification.continues!r} is gone, so it cannot be continued"
                raise InvalidInputError(f"continues: {error.detail}", field="continues", plain=plain) from None
        try:
            with self.database.writing() as connection:
                studies.add(connection, study, specification)
        except IntegrityError:  # another worker was quicker
            return self._join(specification), False
        return views.summary(study), True

    def _join(self, specification: Specification) -> views.Summary:
        with self.viewing(specification.name or "") as (connection, study):
            submitted, filled = studies.first_specifications(connection, study.definition.study_id)
            if field := specification.differs_from(submitted, filled, study.specification):
                raise ConflictError(
                    f"{field}: a study named {specification.name!r} exists with another {field}; "
                    "send the specification that it was created with, change it with a patch, or choose another name",
                    field=field,
                    plain=f"the name {specification.name!r} is taken by another study; choose another name",
                )
            return views.summary(study)

    def definition(self, name: str) -> Definition:
        with self.viewing(name) as (_, study):
            return study.definition

    def summary(self, name: str) -> views.Summary:
        with self.viewing(name) as (_, study):
            return views.summary(study)

    def brief_summary(self, study: Study) -> views.Summary:
        """As a list shows it."""
        summary = views.summary(study, insight=False)
        self._save_answers(study)
        return summary

    def summaries(self, wanted: finding.Wanted, after: str, limit: int) -> Studies:
        """A page ends early when its studies are large."""
        items: list[views.Summary] = []
        size, now = 0, self.now()
        with self.database.reading() as connection:
            found = finding.find(connection, wanted, now, limit + 1, after)
            for one in found[:limit]:
                items.append(self.brief_summary(studies.load(studies.reader(connection), one.name).study(now)))
                size += size_of(items[-1])
                if size >= caps.PARAMETERS:
                    break
            cursor = found[len(items) - 1].cursor if len(found) > len(items) else ""
            return Studies(items, cursor, finding.count(connection, wanted, now))

    def delete(self, name: str) -> None:
        with self.database.writing() as connection:
            study = studies.load(studies.reader(connection), name, lock=True).study(self.now())
            if study.status == "running":
                plain = f"{name!r} is running; pause or finish it first"
                raise ConflictError(f"{plain}, with PATCH status=finished", plain=plain)
            studies.remove(connection, study.definition.study_id)
        self._recent.pop(name)

    def trials(self, name: str, after: int, limit: int, study_id: str = "") -> Page[views.TrialEntry]:
        with self.viewing(name) as (_, study):
            study.check_identity(study_id)
            limit = min(limit, _PAGE_COORDINATES // len(study.definition.space.names))
            records = history.trials_now(study, after, limit)
        more = records and records[-1].trial + 1 < study.state.next_trial
        entries = [views.trial_entry(study.definition, record) for record in records]
        return Page(entries, str(records[-1].trial) if more else "")

    def iterations(self, name: str, after: int, limit: int) -> Page[views.IterationEntry]:
        with self.viewing(name) as (connection, study):
            limit = min(limit, _PAGE_COORDINATES // (3 * len(study.definition.space.names)))
            after = max(after, study.state.kept.position - 1)
            before, updates = history.update_page(connection, study.definition.study_id, after, limit + 1)
        entries = views.iteration_entries(study.definition, before, list(updates.values())[:limit])
        return Page(entries, str(list(updates)[limit - 1]) if len(updates) > limit else "")

    def look(self, name: str, rule: Callable[..., T], *arguments: Any) -> T:
        """Run a rule that only reads."""
        with self.viewing(name) as (_, study):
            return rule(study, *arguments)

    def periods(self, name: str, after: int, limit: int) -> Page[views.PeriodEntry]:
        found = self.look(name, views.periods, after, limit + 1)
        return Page(found[:limit], str(found[limit - 1].first_trial) if len(found) > limit else "")

    def has_tokens(self) -> bool:
        return self.database.read(tokens.ever_made)

    def check_ready(self) -> None:
        with self.database.reading() as connection:
            migration.known_version(connection)
        self._probe.check()

    def last_measured(self) -> dict[str, float | None]:
        """For every study, by name. It takes no fit."""
        with self.database.reading() as connection:
            return finding.last_measured(connection)

    def versions(self, connection: Connection, names: list[str], now: float | None = None) -> list[object]:
        """Whatever changes what these studies show changes this, even if it is only the time that has passed."""
        return [*pulses.versions(connection, names, now or self.now()).values()]
