"""Where measuring fails: a nearest-neighbour classifier."""

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector, nearest_square, squared_distances
from halfstep.tuning import SHARED

_ROUNDING = 1e-9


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

    def may_reach(self, points: Matrix) -> Mask:
        """Whether each point lies outside the convex hull of the sound readings, on a side where there is a wall."""
        sound, walls = self._points[~self.bad], self._points[self.walls()]
        try:
            rims = np.reshape([nearest_mean(sound, x, np.ones(x.size)) for x in points], points.shape)
        except ArithmeticError:
            return np.ones(len(points), bool)
        out = points - rims
        is_beyond = (out @ walls.T > (out * rims).sum(axis=1, keepdims=True)).any(axis=1)
        return np.asarray(is_beyond & (np.abs(out).max(axis=1) > _ROUNDING * np.ptp(sound, axis=0).max()))

    def are_clear(self, points: Matrix) -> Mask:
        """Whether each point is well on the sound side of every wall."""
        to_wall = self._nearest(points, self.walls())
        return np.asarray(to_wall > SHARED.clearance**2 * self._nearest(points, ~self.bad))


def nearest_mean(points: Matrix, x: Vector, weights: Vector) -> Vector:
    """The point of their convex hull that is nearest to x, by non-negative least squares (Lawson and Hanson, 1974)."""
    from scipy.optimize import nnls

    ways = (points - x) * weights
    rows = np.vstack([ways.T / (np.abs(ways).max() or 1.0), np.ones(len(points))])
    try:
        shares = nnls(rows, np.append(np.zeros(x.size), 1.0))[0]
    except RuntimeError as error:
        raise ArithmeticError("the nearest point was not found") from error
    return np.asarray(shares @ points / shares.sum())
