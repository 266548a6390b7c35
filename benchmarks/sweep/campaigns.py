"""A study of one problem, with a random mix of the things that users do."""

from dataclasses import dataclass, field

import numpy as np

import halfstep
from benchmarks.sweep.problems import Problem

# How often each is drawn.
OPTIONS = {
    "no budget": 0.4,
    "failures": 0.2,
    "corrections": 0.2,
    "stderr": 0.15,
    "confirm": 0.15,
    "rows first": 0.15,
    "rows later": 0.1,
    "good point": 0.15,
    "limit": 0.15,
    "limit later": 0.08,
    "safe": 0.4,
    "bound later": 0.12,
    "method later": 0.06,
    "continued": 0.06,
}
METHODS = ("spsa1a", "guided")
_LENGTHS, _BATCHES = (24, 40, 40, 60, 60, 100, 100, 300), (1, 1, 1, 4, 12, 24)
_MISHAP = 0.07  # the share of the trials that fail, or are mistyped
CONFIRM, _ROWS = 6, 12
LIMIT = 0.6  # of the load


@dataclass
class Campaign:
    number: int
    problem: Problem
    method: str
    length: int
    batch: int
    options: set
    rng: np.random.Generator
    study: halfstep.Optimizer = field(init=False)
    budget: int | None = None  # of that study
    limited_from: int | None = None  # the first trial under the limit
    highest: float = np.inf  # of the first parameter

    @classmethod
    def drawn(cls, number):
        rng = np.random.default_rng(number)
        problem, length, batch = Problem.drawn(rng), int(rng.choice(_LENGTHS)), int(rng.choice(_BATCHES))
        options = {option for option, chance in OPTIONS.items() if rng.random() < chance}
        options -= {"confirm"} if "no budget" in options else set()
        options -= set() if options & {"limit", "limit later"} else {"safe"}
        return cls(number, problem, METHODS[number % 2], length, batch, options, rng)

    def __str__(self):
        problem = self.problem
        facts = f"{problem.shape}-{len(problem.parameters)}", f"noise {problem.noise:g}", self.kind
        return ", ".join([*facts, f"{self.length} in batches of {self.batch}", *sorted(self.options)])

    def run(self):
        options = self.options
        self.budget = None if "no budget" in options else self.length
        self.study = halfstep.Optimizer(
            parameters=self._parameters(),
            method=self.method,
            budget=self.budget,
            confirm=CONFIRM * ("confirm" in options),
            seed=self.number,
            **self._wanted() | (self._limit(0) if "limit" in options else {}),
        )
        self._prepare()
        self._measure(self.length // 2)
        self._intervene()
        self._measure(self.length)
        return self

    @property
    def kind(self):
        """The row in which it is counted."""
        return self.method

    def _parameters(self):
        return self.problem.parameters

    def _prepare(self):
        if "rows first" in self.options:
            self._add([self.problem.anywhere(self.rng) for _ in range(_ROWS)])

    def _wanted(self):
        return {"direction": self.problem.direction}

    def _limit(self, trial):
        self.limited_from = trial
        return {"constraints": [f"load <= {LIMIT}"], "safe": "safe" in self.options}

    def _reading(self, x):
        problem, (error, side_error) = self.problem, self.problem.noise * self.rng.normal(size=2)
        reading = {"value": problem.value(problem.gap(x) + error)}
        if "stderr" in self.options and problem.noise:
            reading["stderr"] = abs(problem.unit) * problem.noise
        if self.limited_from is not None:
            reading["extras"] = {"load": problem.load(x) + side_error / 3}
        return reading

    def _add(self, points):
        """Rows from elsewhere lack the side reading half of the time."""
        lacking = {"extras": {}} if self.rng.random() < 0.5 else {}
        self.study.add([{"x": x} | self._reading(x) | lacking for x in points])

    def _measure(self, until):
        study = self.study
        while study.measurements < until and (trials := self._ask()):
            mistyped = {}
            for trial in trials:
                reading, (fails, slips) = self._reading(trial.x), self.rng.random(2) < _MISHAP
                if fails and "failures" in self.options:
                    reading = {"failed": True}
                elif slips and "corrections" in self.options:
                    mistyped[trial.trial] = self._mistype(reading)
                self._tell(trial, reading)
            for trial, right in mistyped.items():
                self._correct(trial, right)

    def _ask(self):
        return self.study.ask_batch(min(self.batch, self.length))

    def _tell(self, trial, reading):
        self.study.tell(trial, **reading)

    def _correct(self, trial, right):
        self.study.correct(trial, **right)

    def _mistype(self, reading):
        """Spoil it, and give the correction."""
        right = {"value": reading["value"]}
        reading["value"] *= 10
        return right

    def _intervene(self):
        problem, options, study = self.problem, self.options, self.study
        if "rows later" in options:
            self._add([problem.anywhere(self.rng) for _ in range(_ROWS)])
        if "good point" in options:
            self._add([problem.setting(problem.best + 0.02 * self.rng.normal(size=problem.best.size))])
        if "limit later" in options and self.limited_from is None:
            study.patch(**self._limit(len(study.trials())))
        if "bound later" in options:
            first = problem.parameters[0]
            self.highest = max(problem.setting(np.full(problem.best.size, 0.6))[0], first["start"])
            study.patch(parameters=[{"name": first["name"], "high": self.highest}])
        if "method later" in options:
            study.patch(method=METHODS[1 - self.number % 2])
        if "continued" in options and (left := self.length - study.measurements) > CONFIRM:
            starts = [{"name": one["name"], "start": one["start"]} for one in problem.parameters]
            self.study = halfstep.Optimizer(continues=study, parameters=starts, budget=left, seed=self.number)
            self.budget, self.limited_from = left, None if self.limited_from is None else 0

    def placed(self, x):
        """The same setting in the latest context."""
        return x

    def allows(self, x):
        return x[0] <= self.highest and (self.limited_from is None or self.problem.load(x) <= LIMIT)
