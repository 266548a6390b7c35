"""What a measurement does to a study."""

from dataclasses import replace

import numpy as np

from halfstep import limits
from halfstep.errors import ConflictError, InvalidInputError
from halfstep.study import monitor
from halfstep.study.events import Next, Result, Tell
from halfstep.study.state import Closing, Outcome, Progress, Slots, TrialRecord, Update
from halfstep.study.stopping import settle
from halfstep.study.study import Study
from halfstep.study.views import Receipt, receipt

FAILURES_TO_PAUSE = 20
_RESOLUTION = 2.0**52  # beyond this many c from the start, x + c and x − c are the same float


def tell(study: Study, told: Tell | Next) -> Receipt:
    record = checked_record(study, told)
    if record.told_at is not None:
        _require_repeat(study, record, told)
        return receipt(study, record, repeat=True)
    record.value, record.gradient = reading(told)
    record.note, record.extras, record.told_at = told.note, told.extras, study.now
    study.state.leases.pop(record.trial, None)
    record.outcome = _use(study, record)
    if record.status != "superseded":
        record.status = record.outcome if record.outcome in ("failed", "unused") else "measured"
    study.log.put_trial(record)
    settle(study)
    return receipt(study, record, repeat=False)


def checked_record(study: Study, told: Tell | Next) -> TrialRecord:
    """The trial that is meant, once the tell is known to suit this study."""
    study.check_identity(told.study_id)
    size, needed = len(study.definition.space.names), study.definition.method.needs_gradient
    if told.gradient and not needed:
        raise InvalidInputError("gradient: only the method rm takes one; leave it out", field="gradient")
    if not needed and told.value is None and not told.is_failure:
        raise InvalidInputError("value: there is no value; send the measurement, or failed: true", field="value")
    record = study.record(told.trial)
    confirmation = study.state.confirmation
    confirms = confirmation is not None and confirmation.slots.serial == record.serial and told.value is not None
    if needed and not (told.is_failure or confirms) and len(told.gradient or ()) != size:
        raise InvalidInputError(
            f"gradient: the method rm needs one number for each parameter; send a list of {size}", field="gradient"
        )
    return record


def reading(told: Result) -> tuple[float | None, list[float] | None]:
    """The value and the gradient to store. A failure has neither."""
    if told.is_failure:
        return None, None
    return told.value, [number for number in told.gradient or () if number is not None] or None


def has_failed(record: TrialRecord) -> bool:
    return record.value is None and record.gradient is None


def _require_repeat(study: Study, record: TrialRecord, told: Result) -> None:
    if reading(told) == (record.value, record.gradient):
        return
    if any(reading(told) == (old.value, old.gradient) for old in study.log.old_values(record.trial)):
        return
    stored = "as failed" if has_failed(record) else f"the value {record.value!r}"
    raise ConflictError(
        f"value: trial {record.trial} was already told {stored}; to change that, use correct",
        field="value",
        trial=record.trial,
        value=record.value,
    )


def _use(study: Study, record: TrialRecord) -> Outcome:
    state = study.state
    slots = study.slots(record.serial)
    live = slots is not None and (not state.stopped or record.serial not in state.open)
    exhausted = state.budget is not None and state.spent >= state.budget
    if state.status == "finished" or exhausted or record.status == "superseded":
        counts = False
    elif slots is not None and live:
        counts = slots.wants(record.slot)
    else:  # its iteration was dropped or the search has stopped, but the measurement was made and is paid for
        wanted = study.is_stray(record.serial) if slots is None else slots.wants(record.slot)
        counts = wanted and _has_spare_budget(study)
    if slots is not None and not (counts and live):
        study.offer(slots, record.slot)
    if not counts:
        return "unused"
    state.spent += 1
    applied = slots is not None and live and fill(study, slots, record)
    _count_failures(study, record)
    return "failed" if has_failed(record) else "applied" if applied else "recorded"


def _has_spare_budget(study: Study) -> bool:
    state = study.state
    kept = study.definition.specification.confirm if state.confirmation is None else state.confirmation.slots.missing
    return state.budget is None or state.spent + kept < state.budget


def _count_failures(study: Study, record: TrialRecord) -> None:
    state = study.state
    state.failures_in_a_row = state.failures_in_a_row + 1 if has_failed(record) else 0
    if state.failures_in_a_row >= FAILURES_TO_PAUSE and state.status == "running":
        # Values that grow without end overflow, and then look like failures.
        diverged = monitor.diverging(state.progress.monitor, study.definition)
        state.status, state.reason = "paused", "diverged" if diverged else "failures"


def fill(study: Study, slots: Slots, record: TrialRecord) -> bool:
    """Put a trial's result in its empty slot. Says whether that led to an update."""
    if record.slot in slots.free:
        slots.free.remove(record.slot)
    if has_failed(record):
        slots.failures.append(record.slot)
        study.offer(slots, record.slot)
    else:
        slots.trials[record.slot], slots.gradient = record.trial, record.gradient
        slots.values[record.slot] = np.nan if record.value is None else record.value
        slots.missing -= 1
    return slots.serial in study.state.open and close_if_due(study, slots)


def close_if_due(study: Study, slots: Slots) -> bool:
    """Apply an iteration that is complete, or drop one with a point that failed twice. Says whether it applied."""
    if not slots.missing:
        return _apply(study, slots)
    if any(slots.failures.count(slot) > 1 and slots.trials[slot] < 0 for slot in slots.failures):
        before = study.state.progress
        method_state = study.definition.method.drop(before.method, study.evidence(slots))
        _close(study, slots, replace(before, method=method_state), None)
    return False


def _apply(study: Study, slots: Slots) -> bool:
    definition, state = study.definition, study.state
    before, space = state.progress, definition.space
    with np.errstate(all="ignore"):  # an overflow is caught by its result
        evidence = study.evidence(slots)
        step = definition.method.update(before.method, evidence)
        x, plan = step.state.x, evidence.plan
        reach = _RESOLUTION * plan.c if definition.specification.gains and plan.c else limits.LARGEST_NUMBER
        if not (np.abs(x).max() < reach and space.holds(x) and space.holds(step.x_half)):
            if state.status != "finished":
                state.status, state.reason = "paused", "diverged"
            return False
        estimate = definition.method.estimate(step.state)
        watched = monitor.observe(before.monitor, definition, evidence, x, estimate)
        state.stopped = state.stopped or monitor.verdict(watched, definition, estimate)
    path = (space.to_user(point, rounded=False) for point in (before.method.x, step.x_half, x))
    update = Update(plan.turn.iteration, float(step.a), float(plan.c), *path)
    _close(study, slots, Progress(step.state, watched, before.iterations + 1), update)
    return True


def _close(study: Study, slots: Slots, after: Progress, update: Update | None) -> None:
    state = study.state
    before = None if study.definition.method.fits_model else state.progress
    study.log.put_closing(Closing(state.next_position, slots, before, state.next_serial, state.next_iteration, update))
    del state.open[slots.serial]
    state.next_position += 1
    state.progress = after
