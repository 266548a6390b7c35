"""The trials that a study's charts show, and where each lies along them."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Self

from halfstep.dashboard.axes import ChartAxis, Tick
from halfstep.study.study import Study

HOURS = {1: "1 hour", 6: "6 hours", 24: "24 hours", 168: "7 days", 0: "All"}
USUAL_HOURS = 6


@dataclass(frozen=True, slots=True)
class Span:
    """By trial, or for a study that tracks, by the seconds until its latest trial."""

    trials: range
    began: float | None = None
    ended: float = 0.0

    @classmethod
    def of(cls, study: Study, hours: int = 0) -> Self:
        """0 hours are all that the study has kept."""
        every = study.kept_trials
        if not (every and study.definition.specification.track):
            return cls(every)

        def time(trial: int) -> float:
            record = study.ledger.trial(trial)
            if record.old_value_of is not None and trial > every.start:
                return time(trial - 1)  # a replaced value keeps its old time
            return record.asked_at

        ended = time(every[-1])
        recent = every[bisect_left(every, ended - 3600 * hours, key=time) :] if hours else every
        return cls(recent, time(recent[0]), ended)

    @property
    def timed(self) -> bool:
        return self.began is not None

    @property
    def axis(self) -> ChartAxis:
        if self.began is None:
            room = 0.01 * len(self.trials)
            return ChartAxis(self.trials.start - room, max(self.trials.stop - 1, self.trials.start + 1) + room)
        seconds = max(self.ended - self.began, 1.0)
        return ChartAxis(-1.01 * seconds, 0.01 * seconds)

    def ticks(self) -> list[Tick]:
        return self.axis.time_ticks() if self.timed else self.axis.whole_ticks()

    def place(self, trial: int, time: float) -> float:
        return trial if self.began is None else min(max(time, self.began), self.ended) - self.ended
