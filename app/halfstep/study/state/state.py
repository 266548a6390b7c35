"""How a study stands now. It is small, and every operation reads and rewrites it. History is in the ledger."""

from collections import Counter
from typing import Any, Literal, TypeAlias

from msgspec import Struct, field
from msgspec.structs import replace

from halfstep.arrays import Vector
from halfstep.study.state.attendance import Attendance
from halfstep.study.state.clock import Clock
from halfstep.study.state.monitor import Monitor

Status: TypeAlias = Literal["running", "paused", "finished"]
Trouble: TypeAlias = Literal["", "failures", "diverged"]
Stop: TypeAlias = Literal["", "budget", "max_iterations", "max_seconds", "target", "tolerance", "explored"]
Reason: TypeAlias = Literal[Stop, Trouble, "user"]
FileKind: TypeAlias = Literal["table", "worksheet"]

NOBODY = -1
ADDED = -1  # the serial of added trials; enqueued points count down from it, so that no rewind reaches either


class Slots(Struct, frozen=True, gc=False, omit_defaults=True):
    """Which trial measured each point of one iteration, or of the confirmation. The values are in the ledger.

    It is known by a serial, because a rewind hands out an iteration's number again. A slot that wants a measurement
    is either free or has one lease. Nothing in it is changed in place, so the copies of a state share it.
    """

    serial: int
    trials: list[int]  # by slot, the trial whose measurement fills it, or NOBODY
    free: list[int] = field(default_factory=list)  # slots that are neither measured nor leased
    failures: dict[int, int] = field(default_factory=dict)  # by failed trial, its slot
    spare: list[int] = field(default_factory=list)  # trials that were paid for, but found no slot to fill
    pruned: tuple[int, ...] = ()  # slots whose one failure is final

    @classmethod
    def empty(cls, serial: int, size: int) -> "Slots":
        return cls(serial, [NOBODY] * size, list(range(size)))

    @property
    def missing(self) -> int:
        return self.trials.count(NOBODY)

    @property
    def told(self) -> list[int]:
        return [trial for trial in self.trials if trial != NOBODY] + [*self.failures, *self.spare]

    @property
    def hopeless(self) -> int:
        """How many of its points have failed twice, or were pruned."""
        if not self.failures:
            return 0
        twice = [slot for slot, count in Counter(self.failures.values()).items() if count > 1]
        return sum(self.trials[slot] == NOBODY for slot in {*twice, *self.pruned})

    @property
    def wanted(self) -> int:
        return self.missing - self.hopeless

    def wants(self, slot: int) -> bool:
        return self.trials[slot] == NOBODY and slot not in self.pruned and list(self.failures.values()).count(slot) < 2

    def first_failure(self, slot: int) -> int | None:
        """The trial."""
        for trial, failed in self.failures.items():
            if failed == slot:
                return trial
        return None

    def resized(self, size: int) -> "Slots":
        """It grows at will, and shrinks as far as its last slots are free."""
        untouched, end = set(self.free) - set(self.failures.values()), max(len(self.trials), size)
        while end > size and end - 1 in untouched:
            end -= 1
        trials = self.trials[:end] + [NOBODY] * (end - len(self.trials))
        free = [slot for slot in self.free if slot < end] + list(range(len(self.trials), end))
        return replace(self, trials=trials, free=free)

    def taken(self, slot: int) -> "Slots":
        free = self.free.copy()
        free.remove(slot)
        return replace(self, free=free)

    def given_back(self, slot: int) -> "Slots":
        """Its lease has ended, so the point goes out again unless it is measured or given up."""
        return replace(self, free=sorted({*self.free, slot})) if self.wants(slot) else self

    def placed(self, trial: int, slot: int, *, failed: bool, pruned: bool) -> "Slots":
        if failed:
            after = replace(self, failures=self.failures | {trial: slot}, pruned=self.pruned + (slot,) * pruned)
        elif self.trials[slot] == NOBODY:
            after = replace(self, trials=[*self.trials[:slot], trial, *self.trials[slot + 1 :]])
        else:
            after = replace(self, spare=[*self.spare, trial])
        return after.taken(slot) if slot in self.free and not after.wants(slot) else after


class Lease(Struct, frozen=True, gc=False, omit_defaults=True):
    serial: int
    slot: int
    worker: str
    expires_at: float
    seconds: float
    process: str = ""  # set if the trial is lost when this process ends


class Progress(Struct, frozen=True):
    """What the closed iterations have built. A checkpoint keeps one, and a replay builds it anew."""

    method: Any  # the method's own state
    monitor: Monitor
    iterations: int
    jumped: bool = False  # x is no longer where the last update left it


class Opening(Struct, frozen=True):
    """Where the study's present method and coordinates began. No replay goes back past it."""

    position: int = 0
    serial: int = 0
    trial: int = 0  # the method was given the measurements below this trial, of the iterations below `serial`
    x: Vector | None = None  # it was told to go on from here; None if it was given nothing
    is_due: bool = False  # the method has yet to be given them


class Vouched(Struct, frozen=True):
    """The first iteration and the first trial that were chosen with `safe` and limits as strict as today's."""

    serial: int = 0
    trial: int = 0


class Enqueued(Struct, frozen=True, omit_defaults=True):
    """A point that the user wants measured, in the user's units."""

    given: dict[str, float]  # as they stand in x
    x: Vector
    versus: Vector | None
    slots: Slots
    withdrawn: bool = False  # a change has forbidden it, so only its trials that are out are awaited

    @property
    def free(self) -> list[int]:
        return [] if self.withdrawn else self.slots.free

    @property
    def wanted(self) -> int:
        """The measurements that are still to be paid for."""
        return self.slots.wanted - len(self.slots.free) + len(self.free)


class Mark(Struct, frozen=True):
    """A moment with a checkpoint. The iterations from `position` on need no trial below `trial`."""

    time: float = 0.0
    position: int = 0
    trial: int = 0


class Period(Struct, frozen=True):
    """What remains of an hour's trials once `keep_days` has thinned them. `x` and `value` are means."""

    first_trial: int
    began_at: float
    ended_at: float
    measured: int
    failed: int
    value: float
    x: Vector


class Import(Struct, frozen=True, gc=False):
    """One upload, which can be withdrawn. The ledger has the measurements that it entered, under its number."""

    number: int
    kind: FileKind
    name: str
    time: float
    position: int  # how many iterations had been closed
    rows: int
    amended: int
    trials: tuple[int, int]  # the lowest and the highest
    withdrawn: bool = False


class Confirmation(Struct):
    x: Vector
    slots: Slots
    withheld: bool = False  # `safe` cannot vouch for x, so no trial goes there


class State(Struct):
    """There is no stored status: `Study.standing` derives it from `wish`, `trouble` and the phase."""

    progress: Progress
    budget: int | None
    max_iterations: int | None
    note: str
    wish: Status = "running"  # what a person last asked for
    trouble: Trouble = ""  # what went wrong
    stopped: Stop = ""  # why the search is over; confirmation may still be going on
    confirmation: Confirmation | None = None
    specification: int = 0  # the revision that defines the study
    spent: int = 0
    failures_in_a_row: int = 0
    attendance: Attendance = field(default_factory=Attendance)
    next_trial: int = 0
    next_iteration: int = 0
    next_serial: int = 0
    next_position: int = 0
    next_revision: int = 1
    open: dict[int, Slots] = field(default_factory=dict)  # by serial, oldest first
    leases: dict[int, Lease] = field(default_factory=dict)  # by trial
    opening: Opening = field(default_factory=Opening)
    confined_at: int = 0  # iterations below this serial were planned within other limits
    vouched: Vouched = field(default_factory=Vouched)
    enqueued: dict[int, Enqueued] = field(default_factory=dict)  # by serial, oldest first
    next_enqueued: int = ADDED - 1
    lots: int = 0  # how many times rows have been added
    best_own: tuple[int, ...] = ()  # trials of the user's own, which are read however long ago they came
    kept: Mark = field(default_factory=Mark)  # what lies before it has been thinned
    marks: tuple[Mark, ...] = ()  # how far to thin, once each is old enough
    period: Period | None = None  # the one that is still being summed up
    max_seconds: float | None = None
    clock: Clock | None = None  # until the first ask
    late_lots: tuple[tuple[int, int], ...] = ()  # the first trial and the end of each large one that came after an ask
    context: dict[str, Any] = field(default_factory=dict)  # how things stand, as in the specification
    latest: dict[str, float] = field(default_factory=dict)  # the context that was last given in any way, as in `x`
    no_expiry_before: float = 0.0  # spares every operation a look at each lease
    has_news: bool = False  # the model lacks measurements that no update will bring
    imports: tuple[Import, ...] = ()  # the latest, oldest first
    gaps: tuple[tuple[int, int], ...] = ()  # the first trial and the end of each withdrawn lot, in order

    def copy(self) -> "State":
        """One that the rules can change without touching this."""
        return replace(
            self,
            open=self.open.copy(),
            leases=self.leases.copy(),
            enqueued=self.enqueued.copy(),
            attendance=self.attendance.copy(),
            confirmation=self.confirmation and replace(self.confirmation),
        )
