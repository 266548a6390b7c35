"""What the methods with given gains share: x is their whole state, and a_k and c_k follow from k."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import PAIR, Domain, Evidence, Gains, Method, Plan, Step, Turn, Vector


@dataclass(frozen=True, slots=True)
class Iterate:
    x: Vector


class GivenGains(Method[Iterate]):
    """Measures x ± c_k·ξ and steps to x − a_k·ĝ. A subclass says what ĝ is."""

    state_type = Iterate

    def __init__(self, domain: Domain, seed: int, gains: Gains) -> None:
        super().__init__(domain, seed)
        self.gains = gains

    def start(self) -> Iterate:
        return Iterate(np.zeros(self.n))

    def direction(self, k: int) -> Vector:
        return self.bits(k, "perturbation").signs(self.n)

    def plan(self, state: Iterate, turn: Turn) -> Plan:
        c_k = self.gains.c_k(turn.iteration)
        return Plan(turn, state.x, PAIR, self.domain.pair(state.x, c_k * self.direction(turn.iteration)), c_k)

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


def slopes(rise: float | Vector, plan: Plan) -> Vector:
    """The rise over the distance really used, which bounds and rounding may have changed. No distance, no slope."""
    run = plan.points[0] - plan.points[1]
    return np.asarray(rise / run if run.all() else rise / np.where(run == 0, np.inf, run))
