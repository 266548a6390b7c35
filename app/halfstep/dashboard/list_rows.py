"""The rows of the list. How a study stands is always fresh. Its answer may take a fit, and so can come a poll later."""

import time
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from halfstep.dashboard.headline import tally_of
from halfstep.service import Service, size_of
from halfstep.store import history, pulses, studies
from halfstep.store.cache import Cache
from halfstep.study.replies import attention, views
from halfstep.study.replies.findings import Tally
from halfstep.study.state.state import Reason, Status
from halfstep.study.study import Study

_FEWEST_ANSWERS, _SECONDS = 3, 0.15  # that one request works out, and for how long it goes on after them
_LARGE = 100  # trials, with which a single fit may keep a person waiting
_REMEMBERED, _LEAST_WEIGHT = 200_000, 100  # parameters and choices
_NOTE_CHARACTERS = 200


@dataclass(frozen=True, slots=True)
class Answered:
    summary: views.Summary
    tally: Tally | None
    version: pulses.Version
    at: float


@dataclass(frozen=True, slots=True)
class Row:
    """Its fields have the names that they have in a `Summary`, so that the two share their macros."""

    version: pulses.Version
    name: str
    study_id: str
    note: str
    status: Status
    reason: Reason
    attention: str
    measurements: int
    failed: int
    has_added_rows: bool
    is_large: bool
    budget: int | None
    confirm: int
    max_seconds: float | None
    compare: bool
    last_measured_at: str | None
    answered: Answered | None  # perhaps of an earlier version

    @property
    def versions(self) -> tuple[pulses.Version, pulses.Version | None]:
        return self.version, self.answered.version if self.answered else None

    @property
    def is_behind(self) -> bool:
        return self.answered is None or self.answered.version != self.version


_known: Cache[Row] = Cache(_REMEMBERED)


def rows(service: Service, connection: Connection, names: list[str], now: float, *, in_haste: bool) -> list[Row]:
    """`in_haste` puts off the answers of all large studies."""

    def load(name: str) -> Study:
        return studies.load(studies.reader(connection), name).study(now)

    found = {}
    for name, version in pulses.versions(connection, names, now).items():
        row = _known.get(version[0])
        found[name] = row if row and row.version == version else _kept(_row(connection, load(name), version, row))
    # Those that have waited longest go first, so that busy studies at the top do not starve the others.
    behind = [found[name] for name in names if found[name].is_behind]
    behind.sort(key=lambda row: row.answered.at if row.answered else 0.0)
    until = time.monotonic() + _SECONDS
    for count, row in enumerate(behind):
        is_late = count >= (1 if row.is_large else _FEWEST_ANSWERS) and time.monotonic() > until
        if is_late or (in_haste and row.is_large):
            continue
        study = load(row.name)
        summary = service.brief_summary(study)
        answered = Answered(summary, tally_of(study, summary), row.version, time.monotonic())
        found[row.name] = _kept(replace(row, answered=answered))
    return [found[name] for name in names]


def _row(connection: Connection, study: Study, version: pulses.Version, before: Row | None) -> Row:
    state, definition = study.state, study.definition
    return Row(
        version=version,
        name=definition.name,
        study_id=definition.study_id,
        note=state.note[:_NOTE_CHARACTERS],
        status=study.status,
        reason=study.reason,
        attention=attention.of_study(study),
        measurements=state.spent,
        failed=history.failed_count(connection, study),
        has_added_rows=state.lots > 0,
        is_large=state.next_trial > _LARGE,
        budget=state.budget,
        confirm=study.specification.confirm,
        max_seconds=state.max_seconds,
        compare=definition.specification.compare,
        last_measured_at=views.last_measured_at(study),
        answered=before.answered if before else None,
    )


def _kept(row: Row) -> Row:
    _known.put(row.study_id, row, max(size_of(row.answered.summary) if row.answered else 0, _LEAST_WEIGHT))
    return row
