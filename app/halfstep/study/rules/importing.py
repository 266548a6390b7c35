"""What each upload entered in the ledger, and taking that back."""

from collections import defaultdict
from collections.abc import Collection

from msgspec.structs import replace

from halfstep.errors import NotFoundError
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies.files import Withdrawal
from halfstep.study.rules import matching, mending, own, versions
from halfstep.study.specification.requests import Withdraw
from halfstep.study.state.state import ADDED, FileKind, Import
from halfstep.study.study import Study

_KEPT = 100  # imports that can be withdrawn, and gaps that are stepped over
_ENTERED = matching.PRIVATE * 3  # before an import's number, for each measurement's trial and version, in turns
_LONGEST_NAME = 80


def note(study: Study, kind: FileKind, name: str, revived: Collection[int] = ()) -> int | None:
    """Make an import of the measurements that this operation has entered, if any. Gives its number."""
    state, measurements = study.state, study.ledger.changes.measurements
    if not (entered := sorted({(one.trial, 0 if one.trial in revived else one.version) for one in measurements})):
        return None
    number, trials = state.imports[-1].number + 1 if state.imports else 1, (entered[0][0], entered[-1][0])
    rows, touched = sum(not version for _, version in entered), len(dict(entered))
    new = Import(number, kind, name[:_LONGEST_NAME], study.now, state.next_position, rows, touched - rows, trials)
    state.imports = (*state.imports, new)[-_KEPT:]
    study.ledger.put_key(f"{_ENTERED}{number}", [one for pair in entered for one in pair])
    return number


def _entered(study: Study, number: int) -> dict[int, set[int]]:
    """By trial, the versions. 0 is among them if the import brought the measurement, and did not just amend it."""
    pairs, entered = study.ledger.keyed(f"{_ENTERED}{number}") or [], defaultdict(set)
    for trial, version in zip(pairs[::2], pairs[1::2], strict=True):
        if trial in study.kept_trials:
            entered[trial].add(version)
    return entered


def withdraw(study: Study, request: Withdraw) -> Withdrawal:
    """Its measurements stay in the ledger and no longer count. Those that it amended are again as they were."""
    study.check_identity(request.study_id)
    state, wrong = study.state, _find(study, request.import_id)
    if wrong.withdrawn:
        return Withdrawal(wrong.number, 0, 0, True, "")
    entered = _entered(study, wrong.number)
    records = [one for one in study.ledger.trials(entered) if one.counts or one.status == one.outcome == "unused"]
    gone = [_withdrawn(study, one) for one in records if 0 in entered[one.trial]]
    amended = [_restored(study, one, entered[one.trial]) for one in records if 0 not in entered[one.trial]]
    restored = list(filter(None, amended))
    state.imports = tuple(replace(one, withdrawn=True) if one is wrong else one for one in state.imports)
    paid = [one for one in gone if one.serial != ADDED and one.outcome != "unused"]
    state.spent -= len(paid)
    _close_up(study, [one.trial for one in gone if one.serial == ADDED])
    if any(one.reading.failed for one in paid):
        study.forget_failures()
    if state.clock is None:
        own.follow_context_anew(study)
    mending.follow(study, [*gone, *restored], wrong.position if wrong.kind == "table" else None)
    warning = _warning(study, wrong, len(amended) - len(restored), len(entered))
    return Withdrawal(wrong.number, len(gone), len(restored), False, warning)


def _warning(study: Study, wrong: Import, changed_since: int, kept: int) -> str:
    said = []
    if changed_since:
        said.append(f"Measurements that were changed again afterwards stay as they are: {changed_since:,}.")
    if old := wrong.rows + wrong.amended - kept:
        said.append(f"Measurements so old that only a summary is left of them stay in that: {old:,}.")
    if wrong.rows and any(one.number > wrong.number and not one.withdrawn for one in study.state.imports):
        said.append("If a later file had some of the same rows, bring that file in again to keep them.")
    return " ".join(said)


def _find(study: Study, number: int) -> Import:
    for one in study.state.imports:
        if one.number == number:
            return one
    raise NotFoundError(
        f"import_id: there is no import {number} among the study's latest {_KEPT}; list them to see their numbers",
        field="import_id",
    )


def _withdrawn(study: Study, record: TrialRecord) -> TrialRecord:
    assert record.measurement is not None
    if record.serial != ADDED:  # a mended worksheet can fill it again
        versions.annul(study, record.trial, range(record.measurement.version + 1))
    return study.ledger.put_trial(replace(record, status="withdrawn"))


def _restored(study: Study, record: TrialRecord, wrong: set[int]) -> TrialRecord | None:
    """To the latest version that stands without these. None if it has a later one than they."""
    assert record.measurement is not None
    before = versions.standing(study, record)
    right = [one for one in before if one.version not in wrong]
    versions.annul(study, record.trial, wrong)
    if record.serial == ADDED:
        keys = [{matching.key(replace(record, measurement=one)) for one in side} for side in (before, right)]
        own.forget(study, record.trial, keys[0] - keys[1])
    if right[-1] is before[-1]:
        return None
    versions.annul(study, record.trial, [record.measurement.version + 1])  # a copy, which must fall with its original
    return mending.overwrite(study, record, right[-1])


def _close_up(study: Study, lot: list[int]) -> None:
    state = study.state
    if lot and len(lot) == lot[-1] + 1 - lot[0]:
        widest = sorted([*state.gaps, (lot[0], lot[-1] + 1)], key=lambda gap: gap[0] - gap[1])[:_KEPT]
        state.gaps = tuple(sorted(widest))
        state.late_lots = tuple(one for one in state.late_lots if one[0] != lot[0])
