"""The part of a study that never changes."""

from dataclasses import dataclass
from typing import Any

from halfstep import methods
from halfstep.methods.base import Gains, Method
from halfstep.methods.bits import Bits
from halfstep.study.space import Space
from halfstep.study.specification import Specification


@dataclass(frozen=True, slots=True)
class Definition:
    study_id: str
    name: str
    seed: int
    specification: Specification  # with the defaults filled in
    space: Space
    method: Method[Any]
    sign: float  # a measurement times this is minimized

    @classmethod
    def of(cls, study_id: str, filled: Specification) -> "Definition":
        assert filled.name is not None and filled.seed is not None
        space = Space(filled.parameters)
        if filled.gains is None:
            method = methods.SELF_TUNED[filled.method](space, filled.seed)
        else:
            method = methods.WITH_GAINS[filled.method](space, filled.seed, Gains(**filled.gains.model_dump()))
        sign = -1.0 if filled.direction == "maximize" else 1.0
        return cls(study_id, filled.name, filled.seed, filled, space, method, sign)

    def simulator_seed(self, iteration: int, role: str, slot: int) -> int:
        """Shared by the sides of a pair. Centers differ, or repeating one would tell nothing about the noise."""
        return Bits(self.seed, iteration, f"center {slot}" if role == "center" else "pair").integer()
