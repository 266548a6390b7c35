"""What a measurement does to a study."""

from typing import NamedTuple

from msgspec.structs import replace

from halfstep.errors import ConflictError, InvalidInputError
from halfstep.objective.objective import Objective
from halfstep.study import believing, evidence
from halfstep.study.ledger.records import Measurement, Outcome, Reading, TrialRecord
from halfstep.study.replies import warnings
from halfstep.study.replies.views import Receipt, Trial
from halfstep.study.rules import matching, own, replaying, thinning, valuing, withdrawing
from halfstep.study.rules.stopping import move_on
from halfstep.study.rules.updating import close_if_due
from halfstep.study.rules.valuing import Told
from halfstep.study.rules.versions import standing
from halfstep.study.specification.kinds import Feature
from halfstep.study.specification.requests import NO_VALUE, Next, Result, Tell
from halfstep.study.state import monitor
from halfstep.study.study import Study
from halfstep.validation import quoted

FAILURES_TO_PAUSE = 20


def tell(study: Study, told: Tell | Next) -> Receipt:
    record = checked_record(study, told)
    new = read(study, record, told)
    if record.measurement is not None:
        return _repeat(study, record, new, told)
    return _enter(study, record, Measurement(record.trial, 0, "tell", new.reading, told.note, new.extras, study.now))


def tell_anew(study: Study, withdrawn: TrialRecord, right: Measurement) -> Receipt:
    """Of a trial that no iteration has, since its withdrawn measurement was never used."""
    assert withdrawn.measurement is not None
    return _enter(study, withdrawn, right._replace(version=withdrawn.measurement.version + 1))


def tell_number(study: Study, trial: Trial, value: float) -> Receipt:
    """The same of a usable number and nothing else. That is most tells, and checking a request is a tenth of each."""
    study.check_identity(trial.study_id)
    definition, record = study.definition, study.record(trial.trial)
    if record.measurement is not None or definition.objective.names or definition.method.needs_gradient:
        return tell(study, Tell(trial=trial.trial, value=value))
    return _enter(study, record, Measurement(record.trial, 0, "tell", Reading(value), "", {}, study.now))


def _enter(study: Study, asked: TrialRecord, measurement: Measurement) -> Receipt:
    state, wanted, failed = study.state, is_wanted(study, asked), measurement.reading.failed
    lease = state.leases.pop(asked.trial, None)
    if state.clock is not None and state.max_seconds is not None:
        state.clock = state.clock.after_trial(study.now - asked.asked_at)
    if 0 <= asked.serial < state.opening.serial:
        study.open_if_due()  # or it would take this measurement in, unless somebody had looked before
    status = "unused" if not wanted else "failed" if failed else "measured"
    record = asked if asked.status == "superseded" else replace(asked, status=status)
    record = study.ledger.put_measurement(record, measurement)
    is_pruned = failed and record.is_pruned
    state.attendance.told(record.worker, record.asked_at, study.now, failed=failed and not is_pruned)
    follow_actual(study, asked, record)
    outcome = _use(study, record, failed=failed, pruned=is_pruned) if wanted else "unused"
    record = study.ledger.put_trial(replace(record, outcome=outcome))
    if lease and (failed or not wanted):
        study.give_back(lease)
    move_on(study)
    thinning.thin_if_due(study)
    if wanted and not is_pruned:
        _count_failures(study, failed=failed)
    return Receipt(record.trial, outcome, False, study.status, _warning(study, record))


def follow_actual(study: Study, before: TrialRecord, after: TrialRecord) -> None:
    """The latest trial knows best how the context stands, unless it has been given anew since."""
    space, state = study.definition.space, study.state
    if space.context:
        old, new = (space.picked(point, space.context) for point in believing.measured_at(space, [before, after]))
        state.latest = new if state.latest == old else state.latest


def _warning(study: Study, record: TrialRecord) -> str:
    warning, kind, reading = warnings.of_tell(study, record), study.definition.kind, record.reading
    if record.outcome == "unused" or not (record.role == "own" or reading.stderr or reading.actual or reading.gradient):
        return warning
    told: list[tuple[Feature, str, object]] = [
        ("own points", "the value of an own point", record.role == "own"),
        ("stderr", "stderr", reading.stderr),
        ("actual", "actual", reading.actual),
    ]
    if unused := [name for one, name, given in told if given and not kind.honours(one, has_moved=study.has_moved)]:
        warning += f" {kind.unused(unused)}; it is stored."
    if faulty := believing.disbelieved(study.definition.space, record):
        warning += (
            f" The actual setting of {quoted(faulty)} is too far from the one asked for to be true. It is stored, but "
            f"the study goes by the one asked for; if you know the right one, correct trial {record.trial}."
        )
    if study.definition.specification.target is not None and reading.gradient and reading.value is None:
        warning += " The target is judged by the values, so send one with each gradient."
    return warning.lstrip()


def checked_record(study: Study, told: Tell | Next, *, revives: bool = False) -> TrialRecord:
    """The trial that is meant, once the tell is known to suit this study."""
    study.check_identity(told.study_id)
    size, needed = len(study.definition.space.names), study.definition.method.needs_gradient
    if told.gradient and not needed:
        raise InvalidInputError("gradient: only the method rm takes one; leave it out", field="gradient")
    if not needed and told.value is None and not (told.is_failure or told.values):
        detail = "value: there is no value; send the measurement, or failed: true"
        raise InvalidInputError(detail, plain=NO_VALUE, field="value")
    record = study.record(told.trial)
    if record.status == "withdrawn" and not revives:
        raise ConflictError(
            f"trial: the file of trial {told.trial} was withdrawn; bring in a mended one", field="trial"
        )
    confirmation = study.state.confirmation
    confirms = confirmation is not None and confirmation.slots.serial == record.serial and told.value is not None
    if needed and not (told.is_failure or confirms) and len(told.gradient or ()) != size:
        raise InvalidInputError(
            f"gradient: the method rm needs one number for each parameter; send a list of {size}", field="gradient"
        )
    return record


def read(study: Study, record: TrialRecord, told: Result, kept: Measurement | None = None) -> Told:
    """What a tell says. A correction that leaves out `actual` or `stderr` keeps the stored one."""
    actual = record.reading.actual
    if told.actual:
        reached = study.definition.space.reached(told.actual, actual or record.x.tolist())
        actual = None if reached == record.x.tolist() else reached
    reading, extras = valuing.told(study.definition.objective, told, kept)
    stderr = record.reading.stderr if reading.stderr is None and not reading.failed else reading.stderr
    return Told(Reading(reading.value, reading.gradient, stderr, actual, reading.is_partial), extras)


class Again(NamedTuple):
    """A tell of a trial that has a measurement, held against that."""

    amended: Measurement  # with the notes, extras and objectives that it lacked
    contradicted: str  # the value that the trial was told, if this is another
    unstored: list[str]  # what else the trial has otherwise, and keeps


def compared(study: Study, record: TrialRecord, new: Told, told: Result) -> Again:
    """What it was told before a correction is no contradiction."""
    objective, latest, reading = study.definition.objective, record.measurement, new.reading
    assert latest is not None
    if (reading, told.note, new.extras) == (latest.reading, latest.note, latest.extras):
        return Again(latest, "", [])
    versions = standing(study, record)
    new_note = told.note if all(told.note != one.note for one in versions) else ""
    new_extras = {
        name: value
        for name, value in new.extras.items()
        if not _has_extra(versions, name, value) or valuing.mends(objective, latest, name, value)
    }
    is_new_value = all(one.reading.value != reading.value for one in versions)
    amended = valuing.completed(objective, latest, reading if is_new_value else Reading(), new_extras)
    amended = amended._replace(note=latest.note or new_note)
    unstored = ["note"] if new_note not in ("", amended.note) else []
    unstored += [f"side reading {name!r}" for name, value in new_extras.items() if amended.extras[name] != value]
    for field in ("stderr", "actual"):
        is_new = all(getattr(reading, field) != getattr(one.reading, field) for one in (*versions, amended))
        unstored += [field] if is_new and getattr(told, field) is not None else []
    return Again(amended, contradiction(objective, versions, new), unstored)


def _repeat(study: Study, record: TrialRecord, new: Told, told: Result) -> Receipt:
    """The same value again, or one that has been corrected since. A new note, extra or objective is added."""
    latest, (amended, contradicted, unstored) = record.measurement, compared(study, record, new, told)
    assert latest is not None
    if contradicted:
        said = f"trial {record.trial} was already told {contradicted}; to change that"
        raise ConflictError(
            f"value: {said}, use correct",
            plain=f"{said}, correct the trial",
            field="value",
            trial=record.trial,
            value=record.value,
        )
    if amended != latest and record.old_value_of is None:
        record = study.ledger.put_measurement(record, amended._replace(version=latest.version + 1, origin="tell"))
        if valuing.learnt(study.definition.objective, amended) != valuing.learnt(study.definition.objective, latest):
            replaying.learn_later(study)
    warning = _warning(study, record)
    if unstored:
        warning = f"This trial was told before, and keeps its {' and '.join(unstored)}; to change that, correct it."
    return Receipt(record.trial, record.outcome, True, study.status, warning)


def contradiction(objective: Objective, versions: list[Measurement], new: Told) -> str:
    """What the trial has been told, if this is neither that nor what it was told before a correction. Else ''."""
    latest, reading = versions[-1], new.reading
    if objective.names and not (latest.reading.failed or reading.failed):
        *earlier, stored, told = (
            evidence.by_name(objective, one) for one in (*versions, latest._replace(reading=reading, extras=new.extras))
        )
        for name in objective.names:
            was, now = evidence.number_in(stored.get(name)), evidence.number_in(told.get(name))
            if None not in (was, now) and now not in (was, *(evidence.number_in(one.get(name)) for one in earlier)):
                return f"{was!r} for {name!r}"
        return ""
    said = (reading.value, reading.gradient, reading.failed)
    if any(said == (one.reading.value, one.reading.gradient, one.reading.failed) for one in versions):
        return ""
    return (
        "as failed"
        if latest.reading.failed
        else "its values"
        if objective.names
        else f"the value {latest.reading.value!r}"
    )


def _has_extra(versions: list[Measurement], name: str, value: object) -> bool:
    return any(name in one.extras and matching.is_same(one.extras[name], value) for one in versions)


def is_wanted(study: Study, record: TrialRecord) -> bool:
    """Whether the measurement counts, and is paid for from the budget."""
    state, slots = study.state, study.slots(record.serial)
    is_awaited = state.stopped == "budget" and record.trial in state.leases  # the confirmation began without it
    is_late = state.wish != "finished" and (study.is_out_of_time or state.stopped == "max_seconds" or is_awaited)
    if (study.status == "finished" and not is_late) or study.exhausted or record.status == "superseded":
        return False
    if slots is None and not (study.is_stray(record.serial) or withdrawing.is_left_over(study, record)):
        return False
    if slots is not None and not slots.wants(record.slot):
        return False
    if slots is not None and not (state.stopped and record.serial in state.open):
        return True
    # Its iteration was dropped, or the search has stopped. It must not take what is set aside for confirmation.
    return state.budget is None or state.spent + study.set_aside < state.budget


def _use(study: Study, record: TrialRecord, *, failed: bool, pruned: bool) -> Outcome:
    """Give the trial its slot. The slot keeps it even if the iteration cannot be applied yet."""
    state, applied = study.state, False
    state.spent += 1
    thinning.keep(study, record.trial)
    if slots := study.slots(record.serial):
        study.put(slots := slots.placed(record.trial, record.slot, failed=failed, pruned=pruned))
        applied = record.serial in state.open and not state.stopped and close_if_due(study, slots)
    elif closing := study.ledger.closing(record.serial):
        late = replace(closing.slots, spare=[*closing.slots.spare, record.trial])
        study.ledger.put_closing(replace(closing, slots=late))
        replaying.learn_later(study)
    if record.role == "own":
        own.take_in(study, [record], more_to_come=bool(state.enqueued))
    return "failed" if failed else "applied" if applied else "recorded"


def _count_failures(study: Study, *, failed: bool) -> None:
    state = study.state
    state.failures_in_a_row = state.failures_in_a_row + 1 if failed else 0
    if state.failures_in_a_row >= FAILURES_TO_PAUSE and study.status == "running":
        # Values that grow without end overflow, and then look like failures.
        state.trouble = "diverged" if monitor.diverging(state.progress.monitor, study.definition) else "failures"
        study.mind_clock()
