"""A campaign with several objectives, or with a set value."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from benchmarks.sweep.campaigns import METHODS
from benchmarks.sweep.problems import Problem, Ramp
from benchmarks.sweep.timed import TimedCampaign

KINDS = ("objectives", "match", *METHODS)
_TURNS = ("objectives", "match", "objectives", "timed", "objectives")
# How often each is drawn with several objectives, on top of the options of every campaign.
OPTIONS = {"missing": 0.3, "weights": 0.3, "weights later": 0.2, "ceiling": 0.2, "beside a match": 0.3, "agreeing": 0.1}
_COUNTS, _LONGEST = (2, 2, 2, 3, 3, 4, 6), 60
_MISSING = 0.15  # the share of the values. Half of the trials that lack one are told again
_TIMED, _BEYOND = 0.2, 0.25  # the shares with `max_seconds`, and with a set value that the rig cannot give
CEILING = 0.7  # of the gap of the last objective


class Goal(NamedTuple):
    name: str
    problem: Problem
    level: float | None = None  # the gap to match
    weight: float | None = None

    @property
    def within(self):
        return 0.02 + 2 * self.problem.noise

    @property
    def fields(self):
        if self.level is None:
            return {"direction": self.problem.direction}
        return {"match": self.problem.value(self.level), "within": abs(self.problem.unit) * self.within}

    def shortfall(self, gap):
        return gap if self.level is None else abs(gap - self.level)


def drawn(number):
    turn = _TURNS[number % len(_TURNS)]
    if turn == "timed":
        return TimedCampaign.drawn(number).timed()
    campaign = GoalCampaign.drawn(number)
    campaign.method, campaign.length = "guided", min(campaign.length, _LONGEST)
    campaign.options -= {"method later"}
    campaign.goals = [campaign.set_value("value")] if turn == "match" else campaign.objectives()
    return campaign.timed() if campaign.rng.random() < _TIMED else campaign


@dataclass
class GoalCampaign(TimedCampaign):
    goals: list = field(default_factory=list)

    @property
    def kind(self):
        return "objectives" if self.goals[1:] else "match"

    def __str__(self):
        return super().__str__() + f", {len(self.goals)} objectives" * bool(self.goals[1:])

    def set_value(self, name):
        if self.rng.random() < _BEYOND:
            self.options.add("beyond reach")
        level = self.rng.choice([-0.5, 1.5]) if "beyond reach" in self.options else self.rng.uniform(0.2, 0.8)
        return Goal(name, Ramp.beside(self.problem, self.rng), level)

    def objectives(self):
        rng, first = self.rng, self.problem
        self.options |= {option for option, chance in OPTIONS.items() if rng.random() < chance}
        further = first.rescaled if "agreeing" in self.options else first.rival
        goals = [Goal(f"f{index}", further(rng) if index else first) for index in range(rng.choice(_COUNTS))]
        if "beside a match" in self.options:
            self.options -= {"agreeing"}
            index = rng.integers(len(goals) - ("ceiling" in self.options))
            goals[index] = self.set_value(goals[index].name)
        return [one._replace(weight=10 ** rng.uniform(-1, 1)) for one in goals] if "weights" in self.options else goals

    @property
    def _ceiling(self):
        if "ceiling" not in self.options:
            return []
        name, problem, *_ = self.goals[-1]
        return [f"{name} {'<=' if problem.unit > 0 else '>='} {problem.value(CEILING)!r}"]

    def _wanted(self):
        several = {"objectives": {goal.name: goal.fields | {"weight": goal.weight} for goal in self.goals}}
        wanted = several if self.goals[1:] else self.goals[0].fields
        return wanted | {"max_seconds": self.allowance, "constraints": self._ceiling}

    def _limit(self, trial):
        fields = super()._limit(trial)
        return fields | {"constraints": fields["constraints"] + self._ceiling}

    def _value(self, goal, x):
        return goal.problem.value(goal.problem.gap(x) + goal.problem.noise * self.rng.normal())

    def _reading(self, x):
        reading, first = super()._reading(x), self.goals[0].problem
        del reading["value"]
        if "stderr" in reading:
            reading["stderr"] = abs(first.unit) * first.noise
        told = [one for one in self.goals if "missing" not in self.options or self.rng.random() > _MISSING]
        return reading | {"values": {goal.name: self._value(goal, x) for goal in told or self.goals}}

    def _mistype(self, reading):
        values = reading["values"]
        name = str(self.rng.choice(list(values)))
        right = {"values": {name: values[name]}}
        values[name] *= 10
        return right

    def _tell(self, trial, reading):
        super()._tell(trial, reading)
        lacking = [goal for goal in self.goals if "values" in reading and goal.name not in reading["values"]]
        if lacking and self.rng.random() < 0.5:
            self.study.tell(trial, values={goal.name: self._value(goal, trial.x) for goal in lacking})

    def _intervene(self):
        if "weights later" in self.options:
            self.goals[-1] = last = self.goals[-1]._replace(weight=10 ** self.rng.uniform(-1, 1))
            self.study.patch(weights={last.name: last.weight})
        super()._intervene()

    def gaps(self, x):
        return np.array([goal.problem.gap(x) for goal in self.goals])

    def shortfalls(self, gaps):
        return np.array([goal.shortfall(gap) for goal, gap in zip(self.goals, gaps, strict=True)])

    def allows(self, x):
        return super().allows(x) and ("ceiling" not in self.options or self.goals[-1].problem.gap(x) <= CEILING)
