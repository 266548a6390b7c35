"""`keep_days`: older trials give way to a summary of each hour, a few at a time, so that no tell takes long."""

from msgspec.structs import replace

from halfstep.study import believing
from halfstep.study.ledger.ledger import Thinning
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.state.state import Mark, Opening, Period
from halfstep.study.study import Study

_DAY, _HOUR = 86_400, 3600
_MARKS = 16  # in `keep_days`, so a trial outlives it by about a sixteenth
_AT_A_TIME = 256


def mark(study: Study) -> None:
    """Note that a checkpoint has just been made. The latest mark moves on until it is far enough from the last."""
    state, days = study.state, study.definition.specification.keep_days
    if days is None:
        return
    in_use = [*state.open.values(), *(one.slots for one in state.enqueued.values())]
    in_use += [] if state.confirmation is None else [state.confirmation.slots]
    needed = min([state.next_trial, *state.leases, *(trial for slots in in_use for trial in slots.told)])
    marks = state.marks
    if len(marks) > 1 and marks[-1].time - marks[-2].time < days * _DAY / _MARKS:
        marks = marks[:-1]
    state.marks = (*marks, Mark(study.now, state.next_position, needed))


def keep(study: Study, trial: int) -> None:
    """A trial that is told late is as young as its measurement."""
    state = study.state
    if state.marks and trial < state.marks[-1].trial:
        state.marks = tuple(replace(one, trial=min(one.trial, trial)) for one in state.marks)


def thin_if_due(study: Study) -> None:
    state, days = study.state, study.definition.specification.keep_days
    if days is None or not state.marks or (goal := state.marks[0]).time > study.now - days * _DAY:
        return
    if goal.position > state.opening.position:
        state.opening = Opening(goal.position)
    kept = state.kept
    state.kept = Mark(
        goal.time, min(goal.position, kept.position + _AT_A_TIME), min(goal.trial, kept.trial + _AT_A_TIME)
    )
    for record in study.ledger.trials(range(kept.trial, state.kept.trial)):
        if record.counts:
            _sum_up(study, record)
    study.ledger.thin(Thinning(kept, state.kept, with_keys=state.kept == goal))
    state.marks = state.marks[state.kept == goal :]


def _sum_up(study: Study, record: TrialRecord) -> None:
    period, time = study.state.period, record.asked_at
    if period is not None and time // _HOUR > period.began_at // _HOUR:
        study.ledger.put_period(period)
        period = None
    period = period or Period(record.trial, time, time, 0, 0, 0.0, record.x)
    if record.value is None:
        study.state.period = replace(period, ended_at=time, failed=period.failed + 1)
        return
    count = period.measured + 1
    value = period.value + (record.value - period.value) / count
    x = period.x + (believing.measured_at(study.definition.space, [record])[0] - period.x) / count
    study.state.period = replace(period, ended_at=time, measured=count, value=value, x=x)
