"""Between the user's values and losses. Methods, models and the answer see only losses, of which less is better.

The one exception is a reading that is to match. It is modelled as it is, and its miss is taken afterwards.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.objective.figures import Figure, Figures
from halfstep.objective.front import lags
from halfstep.objective.goals import VALUE, Goal
from halfstep.objective.limits import SideLimits

N = TypeVar("N", float, Vector)
F = TypeVar("F", Figure, Figures)


@dataclass(frozen=True)
class Objective:
    """The outcomes of a measurement are the first goal's, then each limited reading, and then the other goals'."""

    goals: tuple[Goal, ...] = (Goal(name=VALUE, direction="minimize"),)
    limits: SideLimits = field(default_factory=SideLimits)
    target: float | None = None  # the value that is good enough

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the objectives, if there are several."""
        return tuple(goal.name for goal in self.goals) if len(self.goals) > 1 else ()

    @cached_property
    def is_plain(self) -> bool:
        """Whether the lowest loss is all that is wanted."""
        return len(self.goals) == 1 and self.goals[0].match is None

    @cached_property
    def further(self) -> tuple[str, ...]:
        """The names of the outcomes after the first."""
        return (*self.limits.names, *self.names[1:])

    @property
    def side_names(self) -> tuple[str, ...]:
        """Of the limited readings that are no objective."""
        return tuple(name for name in self.limits.names if name not in (VALUE, *self.names))

    @cached_property
    def columns(self) -> list[int]:
        """Where each goal stands among the outcomes."""
        return [0, *range(1 + len(self.limits), 1 + len(self.further))]

    def goal_named(self, name: str) -> int | None:
        return 0 if name == VALUE else self.names.index(name) if name in self.names else None

    def loss(self, value: N) -> N:
        return self.goals[0].sign * value

    def value(self, loss: N) -> N:
        return self.goals[0].sign * loss

    def shortfalls(self, losses: Matrix) -> Matrix:
        """The last axis is for the goals. Less is better in each."""
        return np.stack([goal.shortfall(goal.sign * losses[..., at]) for at, goal in enumerate(self.goals)], axis=-1)

    def shortfall_figures(self, losses: list[Figure]) -> list[Figure]:
        return [
            one if goal.match is None else one.missing(goal.match) for goal, one in zip(self.goals, losses, strict=True)
        ]

    def ranks(self, outcomes: Matrix) -> Vector:
        """Of measurements: the lower, the more one is worth keeping. NaN for a failure."""
        return outcomes[:, 0] if self.is_plain else lags(self.shortfalls(outcomes[:, self.columns]))

    def is_on_target(self, loss: float) -> bool:
        return self.target is not None and loss <= self.loss(self.target)

    def stated(self, loss: F, goal: int = 0) -> F:
        """As the user is shown it."""
        return loss.negated() if self.goals[goal].sign < 0 else loss
