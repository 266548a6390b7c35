"""Changing many measurements at once. The search follows in one pass, and no later trial is lost by that."""

from collections.abc import Sequence

from msgspec.structs import replace

from halfstep.study.ledger.records import Measurement, TrialRecord
from halfstep.study.rules import confirming, own, replaying, valuing
from halfstep.study.rules.stopping import reconsider, settle
from halfstep.study.state.state import ADDED
from halfstep.study.study import Study


def overwrite(study: Study, record: TrialRecord, right: Measurement) -> TrialRecord:
    """In the ledger alone."""
    objective, wrong = study.definition.objective, record.measurement
    assert wrong is not None
    if valuing.learnt(objective, wrong) != valuing.learnt(objective, right):
        keep_old_value(study, record)
    if wrong.reading.failed and not right.reading.failed and record.counts and record.serial != ADDED:
        study.forget_failures()
    if record.counts or record.status == "withdrawn":
        record = replace(record, status="failed" if right.reading.failed else "measured")
    return study.ledger.put_measurement(record, right._replace(trial=record.trial, version=wrong.version + 1))


def keep_old_value(study: Study, wrong: TrialRecord) -> None:
    """After any correction, an entry of its own shows it."""
    state = study.state
    study.ledger.put_trial(replace(wrong, trial=state.next_trial, status="superseded", old_value_of=wrong.trial))
    state.next_trial += 1


def follow(study: Study, changed: Sequence[TrialRecord], since: int | None = None) -> None:
    """Bring the search in line with the ledger. `since` is the position at which it heard of the user's own rows."""
    if any(record.role == "own" for record in changed):
        own.rank_anew(study)
    if not changed or (study.definition.given_gains and all(record.serial == ADDED for record in changed)):
        return
    with study.may_reopen():
        for slots in filter(None, map(study.slots, {record.serial for record in changed})):
            study.put(replaying.reopened(study, slots))
        _learn_again(study, changed, since)
        reconsider(study, keep_confirmation=True)
        confirming.follow_goals(study)
        settle(study)


def _learn_again(study: Study, changed: Sequence[TrialRecord], since: int | None) -> None:
    state, definition, opening = study.state, study.definition, study.state.opening
    closings = filter(None, map(study.ledger.closing, {record.serial for record in changed} - {ADDED}))
    positions = [closing.position for closing in closings] + ([] if since is None else [since - 1])
    rests_on_them = any(record.trial < opening.trial for record in changed)
    if opening.x is not None and rests_on_them and not (definition.method.fits_model and study.has_moved):
        state.opening = replace(opening, is_due=False)
        replaying.reopen(study)
    elif definition.method.fits_model:
        replaying.refit(study)
    elif positions and (start := max(min(positions), opening.position)) < state.next_position:
        replaying.replay(study, start)
