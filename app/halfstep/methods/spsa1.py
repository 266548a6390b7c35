"""Spall's one-measurement SPSA."""

from dataclasses import replace

from halfstep.arrays import Vector
from halfstep.methods.base import Evidence, Plan, Turn
from halfstep.methods.given import GivenGains, Iterate


class Spsa1(GivenGains):
    def plan(self, state: Iterate, turn: Turn) -> Plan:
        """Only the plus is measured. The other row stays in the plan, for the distance."""
        return replace(super().plan(state, turn), roles=("plus",))

    def gradient(self, evidence: Evidence) -> Vector:
        """ĝ = y/c_k·ξ. The paper divides by 2c_k, which estimates half the gradient."""
        return self.slopes(2 * evidence.values[0], evidence.plan)
