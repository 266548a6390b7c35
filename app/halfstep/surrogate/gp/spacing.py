"""Coordinates in which a parameter counts by the logarithm of its distance from its only bound.

A rate, a length or a stock matters in proportion: from 2 to 1 is as far as from 8 to 4. With r the inverse of the way
from a pole just beyond the bound to the start,

    u = log(1 + r·x)/r,    dx/du = 1 + r·x,

so u is x near the start. The pole is set back so that the bound itself can be reached. Beyond it u goes straight on.
"""

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector

LEAST_SHARE = 0.05  # dx/du at the bound


class Spacing:
    """`bounds` is infinite for each parameter that stays as it is."""

    def __init__(self, bounds: Vector) -> None:
        self._uneven: Mask = np.isfinite(bounds)
        self._rates = (LEAST_SHARE - 1) / bounds
        self._divisors = np.where(self._uneven, self._rates, 1.0)

    def _shares(self, points: Matrix) -> Matrix:
        """dx/du."""
        return np.asarray(np.maximum(1 + self._rates * points, LEAST_SHARE))

    def forward(self, points: Matrix) -> Matrix:
        shares = self._shares(points)
        spaced = (np.log(shares) + (1 + self._rates * points - shares) / LEAST_SHARE) / self._divisors
        return np.where(self._uneven, spaced, points)

    def derivatives(self, x: Vector, gradient: Vector, hessian: Matrix) -> tuple[Vector, Matrix]:
        """The chain rule: from derivatives by u to derivatives by x."""
        shares = self._shares(x)
        return gradient / shares, (hessian - np.diag(self._rates * gradient)) / shares / shares[:, None]
