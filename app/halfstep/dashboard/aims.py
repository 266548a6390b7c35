"""What is wanted of each objective, and what to expect of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from halfstep.dashboard import figures
from halfstep.objective.goals import VALUE, Goal
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.replies.views import Summary

ByName = Mapping[str, float | None]

_STDERRS = 4  # about so many span a 95% interval


class Valued(Protocol):
    @property
    def values(self) -> ByName | None: ...
    @property
    def values_low(self) -> ByName | None: ...
    @property
    def values_high(self) -> ByName | None: ...


@dataclass(frozen=True, slots=True)
class Expected:
    """Of one objective at one setting, with its 95% interval."""

    goal: Goal
    value: float | None
    low: float | None
    high: float | None
    stderr: float | None = None  # only a study's one objective states it

    @property
    def uncertainty(self) -> float | None:
        """Which sets the digits that are shown."""
        if self.stderr is not None or self.low is None or self.high is None:
            return self.stderr
        return (self.high - self.low) / _STDERRS

    @property
    def rounded(self) -> str:
        return "" if self.value is None else figures.rounded(self.value, self.uncertainty)

    @property
    def interval(self) -> str:
        return "" if self.low is None or self.high is None else figures.interval(self.low, self.high, self.uncertainty)


def goals_of(study: Summary) -> Sequence[Goal]:
    direction = study.direction if study.match is None else None
    only = Goal(name=VALUE, direction=direction, unit=study.unit, match=study.match, within=study.within)
    return study.objectives or [only]


def expected_at(goals: Sequence[Goal], point: Valued) -> list[Expected]:
    columns = [column or {} for column in (point.values, point.values_low, point.values_high)]
    return [Expected(goal, *(column.get(goal.name) for column in columns)) for goal in goals]


def expected(study: Summary, best: Recommendation | None = None) -> list[Expected]:
    """At the study's own recommendation, or at that for another context."""
    best, goals = best or study.recommendation, goals_of(study)
    if study.objectives:
        return expected_at(goals, best)
    return [Expected(goals[0], best.value, best.value_low, best.value_high, best.stderr)]


def set_value(goal: Goal) -> str:
    """As in "5 ± 0.1 mm"."""
    assert goal.match is not None
    within = "" if goal.within is None else f" ± {figures.typed(goal.within)}"
    return f"{figures.typed(goal.match)}{within} {goal.unit}".rstrip()


def better(goal: Goal) -> str:
    """As it begins a sentence."""
    if goal.match is not None:
        return f"Closer to {figures.typed(goal.match)} is better"
    return f"{'Higher' if goal.direction == 'maximize' else 'Lower'} is better"


def arrow(goal: Goal, signs: str = "↑↓") -> str:
    """To put before `better`. The first sign points to higher values."""
    return "" if goal.match is not None else f"{signs[goal.direction != 'maximize']} "


def wanted(goal: Goal) -> str:
    """As in "the highest yield"."""
    if goal.match is not None:
        return f"{'a value of' if goal.name == VALUE else goal.name + ' at'} {set_value(goal)}"
    return f"the {'highest' if goal.direction == 'maximize' else 'lowest'} {goal.name}"
