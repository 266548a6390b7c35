"""Which rows of a table are of the study's own worksheet, and so go to the trials that were handed out."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from halfstep.errors import HalfstepError
from halfstep.study.ledger.records import Measurement, TrialRecord
from halfstep.study.rules import adding, own, telling, versions
from halfstep.study.rules.own import Row
from halfstep.study.rules.valuing import Told
from halfstep.study.state.state import ADDED
from halfstep.study.study import Study

_AS_ASKED = 1e-2  # how far a setting in a worksheet may have been rounded, as a part of itself


def sheet_places(
    study: Study, rows: Sequence[Row], claims: Mapping[str, bool], differing: str | None
) -> Collection[str]:
    """`claims` has the places that look like it, and whether each has the study's id.

    Without the id, all must stand where their trials were asked for. A row that its trial could not take stays a row
    of the table, so that it is neither refused nor left unused.
    """
    found = [(row.place, _as_record(study, row), _asked(study, row)) for row in rows if row.place in claims]
    if not (any(claims.values()) or (found and all(_is_as_asked(row, asked) for _, row, asked in found))):
        return ()
    apart, first = set[str](), dict[int, Measurement]()
    for place, row, asked in found:
        if asked is None:
            apart.add(place)
        elif row and row.measurement:
            is_replicate = _contradicts(study, row, [first.setdefault(asked.trial, row.measurement)])
            apart |= {place} if is_replicate or not _can_take(study, asked, row, differing) else set()
    return () if found and len(apart) == len(found) else claims.keys() - apart


def _as_record(study: Study, row: Row) -> TrialRecord | None:
    try:
        return adding.record_of(study, row)
    except HalfstepError:
        return None


def _asked(study: Study, row: Row) -> TrialRecord | None:
    record = study.record(row.trial) if row.trial is not None and row.trial in study.kept_trials else None
    return record if record and record.serial != ADDED else None


def _is_as_asked(row: TrialRecord | None, asked: TrialRecord | None) -> bool:
    return bool(row and asked and np.allclose(row.x, asked.x, _AS_ASKED, 0))


def _can_take(study: Study, asked: TrialRecord, row: TrialRecord, differing: str | None) -> bool:
    if asked.measurement is None or asked.status == "withdrawn":
        return not own.has_row(study, row) and (asked.status == "withdrawn" or telling.is_wanted(study, asked))
    if not _contradicts(study, row, versions.standing(study, asked)):
        return True
    return differing in ("pass", "correct") and not own.has_row(study, row)


def _contradicts(study: Study, row: TrialRecord, told: list[Measurement]) -> bool:
    return bool(telling.contradiction(study.definition.objective, told, Told(row.reading, row.extras)))
