"""Which versions of a trial's measurement stand. Those of a withdrawn import stay in the ledger, and mean nothing."""

from collections.abc import Iterable

from halfstep.study.ledger.records import Measurement, TrialRecord
from halfstep.study.rules.matching import PRIVATE
from halfstep.study.study import Study

_VOID = PRIVATE * 5  # before a trial's number, for that trial and then its versions that do not stand


def standing(study: Study, record: TrialRecord) -> list[Measurement]:
    """Oldest first. The last says what the trial has now."""
    assert record.measurement is not None
    if not record.measurement.version:
        return [record.measurement]
    void = _void(study, record.trial)
    return [one for one in study.ledger.versions(record.trial) if one.version not in void] or [record.measurement]


def annul(study: Study, trial: int, versions: Iterable[int]) -> None:
    study.ledger.put_key(f"{_VOID}{trial}", [trial, *sorted({*_void(study, trial), *versions})])


def _void(study: Study, trial: int) -> list[int]:
    return (study.ledger.keyed(f"{_VOID}{trial}") or [])[1:]
