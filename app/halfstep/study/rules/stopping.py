"""The phases of a study: when the search stops, when confirmation starts, and when the search goes on again."""

import sys
from collections.abc import Iterable

from halfstep.study.rules import confirming, replaying
from halfstep.study.rules.updating import catch_up, close_if_due, judge
from halfstep.study.state.state import Slots, Stop
from halfstep.study.study import Study


def settle(study: Study) -> None:
    """Bring the phase up to date, after whatever may have set the search going again."""
    if study.state.wish != "finished" and study.state.trouble != "diverged":
        catch_up(study)
    move_on(study)


def move_on(study: Study) -> None:
    """The same after a trial has come or gone, which leaves the other open iterations as they were."""
    state = study.state
    confirming.give_way(study)
    if state.wish != "finished" and state.trouble != "diverged":
        state.stopped = state.stopped or allowance_spent(study)
        if state.stopped and state.has_news:
            replaying.learn(study)
        confirming.begin_if_due(study)
    study.mind_clock()


def allowance_spent(study: Study) -> Stop:
    state, budget, method = study.state, study.search_budget, study.definition.method
    if state.max_iterations is not None and state.progress.iterations >= state.max_iterations:
        return "max_iterations"
    if budget is not None and state.spent >= budget:
        return "budget"
    if is_time_to_stop(study):
        return "max_seconds"
    if method.fits_model and not state.open and _has_explored(study):
        return "explored"
    if budget is None or _has_ample_room(study, budget) or study.enqueuing:
        return ""
    for lease in state.leases.values():
        if study.awaited(lease) if lease.serial in state.open else study.is_stray(lease.serial):
            return ""
    waiting, room = study.affordable()
    if waiting:
        return ""
    # With only unaffordable iterations left, starting another would waste what they have measured.
    if state.open:
        return "budget"
    # Planning takes time, and every method can use the room for two points along each axis, and guided for one.
    least = 1 if method.fits_model else 2 * method.n
    return "budget" if (room or 0) < least and not any(study.next_plans(room)) else ""


def _has_ample_room(study: Study, budget: int) -> bool:
    """For the oldest open iteration or else a new one, even if all that is out is paid for. It spares a count."""
    state = study.state
    needed = next(iter(state.open.values())).missing if state.open else 2 * study.definition.method.n
    return not state.enqueued and budget - state.spent - len(state.leases) >= needed


def trials_out(study: Study) -> int:
    """Those whose measurements would be paid for."""
    return sum(study.awaited(lease) or study.is_stray(lease.serial) for lease in study.state.leases.values())


def only_waits(study: Study) -> bool:
    """Whether all that the search, or else its confirmation, may still measure is out already."""
    state = study.state
    if not trials_out(study) or any(one.free for one in state.enqueued.values()):
        return False
    if state.stopped:
        return state.confirmation is not None and not (state.confirmation.slots.free and confirmation_room(study))
    waiting, room = study.affordable()
    is_last = state.max_iterations is not None and state.progress.iterations + len(waiting) >= state.max_iterations
    return (room == 0 or is_last) and not any(slots.free for slots in waiting)


def _has_explored(study: Study) -> bool:
    return bool(study.definition.space.discrete.all()) and study.definition.method.has_explored(study.progress.method)


def is_time_to_stop(study: Study) -> bool:
    """Whether no more of `max_seconds` is left than confirmation will take."""
    state, confirm = study.state, study.definition.specification.confirm
    if state.max_seconds is None or state.clock is None:
        return False
    return study.seconds + state.clock.reserve(study.now, state.max_seconds, state.spent, confirm) >= state.max_seconds


def confirmation_room(study: Study) -> int:
    """How many more confirmation trials the budget allows to be out."""
    state = study.state
    if state.budget is None or state.confirmation is None:
        return sys.maxsize
    serial = state.confirmation.slots.serial
    out = sum(lease.serial == serial and study.awaited(lease) for lease in state.leases.values())
    return max(state.budget - state.spent - out, 0)


def reconsider(study: Study, reopened: Iterable[Slots] = (), *, keep_confirmation: bool) -> None:
    """After a correction: forget why the search had stopped or diverged, and find out again.

    Confirmation readings stay true of the point that they measured, so they can stand if the search is still over.
    """
    state = study.state
    confirmation, state.confirmation, state.stopped = state.confirmation, None, ""
    state.failures_in_a_row = 0
    if state.trouble == "diverged":
        state.trouble = ""
    for slots in reopened:
        close_if_due(study, slots)
    catch_up(study)
    judge(study)
    state.stopped = state.stopped or allowance_spent(study)
    begun = confirmation is not None and len(confirmation.slots.free) < len(confirmation.slots.trials)
    if keep_confirmation and begun and state.stopped:
        state.confirmation = confirmation
