"""Robbins-Monro: the worker measures the gradient itself."""

from halfstep.arrays import Vector
from halfstep.methods.base import Evidence, Plan, Turn
from halfstep.methods.given import GivenGains, Iterate


class RobbinsMonro(GivenGains):
    needs_gradient = True

    def plan(self, state: Iterate, turn: Turn) -> Plan:
        return Plan(turn, state.x, ("center",), self.domain.snap(state.x)[None], 0.0)

    def gradient(self, evidence: Evidence) -> Vector:
        assert evidence.gradient is not None  # the rules refuse a tell without one
        return evidence.gradient
