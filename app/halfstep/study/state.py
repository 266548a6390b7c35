"""What a study remembers. `State` is small and read by every operation; the records go to its log."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from halfstep.methods.base import Role, Vector
from halfstep.study.monitor import Monitor

Status: TypeAlias = Literal["running", "paused", "finished"]
Reason: TypeAlias = Literal["", "budget", "max_iterations", "target", "tolerance", "failures", "diverged", "user"]
TrialStatus: TypeAlias = Literal["open", "measured", "failed", "expired", "unused", "superseded"]
Outcome: TypeAlias = Literal["", "applied", "recorded", "failed", "unused"]

NOBODY = -1


@dataclass(slots=True)
class Slots:
    """The bookkeeping of one iteration, or of the confirmation: a slot for each point.

    It is known by a serial, because a rewind hands out an iteration's number again.
    """

    serial: int
    trials: list[int]  # whose measurement counts, or NOBODY
    values: list[float]  # as told
    free: list[int]  # slots that are neither measured nor leased
    missing: int
    failures: list[int] = field(default_factory=list)  # a slot, each time that it failed
    gradient: list[float] | None = None

    @classmethod
    def empty(cls, serial: int, size: int) -> "Slots":
        return cls(serial, [NOBODY] * size, [float("nan")] * size, list(range(size)), size)

    def wants(self, slot: int) -> bool:
        return self.trials[slot] == NOBODY and self.failures.count(slot) < 2


@dataclass(slots=True)
class Lease:
    serial: int
    slot: int
    worker: str
    expires_at: float
    seconds: float


@dataclass(frozen=True, slots=True)
class Progress:
    """What the updates have built, and so what a rewind restores."""

    method: Any  # the method's own state
    monitor: Monitor
    iterations: int


@dataclass(slots=True)
class Confirmation:
    x: Vector
    slots: Slots


@dataclass(slots=True)
class State:
    progress: Progress
    budget: int | None
    max_iterations: int | None
    note: str
    status: Status = "running"
    reason: Reason = ""
    stopped: Reason = ""  # why the search is over; confirmation may still be going on
    spent: int = 0
    failures_in_a_row: int = 0
    next_trial: int = 0
    next_iteration: int = 0
    next_serial: int = 0
    next_position: int = 0
    open: dict[int, Slots] = field(default_factory=dict)  # by serial, oldest first
    leases: dict[int, Lease] = field(default_factory=dict)  # by trial
    confirmation: Confirmation | None = None


@dataclass(slots=True)
class TrialRecord:
    trial: int
    serial: int
    slot: int
    iteration: int
    role: Role
    x: Vector  # in the user's units
    worker: str
    asked_at: float
    status: TrialStatus = "open"
    outcome: Outcome = ""  # of its tell, to answer a repeat alike
    value: float | None = None
    gradient: list[float] | None = None
    note: str = ""
    extras: dict[str, Any] = field(default_factory=dict)
    told_at: float | None = None
    followed_by: int | None = None  # the trial that its `next` handed out
    old_value_of: int | None = None  # set on the entry that keeps a corrected trial's old value


@dataclass(frozen=True, slots=True)
class Update:
    """An applied iteration, in the user's units."""

    iteration: int
    a: float
    c: float
    x_before: Vector
    x_half: Vector
    x_after: Vector


@dataclass(frozen=True, slots=True)
class Closing:
    """How an iteration ended, with all that a rewind needs to go back to that moment."""

    position: int  # among the study's closings
    slots: Slots
    before: Progress | None  # None for a method that revises instead
    next_serial: int
    next_iteration: int
    update: Update | None  # None when the iteration was dropped
