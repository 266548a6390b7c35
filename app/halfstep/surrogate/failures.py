"""Where measuring fails: a nearest-neighbour classifier."""

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector, nearest_square, squared_distances
from halfstep.tuning import SHARED


class Failures:
    """Of the measured points, some are `bad`. `relevance` weighs each parameter in the distances."""

    def __init__(self, points: Matrix, bad: Mask, relevance: Vector | float = 1.0) -> None:
        self.bad, self._points, self._weighed, self._relevance = bad, points, points * relevance, relevance

    def _nearest(self, points: Matrix, rows: Mask) -> Vector:
        return nearest_square(points * self._relevance, self._weighed[rows])

    def at(self, points: Matrix, votes: int = 1) -> Mask:
        """Whether so many of the readings nearest to each point are bad."""
        if not self.bad.any():
            return np.zeros(len(points), bool)
        to_bad = squared_distances(points * self._relevance, self._weighed[self.bad])
        return np.asarray((to_bad < self._nearest(points, ~self.bad)[:, None]).sum(axis=1) >= votes)

    def walls(self) -> Mask:
        """The bad readings, but for those at a point that also read well, which are the rig's whims."""
        sound = {point.tobytes() for point in self._points[~self.bad] + 0.0}
        return np.asarray(self.bad & [point.tobytes() not in sound for point in self._points + 0.0])

    def are_clear(self, points: Matrix) -> Mask:
        """Whether each point is well on the sound side of every wall."""
        to_wall = self._nearest(points, self.walls())
        return np.asarray(to_wall > SHARED.clearance**2 * self._nearest(points, ~self.bad))
