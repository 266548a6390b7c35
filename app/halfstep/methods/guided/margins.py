"""Limits on side readings. Each reading has a Gaussian process of its own, and a point keeps a limit where

    mean + margin·deviation ≤ limit.

With `safe` the margin is wider and holds for every trial, as in SafeOpt (Sui et al., 2015).
"""

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.gp.data import FEWEST
from halfstep.surrogate.straying import straying
from halfstep.surrogate.surrogate import Surrogate


class Margins:
    def __init__(self, surrogate: Surrogate) -> None:
        self._surrogate, self.safe, readings = surrogate, surrogate.limits.safe, surrogate.readings
        self.margin = TUNING.safe_margin if self.safe else TUNING.margin
        kept = readings.points[surrogate.limits.kept(readings.sides)]
        self._vouched = np.vstack([np.zeros(kept.shape[1]), kept])

    def violation(self, points: Matrix) -> Vector:
        excess = self._surrogate.excess(points, self.margin)
        return np.asarray(np.maximum(excess, 0).sum(axis=1) + self._straying(points))

    def _straying(self, points: Matrix) -> Vector:
        """With `safe`, from the start and from the readings that kept every limit."""
        share = 1.0 if len(self._vouched) > FEWEST else TUNING.first_reach
        return straying(points, self._vouched, share) if self.safe else np.zeros(len(points))

    def safest(self, points: Matrix) -> Vector:
        """The point that keeps its nearest limit by the most standard deviations, of those that do not stray."""
        worst = -self._surrogate.margins(points).min(axis=0, initial=np.inf)
        return np.asarray(points[np.lexsort([worst, self._straying(points)])[0]])

    def retreated(self, points: Matrix, anchor: Vector) -> Matrix:
        """Each point that breaks a limit, moved toward the anchor by bisection until it does not."""
        points, rows = points.copy(), self.violation(points) > 0
        good, bad = np.broadcast_to(anchor, points[rows].shape), points[rows]
        for _ in range(TUNING.bisections if rows.any() else 0):
            middle = (good + bad) / 2
            breaks = self.violation(middle)[:, None] > 0
            good, bad = np.where(breaks, good, middle), np.where(breaks, middle, bad)
        points[rows] = good
        return points
