"""Building a study's progress again from its ledger."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from msgspec.structs import replace

from halfstep.methods.base import Estimate, Plan
from halfstep.readings import Readings
from halfstep.study.evidence import evidence
from halfstep.study.ledger.records import Closing, TrialRecord, Update
from halfstep.study.rules.updating import applied, checkpoint_if_due, dropped
from halfstep.study.specification.definition import Definition
from halfstep.study.state import monitor
from halfstep.study.state.state import NOBODY, Progress, Slots
from halfstep.study.study import Study, first_progress


def refilled(slots: Slots, trials: Mapping[int, TrialRecord]) -> Slots:
    """The slots as the ledger now fills them. None is on offer. A withdrawn trial is spare, and so can come back."""
    fresh = Slots(slots.serial, [NOBODY] * len(slots.trials))
    for one in map(trials.__getitem__, slots.told):
        if one.status == "withdrawn":
            fresh = replace(fresh, spare=[*fresh.spare, one.trial])
        else:
            fresh = fresh.placed(one.trial, one.slot, failed=one.reading.failed, pruned=one.is_pruned)
    return fresh


def reopened(study: Study, slots: Slots) -> Slots:
    """The same, with the points on offer that want a measurement and are not out."""
    fresh = refilled(slots, study.records(slots))
    leased = {lease.slot for lease in study.state.leases.values() if lease.serial == slots.serial}
    return replace(fresh, free=[slot for slot in range(len(fresh.trials)) if fresh.wants(slot) and slot not in leased])


def progress_at(study: Study, position: int) -> Progress:
    """As it was after this many closings: the last checkpoint, and the closings since."""
    if position == study.state.next_position:
        return study.progress
    start, progress = study.ledger.storage.checkpoint(position) or (0, first_progress(study.definition))
    for closing, plan, trials in study.ledger.storage.closed(start, position):
        if closing.update is not None or closing.slots.hopeless:
            progress, _ = _after(study.definition, progress, plan, closing.slots, trials)
    return confined(study, progress) if study.state.confined_at else progress


def confined(study: Study, progress: Progress) -> Progress:
    return _with_method(progress, study.definition.method.confined(progress.method))


def _with_method(progress: Progress, method_state: Any) -> Progress:
    jumped = progress.jumped or not np.array_equal(method_state.x, progress.method.x)
    return replace(progress, method=method_state, jumped=jumped)


def reopen(study: Study) -> None:
    """After a correction of a measurement that the method's first state rests on."""
    position = study.state.opening.position
    progress = study.opened(progress_at(study, position).iterations)
    study.checkpoint_anew(position, progress)
    _replay(study, position, progress)


def learn(study: Study) -> None:
    """Tell a model of measurements that no update will bring."""
    state, method = study.state, study.definition.method
    if method.fits_model:
        progress, state.has_news = study.progress, False
        with np.errstate(all="ignore"):
            readings = study.sample(state.next_trial, lambda serial: serial not in state.open, progress.method.x)
            state.progress = _with_method(progress, method.revise(progress.method, readings))


def learn_later(study: Study) -> None:
    """The same where more may follow. One fit does for all, when points are next planned or the search has stopped."""
    study.state.has_news = study.definition.method.fits_model
    if study.state.stopped:
        learn(study)


def advise(study: Study, own: Readings) -> None:
    """Tell the method of new measurements of the user's own."""
    progress = study.progress
    if (advised := study.definition.method.advised(progress.method, own)) is not progress.method:
        study.restart(replace(progress, method=advised))


def replay(study: Study, position: int) -> None:
    """Apply the iterations from this one on again, each as it was planned and as the ledger now has it."""
    progress = progress_at(study, position)
    study.ledger.forget_checkpoints(position)
    _replay(study, position, progress)


def _replay(study: Study, start: int, progress: Progress) -> None:
    for closing, plan, trials in study.ledger.closed(start, study.state.next_position):
        is_mended = closing.position == start or not study.ledger.changes.trials.keys().isdisjoint(trials)
        slots = refilled(closing.slots, trials) if closing.stale or is_mended else closing.slots
        progress, update = _after(study.definition, progress, plan, slots, trials)
        study.ledger.put_closing(Closing(closing.position, slots, closing.next_serial, closing.next_iteration, update))
        checkpoint_if_due(study, closing.position + 1, progress)
    study.state.progress = confined(study, progress) if study.state.confined_at else progress


def _after(
    definition: Definition, before: Progress, plan: Plan, slots: Slots, trials: Mapping[int, TrialRecord]
) -> tuple[Progress, Update | None]:
    """An iteration that a correction has left incomplete is passed over."""
    if not slots.missing:
        return applied(definition, before, evidence(definition, plan, slots, trials)) or (before, None)
    return dropped(definition, before, evidence(definition, plan, slots, trials)) if slots.hopeless else before, None


def refit(study: Study) -> None:
    """For a method that fits a model. A replay would take a fit for each iteration, and one is enough."""
    definition, state, watched = study.definition, study.state, monitor.Monitor()
    with np.errstate(all="ignore"):
        for closing, plan, trials in study.ledger.closed(state.opening.position, state.next_position):
            slots = refilled(closing.slots, trials)
            if closing.update is not None and not slots.missing:
                seen = evidence(definition, plan, slots, trials)
                watched = monitor.observe(watched, definition, seen, plan.x, Estimate(plan.x))
            if closing.stale:
                study.ledger.put_closing(replace(closing, stale={}))
    state.progress = replace(study.progress, monitor=watched)
    learn(study)
