"""A study in the middle of one operation, and what asks, tells and corrections all need to know of it."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from msgspec.structs import replace

from halfstep.arrays import Vector
from halfstep.errors import ConflictError, NotFoundError
from halfstep.methods.base import Estimate, Evidence, Plan, Turn
from halfstep.readings import Readings
from halfstep.space import context
from halfstep.space.choices import Choice
from halfstep.space.space import Space
from halfstep.study import believing, evidence
from halfstep.study.ledger.in_memory import MemoryStorage
from halfstep.study.ledger.ledger import Ledger
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.revising import IN_STATE
from halfstep.study.specification.specification import Specification
from halfstep.study.state import selection
from halfstep.study.state.monitor import Monitor
from halfstep.study.state.state import NOBODY, Confirmation, Lease, Progress, Reason, Slots, State, Status

_SAMPLE, _LEAST_SAMPLE, _SAMPLE_COORDINATES = 2048, 64, 1_000_000
MOST_IN_SURVEY = 10_000  # trials that are read: there, the best setting may have been measured once, long ago


def first_progress(definition: Definition) -> Progress:
    return Progress(definition.method.start(), Monitor(), 0)


def first_state(definition: Definition) -> State:
    specification = definition.specification
    latest = context.coded(specification.parameters, specification.constraints, specification.context)
    return State(first_progress(definition), latest=latest, **{name: getattr(specification, name) for name in IN_STATE})


@dataclass(slots=True)
class Study:
    """The rules change `state` and write to `ledger`. The caller supplies the time, and keeps the result or not."""

    definition: Definition
    state: State
    ledger: Ledger
    now: float
    tables: dict[frozenset[int], Readings] | None = None  # the readings so far built of a snapshot, by what they lack

    def snapshot(self) -> "Study":
        """To look at, while no rule changes it."""
        return Study(self.definition, self.state, self.ledger, self.now, {}) if self.tables is None else self

    def scratch(self) -> "Study":
        """For rules to change, with nothing kept."""
        copy = Study(self.definition, self.state.copy(), Ledger(self.ledger.storage), self.now)
        copy.expire_leases()
        return copy

    @property
    def specification(self) -> Specification:
        """As it stands. The fields that change often, and mean nothing to the method, are kept in the state."""
        return self.definition.specification.model_copy(update={name: getattr(self.state, name) for name in IN_STATE})

    def supposing(self, **fields: Any) -> "Study":
        """With other values for some fields of its state, to be read."""
        return Study(self.definition, replace(self.state, **fields), self.ledger, self.now, self.tables)

    def coded(self, given: Mapping[str, Choice]) -> dict[str, float]:
        """A context, as it stands in `x`."""
        specification = self.definition.specification
        return context.coded(specification.parameters, specification.constraints, given)

    @property
    def latest_context(self) -> dict[str, float]:
        """The one that its answer is for. What was never given has its start, and so has one that allows nothing."""
        space = self.definition.space
        starts = space.picked(space.starts, space.context)
        return starts if starts and space.holding(starts | self.state.latest).is_empty else starts | self.state.latest

    @property
    def space(self) -> Space:
        """The slice for the latest context."""
        whole = self.definition.space
        return whole.holding(self.latest_context) if whole.context else whole

    @property
    def confirmation(self) -> Confirmation | None:
        """Unless it is for another context than the latest."""
        begun = self.state.confirmation
        is_elsewhere = begun and self.space.values and not self.space.has_values(begun.x)
        return None if is_elsewhere else begun

    @property
    def standing(self) -> tuple[Status, Reason]:
        """The status and its reason. Nothing else decides them."""
        state = self.state
        if state.wish == "finished":
            return "finished", "user"
        if self.is_out_of_time:
            return "finished", state.stopped or "max_seconds"
        if state.stopped and state.trouble != "diverged" and not (self.confirming or self.enqueuing):
            return "finished", state.stopped
        if state.trouble:
            return "paused", state.trouble
        return ("paused", "user") if state.wish == "paused" else ("running", "")

    @property
    def seconds(self) -> float:
        """For which it has run, since its first ask."""
        clock = self.state.clock
        return 0.0 if clock is None else clock.seconds(self.now, self.state.max_seconds)

    @property
    def is_out_of_time(self) -> bool:
        return self.state.max_seconds is not None and self.seconds >= self.state.max_seconds

    def mind_clock(self) -> None:
        """After whatever can change the status. It runs exactly while the study does."""
        clock = self.state.clock
        if clock is not None and (runs := self.status == "running") == (clock.since is None):
            self.state.clock = clock._replace(ran=self.seconds, since=self.now if runs else None)

    @property
    def has_moved(self) -> bool:
        """Since its method began."""
        return self.state.next_position != self.state.opening.position

    @property
    def status(self) -> Status:
        return self.standing[0]

    @property
    def reason(self) -> Reason:
        return self.standing[1]

    @property
    def last_measured_at(self) -> float | None:
        """When a trial was last told. Added rows and corrections are no sign that the rig is at work."""
        return self.state.attendance.told_at or self.ledger.storage.last_told_at()

    @contextmanager
    def may_reopen(self) -> Iterator[None]:
        """Around whatever can set a study running again, so that its rest is not taken for the rig's silence."""
        rested = self.status != "running"
        self.mind_clock()
        yield
        self.mind_clock()
        if rested and self.status == "running":
            self.state.attendance.restart(self.now)

    def forget_failures(self) -> None:
        """When one of them has turned out to be none, they are no longer a sign of trouble with the rig."""
        self.state.failures_in_a_row = 0
        self.state.attendance.forget_failures()

    @property
    def kept_trials(self) -> range:
        """Those that `keep_days` has not removed."""
        return range(self.state.kept.trial, self.state.next_trial)

    @property
    def best_own(self) -> list[int]:
        return [trial for trial in self.state.best_own if trial in self.kept_trials]

    @property
    def confirming(self) -> bool:
        """Whether confirmation readings are still to come."""
        state = self.state
        if state.confirmation is None or state.confirmation.withheld or self.exhausted or self.is_out_of_time:
            return False
        slots = state.confirmation.slots
        leased = (lease.serial == slots.serial and slots.wants(lease.slot) for lease in state.leases.values())
        return bool(slots.free) or any(leased)

    @property
    def enqueuing(self) -> bool:
        """Whether measurements of the user's own points are still to come."""
        state = self.state
        if not state.enqueued or self.exhausted:
            return False
        if any(lease.serial in state.enqueued and self.awaited(lease) for lease in state.leases.values()):
            return True
        return self.own_room > 0 and any(one.free for one in state.enqueued.values())

    @property
    def set_aside(self) -> int:
        """The measurements that confirmation will still take."""
        confirmation = self.state.confirmation
        return self.definition.specification.confirm if confirmation is None else confirmation.slots.missing

    @property
    def own_room(self) -> int:
        """How many more of the user's own points the budget allows to be out."""
        state = self.state
        if state.budget is None:
            return sys.maxsize
        serial = None if state.confirmation is None else state.confirmation.slots.serial
        out = [lease for lease in state.leases.values() if lease.serial != serial]
        payable = sum(self.awaited(lease) or self.is_stray(lease.serial) for lease in out)
        return max(state.budget - self.set_aside - state.spent - payable, 0)

    @property
    def exhausted(self) -> bool:
        return self.state.budget is not None and self.state.spent >= self.state.budget

    def check_identity(self, study_id: str) -> None:
        if study_id and study_id != self.definition.study_id:
            raise ConflictError(
                f"study_id: {study_id!r} is another study's; {self.definition.name!r} is now "
                f"{self.definition.study_id!r}. Ask this study for a trial of its own",
                plain="this study has been deleted, and another has taken its name; reload the page",
                field="study_id",
            )

    def record(self, trial: int) -> TrialRecord:
        if trial >= self.state.next_trial:
            raise NotFoundError(
                f"trial: {trial} has not been handed out; send the trial that ask gave",
                plain=f"trial {trial} has not been handed out; check its number",
                field="trial",
            )
        if trial < self.state.kept.trial:
            raise ConflictError(
                f"trial: {trial} is older than keep_days, and only a summary is left of it; send a late value with add",
                plain=f"trial {trial} is so old that only a summary is left of it; add the value as a row of a table",
                field="trial",
            )
        return self.ledger.trial(trial)

    def keyed(self, key: str) -> list[TrialRecord] | None:
        """The trials that were handed out for this idempotency key."""
        trials = self.ledger.keyed(key) if key else None
        return None if trials is None or min(trials) < self.state.kept.trial else self.ledger.trials(trials)

    def records(self, slots: Slots) -> dict[int, TrialRecord]:
        return {record.trial: record for record in self.ledger.trials(slots.told)}

    @property
    def progress(self) -> Progress:
        self.open_if_due()
        return self.state.progress

    def open_if_due(self) -> None:
        """An opening takes a fit, so it is made when the method is needed, and not for each of its measurements."""
        state = self.state
        if state.opening.is_due:
            state.opening = replace(state.opening, is_due=False)
            self.restart(self.opened(state.progress.iterations))

    def opened(self, iterations: int) -> Progress:
        """The method's first state, from the measurements that came before its opening."""
        opening = self.state.opening
        assert opening.x is not None
        with np.errstate(all="ignore"):
            readings = self.sample(opening.trial, lambda serial: serial < opening.serial, opening.x)
            return Progress(self.definition.method.resumed(opening.x, readings), Monitor(), iterations, True)

    def restart(self, progress: Progress) -> None:
        """Go on from this progress, which no replay of the closings would give."""
        self.state.progress = progress
        self.checkpoint_anew(self.state.next_position, progress)

    def checkpoint_anew(self, position: int, progress: Progress) -> None:
        self.ledger.forget_checkpoints(position - 1)
        if not self.definition.method.fits_model:
            self.ledger.put_checkpoint(position, progress)

    def estimate(self) -> Estimate:
        return self.definition.method.estimate(self.progress.method)

    @property
    def is_surveying(self) -> bool:
        return self.definition.method.is_surveying(self.progress.method)

    def evidence(self, slots: Slots) -> Evidence:
        return evidence.evidence(self.definition, self.ledger.plan(slots.serial), slots, self.records(slots))

    def readings(self, latest: int, first: int = 0, without: Collection[int] = ()) -> Readings:
        """The measurements that count, among the study's first and latest trials. With the first, its best own."""
        return self.readings_of(selection.at_ends(self.state, latest, first, without))

    def detached(self, latest: int, first: int) -> "Study":
        """As it is now, whatever happens later. Of the ledger it has only what these readings need."""
        ledger, trials = Ledger(MemoryStorage()), selection.at_ends(self.state, latest, first)
        ledger.changes.trials = dict(zip(trials, self.ledger.trials(trials), strict=True))
        return Study(self.definition, self.state.copy(), ledger, self.now)

    def readings_of(self, trials: Iterable[int]) -> Readings:
        records = [one for one in self.ledger.trials(trials) if one.counts]
        is_periodic = np.isfinite(self.definition.space.period).any()  # only then does it matter where the method is
        return evidence.readings(self.definition, records, self.estimate().x if is_periodic else None)

    def sample(self, below_trial: int, is_known: Callable[[int], bool], near: Vector) -> Readings:
        """For a method to learn from: the latest measurements, the best own, and an even spread of the others.

        `is_known` takes a serial. It leaves out the iterations that the method's updates will bring.
        """
        most = MOST_IN_SURVEY if self.definition.specification.always_surveys else _SAMPLE
        half = min(most, max(_SAMPLE_COORDINATES // len(self.definition.space.names), _LEAST_SAMPLE)) // 2
        records = self.ledger.trials(selection.spread(self.state, below_trial, half))
        return evidence.readings(self.definition, [one for one in records if one.counts and is_known(one.serial)], near)

    def confirmation_readings(self) -> list[TrialRecord]:
        """The trials that have filled one of its slots with a value."""
        confirmation = self.state.confirmation
        told = [] if confirmation is None else [trial for trial in confirmation.slots.trials if trial != NOBODY]
        records = (record for record in self.ledger.trials(told) if record.counts)
        return [record for record in records if record.value is not None or record.reading.is_partial]

    def confirming_trials(self) -> list[int]:
        """Of them, those that were measured at its setting, in the latest context."""
        space, records = self.space, self.confirmation_readings() if self.confirmation else []
        here = (space.picked(point, space.values) == space.values for point in believing.measured_at(space, records))
        return sorted(one.trial for one in compress(records, here) if one.role != "own")

    def slots(self, serial: int) -> Slots | None:
        """The open iteration, the enqueued point or the confirmation of this serial."""
        if serial in self.state.enqueued:
            return self.state.enqueued[serial].slots
        confirmation = self.state.confirmation
        if confirmation is not None and confirmation.slots.serial == serial:
            return confirmation.slots
        return self.state.open.get(serial)

    def put(self, slots: Slots) -> None:
        """In the place of those with this serial. An enqueued point that wants nothing more is forgotten."""
        state = self.state
        if slots.serial in state.open:
            state.open[slots.serial] = slots
        elif slots.serial in state.enqueued:
            state.enqueued[slots.serial] = one = replace(state.enqueued[slots.serial], slots=slots)
            if not one.wanted:
                del state.enqueued[slots.serial]
        else:
            assert state.confirmation is not None
            state.confirmation.slots = slots

    def awaited(self, lease: Lease) -> bool:
        """Whether the measurement of this lease would fill a slot."""
        slots = self.slots(lease.serial)
        return slots is not None and slots.wants(lease.slot)

    def put_lease(self, trial: int, lease: Lease) -> None:
        state = self.state
        if not state.leases or lease.expires_at < state.no_expiry_before:
            state.no_expiry_before = lease.expires_at
        state.leases[trial] = lease

    def expire_leases(self) -> None:
        state = self.state
        if self.now < state.no_expiry_before or not state.leases:
            return
        for record in self.ledger.trials(trial for trial, one in state.leases.items() if one.expires_at <= self.now):
            lease = state.leases[record.trial]
            state.attendance.lose(lease.worker, record.trial, lease.seconds, lease.expires_at)
            self.end_lease(record.trial)
        state.no_expiry_before = min((lease.expires_at for lease in state.leases.values()), default=0.0)

    def end_lease(self, trial: int) -> None:
        lease = self.state.leases.pop(trial)
        self.ledger.put_trial(replace(self.ledger.trial(trial), status="expired"))
        self.give_back(lease)

    def give_back(self, lease: Lease) -> None:
        if slots := self.slots(lease.serial):
            self.put(slots.given_back(lease.slot))

    @property
    def search_budget(self) -> int | None:
        budget = self.state.budget
        return None if budget is None else budget - self.definition.specification.confirm

    def affordable(self) -> tuple[list[Slots], int | None]:
        """The open iterations that the study can still finish, and the measurements left over for new ones."""
        state, room = self.state, self.search_budget
        iterations = list(state.open.values())
        if state.max_iterations is not None:
            del iterations[max(state.max_iterations - state.progress.iterations, 0) :]
        if room is None:
            return iterations, None
        room -= state.spent
        for lease in state.leases.values():  # a trial of a dropped iteration is still being measured, and will be paid
            room -= lease.serial not in state.open and self.is_stray(lease.serial)
        for one in state.enqueued.values():
            room -= one.wanted
        chosen = []
        for slots in iterations:
            if (missing := slots.missing) <= room:
                chosen.append(slots)
                room -= missing
            else:
                room -= missing - len(slots.free)
        return chosen, max(room, 0)

    def is_stray(self, serial: int) -> bool:
        """Whether this iteration was dropped before all of its points were measured."""
        if serial < 0 or self.slots(serial) is not None:
            return False
        closing = self.ledger.closing(serial)
        return closing is not None and closing.update is None and closing.slots.missing > 0

    def next_plans(self, room: int | None, wanted: int = 1, within: Space | None = None) -> Iterator[Plan]:
        """The iterations that would open now, as far as the method and the allowances go. Changes nothing."""
        state = self.state
        planned = state.progress.iterations + len(state.open)
        turn = Turn(state.next_iteration, len(state.open), room, self.search_budget, wanted)
        out = map(self.ledger.plan, reversed([*state.open]))
        plans = self.definition.method.plans(self.progress.method, turn, out, within or self.space)
        while room != 0 and (state.max_iterations is None or planned < state.max_iterations):
            plan = next(plans, None)
            if plan is None or (room is not None and plan.size > room):
                return
            yield plan
            planned, room = planned + 1, None if room is None else room - plan.size
