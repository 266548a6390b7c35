"""A study in the middle of one operation, and the steps that asks, tells and corrections share."""

from bisect import insort
from dataclasses import dataclass

import numpy as np

from halfstep.errors import ConflictError, NotFoundError
from halfstep.methods.base import Estimate, Evidence, Plan, Turn
from halfstep.study import monitor
from halfstep.study.definition import Definition
from halfstep.study.log import Log
from halfstep.study.state import Lease, Progress, Slots, State, TrialRecord


def first_state(definition: Definition) -> State:
    specification = definition.specification
    progress = Progress(definition.method.start(), monitor.Monitor(), 0)
    return State(progress, specification.budget, specification.max_iterations, specification.note)


@dataclass(slots=True)
class Study:
    """The rules change `state` and `log` in place. The caller supplies the time, and keeps the result."""

    definition: Definition
    state: State
    log: Log
    now: float

    def check_identity(self, study_id: str) -> None:
        if study_id and study_id != self.definition.study_id:
            raise ConflictError(
                f"study_id: {study_id!r} is another study's; {self.definition.name!r} is now "
                f"{self.definition.study_id!r}. Ask this study for a trial of its own",
                field="study_id",
            )

    def record(self, trial: int) -> TrialRecord:
        if trial >= self.state.next_trial:
            raise NotFoundError(f"trial: {trial} has not been handed out; send the trial that ask gave", field="trial")
        return self.log.trial(trial)

    def estimate(self) -> Estimate:
        return self.definition.method.estimate(self.state.progress.method)

    def evidence(self, slots: Slots) -> Evidence:
        plan, sign = self.log.plan(slots.serial), self.definition.sign
        gradient = None
        if slots.gradient is not None:
            gradient = sign * self.definition.space.scaled_gradient(np.array(slots.gradient), plan.point(0))
        return Evidence(plan, sign * np.array(slots.values), tuple(sorted(set(slots.failures))), gradient)

    def slots(self, serial: int) -> Slots | None:
        """The open iteration, or the confirmation, of this serial."""
        confirmation = self.state.confirmation
        if confirmation is not None and confirmation.slots.serial == serial:
            return confirmation.slots
        return self.state.open.get(serial)

    def offer(self, slots: Slots, slot: int) -> None:
        """Let a point go out again, unless it is measured, given up or in somebody's hands."""
        leased = any(lease.serial == slots.serial and lease.slot == slot for lease in self.state.leases.values())
        if slots.wants(slot) and slot not in slots.free and not leased:
            insort(slots.free, slot)

    def awaited(self, lease: Lease) -> bool:
        """Whether the measurement of this lease would fill a slot."""
        slots = self.slots(lease.serial)
        return slots is not None and slots.wants(lease.slot)

    def expire_leases(self) -> None:
        for trial in [trial for trial, lease in self.state.leases.items() if lease.expires_at <= self.now]:
            lease, record = self.state.leases.pop(trial), self.log.trial(trial)
            record.status = "expired"
            self.log.put_trial(record)
            if slots := self.slots(lease.serial):
                self.offer(slots, lease.slot)

    @property
    def search_budget(self) -> int | None:
        budget = self.state.budget
        return None if budget is None else budget - self.definition.specification.confirm

    def affordable(self) -> tuple[list[Slots], int | None]:
        """The open iterations that the limits let finish, and the measurements left over for new ones."""
        state, room = self.state, self.search_budget
        iterations = list(state.open.values())
        if state.max_iterations is not None:
            del iterations[max(state.max_iterations - state.progress.iterations, 0) :]
        if room is None:
            return iterations, None
        # A trial of a dropped iteration is still being measured, and will be paid for.
        strays = sum(self.is_stray(lease.serial) for lease in state.leases.values())
        room -= state.spent + strays
        chosen = []
        for slots in iterations:
            if slots.missing <= room:
                chosen.append(slots)
                room -= slots.missing
            else:
                room -= slots.missing - len(slots.free)
        return chosen, max(room, 0)

    def is_stray(self, serial: int) -> bool:
        if serial in self.state.open:
            return False
        closing = self.log.closing(serial)
        return closing is not None and closing.update is None

    def next_plan(self, room: int | None) -> Plan | None:
        """The iteration that would open now, if the method and the limits allow one. Changes nothing."""
        state = self.state
        planned = state.progress.iterations + len(state.open)
        if room == 0 or (state.max_iterations is not None and planned >= state.max_iterations):
            return None
        turn = Turn(state.next_iteration, len(state.open), room, self.search_budget)
        plan = self.definition.method.plan(state.progress.method, turn)
        return plan if plan is not None and (room is None or plan.size <= room) else None
