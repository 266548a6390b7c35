"""Where the readings jump. A smooth model cannot say on which side of the edge a point near them lies."""

import numpy as np

from halfstep.answer.tuning import TUNING
from halfstep.arrays import Z95, Matrix, Vector, distances
from halfstep.objective.figures import Figures


class Cliffs:
    """A reading is at the foot of a cliff if it is far worse than one neighbour and about as bad as another.

    The first neighbour is at the top, and the second tells it from a slip. It must also be worse than the model would
    expect from the other readings, by `misses`, or it is only on a steep slope.
    """

    def __init__(self, points: Matrix, values: Vector, misses: Vector, noise: float) -> None:
        self._points, self._values, self._noise = points, values, noise
        span = np.ptp(np.quantile(values, [0.02, 0.98], method="nearest"))
        jump = max(TUNING.cliff * span, TUNING.significant * noise)
        apart = distances(points, points) + np.diag(np.full(values.size, np.inf))
        near = np.argsort(apart, axis=1, kind="stable")[:, : TUNING.anchors]
        rises = values[:, None] - values[near]
        edges = (rises > jump) & ((np.abs(rises) < jump / 2).any(axis=1) & (misses > jump / 2))[:, None]
        self._at_edge = np.asarray(edges.any(axis=1))
        self._at_edge[near[edges]] = True

    def covered(self, points: Matrix, modelled: Figures) -> Figures:
        """Each interval is stretched over the readings at an edge that are about as near to its point as any."""
        if not self._at_edge.any():
            return modelled
        apart = distances(points, self._points)
        near = np.argsort(apart, axis=1, kind="stable")[:, : TUNING.anchors]
        apart = np.take_along_axis(apart, near, axis=1)
        seen = np.where(self._at_edge[near] & (apart <= TUNING.clearance * apart[:, :1]), self._values[near], np.nan)
        low = np.fmin(modelled.low, np.fmin.reduce(seen, axis=1) - Z95 * self._noise)
        high = np.fmax(modelled.high, np.fmax.reduce(seen, axis=1) + Z95 * self._noise)
        return Figures.between(modelled.value, low, high, modelled.noise)
