"""Comparisons for the methods with given gains, which only ever use y⁺ − y⁻."""

from dataclasses import replace

import numpy as np

from halfstep.methods.base import PAIR, Evidence, Method, Plan, Step, Turn
from halfstep.methods.given import Iterate


class Compared(Method[Iterate]):
    """Hands out the pair of another method as one trial, and tells it y⁺ = the difference, y⁻ = 0."""

    state_type = Iterate
    answers_itself = True

    def __init__(self, paired: Method[Iterate]) -> None:
        super().__init__(paired.domain, paired.seed)
        self.paired = paired

    def start(self) -> Iterate:
        return self.paired.start()

    def plan(self, state: Iterate, turn: Turn) -> Plan | None:
        plan = self.paired.plan(state, turn)
        return plan and replace(plan, roles=("pair",), points=plan.points[:1], versus=plan.points[1:])

    def update(self, state: Iterate, evidence: Evidence) -> Step[Iterate]:
        plan = evidence.plan
        assert plan.versus is not None
        both = replace(plan, roles=PAIR, points=np.concatenate((plan.points, plan.versus)), versus=None)
        return self.paired.update(state, Evidence(both, np.array([evidence.values[0], 0.0])))
