"""Patterns in the readings that show a fault of the rig, or a waste of the budget."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from halfstep.answer.surface import Mask, distances, handed_out, only
from halfstep.answer.tuning import TUNING
from halfstep.methods.base import Readings, Role
from halfstep.space.domain import Matrix, Vector
from halfstep.surrogate import gp

_LATEST = 200  # readings that the test for lag looks at
_ROWS_PER_TERM = 2.5
_FEWEST_SPARE = 16  # degrees of freedom
_LAG_SHARE = 0.25  # of the unexplained variance that is left once the previous point is known
_FITTED = 1e-3  # of the variance: if a reading's own point leaves less, there is nothing to explain
_USUAL, _SPIKE = 0.6, 10.0  # a spike lies above this quantile of its neighbours, by so many times their range below it
_MANY_SPIKES, _UNLIKE = 5, 0.4  # they are of all sizes if their middle half spans this share of their median
_SKEW, _STEEPEST = 1.5, 1e4  # the power of the skew, and the most that distance and skew explain together
_OPPOSITE = -0.5  # the cosine between the ways to two neighbours


def contradicted(point: Vector, value: float, points: Matrix, values: Vector) -> bool:
    """Whether the nearest of these readings make a value wild: it lies further outside them than a slope explains.

    The range that is allowed grows with the square of the distance from them, as a bowl does. Above them it grows with
    the fourth power, and with their own skew, because walls are often steeper than that.
    """
    near = np.argsort(distances(point[None], points)[0], kind="stable")[: TUNING.neighbours]
    points, values = points[near], values[near]
    middle, span = points.mean(axis=0), float(np.ptp(values))
    away, spread = float(np.sum((point - middle) ** 2)), float(np.sum((points - middle) ** 2, axis=1).max())
    reach = 1.0 if away <= spread else min(away / spread, _STEEPEST) if spread else _STEEPEST
    skew = max(span / 2 / (float(np.median(values) - values.min()) or np.inf), 1)
    above = min(reach**2 * skew**_SKEW, _STEEPEST)
    return not values.min() - TUNING.wild * span * reach <= value <= values.max() + TUNING.wild * span * above


def exact_repeats(readings: Readings) -> int:
    """How many readings repeat an earlier point, if each of them also repeats its value. Otherwise 0."""
    seen: dict[bytes, float] = {}
    repeats = 0
    for point, value in zip(readings.points + 0.0, readings.values.tolist(), strict=True):
        if value == value:
            repeats += (key := point.tobytes()) in seen
            if seen.setdefault(key, value) != value:
                return 0
    return repeats


def two_outcomes(readings: Readings) -> tuple[float, float] | None:
    """The only two values that there are, such as fail and pass, if each has come at more than one point."""
    outcomes = np.unique(readings.values[np.isfinite(readings.values)]).tolist()
    if len(outcomes) == 2 and all(np.ptp(readings.points[readings.values == one], axis=0).any() for one in outcomes):
        return outcomes[0], outcomes[1]
    return None


def spikes(readings: Readings) -> Mask:
    """Readings far worse than most of those around them, and between two of those, as no bowl or cliff would be.

    The model finds a few outliers by itself. These may be a fifth of the readings, which it would take for noise.
    """
    rows = np.flatnonzero(np.isfinite(readings.values) & ~gp.sentinels(readings.values, readings.points))
    found = np.zeros(len(readings), bool)
    if rows.size <= 2 * TUNING.neighbours:
        return found
    points, values = readings.points[rows], readings.values[rows]
    apart = distances(points, points) + np.diag(np.full(rows.size, np.inf))
    if readings.lots is not None:
        apart[readings.lots[rows, None] != readings.lots[rows]] = np.inf
    nearest = np.argsort(apart, axis=1, kind="stable")[:, : TUNING.neighbours]
    least, usual = np.quantile(values[nearest], [0, _USUAL], axis=1, method="lower")
    compared = np.isfinite(np.take_along_axis(apart, nearest, axis=1)).all(axis=1)
    for row in np.flatnonzero(compared & (least < usual) & (values - usual > _SPIKE * (usual - least))):
        ways = points[nearest[row][values[nearest[row]] <= usual[row]]] - points[row]
        lengths = np.linalg.norm(ways, axis=1)
        found[rows[row]] = (ways @ ways.T <= _OPPOSITE * np.outer(lengths, lengths)).any()
    sure = found[rows]
    if sure.sum() > 1:
        low, jump, high = np.quantile((values - least)[sure], [0.25, 0.5, 0.75])
        if sure.sum() >= _MANY_SPIKES and high - low > _UNLIKE * jump:  # the tail of skewed noise, as in a queue
            found[rows] &= values - values[~sure].max() > np.ptp(values[~sure])
        else:  # their like at the edge of the readings, or in a cluster, go with them
            alike = np.abs(values - np.median(values[sure])) < jump / 4
            found[rows] |= compared & alike & (values - least > jump / 2)
    return found


def follows_previous(readings: Readings) -> bool:
    """Whether the point before explains much of what a reading's own point does not, as in Granger's test."""
    return _lag(readings) is not None


def settled(readings: Readings) -> Readings:
    """Each reading at the point before its own, if that is the one that it belongs to. Else the same readings."""
    own = handed_out(readings)
    if (lag := _lag(own)) is None or lag.previous >= _LAG_SHARE * lag.own:
        return readings
    rows = 1 + np.flatnonzero(np.diff(own.trials) == 1)
    roles: tuple[Role, ...] = ("center",)
    return replace(only(own, rows), points=own.points[rows - 1], roles=roles * rows.size)


class _Unexplained(NamedTuple):
    """The variance that is left by each reading's own point, and by the point before."""

    own: float
    previous: float


def _lag(readings: Readings) -> _Unexplained | None:
    """The regressions are on a separable quadratic, or a round one if there are too few readings for that."""
    points, values = readings.points[-_LATEST:], readings.values[-_LATEST:]
    sound = np.isfinite(values) & ~gp.sentinels(values, points)
    rows = 1 + np.flatnonzero(sound[1:] & (np.diff(readings.trials[-_LATEST:]) == 1))
    n = points.shape[1]
    if rows.size < max(_ROWS_PER_TERM * 2 * (n + 1), 2 * n + 3 + _FEWEST_SPARE):
        return None
    terms = np.hstack([points, points**2 if rows.size >= 4 * _ROWS_PER_TERM * n + _FEWEST_SPARE else _norms(points)])
    ranks = np.searchsorted(np.sort(values[rows]), values[rows]).astype(float)
    with gp.one_thread(), np.errstate(all="ignore"):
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
