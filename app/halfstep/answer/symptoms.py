"""Patterns in the readings that show a fault of the rig, or a waste of the budget."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.readings import Readings
from halfstep.surrogate.gp.blas import one_thread
from halfstep.surrogate.gp.warping import sentinels

_LATEST = 200  # readings that the test for lag looks at
_ROWS_PER_TERM = 2.5
_FEWEST_SPARE = 16  # degrees of freedom
_LAG_SHARE = 0.25  # of the unexplained variance that is left once the previous point is known
_FITTED = 1e-3  # of the variance: if a reading's own point leaves less, there is nothing to explain


def two_outcomes(readings: Readings) -> tuple[float, float] | None:
    """The only two values that there are, such as fail and pass, if each has come at more than one point."""
    outcomes = np.unique(readings.values[np.isfinite(readings.values)]).tolist()
    if len(outcomes) == 2 and all(np.ptp(readings.points[readings.values == one], axis=0).any() for one in outcomes):
        return outcomes[0], outcomes[1]
    return None


def follows_previous(readings: Readings) -> bool:
    """Whether the point before explains much of what a reading's own point does not, as in Granger's test."""
    return _lag(readings) is not None


def settled(readings: Readings) -> Readings:
    """Each reading at the point before its own, if that is the one that it belongs to. Else the same readings."""
    own = readings.handed_out()
    if (lag := _lag(own)) is None or lag.previous >= _LAG_SHARE * lag.own:
        return readings
    rows = 1 + np.flatnonzero(np.diff(own.trials) == 1)
    return replace(own[rows], points=own.points[rows - 1], signs=np.zeros(rows.size))


class _Unexplained(NamedTuple):
    """The variance that is left by each reading's own point, and by the point before."""

    own: float
    previous: float


def _lag(readings: Readings) -> _Unexplained | None:
    """The regressions are on a separable quadratic, or a round one if there are too few readings for that."""
    points, values = readings.points[-_LATEST:], readings.values[-_LATEST:]
    sound = np.isfinite(values) & ~sentinels(values, points)
    rows = 1 + np.flatnonzero(sound[1:] & (np.diff(readings.trials[-_LATEST:]) == 1))
    n = points.shape[1]
    if rows.size < max(_ROWS_PER_TERM * 2 * (n + 1), 2 * n + 3 + _FEWEST_SPARE):
        return None
    terms = np.hstack([points, points**2 if rows.size >= 4 * _ROWS_PER_TERM * n + _FEWEST_SPARE else _norms(points)])
    ranks = np.searchsorted(np.sort(values[rows]), values[rows]).astype(float)
    with one_thread(), np.errstate(all="ignore"):
        for measure in (values[rows] / (np.abs(values[rows]).max() or 1.0), ranks):
            own, both = (_unexplained(one, measure) for one in (terms[rows], np.hstack([terms[rows], terms[rows - 1]])))
            if both < _LAG_SHARE * own and own > _FITTED * measure.var() > 0:
                return _Unexplained(own, _unexplained(terms[rows - 1], measure))
    return None


def _norms(points: Matrix) -> Matrix:
    return np.asarray((points**2).sum(axis=1, keepdims=True))


def _unexplained(terms: Matrix, values: Vector) -> float:
    """The variance of the residuals of least squares."""
    terms, values = terms - terms.mean(axis=0), values - values.mean()
    terms = np.nan_to_num(terms / np.abs(terms).max(axis=0))
    weights, _, rank, _ = np.linalg.lstsq(terms, values)
    return float(np.sum((values - terms @ weights) ** 2) / (values.size - 1 - rank))
