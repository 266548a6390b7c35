"""The free step: to where the model is lowest."""

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.guided.subproblem import Subproblem
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.surrogate.gp.posterior import Posterior

_ON_BOUND = 1e-7  # of a step: what rounding may leave between a point and the bound that stopped it


def descend(posterior: Posterior, region: TrustRegion, starts: Matrix, steps: int) -> Vector:
    """Minimize the mean, from the first of the starts or a better one.

    Each round takes the best of the subproblem's steps. Not failing comes first, then keeping the limits.
    """
    starts = _inside(region, starts)
    x, others = starts[0], starts[1:]
    for _ in range(steps):
        points = np.vstack([x, _inside(region, x + Subproblem(posterior, region, x).steps()), others])
        merit = posterior.at(points).mean
        best = int(np.lexsort([merit, region.margins.violation(points), region.surrogate.failures.at(points)])[0])
        x, others = points[best], others[:0]
        if not best:
            break
    return np.asarray(x)


def _inside(region: TrustRegion, points: Matrix) -> Matrix:
    close = _ON_BOUND * region.step
    points = np.where(
        points < region.low + close, region.low, np.where(points > region.high - close, region.high, points)
    )
    for row in np.flatnonzero(~region.domain.inside(points)):
        points[row] = region.domain.nearest(points[row])
    return points
