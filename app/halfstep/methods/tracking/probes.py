"""The points of an iteration: a pair along one parameter, or two anywhere while the signal is lost."""

import math

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits
from halfstep.methods.tracking.tuning import TUNING
from halfstep.space.domain import Domain


def _reachable(domain: Domain, x: Vector, offsets: Matrix) -> Matrix:
    center = domain.snap(x)
    return np.array([domain.snap(domain.move(center, center + offset)) for offset in offsets])


def _straight(offsets: Matrix) -> bool:
    """Whether the center lies on the line between the sides."""
    up, down = offsets
    return math.isclose(up @ down, -math.sqrt((up @ up) * (down @ down)), rel_tol=1e-6)


def along(domain: Domain, x: Vector, axis: int, width: float, *, slide: bool) -> tuple[Matrix, bool]:
    """The sides above and below x, and whether they are in line with it.

    A linear constraint deflects the side that would break it along its edge. With `slide`, the other side mirrors
    that one, so that the optimum is followed along the edge.
    """
    offsets = np.zeros((2, x.size))
    offsets[:, axis] = width, -width
    sides = _reachable(domain, x, offsets)
    offsets = sides - domain.snap(x)
    if (straight := _straight(offsets)) or not slide:
        return sides, straight
    deflected = int(np.argmax((offsets**2).sum(axis=1) - offsets[:, axis] ** 2))
    offsets[1 - deflected] = -offsets[deflected]
    sides = _reachable(domain, x, offsets)
    return sides, _straight(sides - domain.snap(x))


def anywhere(domain: Domain, x: Vector, dark: int, bits: Bits) -> Matrix:
    """Two random points, in a box that grows the longer it is dark. Its size is random, so near ones keep coming."""
    farthest = min(float(np.maximum(domain.high - x, x - domain.low).max()), TUNING.farthest)
    growth = min(dark * math.log(TUNING.search_growth), math.log(TUNING.farthest))
    radii = min(TUNING.widest * math.exp(growth), farthest) * np.sqrt(bits.uniform(2))[:, None]
    low, high = np.maximum(domain.low - x, -radii), np.minimum(domain.high - x, radii)
    return _reachable(domain, x, low + (high - low) * bits.uniform(2 * x.size).reshape(2, -1))
