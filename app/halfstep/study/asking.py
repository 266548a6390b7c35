"""Which trial is next, and for how long it is its worker's."""

from collections.abc import Callable, Iterator

from halfstep import limits
from halfstep.errors import ConflictError, InvalidInputError, LimitError
from halfstep.methods.base import Plan, Role, Vector
from halfstep.study.events import Ask, Renew
from halfstep.study.state import Lease, Slots, TrialRecord
from halfstep.study.stopping import confirmation_room, settle
from halfstep.study.study import Study

# A point on offer: where it belongs, its iteration, its role and its coordinates.
Offer = tuple[Slots, int, int, Role, Vector]


def ask(study: Study, request: Ask, count: int = 1, key: str = "") -> list[TrialRecord]:
    """Up to `count` trials. None at all means wait, or done if the study has finished."""
    study.check_identity(request.study_id)
    _check_size(study, count)
    if key and (before := study.log.keyed(key)) is not None:
        return [study.log.trial(trial) for trial in before]
    if study.state.status != "running":
        return []
    seconds = request.lease_seconds or study.definition.specification.lease_seconds
    records = _held_by(study, request.worker, count, seconds) or _hand_out(study, request.worker, count, seconds)
    if not records:
        settle(study)  # a lease that ran out may have been all that kept the search open
        if study.state.stopped and study.state.status == "running":
            records = _hand_out(study, request.worker, count, seconds)
    if records and key:
        study.log.put_key(key, [record.trial for record in records])
    return records


def renew(study: Study, request: Renew) -> float:
    """Extend a lease, and say until when."""
    study.check_identity(request.study_id)
    record = study.record(request.trial)
    lease = study.state.leases.get(request.trial)
    if lease is None:
        mend = "its measurement is still welcome: tell it" if record.told_at is None else "ask for a new one"
        raise ConflictError(f"trial: {record.trial} is {record.status} and has no lease; {mend}", field="trial")
    lease.seconds = request.lease_seconds or lease.seconds
    lease.expires_at = study.now + lease.seconds
    return lease.expires_at


def is_full(study: Study, count: int = 1) -> bool:
    return len(study.state.leases) + count > limits.OPEN_TRIALS


def _check_size(study: Study, count: int) -> None:
    most = limits.PAGE_COORDINATES // len(study.definition.space.names)
    if count > most:
        raise InvalidInputError(
            f"count: a batch holds at most {limits.PAGE_COORDINATES:,} coordinates; ask for {most} or fewer",
            field="count",
        )


def _held_by(study: Study, worker: str, count: int, seconds: float) -> list[TrialRecord]:
    """A named worker's open trials, with a fresh lease: it is starting on them again."""
    if not worker:
        return []
    held = [trial for trial, lease in study.state.leases.items() if lease.worker == worker]
    held = held[:1] if count == 1 else held
    for trial in held:
        lease = study.state.leases[trial]
        lease.expires_at = max(lease.expires_at, study.now + seconds)
    return [study.log.trial(trial) for trial in held]


def _hand_out(study: Study, worker: str, count: int, seconds: float) -> list[TrialRecord]:
    state = study.state
    if is_full(study, count):
        raise LimitError(
            f"a study may have {limits.OPEN_TRIALS:,} open trials, and {len(state.leases):,} are open; "
            "tell some first, or give each worker a name so that it gets its own trial back"
        )
    records = []
    for slots, slot, iteration, role, point in (_confirming if state.stopped else _searching)(study, count):
        x = study.definition.space.to_user(point)
        record = TrialRecord(state.next_trial, slots.serial, slot, iteration, role, x, worker, study.now)
        slots.free.remove(slot)
        state.leases[record.trial] = Lease(slots.serial, slot, worker, study.now + seconds, seconds)
        state.next_trial += 1
        study.log.put_trial(record)
        records.append(record)
    return records


def _confirming(study: Study, count: int) -> Iterator[Offer]:
    confirmation = study.state.confirmation
    if confirmation is not None:
        for slot in confirmation.slots.free[: min(count, confirmation_room(study))]:
            yield confirmation.slots, slot, study.state.next_iteration, "center", confirmation.x


def _searching(study: Study, count: int) -> Iterator[Offer]:
    """The free points of the open iterations, oldest first, then those of new ones."""
    waiting, room = study.affordable()
    older = (slots for slots in waiting if slots.free)
    left = count
    while left:
        slots = next(older, None)
        plan = study.next_plan(room) if slots is None else study.log.plan(slots.serial)
        if plan is None:
            return
        free = list(range(plan.size)) if slots is None else slots.free
        chosen = _without_half_pair(free, left, plan.role) or (free[:1] if left == count else [])
        if not chosen:
            return
        if slots is None:
            slots, room = _open(study, plan), None if room is None else room - plan.size
        for slot in chosen:
            yield slots, slot, plan.turn.iteration, plan.role(slot), plan.point(slot)
        left = 0 if slots.free else left - len(chosen)


def _without_half_pair(free: list[int], count: int, role: Callable[[int], Role]) -> list[int]:
    splits = len(free) > count and free[count] == free[count - 1] + 1 and role(free[count]) == "minus"
    return free[: count - splits]


def _open(study: Study, plan: Plan) -> Slots:
    state = study.state
    slots = state.open[state.next_serial] = Slots.empty(state.next_serial, plan.size)
    study.log.put_plan(slots.serial, plan)
    state.next_serial += 1
    state.next_iteration += 1
    return slots
