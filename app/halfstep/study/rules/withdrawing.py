"""Points that a change of the study has ruled out. They do not go out again, but their measurements stay welcome."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from halfstep.arrays import Vector
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.rules.replaying import learn_later
from halfstep.study.rules.updating import give_up
from halfstep.study.specification.definition import Definition
from halfstep.study.state.state import Slots, Vouched
from halfstep.study.study import Study


def after_change(study: Study, old: Definition) -> None:
    """The rest is found when a point is about to go out again, so an iteration that is being measured is not lost."""
    state = study.state
    if stricter := study.definition.is_stricter_than(old):
        state.vouched = Vouched(state.next_serial, state.next_trial)
    for serial, one in list(state.enqueued.items()):
        if stricter or _objection(study, (one.x, one.versus)):
            state.enqueued[serial] = replace(one, withdrawn=True)
            study.put(one.slots)


def _objection(study: Study, points: Iterable[Vector | None]) -> str:
    objections = (study.definition.space.objection(point) for point in points if point is not None)
    return next(filter(None, objections), "")


def give_up_outdated(study: Study) -> None:
    """An iteration that was planned before a change is given up if a point that it still lacks is ruled out."""
    state = study.state
    for slots in [slots for slots in state.open.values() if slots.free]:
        if slots.serial < state.vouched.serial or (slots.serial < state.confined_at and _lacks_forbidden(study, slots)):
            _give_up(study, slots)


def _lacks_forbidden(study: Study, slots: Slots) -> bool:
    """Planned points are judged before they are rounded, which would push both sides of a pair onto one bound."""
    plan, failed = study.ledger.plan(slots.serial), {slot: trial for trial, slot in slots.failures.items()}
    planned = [plan.point(slot) for slot in slots.free if slot not in failed]
    planned += [] if plan.versus is None else [plan.versus[slot] for slot in slots.free]
    again = study.ledger.trials(failed[slot] for slot in slots.free if slot in failed)
    if planned and not study.definition.space.inside(np.array(planned)).all():
        return True
    return bool(_objection(study, [*map(study.definition.space.to_user, planned), *(record.x for record in again)]))


def _give_up(study: Study, slots: Slots) -> None:
    give_up(study, slots)
    learn_later(study)


def objection(study: Study, record: TrialRecord) -> str:
    """Why a trial that was handed out may not be handed out again, or ''."""
    state = study.state
    if state.specification and (found := _objection(study, (record.x, record.versus))):
        return found
    if record.trial < state.vouched.trial:
        return "it was chosen before safe had to keep the present limits"
    return "its setting is no longer being confirmed" if _confirms_in_vain(study, record) else ""


def _confirms_in_vain(study: Study, record: TrialRecord) -> bool:
    confirmation = study.state.confirmation
    if record.role != "center" or record.status not in ("open", "expired"):
        return False
    if confirmation is not None and confirmation.slots.serial == record.serial:
        return confirmation.withheld
    return record.serial not in study.state.open and study.ledger.closing(record.serial) is None


def is_left_over(study: Study, record: TrialRecord) -> bool:
    """Whether it was for an enqueued point or a confirmation that has been ruled out since."""
    return study.ledger.closing(record.serial) is None and bool(objection(study, record))


def still_allowed(study: Study, records: Iterable[TrialRecord]) -> list[TrialRecord]:
    """The others lose their leases, so that the study does not wait for them or keep budget for them."""
    allowed = []
    for record in records:
        if not objection(study, record):
            allowed.append(record)
        elif record.trial in study.state.leases:
            study.end_lease(record.trial)
            if (slots := study.state.open.get(record.serial)) and record.slot in slots.free:
                _give_up(study, slots)
    return allowed
