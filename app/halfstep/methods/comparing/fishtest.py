"""SPSA as Fishtest and OpenBench run it, with each parameter's gains given by their values at the end."""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.base import Evidence, Method, Plan, Step, Turn
from halfstep.space.domain import Domain

ALPHA, GAMMA, A_RATIO = 0.602, 0.101, 0.1  # the defaults of both


@dataclass(frozen=True, slots=True)
class Schedule:
    x: Vector
    finished: int = 0  # matches


class Fishtest(Method[Schedule]):
    """For match k of N, with A = N/10, and k one more than the matches that had ended when it was handed out:

        c_k = c_end·(N/k)^γ      a_k = r_end·c_end²·((A + N)/(A + k))^α      x ← x − a_k/c_k·y·ξ

    Unlike Spall's, each side is clipped to the bounds alone, and the step ignores that. As in OpenBench, an integer's
    c_k is at least ½, and both of its sides are rounded up or down by one random number.
    """

    state_type = Schedule
    answers_itself = True

    def __init__(self, domain: Domain, seed: int, c_end: Vector, r_end: Vector, max_iterations: int | None) -> None:
        super().__init__(domain, seed)
        self.c_end, self.r_end, self.max_iterations = c_end, r_end, max_iterations

    def start(self) -> Schedule:
        return Schedule(np.zeros(self.n))

    def c_k(self, k: float, N: float, x: Vector) -> Vector:
        return np.maximum(self.c_end * float((N / k) ** GAMMA), self.domain.grain(x) / 2)

    def a_k(self, k: float, N: float) -> Vector:
        A = A_RATIO * N
        return self.r_end * self.c_end**2 * float(((A + N) / (A + k)) ** ALPHA)

    def direction(self, turn: Turn) -> Vector:
        return self.bits(turn.iteration, "perturbation").signs(self.n)

    def plan(self, state: Schedule, turn: Turn) -> Plan:
        x, k = state.x, state.finished + 1
        N = min((limit for limit in (turn.budget, self.max_iterations) if limit), default=k)
        c_k, memo = self.c_k(k, N, x), {"k": float(k), "N": float(N)}
        offset = c_k * self.direction(turn)
        dither = (self.bits(turn.iteration, "rounding").uniform(self.n) - 0.5) * self.domain.grain(x)
        plus, minus = (self.domain.snap(self.domain.move(x, x + side + dither)) for side in (offset, -offset))
        return Plan(turn, x, ("pair",), plus[None], float(c_k.mean()), memo=memo, versus=minus[None])

    def update(self, state: Schedule, evidence: Evidence) -> Step[Schedule]:
        plan, k, N = evidence.plan, evidence.plan.memo["k"], evidence.plan.memo["N"]
        a_k = self.a_k(k, N)
        step = a_k / self.c_k(k, N, plan.x) * evidence.values[0] * self.direction(plan.turn)
        x = self.domain.move(state.x, state.x - step)
        return Step(replace(state, x=x, finished=state.finished + 1), x, float(a_k.mean()))
