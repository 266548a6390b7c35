"""The rows of a worksheet, some of whose trials may have been told before."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from halfstep.errors import HalfstepError
from halfstep.study.ledger.records import Measurement, TrialRecord
from halfstep.study.replies.files import Fate, RowFate
from halfstep.study.replies.views import Receipt
from halfstep.study.rules import matching, mending, telling
from halfstep.study.specification.requests import Tell
from halfstep.study.study import Study

_BY_OUTCOME: dict[str, Fate] = {"failed": "failed", "unused": "unused"}


class Told(NamedTuple):
    receipt: Receipt
    row: RowFate


class _Before(NamedTuple):
    record: TrialRecord
    difference: str = ""  # how the row differs from what its trial has
    contradicts: bool = False  # in a value


def check(study: Study, place: str, told: Tell) -> None:
    """That the row names a trial of this study, and suits it."""
    with _blaming(place):
        telling.checked_record(study, told, revives=True)


def tell(study: Study, tells: Sequence[tuple[str, Tell]], differing: str | None) -> list[Told]:
    """Each is checked, and comes with its place. A withdrawn trial takes its row as if it were the first."""
    before = [_before(study, place, one) for place, one in tells]
    mended: dict[int, TrialRecord] = {}
    for (_, one), (record, difference, _) in zip(tells, before, strict=True):
        was_used = record.status == "withdrawn" and record.outcome != "unused"
        if one.trial not in mended and (was_used or (difference and differing == "correct")):
            mended[one.trial] = _mend(study, record, one)
    mending.follow(study, list(mended.values()))
    results = []
    for (place, one), (record, difference, contradicts) in zip(tells, before, strict=True):
        with _blaming(place):
            receipt = _receipt(study, one, is_passed_over=contradicts and differing == "pass")
        now = study.record(one.trial)
        if difference and differing == "pass":  # the person has seen it
            receipt = replace(receipt, warning="")
        if mended.pop(one.trial, None) and record.status == "withdrawn":
            receipt = replace(receipt, outcome="failed" if now.reading.failed else "recorded", repeat=False)
        fate = "differs" if difference else _fate(receipt, record, now)
        results.append(Told(receipt, RowFate(place, fate, one.trial, difference)))
    return results


def _receipt(study: Study, told: Tell, *, is_passed_over: bool) -> Receipt:
    record = study.record(told.trial)
    if is_passed_over:
        return Receipt(told.trial, record.outcome, True, study.status, "")
    if record.status == "withdrawn":
        return telling.tell_anew(study, record, _first(study, record, told))
    return telling.tell(study, told)


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except HalfstepError as error:
        raise error.of_batch(place) from None


def _fate(receipt: Receipt, before: TrialRecord, now: TrialRecord) -> Fate:
    if not receipt.repeat:
        return _BY_OUTCOME.get(receipt.outcome, "new")
    return "repeat" if before.measurement in (None, now.measurement) else "completes"


def _before(study: Study, place: str, told: Tell) -> _Before:
    record = study.record(told.trial)
    if record.measurement is None or record.status == "withdrawn" or record.old_value_of is not None:
        return _Before(record)
    with _blaming(place):
        again = telling.compared(study, record, telling.read(study, record, told), told)
        if not (again.contradicted or again.unstored):
            return _Before(record)
        difference = matching.difference(study.definition.objective, record.measurement, _right(study, record, told))
    return _Before(record, difference, bool(again.contradicted))


def _right(study: Study, record: TrialRecord, told: Tell) -> Measurement:
    """An empty cell takes nothing away."""
    old = record.measurement
    reading, extras = telling.read(study, record, told, old)
    return Measurement(record.trial, 0, "correct", reading, told.note or record.note, record.extras | extras, study.now)


def _first(study: Study, withdrawn: TrialRecord, told: Tell) -> Measurement:
    return _right(study, withdrawn.untold(), told)._replace(origin="tell")


def _mend(study: Study, record: TrialRecord, told: Tell) -> TrialRecord:
    if record.status != "withdrawn":
        return mending.overwrite(study, record, _right(study, record, told))
    study.state.spent += 1
    return mending.overwrite(study, record, _first(study, record, told))
