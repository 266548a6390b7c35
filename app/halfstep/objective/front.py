"""The geometry of trade-offs. A row is a setting, a column an objective's shortfall, and less is better in each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector

_MOST_RIVALS = 200  # of the front, that a row is ranked against
_MOST_BOXES = 1500
_AUGMENTED = 0.05  # the share of the weighted sum in a compromise, without which ties would pass for it
_FIRST = 1e3  # the weight of missing a set value that is held


def undominated(shortfalls: Matrix) -> Mask:
    """The rows that no other beats. Of equal ones, the first."""
    found, left = np.zeros(len(shortfalls), bool), np.lexsort(shortfalls.T)
    while left.size:
        found[left[0]] = True
        left = left[(shortfalls[left] < shortfalls[left[0]]).any(axis=1)]
    return found


def lags(shortfalls: Matrix) -> Vector:
    """How far each row lies behind the front, in the spread of the rows. NaN counts as the worst there is."""
    worst = np.nan_to_num(np.fmax.reduce(shortfalls, axis=0, initial=np.nan))
    rows = np.where(np.isnan(shortfalls), worst, shortfalls)
    rows = rows / _positive(np.ptp(rows, axis=0)) if len(rows) else rows
    front, found = rows[undominated(rows)], np.zeros(len(rows))
    for rival in front[:: -(-len(front) // _MOST_RIVALS) or 1]:
        np.maximum(found, (rows - rival).min(axis=1), out=found)
    return np.where(np.isnan(shortfalls).all(axis=1), np.nan, found)


@dataclass(frozen=True, slots=True)
class Compromise:
    """The largest weighted share of the way from the front's best to its worst (Chebyshev's, augmented).

    Unlike a weighted sum, it can also choose the middle of a front that bends the wrong way.
    """

    ideal: Vector
    span: Vector
    weights: Vector
    slack: Vector  # the miss that a held objective may have, and infinity for the others

    @classmethod
    def among(cls, shortfalls: Matrix, weights: Vector, slack: Vector) -> "Compromise":
        """Its ranges are those of the front of the rows that hold every set value, if any does."""
        rows = shortfalls[holds] if (holds := (shortfalls <= slack).all(axis=1)).any() else shortfalls
        front = rows[undominated(rows[:, traded])] if (traded := np.isinf(slack)).any() else rows
        span = np.where(traded, np.ptp(front, axis=0), slack)
        span = _positive(np.where(span > 0, span, np.ptp(shortfalls, axis=0)))
        weights = np.where(traded, weights, 0.0) if weights[traded].any() else np.ones(weights.size)
        return cls(np.where(traded, front.min(axis=0), 0.0), span, weights / weights.max(), slack)

    def scores(self, shortfalls: Matrix) -> Vector:
        """The lowest is best. The last axis is for the objectives."""
        shares = (shortfalls - self.ideal) / self.span
        weighted, missed = self.weights * shares, np.maximum(shortfalls - self.slack, 0) / self.span
        largest = np.where(self.weights > 0, weighted, -np.inf).max(axis=-1)
        return np.asarray(largest + _AUGMENTED * weighted.mean(axis=-1) + _FIRST * missed.sum(axis=-1))


class Boxes(NamedTuple):
    """A row for each."""

    low: Matrix
    high: Matrix


def unclaimed(front: Matrix, reference: Vector) -> Boxes:
    """Disjoint boxes that fill what is better than the reference, and that no row of the front beats.

    With many objectives their number explodes. Then the smallest are left out, where least can be gained.
    """
    k, front = reference.size, front[(front < reference).all(axis=1)]
    low, high = np.full((1, k), -np.inf), reference[None]
    floor, earlier = 2 * front.min(axis=0, initial=np.inf) - reference, np.tri(k, k, -1, bool)[:, None]
    for row in front[np.argsort(front[:, 0], kind="stable")]:
        cut = (high > row).all(axis=1)
        # The piece j of a box is better than the row in objective j, and in none before it.
        lows = np.where(earlier, np.maximum(low[cut], row), low[cut]).reshape(-1, k)
        highs = np.where(np.eye(k, dtype=bool)[:, None], row, high[cut]).reshape(-1, k)
        is_box = (lows < highs).all(axis=1)
        low, high = np.vstack([low[~cut], lows[is_box]]), np.vstack([high[~cut], highs[is_box]])
        if len(low) > _MOST_BOXES:
            largest = np.argsort(-(high - np.maximum(low, floor)).prod(axis=1), kind="stable")[:_MOST_BOXES]
            low, high = low[largest], high[largest]
    return Boxes(low, high)


def _positive(spans: Vector) -> Vector:
    return np.where(spans > 0, spans, 1.0)
