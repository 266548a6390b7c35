"""A trial as the table and the report list it: once, with what it was told before.

The ledger gives each replaced value a trial number of its own, which programs rely on. No person is shown those.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields
from itertools import pairwise

from msgspec.structs import replace
from sqlalchemy import Connection, select

from halfstep import caps
from halfstep.service import Service
from halfstep.store import history
from halfstep.store.tables import trials
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies import views
from halfstep.study.study import Study

_COORDINATES_A_PART = 100_000


@dataclass(frozen=True, slots=True)
class TrialRow(views.TrialEntry):
    earlier: tuple[views.TrialEntry, ...] = ()  # what each correction replaced, oldest first


def old_values(connection: Connection, study: Study) -> dict[int, int]:
    """For each number that only keeps a replaced value, the trial whose value that was."""
    query = select(trials.c.trial, trials.c.old_value_of).where(
        trials.c.study_id == study.definition.study_id, trials.c.old_value_of.is_not(None)
    )
    return {number: trial for number, trial in connection.execute(query)}  # noqa: C416


def count(numbers: range, old: Collection[int]) -> int:
    """How many of these numbers are trials."""
    return len(numbers) - sum(number in numbers for number in old)


def row(study: Study, record: TrialRecord) -> TrialRow:
    entry = views.trial_entry(study.definition, record)
    return TrialRow(**{one.name: getattr(entry, one.name) for one in fields(entry)}, earlier=_earlier(study, record))


def _earlier(study: Study, record: TrialRecord) -> tuple[views.TrialEntry, ...]:
    """A version that only added to the one before it, as a late objective does, replaced nothing."""
    if record.measurement is None or not record.measurement.version:
        return ()
    versions = study.ledger.versions(record.trial)
    replaced = (old for old, new in pairwise(versions) if new.origin == "correct")
    records = (
        replace(record, measurement=one, status="failed" if one.reading.failed else "measured") for one in replaced
    )
    return tuple(views.trial_entry(study.definition, one) for one in records)


def streamed(service: Service, name: str, study_id: str, numbers: range) -> Iterator[TrialRow]:
    """A part at a time, so that neither memory nor a snapshot is held for a slow download."""
    after = numbers.start - 1
    while after + 1 < numbers.stop:
        with service.viewing(name) as (_, study):
            study.check_identity(study_id)
            size = min(caps.PAGE_ITEMS, _COORDINATES_A_PART // len(study.definition.space.names) + 1)
            records = history.trials_now(study, after, min(size, numbers.stop - after - 1))
            rows = [row(study, one) for one in records if one.old_value_of is None]
        yield from rows
        after = records[-1].trial if records else numbers.stop
