"""What the model knows of each parameter: where its optimum lies, and how much it matters."""

import numpy as np

from halfstep.arrays import TINY, Mask, Matrix, Vector
from halfstep.bits import Bits
from halfstep.methods.base import Insight
from halfstep.methods.guided.bowl import Bowl, lagrangian
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.gp.posterior import Posterior


def insight(region: TrustRegion, bits: Bits) -> Insight:
    domain, model, x = region.domain, region.surrogate.value, region.state.best.x
    low, high = np.quantile(_optima(Bowl.at(region, x), region, bits), [0.05, 0.95], axis=0)
    felt, far = _felt(model, x), TUNING.farthest / 3
    low = np.where(felt & (x - low < far), np.minimum(low, x), -np.inf)
    high = np.where(felt & (high - x < far), np.maximum(high, x), np.inf)
    return Insight(np.maximum(low, domain.low), np.minimum(high, domain.high), _sensitivity(model, region, x))


def _optima(bowl: Bowl, region: TrustRegion, bits: Bits) -> Matrix:
    """Draws of the optimum's place: along each axis, the vertex of a parabola through three drawn values."""
    x, n, model = bowl.x, len(bowl.axes), region.surrogate.value
    way = np.maximum(2 * bowl.spread, 0.01 * region.width)
    points = np.vstack([x, x + way[:, None] * bowl.axes, x - way[:, None] * bowl.axes])
    mean, covariance = lagrangian(bowl.terms, points)
    variances, patterns = np.linalg.eigh(covariance)
    doubt = np.sqrt(_distrust(n, model.data.size) * np.abs(variances))
    values = mean + bits.normal(TUNING.draws * (2 * n + 1)).reshape(TUNING.draws, -1) * doubt @ patterns.T
    middle, ahead, behind = np.split(values, [1, n + 1], axis=1)
    slope = (ahead - behind) / (2 * way)
    curvature = (ahead + behind - 2 * middle) / way**2 + (bowl.axes @ bowl.stiffness * bowl.axes).sum(axis=1)
    return np.asarray(x - slope / np.maximum(curvature, np.abs(slope) / TUNING.farthest + TINY) @ bowl.axes)


def _distrust(n: int, size: int) -> float:
    """The factor on the variances. Where a quadratic has many terms for the readings, the prior stands in for them."""
    unknown = max(n * (n + 3) / 2 / size - 1 / 2, 0)
    return TUNING.distrust + TUNING.few / size + TUNING.per_unknown * min(unknown, TUNING.most_unknown)


def _felt(model: Posterior, x: Vector) -> Mask:
    """Whether a parameter's effect on the measured points stands out of their noise. If not, only the prior speaks."""
    (gradient, hessian), away, fit = model.derivatives(x), model.data.points - x, model.likelihood
    effects, weights = (gradient + hessian.diagonal() / 2 * away) * away, 1 / (fit.variance * fit.own)
    return np.asarray(weights @ (effects - weights @ effects / weights.sum()) ** 2 > TUNING.clear**2)


def _sensitivity(model: Posterior, region: TrustRegion, x: Vector) -> Vector:
    """How much f changes when one parameter moves by its `scale`, averaged over the ways that the bounds allow."""
    moves = np.diag(np.maximum(region.grain, 1.0))
    points = np.clip(np.vstack([x, x + moves, x - moves]), region.low, region.high)
    values = model.warp.inverse(model.at(points).mean)
    changes, ways = np.abs(values[1:] - values[0]), np.abs(points[1:] - x).max(axis=1)
    return np.asarray(changes.reshape(2, -1).sum(axis=0) / ways.reshape(2, -1).sum(axis=0))
