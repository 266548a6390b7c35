"""Random direction stochastic approximation, of Kushner and Clark."""

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.base import Evidence
from halfstep.methods.spsa import Spsa


class Rdsa(Spsa):
    def direction(self, k: int) -> Vector:
        """d, uniform on the sphere of radius √n."""
        d = self.bits(k, "perturbation").normal(self.n)
        return np.asarray(d / np.sqrt(np.mean(d**2)))

    def gradient(self, evidence: Evidence) -> Vector:
        """ĝ = (y⁺ − y⁻)/(2c_k)·d, with the distance really used in the place of 2c_k·d."""
        d = self.direction(evidence.plan.turn.iteration)
        return super().gradient(evidence) * np.where(self.domain.tied, 1.0, d**2)
