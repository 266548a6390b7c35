"""Where the next step and the next pair may go."""

from copy import copy

import numpy as np
from numpy.typing import NDArray

from halfstep.methods.base import Domain, Matrix, Vector
from halfstep.methods.guided.boldness import zoom
from halfstep.methods.guided.state import State

STEP = 1.0  # the longest Newton step
WIDEST = 4.0  # of a pair
OPENING = 0.25  # the share of both that the first fit may use


class Region:
    """Lengths are root mean squares over the parameters, in `scale`s."""

    def __init__(self, domain: Domain, state: State) -> None:
        x, c, memory = state.x, state.c, state.memory
        self._domain, self._good, self._failed = domain, memory.points[memory.measured], state.failed
        self.low, self.high, self.grain = domain.low, domain.high, domain.grain(x)
        # Far from the start, the scale has proved too small.
        travelled = float(length(x)[0])
        share = zoom(state) * min(1.0, OPENING + state.fits / 40)  # far only once the nearby shape is known
        self.c, self.step, self.widest = c, share * max(STEP, travelled / 4), share * max(WIDEST, travelled / 2)

    def around(self, x: Vector) -> tuple[Vector, Vector]:
        """The box that the bounds and `max_step` leave for trials at x."""
        far = np.full(x.size, np.inf)
        return self._domain.move(x, -far), self._domain.move(x, far)

    def fails(self, points: Matrix) -> NDArray[np.bool_]:
        """Whether a point is nearer to one where measuring failed than to any where it worked."""
        if not len(self._failed):
            return np.zeros(len(points), bool)
        return np.asarray(_nearest(points, self._failed) < _nearest(points, self._good))

    def foothold(self, draw: int) -> Vector:
        """One of the latest points where measuring worked."""
        return np.asarray(self._good[-1 - draw % min(len(self._good), 6)])

    def rounded(self, x: Vector) -> "Region":
        """The same region, with each integer held at the whole number nearest to x."""
        region, whole = copy(self), self._domain.snap(x)
        region.low, region.high = (np.where(self._domain.integer, whole, end) for end in (self.low, self.high))
        return region


def length(rows: Matrix) -> Matrix:
    """The root mean square of each row, as a column."""
    return np.asarray(np.sqrt((rows * rows).sum(axis=-1, keepdims=True) / rows.shape[-1]) + 1e-300)


def _nearest(points: Matrix, others: Matrix) -> Vector:
    """The squared distance from each point to the nearest of the others."""
    squares = (points * points).sum(axis=1)[:, None] + (others * others).sum(axis=1) - 2 * points @ others.T
    return np.asarray(squares.min(axis=1, initial=np.inf))
