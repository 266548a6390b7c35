"""When a study pauses, confirms, finishes and reopens."""

import sys

from halfstep.errors import ConflictError
from halfstep.study.events import Patch
from halfstep.study.state import Confirmation, Reason, Slots
from halfstep.study.study import Study

_LIMITS = ("budget", "max_iterations")


def settle(study: Study) -> None:
    """Bring the status up to date with what has been spent and learnt."""
    state = study.state
    if state.status == "finished" or state.reason == "diverged":
        return
    state.stopped = state.stopped or _limit_reached(study)
    if not state.stopped:
        return
    confirm = study.definition.specification.confirm
    if confirm and state.confirmation is None:
        state.confirmation = Confirmation(study.estimate().x, Slots.empty(state.next_serial, confirm))
        state.next_serial += 1
    if not _confirming(study):
        state.status, state.reason = "finished", state.stopped


def _limit_reached(study: Study) -> Reason:
    state, budget = study.state, study.search_budget
    if state.max_iterations is not None and state.progress.iterations >= state.max_iterations:
        return "max_iterations"
    if budget is None:
        return ""
    if state.spent >= budget:
        return "budget"
    if any(study.awaited(lease) or study.is_stray(lease.serial) for lease in state.leases.values()):
        return ""
    waiting, room = study.affordable()
    if waiting:
        return ""
    # With only unaffordable iterations left, starting another would waste what they have measured.
    if state.open:
        return "budget"
    # Planning takes time, and every method can use the room for two points along each axis.
    return "budget" if (room or 0) < 2 * study.definition.method.n and study.next_plan(room) is None else ""


def _confirming(study: Study) -> bool:
    state = study.state
    if state.confirmation is None or (state.budget is not None and state.spent >= state.budget):
        return False
    slots = state.confirmation.slots
    leased = (lease.serial == slots.serial and slots.wants(lease.slot) for lease in state.leases.values())
    return bool(slots.free) or any(leased)


def confirmation_room(study: Study) -> int:
    """How many more confirmation trials the budget allows to be out."""
    state = study.state
    if state.budget is None or state.confirmation is None:
        return sys.maxsize
    serial = state.confirmation.slots.serial
    out = sum(lease.serial == serial and study.awaited(lease) for lease in state.leases.values())
    return max(state.budget - state.spent - out, 0)


def reopen(study: Study) -> None:
    """Let the search go on, unless the user has ended it. `settle` ends it again if a limit still holds."""
    state = study.state
    state.stopped, state.confirmation = "", None
    if state.reason != "user":
        state.status, state.reason, state.failures_in_a_row = "running", "", 0


def patch(study: Study, change: Patch) -> None:
    state = study.state
    old = state.budget, state.max_iterations, state.note
    if "budget" in change.model_fields_set:
        state.budget = change.budget
    if "max_iterations" in change.model_fields_set:
        state.max_iterations = change.max_iterations
    if change.note is not None:
        state.note = change.note
    can_search = not _limit_reached(study)
    if change.status == "running" and state.status == "finished" and not (can_search or _confirming(study)):
        limit = _limit_reached(study)
        state.budget, state.max_iterations, state.note = old
        raise ConflictError(f"status: the study has reached its {limit}; send a larger {limit} too", field="status")
    if state.stopped in _LIMITS and can_search:
        state.stopped, state.confirmation = "", None
        if state.status == "finished" and state.reason in _LIMITS:
            state.status, state.reason = "running", ""
    if change.status is not None and change.status != state.status:
        _set_status(study, change)
    settle(study)


def _set_status(study: Study, change: Patch) -> None:
    state = study.state
    if change.status == "finished":
        state.status, state.reason = "finished", "user"
        return
    if state.status == "finished" and state.reason in ("target", "tolerance"):
        state.stopped, state.confirmation = "", None
    # An iteration that is complete yet open is one whose update diverged.
    state.open = {serial: slots for serial, slots in state.open.items() if slots.missing}
    state.failures_in_a_row = 0
    state.status, state.reason = ("running", "") if change.status == "running" else ("paused", "user")
