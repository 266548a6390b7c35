"""Between the user's values and losses. Methods, models and the answer see only losses, of which less is better."""

from dataclasses import dataclass, field
from typing import TypeVar

from halfstep.arrays import Vector
from halfstep.objective.figures import Figure, Figures
from halfstep.objective.limits import SideLimits

N = TypeVar("N", float, Vector)
F = TypeVar("F", Figure, Figures)


@dataclass(frozen=True, slots=True)
class Objective:
    maximizes: bool = False
    limits: SideLimits = field(default_factory=SideLimits)
    target: float | None = None  # the value that is good enough

    def loss(self, value: N) -> N:
        return -value if self.maximizes else value

    def value(self, loss: N) -> N:
        return -loss if self.maximizes else loss

    def is_on_target(self, loss: float) -> bool:
        return self.target is not None and loss <= self.loss(self.target)

    def stated(self, loss: F) -> F:
        """As the user is shown it."""
        return loss.negated() if self.maximizes else loss
