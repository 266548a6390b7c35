"""When measurements came, and from whom. Every tell updates it, so it is small and never reads the ledger."""

import math
from typing import NamedTuple

from msgspec import Struct, field

_FADING = 0.99  # with each wait, of those before it
_FEWEST_WAITS, _SHORTEST_RECORD = 5, 60.0  # and seconds of them, before anything is usual
# A silence is far longer than usual at a hundred usual waits. But a hiccup of ten minutes is never one, two hours are
# enough for lunch, and a slow rig is given ten waits.
_WAITS, _LEAST_SECONDS, _ENOUGH_SECONDS, _LEAST_WAITS = 100, 600.0, 7200.0, 10
_MOST_WORKERS = 100
_RETIRED_SECONDS = 7 * 86_400.0  # after which a worker is forgotten, if others go on


class Pace(NamedTuple):
    """The waits between one worker's measurements, or between the study's."""

    since: float  # when the present wait began
    waits: int = 0
    total: float = 0.0  # of the waits, fading
    squares: float = 0.0
    record: float = 0.0  # their plain sum
    failures: int = 0  # in a row
    excused: bool = False  # it was told to wait, or gave its trial back

    @property
    def usual(self) -> float:
        """The length of the wait in which a random moment falls. The many short ones within a batch hardly count."""
        return self.squares / self.total

    @property
    def patience(self) -> float:
        """The seconds of a wait that is far longer than usual."""
        if self.waits < _FEWEST_WAITS:
            return math.inf
        usual = self.usual
        return max(min(_WAITS * usual, _ENOUGH_SECONDS), _LEAST_WAITS * usual, _LEAST_SECONDS)

    @property
    def due(self) -> float:
        """When it is silent, even if it holds no trial. A short burst of work is no promise of more."""
        return math.inf if self.excused or self.record < _SHORTEST_RECORD else self.since + self.patience

    def after(self, now: float, failed: bool) -> "Pace":
        wait, failures = now - self.since, self.failures + 1 if failed else 0
        if wait <= 0:  # they came in one request
            return self._replace(failures=failures, excused=False)
        total, squares = _FADING * self.total + wait, _FADING * self.squares + wait * wait
        return Pace(now, self.waits + 1, total, squares, self.record + wait, failures)


class Holding(NamedTuple):
    """The trials that one worker has taken, and the lease of the latest."""

    trials: list[int]
    seconds: float
    until: float

    @property
    def since(self) -> float:
        """When it was given or renewed."""
        return self.until - self.seconds


class Attendance(Struct):
    told_at: float | None = None  # None also if the study was last told by a release that did not keep it
    pace: Pace | None = None  # of all the workers together
    workers: dict[str, Pace] = field(default_factory=dict)  # by name, the latest to tell last; the nameless are one
    lost: dict[str, Holding] = field(default_factory=dict)  # leases that ran out, until anybody measures again

    def copy(self) -> "Attendance":
        return Attendance(self.told_at, self.pace, self.workers.copy(), self.lost.copy())

    def told(self, worker: str, asked_at: float, now: float, *, failed: bool) -> None:
        workers = self.workers
        self.lost.clear()
        self.told_at, self.pace = now, (self.pace or Pace(asked_at)).after(now, failed)
        own = (workers.pop(worker, None) or Pace(asked_at)).after(now, failed)
        if len(workers) >= _MOST_WORKERS:  # such as the jobs of a cluster, each with a name of its own
            del workers[min(workers, key=lambda name: workers[name].waits)]
        if workers and workers[oldest := next(iter(workers))].since < now - _RETIRED_SECONDS:
            del workers[oldest]
        workers[worker] = own

    def excuse(self, worker: str) -> None:
        if (pace := self.workers.get(worker)) and not pace.excused:
            self.workers[worker] = pace._replace(excused=True)

    def expect(self, worker: str, now: float) -> None:
        """It has been given a trial."""
        self.lost.clear()
        if (pace := self.workers.get(worker)) and pace.excused:
            self.workers[worker] = pace._replace(since=now, excused=False)

    def lose(self, worker: str, trial: int, seconds: float, expired_at: float) -> None:
        earlier = self.lost[worker].trials if worker in self.lost else []
        self.lost[worker] = Holding([*earlier, trial], seconds, expired_at)

    def forget_failures(self) -> None:
        self.workers = {name: pace._replace(failures=0) for name, pace in self.workers.items()}

    def restart(self, now: float) -> None:
        """The study runs again. Nobody was silent meanwhile, and not every worker need come back."""
        self.lost.clear()
        self.pace = self.pace and self.pace._replace(since=now)
        self.workers = {name: pace._replace(failures=0, excused=True) for name, pace in self.workers.items()}
