"""Readings that are no true measurement, by the readings around them."""

import numpy as np

from halfstep.answer.tuning import TUNING
from halfstep.arrays import Mask, Matrix, Vector, distances
from halfstep.readings import Readings
from halfstep.surrogate.gp.warping import sentinels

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


def spikes(readings: Readings) -> Mask:
    """Readings far worse than most of those around them, and between two of those, as no bowl or cliff would be.

    The model finds a few outliers by itself. These may be a fifth of the readings, which it would take for noise.
    """
    rows = np.flatnonzero(np.isfinite(readings.values) & ~sentinels(readings.values, readings.points))
    found = np.zeros(len(readings), bool)
    if rows.size <= 2 * TUNING.neighbours:
        return found
    points, values = readings.points[rows], readings.values[rows]
    apart = distances(points, points) + np.diag(np.full(rows.size, np.inf))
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
