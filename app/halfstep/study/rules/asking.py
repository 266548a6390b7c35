"""Which trial is next, and for how long it is its worker's."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from halfstep import caps
from halfstep.arrays import Vector
from halfstep.errors import ConflictError, InvalidInputError, LimitError
from halfstep.methods.base import Plan, Role
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.rules import withdrawing
from halfstep.study.rules.stopping import confirmation_room, is_time_to_stop, settle
from halfstep.study.specification.requests import Ask, Release, Renew
from halfstep.study.state.clock import Clock
from halfstep.study.state.state import Lease, Slots
from halfstep.study.study import Study


class Offer(NamedTuple):
    """A point that may go out, in the user's units."""

    slots: Slots
    slot: int
    iteration: int
    role: Role
    x: Vector
    versus: Vector | None


def ask(study: Study, request: Ask, count: int = 1, key: str = "") -> list[TrialRecord]:
    """Up to `count` trials. None at all means wait, or done if the study has finished."""
    study.check_identity(request.study_id)
    _check_size(study, count)
    if not study.state.stopped and is_time_to_stop(study):
        settle(study)
    before = study.keyed(key) or []
    records = withdrawing.still_allowed(study, before)
    if study.status != "running" or (before and len(records) == len(before)):
        return records
    seconds = request.lease_seconds or study.definition.specification.lease_seconds
    if not records:
        before = _held_by(study, request.worker)
        records = withdrawing.still_allowed(study, before)[: 1 if count == 1 else None]
        _start_again(study, records, seconds)
    # A batch that goes out again has new trials in the place of those that it has lost.
    if (lacking := min(count, len(before)) - len(records) if records else count) > 0:
        records += _hand_out(study, request.worker, lacking, seconds)
    if not records:
        settle(study)  # a lease that ran out may have been all that kept the search open
        if study.state.stopped and study.status == "running":
            records = _hand_out(study, request.worker, count, seconds)
    if records:
        study.state.clock = study.state.clock or Clock(since=study.now)
        study.state.attendance.expect(request.worker, study.now)
    else:
        study.state.attendance.excuse(request.worker)
    if records and key:
        study.ledger.put_key(key, [record.trial for record in records])
    return records


def renew(study: Study, request: Renew) -> float:
    """Extend a lease, and say until when."""
    study.check_identity(request.study_id)
    record = study.record(request.trial)
    lease = study.state.leases.get(request.trial)
    if lease is None:
        mend = "its measurement is still welcome: tell it" if record.measurement is None else "ask for a new one"
        raise ConflictError(f"trial: {record.trial} is {record.status} and has no lease; {mend}", field="trial")
    seconds = request.lease_seconds or lease.seconds
    study.state.leases[request.trial] = replace(lease, expires_at=study.now + seconds, seconds=seconds)
    return study.now + seconds


def release(study: Study, request: Release) -> TrialRecord:
    """End a lease now, so that its point goes out again. A trial that has none is left as it is."""
    study.check_identity(request.study_id)
    if request.trial in study.state.leases:
        study.state.attendance.excuse(study.state.leases[request.trial].worker)
        study.end_lease(request.trial)
        settle(study)
    return study.record(request.trial)


def is_full(study: Study, count: int = 1) -> bool:
    return len(study.state.leases) + count > caps.OPEN_TRIALS


def _check_size(study: Study, count: int) -> None:
    most = caps.PAGE_COORDINATES // len(study.definition.space.names)
    if count > most:
        raise InvalidInputError(
            f"count: a batch holds at most {caps.PAGE_COORDINATES:,} coordinates; ask for {most} or fewer",
            field="count",
        )


def _held_by(study: Study, worker: str) -> list[TrialRecord]:
    """A named worker's open trials."""
    if not worker:
        return []
    return study.ledger.trials(trial for trial, lease in study.state.leases.items() if lease.worker == worker)


def _start_again(study: Study, records: list[TrialRecord], seconds: float) -> None:
    leases = study.state.leases
    for trial in (record.trial for record in records):
        leases[trial] = replace(leases[trial], expires_at=max(leases[trial].expires_at, study.now + seconds))


def _hand_out(study: Study, worker: str, count: int, seconds: float) -> list[TrialRecord]:
    state = study.state
    if is_full(study, count):
        raise LimitError(
            f"a study may have {caps.OPEN_TRIALS:,} open trials, and {len(state.leases):,} are open; "
            "tell some first, or give each worker a name so that it gets its own trial back"
        )
    records = []
    for slots, slot, iteration, role, x, versus in _offers(study, count):
        record = TrialRecord(state.next_trial, slots.serial, slot, iteration, role, x, worker, study.now, versus=versus)
        slots.free.remove(slot)
        state.leases[record.trial] = Lease(slots.serial, slot, worker, study.now + seconds, seconds)
        state.next_trial += 1
        study.ledger.put_trial(record)
        records.append(record)
    return records


def _offers(study: Study, count: int) -> Iterator[Offer]:
    own = list(islice(_enqueued(study), min(count, study.own_room))) if study.state.enqueued else []
    yield from own
    if len(own) < count:
        yield from (_confirming if study.state.stopped else _searching)(study, count - len(own))


def _enqueued(study: Study) -> Iterator[Offer]:
    for one in study.state.enqueued.values():
        for slot in one.free:
            yield Offer(one.slots, slot, -1, "own", one.x, one.versus)


def _confirming(study: Study, count: int) -> Iterator[Offer]:
    confirmation, space = study.state.confirmation, study.definition.space
    if confirmation is not None and not confirmation.withheld:
        x, versus = space.to_user(confirmation.x), space.starts if study.definition.specification.compare else None
        for slot in confirmation.slots.free[: min(count, confirmation_room(study))]:
            yield Offer(confirmation.slots, slot, study.state.next_iteration, "center", x, versus)


def _searching(study: Study, count: int) -> Iterator[Offer]:
    """The free points of the open iterations, oldest first, then those of new ones."""
    if study.state.specification:
        withdrawing.give_up_outdated(study)
    waiting, room = study.affordable()
    older = (slots for slots in waiting if slots.free)
    left, new = count, None
    while left:
        slots = next(older, None)
        if slots is None:
            plan = next(new := new or study.next_plans(room, left), None)
        else:
            plan = study.ledger.plan(slots.serial)
        if plan is None:
            return
        free = list(range(plan.size)) if slots is None else slots.free
        whole = free[:left] if study.definition.method.fits_model else _without_half_pair(free, left, plan.role)
        chosen = whole or (free[:1] if left == count else [])
        if not chosen:
            return
        if slots is None:
            slots = _open(study, plan)
        for slot in chosen:
            yield _offer(study, slots, plan, slot)
        left = 0 if slots.free else left - len(chosen)


def _offer(study: Study, slots: Slots, plan: Plan, slot: int) -> Offer:
    """A point that failed is taken from its trial, since a plan that was once applied no longer holds its points."""
    space = study.definition.space
    failed = next((trial for trial, failed_slot in slots.failures.items() if failed_slot == slot), None)
    x = space.to_user(plan.point(slot)) if failed is None else study.ledger.trial(failed).x
    versus = None if plan.versus is None else space.to_user(plan.versus[slot])
    return Offer(slots, slot, plan.turn.iteration, plan.role(slot), x, versus)


def _without_half_pair(free: list[int], count: int, role: Callable[[int], Role]) -> list[int]:
    splits = len(free) > count and free[count] == free[count - 1] + 1 and role(free[count]) == "minus"
    return free[: count - splits]


def _open(study: Study, plan: Plan) -> Slots:
    state = study.state
    slots = state.open[state.next_serial] = Slots.empty(state.next_serial, plan.size)
    study.ledger.put_plan(slots.serial, plan)
    state.next_serial += 1
    state.next_iteration += 1
    return slots
