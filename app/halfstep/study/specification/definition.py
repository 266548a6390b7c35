"""A study's specification at one revision, with what follows from it."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from halfstep import methods
from halfstep.answer.known import Known
from halfstep.bits import Bits
from halfstep.methods.base import PAIR, GainSequences, Method
from halfstep.methods.comparing.fishtest import Fishtest
from halfstep.methods.comparing.given import Compared
from halfstep.methods.comparing.method import Comparing
from halfstep.methods.guided.method import Guided
from halfstep.methods.tracking.method import Tracking
from halfstep.objective.limits import SideLimits
from halfstep.objective.objective import Objective
from halfstep.space.space import Space
from halfstep.study.specification import kinds
from halfstep.study.specification.kinds import Kind
from halfstep.study.specification.specification import Specification


@dataclass(frozen=True, slots=True)
class Definition:
    study_id: str
    name: str
    seed: int
    specification: Specification  # with the defaults filled in
    kind: Kind
    space: Space
    objective: Objective
    method: Method[Any]
    known: Known = field(default_factory=Known, compare=False)

    @classmethod
    def of(cls, study_id: str, filled: Specification) -> "Definition":
        assert filled.name is not None and filled.seed is not None
        space = Space(filled.parameters, filled.constraints, filled.forbid)
        limits = SideLimits.of(filled.parameters, filled.constraints, filled.safe)
        objective = Objective(filled.goals, limits, filled.target)
        kind = kinds.kind_of(filled)
        method = _method(filled, kind, space, filled.seed, objective)
        return cls(study_id, filled.name, filled.seed, filled, kind, space, objective, method)

    @property
    def given_gains(self) -> bool:
        return self.specification.gains is not None

    @property
    def keeps_safe(self) -> bool:
        return self.specification.safe and self.kind.honours("side limits")

    def is_stricter_than(self, old: "Definition") -> bool:
        """Whether `safe` now asks something of a trial that it did not ask before."""
        was = old.objective.limits if old.keeps_safe else SideLimits()
        return self.keeps_safe and self.objective.limits.is_stricter_than(was)

    def simulator_seed(self, iteration: int, role: str, slot: int) -> int:
        """Shared by the sides of a pair. Centers differ, or repeating one would tell nothing about the noise."""
        return _drawn(self.seed, iteration, "pair" if role in PAIR else f"{role} {slot}")


@lru_cache(maxsize=16)  # for the other side of a pair
def _drawn(seed: int, iteration: int, purpose: str) -> int:
    return Bits(seed, iteration, purpose).integer()


def _method(filled: Specification, kind: Kind, space: Space, seed: int, objective: Objective) -> Method[Any]:
    if filled.gains is not None:
        method = methods.WITH_GAINS[filled.method](space, seed, GainSequences(**filled.gains.model_dump()))
        return Compared(method) if filled.compare else method
    if kind is kinds.FISHTEST:
        free = [(one.c_end, one.r_end, one.scale) for one in filled.parameters if not one.fixed]
        c_end, r_end, scale = np.array(free, float).T
        return Fishtest(space, seed, c_end / scale, r_end, filled.max_iterations)
    if kind is kinds.GUIDED:
        return Guided(space, seed, objective, surveys=bool(filled.survey))
    tuned = Comparing if filled.compare else Tracking if filled.track else methods.SELF_TUNED[filled.method]
    return tuned(space, seed, objective)
