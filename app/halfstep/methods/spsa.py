"""Spall's SPSA: the half-step alone."""

from halfstep.arrays import Vector
from halfstep.methods.base import Evidence
from halfstep.methods.given import GivenGains


class Spsa(GivenGains):
    """x ← x − a_k·ĝ."""

    def gradient(self, evidence: Evidence) -> Vector:
        """ĝ = (y⁺ − y⁻)/(2c_k)·ξ."""
        return self.slopes(evidence.values[0] - evidence.values[1], evidence.plan)
