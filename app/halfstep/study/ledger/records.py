"""The entries of the ledger. Points are in the user's units. None is ever changed in place."""

from typing import Any, Literal, NamedTuple, TypeAlias

from msgspec import Struct, field
from msgspec.structs import replace

from halfstep.arrays import Vector
from halfstep.methods.base import Role
from halfstep.study.state.state import Slots

TrialStatus: TypeAlias = Literal["open", "measured", "failed", "expired", "unused", "superseded", "withdrawn"]
Outcome: TypeAlias = Literal["", "applied", "recorded", "failed", "unused"]
Origin: TypeAlias = Literal["tell", "correct", "add"]

# The extra in which an adapter says why there is no value. A point that was pruned, or broke a limit beyond measure, is
# not tried again, and is no sign of trouble with the rig. A measurement that was removed does not count at all.
CAUSE, PRUNED, INFEASIBLE, REMOVED = "halfstep:cause", "pruned", "infeasible", "removed"


class Reading(NamedTuple):
    """The part of a measurement that a method learns from. A failure has nothing of it, but perhaps `actual`."""

    value: float | None = None
    gradient: list[float] | None = None
    stderr: float | None = None
    actual: list[float] | None = None  # the point that was reached, if it is not the one that was asked
    is_partial: bool = False  # of several objectives, the first is missing and another is not

    @property
    def failed(self) -> bool:
        return self.value is None and self.gradient is None and not self.is_partial


class Measurement(NamedTuple):
    """What was told for a trial. It is stored once; a later version replaces it, and leaves it in the ledger."""

    trial: int
    version: int
    origin: Origin
    reading: Reading
    note: str
    extras: dict[str, Any]
    told_at: float


class TrialRecord(Struct, frozen=True, gc=False):
    trial: int
    serial: int
    slot: int  # of an added trial, its lot
    iteration: int
    role: Role
    x: Vector
    worker: str
    asked_at: float
    status: TrialStatus = "open"
    outcome: Outcome = ""  # of its tell, to answer a repeat alike
    followed_by: int | None = None  # the trial that its `next` handed out
    old_value_of: int | None = None  # set on the entry that shows a corrected trial's old value
    versus: Vector | None = None  # in a study that compares, the other side
    measurement: Measurement | None = None

    @property
    def reading(self) -> Reading:
        return Reading() if self.measurement is None else self.measurement.reading

    @property
    def value(self) -> float | None:
        return self.reading.value

    @property
    def note(self) -> str:
        return "" if self.measurement is None else self.measurement.note

    @property
    def extras(self) -> dict[str, Any]:
        return {} if self.measurement is None else self.measurement.extras

    def untold(self) -> "TrialRecord":
        return replace(self, measurement=None)

    @property
    def is_pruned(self) -> bool:
        return self.extras.get(CAUSE) in (PRUNED, INFEASIBLE) and self.reading.failed

    @property
    def counts(self) -> bool:
        """Whether the study goes by its measurement."""
        return self.status in ("measured", "failed")


class Update(NamedTuple):
    """An applied iteration."""

    iteration: int
    a: float
    c: float
    x_half: Vector
    x_after: Vector
    x_before: Vector | None = None  # only where it is not the `x_after` of the update before


class Closing(Struct, frozen=True, gc=False):
    """How an iteration ended, and how far the study had got by then."""

    position: int  # among the study's closings
    slots: Slots
    next_serial: int
    next_iteration: int
    update: Update | None  # None unless it was applied
    stale: dict[int, int] = field(default_factory=dict)  # by trial mended in the ledger alone, the version it had


class Revision(NamedTuple):
    """A change to the specification."""

    number: int
    submitted: str  # JSON: the fields that changed, "before" and "after"
    filled: str | None  # the whole specification after it, if the study's `Definition` changed
    next_trial: int
    created_at: float
