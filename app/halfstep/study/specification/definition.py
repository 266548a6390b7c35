"""A study's specification at one revision, with what follows from it."""

from dataclasses import dataclass
from typing import Any

from halfstep.methods.base import PAIR, Method
from halfstep.methods.bits import Bits
from halfstep.objective.limits import SideLimits
from halfstep.objective.objective import Objective
from halfstep.space.space import Space
from halfstep.study.specification import kinds
from halfstep.study.specification.specification import Specification


@dataclass(frozen=True, slots=True)
class Definition:
    study_id: str
    name: str
    seed: int
    specification: Specification  # with the defaults filled in
    space: Space
    objective: Objective
    method: Method[Any]

    @classmethod
    def of(cls, study_id: str, filled: Specification) -> "Definition":
        assert filled.name is not None and filled.seed is not None
        space = Space(filled.parameters, filled.constraints)
        limits = SideLimits.of(filled.parameters, filled.constraints, filled.safe)
        objective = Objective(filled.direction == "maximize", limits)
        return cls(
            study_id, filled.name, filled.seed, filled, space, objective, kinds.method_for(filled, space, objective)
        )

    @property
    def given_gains(self) -> bool:
        return self.specification.gains is not None

    @property
    def heeds_side_limits(self) -> bool:
        """Whether the search and its recommendation keep to the limits on side readings."""
        return not (self.given_gains or self.specification.compare)

    @property
    def keeps_safe(self) -> bool:
        return self.specification.safe and self.heeds_side_limits

    def is_stricter_than(self, old: "Definition") -> bool:
        """Whether `safe` now asks something of a trial that it did not ask before."""
        was = old.objective.limits if old.keeps_safe else SideLimits()
        return self.keeps_safe and self.objective.limits.is_stricter_than(was)

    def simulator_seed(self, iteration: int, role: str, slot: int) -> int:
        """Shared by the sides of a pair. Centers differ, or repeating one would tell nothing about the noise."""
        return Bits(self.seed, iteration, "pair" if role in PAIR else f"{role} {slot}").integer()
