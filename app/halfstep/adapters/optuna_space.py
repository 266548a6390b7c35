"""The part of an Optuna study's search space that halfstep tunes. Optuna shows it only as its trials are run."""

from dataclasses import dataclass, field
from typing import Any

from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

_MOST_CHANGES = 3  # a range that changes more often depends on other parameters


def is_number(distribution: BaseDistribution) -> bool:
    return isinstance(distribution, FloatDistribution | IntDistribution) and not distribution.single()


def parameter(name: str, distribution: BaseDistribution) -> dict[str, Any]:
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    is_integer = isinstance(distribution, IntDistribution)
    step = None if is_integer and distribution.step == 1 else distribution.step
    bounds = {"low": distribution.low, "high": distribution.high}
    return {"name": name, **bounds, "log": distribution.log, "integer": is_integer, "step": step}


def constraint_values(trial: FrozenTrial) -> dict[str, float]:
    """Those of `set_constraint`, which came with Optuna 5. Each holds when it is at most 0."""
    return dict(getattr(trial, "constraints", {}))


@dataclass
class SearchSpace:
    """The numbers that every complete trial has, each with its latest range."""

    numbers: dict[str, BaseDistribution] = field(default_factory=dict)
    constraints: set[str] = field(default_factory=set)
    _changes: dict[str, int] = field(default_factory=dict)
    is_known: bool = False

    def learn(self, trial: FrozenTrial) -> None:
        """From a complete trial."""
        found = {name: one for name, one in sorted(trial.distributions.items()) if is_number(one)}
        if self.is_known:
            for name in self.numbers.keys() & found.keys():
                self._changes[name] = self._changes.get(name, 0) + (found[name] != self.numbers[name])
            steady = (name for name in self.numbers if name in found and self._changes[name] <= _MOST_CHANGES)
            found = {name: found[name] for name in steady}
        self.numbers, self.is_known = found, True
        self.constraints |= constraint_values(trial).keys()
