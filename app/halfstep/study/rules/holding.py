"""What an ask may not choose: its context, the values that it holds, and those that its batch shares."""

from collections.abc import Mapping, Sequence

import numpy as np

from halfstep.arrays import Vector
from halfstep.errors import InvalidInputError
from halfstep.space import context
from halfstep.space.space import Space
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.rules import replaying, updating
from halfstep.study.specification.requests import Ask
from halfstep.study.state.state import Enqueued, Slots
from halfstep.study.study import Study
from halfstep.validation import quoted


def wanted(study: Study, request: Ask) -> dict[str, float]:
    """The values that its trials must have, as far as they are known."""
    definition = study.definition
    if not (request.context or request.hold or study.state.context):
        return {}
    if request.hold and not definition.kind.honours("hold"):
        raise InvalidInputError(f"hold: {definition.kind.lacks['hold'].mend}", field="hold")
    given = study.coded(study.state.context | (request.context or {}))
    return given | context.held(definition.specification.parameters, request.hold or {})


def space_for(study: Study, values: Mapping[str, float]) -> Space:
    """Where its new trials may lie. Their context becomes the study's latest."""
    whole = study.definition.space
    if not (values or whole.context):
        return whole
    if unknown := [name for name in whole.context if name not in values]:
        mend = f'send it with the ask, as in {{"context": {{"{unknown[0]}": ...}}}}, or patch the study\'s context'
        cause = f"the value of {quoted(unknown)} is not known"
        raise InvalidInputError(f"context: {cause}; {mend}", plain=f"{cause}; say how it stands now", field="context")
    space = context.allowed(whole, values)
    if whole.context:
        study.state.latest = {name: values[name] for name in whole.context}
    return space


def still_wanted(study: Study, records: Sequence[TrialRecord], values: Mapping[str, float]) -> list[TrialRecord]:
    """Of a worker's open trials. The others lose their leases, but their measurements stay welcome."""
    space = study.definition.space
    for record in records if values else ():
        if space.picked(record.x, values) != values:
            study.end_lease(record.trial)
    kept = [record for record in records if record.trial in study.state.leases]
    if kept and space.context:
        study.state.latest = space.picked(kept[0].x, space.context)
    return kept


def sharing(space: Space, point: Vector) -> Space:
    """The rest of a batch that has this point."""
    return space.holding(space.picked(point, space.per_batch) | space.values)


def is_undecided(space: Space) -> bool:
    return any(name not in space.values for name in space.per_batch)


def placed(space: Space, one: Enqueued) -> Vector | None:
    """An enqueued point, with the ask's values for what its user left out. None if it must wait for another ask."""
    if not space.values:
        return one.x
    x = space.with_values(one.x)
    fits = space.picked(x, one.given) == one.given and space.inside(space.from_user(x[None]))[0]
    return x if fits else None


def waiting_point(study: Study, space: Space, slots: Slots) -> Vector | None:
    """The first free point of an open iteration, if all of them lie in the slice."""
    plan, failed = study.ledger.plan(slots.serial), {slot: trial for trial, slot in slots.failures.items()}
    again = study.ledger.trials(failed[slot] for slot in slots.free if slot in failed)
    planned = [plan.point(slot) for slot in slots.free if slot not in failed]
    points = np.array([*planned, *(space.from_user(record.x[None])[0] for record in again)])
    return space.to_user(points[0]) if space.has_values(points) else None


def give_up_others(study: Study, space: Space) -> None:
    """A point that waits to go out again was chosen for its own context, which may never come back."""
    waiting = [slots for slots in study.state.open.values() if slots.free] if space.values else []
    if others := [slots for slots in waiting if waiting_point(study, space, slots) is None]:
        for slots in others:
            updating.give_up(study, slots)
        replaying.learn(study)
