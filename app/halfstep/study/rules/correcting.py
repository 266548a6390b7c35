"""Replacing a wrong measurement, and undoing what it did."""

from collections.abc import Mapping

from msgspec.structs import replace

from halfstep.errors import ConflictError
from halfstep.study.ledger.records import CAUSE, REMOVED, Closing, Measurement, TrialRecord
from halfstep.study.replies.views import Correction
from halfstep.study.rules import mending, own, replaying, valuing
from halfstep.study.rules.stopping import reconsider, settle
from halfstep.study.rules.telling import checked_record, follow_actual, read
from halfstep.study.specification.requests import Correct
from halfstep.study.state.state import ADDED, NOBODY, Slots
from halfstep.study.study import Study

UNASKED_REWIND = 10  # iterations


def correct(study: Study, request: Correct) -> Correction:
    study.open_if_due()
    with study.may_reopen():
        return _correct(study, request)


def _correct(study: Study, request: Correct) -> Correction:
    record = checked_record(study, request)
    if (wrong := record.measurement) is None:
        raise ConflictError(
            f"trial: {record.trial} has no measurement to correct; use tell",
            field="trial",
            plain=f"Trial {record.trial} has no measurement to correct yet.",
        )
    if record.old_value_of is not None:
        raise ConflictError(f"trial: {record.trial} keeps an old value; correct trial {record.old_value_of} instead")
    kept = replace(record, measurement=None) if request.replace else record
    (reading, extras), note = read(study, kept, request, kept.measurement), request.note or kept.note
    changed = _learnt(study, wrong) != _learnt(study, wrong._replace(reading=reading, extras=extras))
    changed |= (wrong.extras.get(CAUSE) == REMOVED) != (extras.get(CAUSE) == REMOVED)
    if changed or (note, extras) != (wrong.note, wrong.extras):
        told_at = study.now if changed else wrong.told_at
        right = Measurement(record.trial, wrong.version + 1, "correct", reading, note, extras, told_at)
        if record.status == "unused" and record.extras.get(CAUSE) == REMOVED:
            record = replace(record, status="failed")  # so that it can count again
        status = ("failed" if reading.failed else "measured") if record.counts else record.status
        status = "unused" if extras.get(CAUSE) == REMOVED and reading.failed else status
        if (mended := study.ledger.put_measurement(replace(record, status=status), right)).serial == ADDED:
            own.remember(study, mended)
        if mended.serial != ADDED or study.state.clock is None:
            follow_actual(study, record, mended)
        if wrong.reading.failed and mended.status == "measured" and mended.serial != ADDED:
            study.forget_failures()
    superseded, warning, closing = 0, "", study.ledger.closing(record.serial)
    if _came_before(study, record, closing):
        warning = _mend_opening(study, record, request.rewind) if changed else ""
    elif record.counts:
        superseded = _mend(study, record, closing, request.rewind, changed=changed)
    if changed:
        mending.keep_old_value(study, record)
    settle(study)
    return Correction(record.trial, superseded, warning)


def _learnt(study: Study, measurement: Measurement | None) -> object:
    """The part of it that a method is given."""
    return measurement and valuing.learnt(study.definition.objective, measurement)


def _came_before(study: Study, record: TrialRecord, closing: Closing | None) -> bool:
    """Whether the present method has it from elsewhere than its own iterations."""
    opening = study.state.opening
    if closing is not None:
        return closing.position < opening.position
    return record.role == "own" or (record.serial < opening.serial and study.slots(record.serial) is None)


def _mend_opening(study: Study, wrong: TrialRecord, rewind: bool | None) -> str:
    """For a measurement that the present method did not plan. Gives a warning, or nothing."""
    definition, opening = study.definition, study.state.opening
    if slots := study.slots(wrong.serial):
        _mend_open(study, slots)
    if rewind and wrong.role != "own":
        raise ConflictError(
            f"rewind: the study has been changed since trial {wrong.trial}, and cannot go back past that; "
            "leave out rewind",
            plain=f"The study has been changed since trial {wrong.trial}, so no later trial can be set aside for it.",
            field="rewind",
        )
    if rewind is False or not wrong.counts:
        return ""
    if definition.method.fits_model:
        own.take_in(study, [wrong])
    elif opening.x is not None and wrong.trial < opening.trial and not definition.given_gains:
        replaying.reopen(study)
    elif wrong.role == "own":
        own.take_in(study, [wrong])
        return ""
    else:
        return "The log is mended. The steps that the old value led to stand."
    reconsider(study, keep_confirmation=True)
    return ""


def _mend(study: Study, wrong: TrialRecord, closing: Closing | None, rewind: bool | None, *, changed: bool) -> int:
    """Bring the study in line with the ledger. Says how many trials that superseded."""
    definition = study.definition
    if closing is None:
        if changed and (slots := study.slots(wrong.serial)):
            _mend_open(study, slots)
        return 0
    if not (changed or (rewind and wrong.trial in closing.stale)):
        return 0
    if rewind is False:
        _leave_stale(study, closing, wrong)
    elif definition.method.fits_model:
        replaying.refit(study)
        reconsider(study, keep_confirmation=True)
    elif _matters(study, closing, wrong):
        led_nothing = closing.next_serial == study.state.next_serial  # then going back costs no measurement
        if rewind or definition.given_gains or led_nothing:
            return _rewind(study, closing, asked=bool(rewind))
        replaying.replay(study, closing.position)
        reconsider(study, keep_confirmation=True)
    return 0


def _mend_open(study: Study, slots: Slots) -> None:
    was_complete, fresh = not slots.missing, replaying.reopened(study, slots)
    study.put(fresh)
    if slots.serial in study.state.open and (was_complete or not fresh.missing):
        reconsider(study, keep_confirmation=not study.definition.given_gains)


def _leave_stale(study: Study, closing: Closing, wrong: TrialRecord) -> None:
    """The old value's update stands. A checkpoint keeps its result, so that no replay needs the value itself."""
    assert wrong.measurement is not None
    after = closing.position + 1
    if not study.definition.method.fits_model and (study.ledger.storage.checkpoint(after) or (0,))[0] != after:
        study.ledger.put_checkpoint(after, replaying.progress_at(study, after))
    study.ledger.put_closing(replace(closing, stale={wrong.trial: wrong.measurement.version} | closing.stale))


def _matters(study: Study, closing: Closing, wrong: TrialRecord) -> bool:
    """Whether this correction changes what the method is given. A failure whose retry was measured does not."""
    if wrong.trial in closing.stale:
        wrong = replace(wrong, measurement=study.ledger.versions(wrong.trial)[closing.stale[wrong.trial]])
    now = study.records(closing.slots)
    then = now | {wrong.trial: wrong}
    old, new = (replaying.refilled(closing.slots, trials) for trials in (then, now))
    if study.definition.given_gains and closing.update is None:  # they learn nothing from a dropped iteration
        return bool(old.hopeless) and not new.hopeless
    return (_held(study, old, then), not old.hopeless) != (_held(study, new, now), not new.hopeless)


def _held(study: Study, slots: Slots, trials: Mapping[int, TrialRecord]) -> list[object]:
    return [None if trial == NOBODY else _learnt(study, trials[trial].measurement) for trial in slots.trials]


def _rewind(study: Study, closing: Closing, *, asked: bool) -> int:
    """Go back to just before this closing. Iterations that were open by then were not led by it, and are kept."""
    state, before = study.state, replaying.progress_at(study, closing.position)
    kept = [closing, *study.ledger.storage.closings_after(closing.position, closing.next_serial)]
    lost = state.progress.iterations - before.iterations - sum(one.update is not None for one in kept)
    superseded = study.ledger.rewind(closing.position, closing.next_serial)
    if lost > UNASKED_REWIND and not asked:
        raise ConflictError(
            f"rewind: this correction would take back {lost} later iterations; send rewind: true to do that, "
            "or rewind: false to mend the log alone",
            field="rewind",
            iterations=lost,
            trials=superseded,
            plain=f"This would set aside {superseded:,} later trials. Correct it on the study's page, which asks how.",
        )
    state.leases = {trial: lease for trial, lease in state.leases.items() if lease.serial < closing.next_serial}
    reopened = [replaying.reopened(study, one.slots) for one in kept]
    still_open = [slots for serial, slots in state.open.items() if serial < closing.next_serial]
    state.open = {slots.serial: slots for slots in sorted([*still_open, *reopened], key=lambda slots: slots.serial)}
    state.progress, state.next_position, state.next_iteration = before, closing.position, closing.next_iteration
    state.marks = tuple(mark for mark in state.marks if mark.position <= closing.position)
    reconsider(study, reopened, keep_confirmation=False)
    return superseded
