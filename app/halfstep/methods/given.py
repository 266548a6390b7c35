"""What the methods with given gains share: x is their whole state, and a_k and c_k follow from k."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods import linear
from halfstep.methods.base import PAIR, Evidence, GainSequences, Method, Plan, Step, Turn
from halfstep.space.domain import Domain

_SIDE_IN_STEPS = 0.75  # at least, for a tied parameter that moves in steps, or rounding would mostly close the pair


@dataclass(frozen=True, slots=True)
class Iterate:
    x: Vector


class GivenGains(Method[Iterate]):
    """Measures x ± c_k·ξ and steps to x − a_k·ĝ. A subclass says what ĝ is."""

    state_type = Iterate

    def __init__(self, domain: Domain, seed: int, gains: GainSequences) -> None:
        super().__init__(domain, seed)
        self.gains = gains
        self.has_ties = bool(domain.tied.any())

    def start(self) -> Iterate:
        return Iterate(np.zeros(self.n))

    def direction(self, k: int) -> Vector:
        return self.bits(k, "perturbation").signs(self.n)

    def plan(self, state: Iterate, turn: Turn) -> Plan:
        k, x = turn.iteration, state.x
        c_k = self.gains.c_k(k)
        offset = c_k * self.direction(k)
        if self.has_ties:
            widths = self.widths(x, c_k)
            turned = linear.turned(self.domain, x, widths, np.ones(self.n), self.bits(k, "turn"))
            offset = np.where(self.domain.tied, widths * turned * self.bits(k, "side").signs(1), offset)
        return Plan(turn, x, PAIR, self.domain.pair(x, offset), c_k)

    def widths(self, x: Vector, c_k: float) -> Vector:
        """c_k for each tied parameter, as far as its steps, bounds and `max_step` allow."""
        low, high = self.domain.reach(x)
        return np.minimum(np.maximum(c_k, _SIDE_IN_STEPS * self.domain.grain(x)), high / 2 - low / 2)

    def slopes(self, rise: float | Vector, plan: Plan) -> Vector:
        """The rise over the distance really used, which bounds and rounding may change. No distance, no slope."""
        run = plan.points[0] - plan.points[1]
        slopes = np.asarray(rise / run if np.count_nonzero(run) == run.size else rise / np.where(run == 0, np.inf, run))
        if self.has_ties and not plan.by_axis:
            widths = self.widths(plan.x, plan.c)
            slopes[self.domain.tied] = linear.slopes(self.domain, plan.x, widths, float(rise), run)
        return slopes

    @abstractmethod
    def gradient(self, evidence: Evidence) -> Vector: ...

    def steps(self, x: Vector, gradient: Vector, a_k: float, k: int) -> tuple[Vector, Vector]:
        """x½ and the next x, before the bounds have their say."""
        x_half = x - a_k * gradient
        return x_half, x_half

    def update(self, state: Iterate, evidence: Evidence) -> Step[Iterate]:
        k = evidence.plan.turn.iteration
        a_k = self.gains.a_k(k)
        x_half, x_after = self.steps(state.x, self.gradient(evidence), a_k, k)
        return Step(Iterate(self.domain.move(state.x, x_after)), self.domain.move(state.x, x_half), a_k)
