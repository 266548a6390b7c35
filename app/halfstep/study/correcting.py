"""Undoing a wrong measurement."""

from dataclasses import replace

import numpy as np

from halfstep.errors import ConflictError
from halfstep.study.events import Correct
from halfstep.study.state import NOBODY, Closing, Slots, TrialRecord
from halfstep.study.stopping import reopen, settle
from halfstep.study.study import Study
from halfstep.study.telling import checked_record, close_if_due, fill, has_failed, reading
from halfstep.study.views import Correction

UNASKED_REWIND = 10  # iterations


def correct(study: Study, request: Correct) -> Correction:
    record = checked_record(study, request)
    if record.told_at is None:
        raise ConflictError(f"trial: {record.trial} has no measurement to correct; use tell", field="trial")
    if record.old_value_of is not None:
        raise ConflictError(f"trial: {record.trial} keeps an old value; correct trial {record.old_value_of} instead")
    value, gradient = reading(request)
    right = replace(record, value=value, gradient=gradient, note=request.note or record.note)
    right.extras = request.extras or record.extras
    changed = (value, gradient) != (record.value, record.gradient)
    counted = record.status in ("measured", "failed")
    if counted:
        right.status = "failed" if has_failed(right) else "measured"
    closing = study.log.closing(record.serial) if counted else None
    superseded = 0
    if closing is not None:
        if request.rewind is not False and (changed or request.rewind) and _matters(study, closing, right):
            superseded = _mend_closed(study, closing, right, asked=bool(request.rewind))
    elif counted and changed and (slots := study.slots(record.serial)) and _alters(slots, right):
        _mend_open(study, slots, right)
    for held in [slots for slots in study.state.open.values() if not slots.missing]:
        close_if_due(study, held)  # its update diverged before, and may not now
    if changed:
        _keep_old_value(study, record)
        right.told_at = study.now
    study.log.put_trial(right)
    settle(study)
    return Correction(record.trial, superseded)


def _keep_old_value(study: Study, record: TrialRecord) -> None:
    study.log.put_trial(replace(record, trial=study.state.next_trial, status="superseded", old_value_of=record.trial))
    study.state.next_trial += 1


def _alters(slots: Slots, right: TrialRecord) -> bool:
    """Whether the right result differs from what the iteration holds. A failure whose retry was measured does not."""
    holder = slots.trials[right.slot]
    if holder == NOBODY:
        return not has_failed(right)
    return holder == right.trial and (slots.values[right.slot], slots.gradient) != (right.value, right.gradient)


def _matters(study: Study, closing: Closing, right: TrialRecord) -> bool:
    """Given gains learn nothing from a dropped iteration, so only the failures that dropped it matter."""
    ignored = closing.update is None and study.definition.specification.gains is not None
    return _alters(closing.slots, right) and not (ignored and closing.slots.failures.count(right.slot) < 2)


def _empty(slots: Slots, right: TrialRecord) -> None:
    """Take back what the trial had done to its slot."""
    if slots.trials[right.slot] == right.trial:
        slots.trials[right.slot], slots.values[right.slot] = NOBODY, np.nan
        slots.missing += 1
    elif right.slot in slots.failures:
        slots.failures.remove(right.slot)


def _mend_open(study: Study, slots: Slots, right: TrialRecord) -> None:
    searching = slots.serial in study.state.open
    completes = slots.missing == (slots.trials[right.slot] == NOBODY)
    if searching and completes and (study.state.reason == "diverged" or study.state.stopped):
        reopen(study)
    _empty(slots, right)
    fill(study, slots, right)


def _mend_closed(study: Study, closing: Closing, right: TrialRecord, *, asked: bool) -> int:
    if closing.before is None:
        _revise(study, closing, right)
        return 0
    state = study.state
    # Iterations that were already open were not led by the wrong value, so they are kept.
    kept = study.log.closings_after(closing.position, closing.next_serial)
    stay = closing.before.iterations + sum(one.update is not None for one in (closing, *kept))
    lost = state.progress.iterations - stay
    if lost > UNASKED_REWIND and not asked:
        raise ConflictError(
            f"rewind: this correction would take back {lost} later iterations; send rewind: true to do that, "
            "or rewind: false to mend the log alone",
            field="rewind",
            iterations=lost,
        )
    superseded = study.log.rewind(closing.position, closing.next_serial)
    still_open = [slots for serial, slots in state.open.items() if serial < closing.next_serial]
    reopened = [closing.slots, *(one.slots for one in kept)]
    state.open = {slots.serial: slots for slots in sorted([*still_open, *reopened], key=lambda slots: slots.serial)}
    state.leases = {trial: lease for trial, lease in state.leases.items() if lease.serial < closing.next_serial}
    state.progress, state.next_position, state.next_iteration = closing.before, closing.position, closing.next_iteration
    reopen(study)
    _empty(closing.slots, right)
    for slots in reopened:
        if slots is closing.slots:
            fill(study, slots, right)
        else:
            close_if_due(study, slots)
        for slot in range(len(slots.trials)) if slots.serial in state.open else ():
            study.offer(slots, slot)
    return superseded


def _revise(study: Study, closing: Closing, right: TrialRecord) -> None:
    """A model keeps every later measurement, and refits."""
    state, slots = study.state, closing.slots
    slots.trials[right.slot] = right.trial
    slots.values[right.slot] = np.nan if right.value is None else right.value
    study.log.put_closing(closing)
    with np.errstate(all="ignore"):
        method_state = study.definition.method.revise(state.progress.method, study.evidence(slots))
    state.progress = replace(state.progress, method=method_state)
    if state.stopped:
        reopen(study)
