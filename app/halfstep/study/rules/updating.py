"""Closing an iteration: a complete one is applied, and one with a point that failed twice is dropped."""

import numpy as np
from msgspec.structs import replace

from halfstep import caps
from halfstep.arrays import largest
from halfstep.methods.base import Evidence
from halfstep.study.believing import RESOLUTION
from halfstep.study.ledger.records import Closing, Update
from halfstep.study.replies import recommending
from halfstep.study.rules import thinning
from halfstep.study.specification.definition import Definition
from halfstep.study.state import monitor
from halfstep.study.state.state import Progress, Slots
from halfstep.study.study import Study

CHECKPOINT_EVERY = 64  # closings; more would save little room, and make every correction replay more of them


def applied(definition: Definition, before: Progress, evidence: Evidence) -> tuple[Progress, Update] | None:
    """None if the update diverges."""
    space, plan = definition.space, evidence.plan
    with np.errstate(all="ignore"):  # an overflow is caught by its result
        step = definition.method.update(before.method, evidence)
        x = step.state.x
        reach = RESOLUTION * plan.c if definition.given_gains and plan.c else caps.LARGEST_NUMBER
        if not largest(x) < reach:
            return None
        x_half, x_after = space.to_user(step.x_half, rounded=False), space.to_user(x, rounded=False)
        if not (largest(x_half) <= caps.LARGEST_NUMBER and largest(x_after) <= caps.LARGEST_NUMBER):
            return None
        watched = monitor.observe(before.monitor, definition, evidence, x, definition.method.estimate(step.state))
    x_before = space.to_user(before.method.x, rounded=False) if before.jumped else None
    update = Update(plan.turn.iteration, float(step.a), float(plan.c), x_half, x_after, x_before)
    return Progress(step.state, watched, before.iterations + 1), update


def dropped(definition: Definition, before: Progress, evidence: Evidence) -> Progress:
    return replace(before, method=definition.method.drop(before.method, evidence))


def close_if_due(study: Study, slots: Slots) -> bool:
    """Says whether that led to an update. An iteration whose update diverges stays open, and pauses the study."""
    definition, state = study.definition, study.state
    if not slots.missing:
        if (result := applied(definition, study.progress, study.evidence(slots))) is None:
            state.trouble = "diverged"
            return False
        close(study, slots, *result)
        judge(study)
        return True
    if slots.hopeless:
        close(study, slots, dropped(definition, study.progress, study.evidence(slots)), None)
    return False


def judge(study: Study) -> None:
    """Stop the search if it has met its target, or has settled."""
    state = study.state
    verdict = state.stopped or monitor.reason_to_stop(state.progress.monitor, study.definition)
    if not state.stopped and (verdict != "target" or recommending.meets_target(study)):
        state.stopped = verdict


def catch_up(study: Study) -> None:
    """Close the iterations whose measurements came in while the search stood still."""
    state = study.state
    for slots in [slots for slots in state.open.values() if slots.failures or not slots.missing]:
        if state.stopped or (state.max_iterations is not None and state.progress.iterations >= state.max_iterations):
            return
        close_if_due(study, slots)


def give_up(study: Study, slots: Slots) -> None:
    """Close an iteration without a word to the method. Its trials that are out stay welcome."""
    close(study, slots, study.progress, None)


def close(study: Study, slots: Slots, after: Progress, update: Update | None) -> None:
    state = study.state
    study.ledger.put_closing(Closing(state.next_position, slots, state.next_serial, state.next_iteration, update))
    del state.open[slots.serial]
    state.next_position += 1
    state.progress = after
    if checkpoint_if_due(study, state.next_position, after):
        thinning.mark(study)


def checkpoint_if_due(study: Study, position: int, progress: Progress) -> bool:
    if due := position % CHECKPOINT_EVERY == 0 and not study.definition.method.fits_model:
        study.ledger.put_checkpoint(position, progress)
    return due
