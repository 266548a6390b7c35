"""Which trial is next, and for how long it is its worker's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from msgspec.structs import replace

from halfstep import caps
from halfstep.arrays import Vector
from halfstep.errors import ConflictError, InvalidInputError, LimitError
from halfstep.methods.base import Plan, Role
from halfstep.space.space import Space
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.rules import confirming, holding, replaying, withdrawing
from halfstep.study.rules.stopping import confirmation_room, is_time_to_stop, move_on
from halfstep.study.specification.requests import Ask, Release, Renew
from halfstep.study.state.clock import Clock
from halfstep.study.state.state import Lease, Slots
from halfstep.study.study import Study

_CENTER: Role = "center"
_OWN: Role = "own"


class Offer(NamedTuple):
    """A point that may go out, in the user's units."""

    serial: int
    slot: int
    iteration: int
    role: Role
    x: Vector
    versus: Vector | None


def ask(study: Study, request: Ask, count: int = 1, key: str = "", *, fill: bool = False) -> list[TrialRecord]:
    """Up to `count` trials. None at all means wait, or done if the study has finished.

    A worker gets its open trials again, and with `fill` new ones beside them.
    """
    study.check_identity(request.study_id)
    _check_size(study, count)
    if not study.state.stopped and is_time_to_stop(study):
        move_on(study)
    before = study.keyed(key) or []
    records = withdrawing.still_allowed(study, before) if before else []
    if study.status != "running" or (before and len(records) == len(before)):
        return records
    seconds = request.lease_seconds or study.definition.specification.lease_seconds
    values = holding.wanted(study, request)
    if not records and (before := _held_by(study, request.worker)):
        records = holding.still_wanted(study, withdrawing.still_allowed(study, before), values)
        records = records[: 1 if count == 1 else None]
        _start_again(study, records, seconds)
    # A batch that goes out again has new trials in the place of those that it has lost.
    if (lacking := (min(count, len(before)) if records and not fill else count) - len(records)) > 0:
        records += _hand_out(study, request.worker, _offers(study, values, lacking, records), seconds)
    if not records:
        move_on(study)  # a lease that ran out may have been all that kept the search open
        if study.state.stopped and study.status == "running":
            records = _hand_out(study, request.worker, _offers(study, values, count, []), seconds)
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
        raise ConflictError(
            f"trial: {record.trial} is {record.status} and has no lease; {mend}",
            plain=f"trial {record.trial} is {record.status}, and no longer open",
            field="trial",
        )
    seconds = request.lease_seconds or lease.seconds
    study.put_lease(request.trial, replace(lease, expires_at=study.now + seconds, seconds=seconds))
    return study.now + seconds


def release(study: Study, request: Release) -> TrialRecord:
    """End a lease now, so that its point goes out again. A trial that has none is left as it is."""
    study.check_identity(request.study_id)
    if request.trial in study.state.leases:
        study.state.attendance.excuse(study.state.leases[request.trial].worker)
        study.end_lease(request.trial)
        move_on(study)
    return study.record(request.trial)


def is_full(study: Study, count: int = 1) -> bool:
    return len(study.state.leases) + count > caps.OPEN_TRIALS


def _check_size(study: Study, count: int) -> None:
    most = caps.PAGE_COORDINATES // len(study.definition.space.names)
    if count > most:
        raise InvalidInputError(
            f"count: a batch holds at most {caps.PAGE_COORDINATES:,} coordinates; ask for {most} or fewer",
            plain=f"ask for {most:,} or fewer",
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


def _hand_out(study: Study, worker: str, offers: Iterator[Offer], seconds: float) -> list[TrialRecord]:
    state, records = study.state, []
    for serial, slot, iteration, role, x, versus in offers:
        record = TrialRecord(state.next_trial, serial, slot, iteration, role, x, worker, study.now, versus=versus)
        slots = study.slots(serial)
        assert slots is not None
        study.put(slots.taken(slot))
        study.put_lease(record.trial, Lease(serial, slot, worker, study.now + seconds, seconds))
        state.next_trial += 1
        study.ledger.put_trial(record)
        records.append(record)
    return records


def _offers(study: Study, values: Mapping[str, float], count: int, beside: Sequence[TrialRecord]) -> Iterator[Offer]:
    """`beside` has the trials that are in the batch already."""
    if is_full(study, count):
        raise LimitError(
            f"a study may have {caps.OPEN_TRIALS:,} open trials, and {len(study.state.leases):,} are open; "
            "tell some first, or give each worker a name so that it gets its own trial back",
            plain="too many trials are open; record or release some first",
        )
    space = holding.space_for(study, values)
    space = holding.sharing(space, beside[0].x) if beside else space
    others = _confirming if study.state.stopped else _searching
    if study.state.enqueued and (own := _enqueued(study, space, min(count, study.own_room))):
        return chain(own, others(study, holding.sharing(space, own[0].x), count - len(own)) if len(own) < count else ())
    return others(study, space, count)


def _enqueued(study: Study, space: Space, count: int) -> list[Offer]:
    offers: list[Offer] = []
    for serial, one in study.state.enqueued.items():
        if len(offers) == count:
            break
        if one.free and (x := holding.placed(space, one)) is not None:
            offers += [Offer(serial, slot, -1, _OWN, x, one.versus) for slot in one.free[: count - len(offers)]]
            space = holding.sharing(space, x)
    return offers


def _confirming(study: Study, space: Space, count: int) -> Iterator[Offer]:
    confirming.follow_context(study)
    confirmation = study.state.confirmation
    if confirmation is None or confirmation.withheld:
        return
    if slots := confirmation.slots.free[: min(count, confirmation_room(study))]:
        x, confirms = confirming.point_in(study, space)
        versus = space.starts if study.definition.specification.compare else None
        iteration, role = (study.state.next_iteration, _CENTER) if confirms else (-1, _OWN)
        yield from (Offer(confirmation.slots.serial, slot, iteration, role, x, versus) for slot in slots)


def _shared(study: Study, space: Space, count: int) -> Space:
    """With the batch's own values: those of a batch that goes out again, or else of the best first point."""
    waiting, room = study.affordable()
    points = (holding.waiting_point(study, space, slots) for slots in waiting if slots.free)
    again = [point for point in points if point is not None]
    is_mostly_again = 2 * len(again) >= (count if room is None else min(count, room + len(again)))
    if not is_mostly_again and (plan := next(study.next_plans(room, count, space), None)):
        _open(study, plan)
        again = [space.to_user(plan.point(0))]
    return holding.sharing(space, again[0]) if again else space


def _searching(study: Study, space: Space, count: int) -> Iterator[Offer]:
    """The free points of the open iterations, oldest first, then those of new ones."""
    if study.state.specification:
        withdrawing.give_up_outdated(study)
    if study.state.has_news:
        replaying.learn(study)
    holding.give_up_others(study, space)
    if count > 1 and holding.is_undecided(space):
        holding.give_up_others(study, space := _shared(study, space, count))
    waiting, room = study.affordable()
    older = filter(attrgetter("free"), waiting)
    left, new = count, None
    while left:
        slots = next(older, None)
        if slots is None:
            plan = next(new := new or study.next_plans(room, left, space), None)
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
            yield _offer(study, space, slots, plan, slot)
        left = 0 if len(chosen) < len(free) else left - len(chosen)


def _offer(study: Study, space: Space, slots: Slots, plan: Plan, slot: int) -> Offer:
    """A point that failed is taken from its trial, since a plan that was once applied no longer holds its points."""
    failed = slots.first_failure(slot)
    x = space.to_user(plan.point(slot)) if failed is None else space.with_values(study.ledger.trial(failed).x)
    versus = None if plan.versus is None else space.to_user(plan.versus[slot])
    return Offer(slots.serial, slot, plan.turn.iteration, plan.role(slot), x, versus)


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
