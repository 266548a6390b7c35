"""Other hills than the best one. A reading halfway up a higher hill promises little by itself, so it must be climbed."""

import numpy as np

from halfstep.arrays import Mask, Matrix
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.wide.surrogate import WideSurrogate

_ON_THE_WAY = np.array([0.15, 0.35, 0.6])[:, None, None]  # shares of it


def tops(surrogate: WideSurrogate, ranked: Matrix) -> list[int]:
    """Those of the settings, which come best first, that a valley parts from the nearest better ones (Ursem, 1999)."""
    ensemble, domain, ranked = surrogate.value, surrogate.domain, ranked[: TUNING.hill_rows]
    assert ensemble is not None
    apart = _apart(surrogate, ranked, ranked) + np.triu(np.full((len(ranked),) * 2, np.inf))
    nearest = np.argsort(apart, axis=1, kind="stable")[:, : TUNING.hill_neighbours]
    heights, is_top = ensemble.pooled(domain.features(ranked))[0], np.arange(len(ranked)) > 0
    for better in nearest.T:
        way = ranked + _ON_THE_WAY * (ranked[better] - ranked)
        lowest = ensemble.pooled(domain.features(way.reshape(-1, ranked.shape[1])))[0].reshape(len(way), -1).max(axis=0)
        is_parted = (lowest > heights + TUNING.valley) | (ranked != ranked[better])[:, domain.columns.names].any(axis=1)
        is_top &= is_parted | (better >= np.arange(len(ranked)))
    return list(np.flatnonzero(is_top))


def are_on(surrogate: WideSurrogate, points: Matrix, ranked: Matrix, top: int) -> Mask:
    """Whether each point is nearer to this top than to any better setting."""
    return np.asarray(_apart(surrogate, points, ranked[: top + 1]).argmin(axis=1) == top)


def _apart(surrogate: WideSurrogate, points: Matrix, others: Matrix) -> Matrix:
    assert surrogate.value is not None
    ensemble, features = surrogate.value, surrogate.domain.features
    weights = np.exp(np.log(ensemble.kernels.weights).mean(axis=0, keepdims=True))
    return np.asarray(ensemble.sample.metric.of(features(others)).between(features(points), weights)[0][0])
