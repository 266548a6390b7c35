"""What each upload entered in the ledger, and taking that back."""

from collections.abc import Collection

from msgspec.structs import replace

from halfstep.errors import NotFoundError
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies.files import Withdrawal
from halfstep.study.rules import matching, mending, own
from halfstep.study.specification.requests import Withdraw
from halfstep.study.state.state import ADDED, FileKind, Import
from halfstep.study.study import Study

_KEPT = 100  # imports that can be withdrawn, and gaps that are stepped over
_ENTERED = matching.PRIVATE * 3  # before an import's number, for its trials and the first version of each, in turns
_LONGEST_NAME = 80


def note(study: Study, kind: FileKind, name: str, revived: Collection[int] = ()) -> int | None:
    """Make an import of the measurements that this operation has entered, if any. Gives its number."""
    state, entered = study.state, reversed(study.ledger.changes.measurements)
    if not (first := {one.trial: 0 if one.trial in revived else one.version for one in entered}):
        return None
    number, amended = state.imports[-1].number + 1 if state.imports else 1, sum(map(bool, first.values()))
    counts, trials = (len(first) - amended, amended), (min(first), max(first))
    new = Import(number, kind, name[:_LONGEST_NAME], study.now, state.next_position, *counts, trials)
    state.imports = (*state.imports, new)[-_KEPT:]
    study.ledger.put_key(f"{_ENTERED}{number}", [one for pair in sorted(first.items()) for one in pair])
    return number


def withdraw(study: Study, request: Withdraw) -> Withdrawal:
    """Its measurements stay in the ledger and no longer count. Those that it amended are again as they were."""
    study.check_identity(request.study_id)
    state, wrong = study.state, _find(study, request.import_id)
    if wrong.withdrawn:
        return Withdrawal(wrong.number, 0, 0, True, "")
    entered = study.ledger.keyed(f"{_ENTERED}{wrong.number}") or []
    first = dict(zip(entered[::2], entered[1::2], strict=True))
    records = [one for one in study.ledger.trials(filter(study.kept_trials.__contains__, first)) if one.counts]
    gone = [study.ledger.put_trial(replace(one, status="withdrawn")) for one in records if not first[one.trial]]
    restored = [back for one in records if first[one.trial] and (back := _restored(study, one, first[one.trial]))]
    state.imports = tuple(replace(one, withdrawn=True) if one is wrong else one for one in state.imports)
    state.spent -= sum(one.serial != ADDED for one in gone)
    _close_up(study, [one.trial for one in gone if one.serial == ADDED])
    if any(one.serial != ADDED and one.reading.failed for one in gone):  # they were no sign of trouble with the rig
        state.attendance.restart(study.now)
    if state.clock is None:
        own.follow_context_anew(study)
    mending.follow(study, [*gone, *restored], wrong.position if wrong.kind == "table" else None)
    left = len(records) - len(gone) - len(restored)
    warning = f"Measurements that were changed again afterwards stay as they are: {left:,}." if left else ""
    return Withdrawal(wrong.number, len(gone), len(restored), False, warning)


def _find(study: Study, number: int) -> Import:
    for one in study.state.imports:
        if one.number == number:
            return one
    raise NotFoundError(
        f"import_id: there is no import {number} among the study's latest {_KEPT}; list them to see their numbers",
        field="import_id",
    )


def _restored(study: Study, record: TrialRecord, version: int) -> TrialRecord | None:
    """To what it was before this version, unless there is a later one."""
    *_, before, latest = study.ledger.versions(record.trial)
    if latest.version != version:
        return None
    restored = mending.overwrite(study, record, before)
    if record.serial == ADDED and matching.key(record) != matching.key(restored):
        own.forget(study, record)
    return restored


def _close_up(study: Study, lot: list[int]) -> None:
    state = study.state
    if lot and len(lot) == lot[-1] + 1 - lot[0]:
        widest = sorted([*state.gaps, (lot[0], lot[-1] + 1)], key=lambda gap: gap[0] - gap[1])[:_KEPT]
        state.gaps = tuple(sorted(widest))
        state.late_lots = tuple(one for one in state.late_lots if one[0] != lot[0])
