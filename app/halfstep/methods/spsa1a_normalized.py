"""Algorithm 1 of the paper, as printed."""

from functools import lru_cache
from math import comb

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.spsa1a import Spsa1a


@lru_cache(maxsize=64)
def rho(n: int) -> float:
    """ρ of line 1, for which E[ξ̂ | ĝ] = ρ·sgn ĝ. In integers, since the terms overflow a float."""
    ties = comb(n, n // 2) // 2 if n % 2 == 0 else 0
    return comb(n - 1, n // 2) / ((1 << (n - 1)) + ties)


class Spsa1aNormalized(Spsa1a):
    def steps(self, x: Vector, gradient: Vector, a_k: float, k: int) -> tuple[Vector, Vector]:
        """Both steps divided by 1 + ρ/‖ĝ‖∞, written so that ĝ = 0 stays put."""
        norm = float(np.abs(gradient).max())
        return super().steps(x, gradient, a_k * norm / (norm + rho(self.n)), k)
