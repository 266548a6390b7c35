"""Values that the others contradict."""

import numpy as np

from halfstep.arrays import TINY, Mask, Vector
from halfstep.surrogate.gp.likelihood import Likelihood

THRESHOLD = 4.0  # in typical leave-one-out residuals
# Residuals from few points for their parameters are heavy-tailed, so the threshold grows by (this + that·n)/N.
FEW_POINTS, FEW_PER_PARAMETER = 100.0, 4.0
MOST = 1 / 12  # of the values
TYPICAL = 2 / 3  # the quantile of the squared residuals that is about 1 for normal errors
LEFT = 2.0  # typical residuals: an outlier's variance grows until it is only this far out
NEIGHBOURS, ALIKE = 2, 100.0  # a suspect is cleared by another among so many nearest points, within this factor
_ROUNDING = 1e-9


def excess_variances(fit: Likelihood) -> Vector:
    """The variance to add to each value: 0, unless it is an outlier.

    Value i's leave-one-out residual, in its own standard deviations, is αᵢ/√Pᵢᵢ. The worst is compared with what the
    others' would be without it. If it stands out it gets more variance, P and α get a rank-one update, and so on.
    """
    size, precision, weights = fit.data.size, fit.precision, fit.weights
    excess, rank = np.zeros(size), int(TYPICAL * size)
    if 2 * np.count_nonzero(fit.data.values == np.median(fit.data.values)) > size:
        return excess  # on a plateau, or with pass or fail, the few other values are all that there is to learn from
    threshold = THRESHOLD + (FEW_POINTS + FEW_PER_PARAMETER * fit.data.n) / size
    for _ in range(1 + int(MOST * size)):
        own = np.maximum(precision.diagonal(), TINY)
        squares = weights**2 / own * (excess == 0)
        worst = int(squares.argmax())
        rest = weights - precision[worst] * weights[worst] / own[worst]
        rest = rest**2 / np.maximum(own - precision[worst] ** 2 / own[worst], _ROUNDING * own)
        typical = np.partition(rest, rank)[rank] + _ROUNDING**2 * squares[worst] + TINY
        if not squares[worst] > threshold**2 * typical:
            break
        excess[worst] = (squares[worst] / typical / LEFT**2 - 1) / own[worst]
        share = precision[worst] / (own[worst] + 1 / excess[worst])
        weights, precision = weights - share * weights[worst], precision - share[:, None] * precision[worst]
    return np.where(_corroborated(fit, excess > 0), 0.0, excess) if np.count_nonzero(excess) > 1 else excess


def _corroborated(fit: Likelihood, suspect: Mask) -> Mask:
    """Suspects next to another of like size and sign. They are a feature of f, such as a narrow peak or a cliff."""
    rows, heights = np.flatnonzero(suspect), fit.data.heights
    distances = np.linalg.norm(fit.data.rows[rows, None] - fit.data.rows, axis=2)
    distances[np.arange(rows.size), rows] = np.inf
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :NEIGHBOURS]
    away = heights - np.median(heights)
    found = np.zeros(suspect.size, bool)
    alike = np.abs(np.log(away[nearest] / away[rows, None])) < np.log(ALIKE)  # never so for opposite signs
    found[rows] = (suspect[nearest] & alike).any(axis=1)
    return found
