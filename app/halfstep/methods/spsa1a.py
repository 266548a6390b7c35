"""SPSA1-A of Li, Xia and Xu, in the practical version behind the paper's results."""

import numpy as np

from halfstep.methods.base import Vector
from halfstep.methods.bits import Bits
from halfstep.methods.spsa import Spsa


def free_direction(gradient: Vector, bits: Bits) -> Vector:
    """ξ̂, uniform on {d ∈ {±1}ⁿ: dᵀĝ ≥ 0}.

    The test is on sgn ĝ, whose sums are exact. A bad draw is redrawn: negating it would give
    the directions with dᵀĝ = 0 half of their weight.
    """
    signs = np.sign(gradient)
    direction = bits.signs(gradient.size)
    while direction @ signs < 0:
        direction = bits.signs(gradient.size)
    return direction


class Spsa1a(Spsa):
    def steps(self, x: Vector, gradient: Vector, a_k: float, k: int) -> tuple[Vector, Vector]:
        """Algorithm 1, lines 5 to 7, with the practical gain of section 3."""
        x_half = x - a_k * gradient
        return x_half, x_half - a_k * free_direction(gradient, self.bits(k, "free step"))
