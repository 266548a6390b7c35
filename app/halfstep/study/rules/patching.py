"""Changing a study, and pausing, resuming or finishing it."""

import json

import numpy as np
from msgspec.structs import replace

from halfstep.answer.answering import Question
from halfstep.errors import ConflictError
from halfstep.space import context
from halfstep.study.ledger.records import Revision
from halfstep.study.replies import recommending
from halfstep.study.rules import confirming, replaying, updating, withdrawing
from halfstep.study.rules.stopping import allowance_spent, reconsider, settle
from halfstep.study.specification import kinds, revising
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Patch
from halfstep.study.specification.revising import IN_STATE
from halfstep.study.specification.specification import Specification
from halfstep.study.state.monitor import Monitor
from halfstep.study.state.state import Opening, Status, Stop
from halfstep.study.study import Study

_ALLOWANCES = {"budget", "max_iterations", "max_seconds", "confirm"}
EXPLORED = "the study has tried every setting, and has nothing left to learn; add choices, or widen a bound"


def patch(study: Study, change: Patch) -> None:
    with study.may_reopen():
        _patch(study, change)


def end_search(study: Study, change: Patch) -> None:
    """With a change that leaves room only to confirm, which then begins however the study stood."""
    state = study.state
    with study.may_reopen():
        _revise(study, revising.patched(study.specification, change))
        state.stopped = "budget" if state.stopped in ("", "max_seconds") else state.stopped
        state.wish = "running"
        _resume(study)
        settle(study)


def _patch(study: Study, change: Patch) -> None:
    state, was_finished = study.state, study.status == "finished"
    changed = _revise(study, revising.patched(study.specification, change))
    if given := {name: value for name, value in (change.context or {}).items() if value is not None}:
        state.latest = state.latest | study.coded(given)
        context.allowed(study.definition.space, study.coded(state.context))
    if changed & _ALLOWANCES and state.stopped in _ALLOWANCES and not allowance_spent(study):
        state.stopped, state.confirmation = "", None
    if change.status == "running" and was_finished and (spent := allowance_spent(study)) and not study.confirming:
        raise _cannot_resume(study, spent)
    if change.status is not None:
        _grant(study, change.status)
    settle(study)


def _cannot_resume(study: Study, spent: Stop) -> ConflictError:
    if spent == "explored":
        return ConflictError(f"status: {EXPLORED}", field="status")
    confirm = study.definition.specification.confirm
    kept = f", of which it keeps {confirm:,} to confirm" if confirm and spent == "budget" else ""
    return ConflictError(
        f"status: the study has reached its {spent}{kept}; send a larger {spent} too",
        plain="the study has used up what it was allowed; press Go on to allow more",
        field="status",
    )


def _revise(study: Study, new: Specification) -> set[str]:
    """Says which fields have changed."""
    state = study.state
    before, after = revising.differences(study.specification, new)
    if not after:
        return set()
    if state.clock is not None:  # a shorter allowance must not take back seconds that have passed
        state.clock = state.clock._replace(ran=study.seconds, since=None if state.clock.since is None else study.now)
    for field in IN_STATE:
        setattr(state, field, getattr(new, field))
    filled = None
    is_rescheduled = "max_iterations" in after and study.definition.kind is kinds.FISHTEST
    if after.keys() - IN_STATE or is_rescheduled:
        _redefine(study, Definition.of(study.definition.study_id, new))
        filled, state.specification = new.model_dump_json(exclude_none=True), state.next_revision
    submitted = json.dumps({"before": before, "after": after})
    study.ledger.put_revision(Revision(state.next_revision, submitted, filled, state.next_trial, study.now))
    state.next_revision += 1
    return set(after)


def _redefine(study: Study, new: Definition) -> None:
    study.open_if_due()
    state, old = study.state, study.definition
    was, now = old.specification, new.specification
    confined = _room(was) != _room(now) or _aims(was) != _aims(now)
    if restarted := _footing(old) != _footing(new) or _is_astray(study, new):
        _restart(study, new)
    else:
        study.definition = new
        if confined or was.gains != now.gains:
            _confine(study)
    withdrawing.after_change(study, old)
    _carry_confirmation(study, old)
    if _aims(was) != _aims(now):
        confirming.follow_goals(study)
    if restarted or confined or (was.gains, was.target, was.tolerance) != (now.gains, now.target, now.tolerance):
        trouble = state.trouble  # a pause ends only when someone resumes
        reconsider(study, keep_confirmation=True)
        state.trouble = trouble or state.trouble


def _footing(definition: Definition) -> object:
    """What a method's state means nothing without."""
    specification = definition.specification
    coordinates = [(one.fixed, one.start_x, None if one.fixed else one.scale) for one in specification.parameters]
    periods, sides = definition.space.period.tolist(), definition.objective.limits.names
    descriptors = [one.descriptors for one in specification.parameters]
    return specification.method, definition.given_gains, coordinates, periods, sides, descriptors


def _is_astray(study: Study, new: Definition) -> bool:
    """Whether `safe` cannot vouch for the place where the search stands. A method that tracks sees to that itself."""
    if not new.is_stricter_than(study.definition) or new.method.answers_itself:
        return False
    x, is_surveyed = study.state.progress.method.x, bool(new.specification.always_surveys)
    return not Question(
        new.space.holding(study.latest_context), new.objective, recommending.readings(study), x, is_surveyed
    ).is_vouched()


def _room(specification: Specification) -> object:
    parameters = [
        (one.low, one.high, one.max_step, one.step, one.choices, one.indexed) for one in specification.parameters
    ]
    return parameters, specification.constraints, specification.forbid, specification.safe


def _aims(specification: Specification) -> object:
    return [(goal.weight, goal.match) for goal in specification.goals]


def _confine(study: Study) -> None:
    """The method keeps its state. Given gains keep their past too, which a replay would now tell differently."""
    state = study.state
    state.confined_at = state.next_serial
    if study.definition.given_gains:
        state.opening = Opening(state.next_position)
    study.restart(replace(replaying.confined(study, state.progress), monitor=Monitor()))


def _restart(study: Study, new: Definition) -> None:
    """The method begins anew, at the recommendation and with all that has been measured."""
    state = study.state
    point = study.definition.space.to_user(recommending.setting(study), rounded=False)
    for slots in list(state.open.values()):
        updating.give_up(study, slots)
    study.definition = new
    x = new.space.from_user(point[None])[0]
    state.opening = Opening(state.next_position, state.next_serial, state.next_trial, new.space.move(x, x))
    study.restart(study.opened(state.progress.iterations))


def _carry_confirmation(study: Study, old: Definition) -> None:
    """It ends if its setting is now forbidden, or if the start that it is compared with has moved."""
    state, space, specification = study.state, study.definition.space, study.definition.specification
    if state.confirmation is None:
        return
    point = old.space.in_context_of(state.confirmation.x).to_user(state.confirmation.x)
    if space.allows(point) and (not specification.compare or np.array_equal(old.space.starts, space.starts)):
        state.confirmation.x = space.from_user(point[None], study.estimate().x)[0]
        study.put(state.confirmation.slots.resized(specification.confirm))
    else:
        state.confirmation = None


def _grant(study: Study, wish: Status) -> None:
    state, (status, reason) = study.state, study.standing
    if wish == status == "finished":  # it stays finished for its own reason, so that more budget reopens it
        return
    state.wish = wish
    if wish != "finished" and reason in ("target", "tolerance"):
        state.stopped, state.confirmation = "", None
    if wish == "running" and status != "running":
        _resume(study)


def _resume(study: Study) -> None:
    state = study.state
    for slots in [slots for slots in state.open.values() if not slots.missing] if state.trouble == "diverged" else ():
        if not updating.close_if_due(study, slots):  # it diverges, and is given up
            updating.give_up(study, slots)
    state.trouble, state.failures_in_a_row = "", 0
