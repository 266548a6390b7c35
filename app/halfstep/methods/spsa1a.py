"""SPSA1-A of Li, Xia and Xu, in the practical version behind the paper's results."""

import numpy as np

from halfstep.arrays import Vector
from halfstep.bits import Bits
from halfstep.methods.spsa import Spsa


def free_direction(gradient: Vector, bits: Bits) -> Vector:
    """ξ̂, uniform on {d ∈ {±1}ⁿ: dᵀĝ ≥ 0}.

    The test is on sgn ĝ, whose sums are exact. A bad draw is redrawn: negating it would give
    the directions with dᵀĝ = 0 half of their weight.
    """
    signs = np.sign(gradient)
    direction = bits.signs(gradient.size)
    while direction.dot(signs) < 0:
        direction = bits.signs(gradient.size)
    return direction


class Spsa1a(Spsa):
    def steps(self, x: Vector, gradient: Vector, a_k: float, k: int) -> tuple[Vector, Vector]:
        """Algorithm 1, lines 5 to 7, with the practical gain of section 3.

        Tied parameters take no free step: its mean is not parallel to the gradient, so it would draw x along a
        linear constraint, away from the best point.
        """
        x_half, free = x - a_k * gradient, free_direction(gradient, self.bits(k, "free step"))
        return x_half, x_half - a_k * (np.where(self.domain.tied, 0.0, free) if self.has_ties else free)
