"""The test for lack of fit: the readings at a point say what the value is there, whatever a model makes of it."""

import numpy as np

from halfstep.answer.repeats import Repeats, by_point, spread
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Z95, Mask, Matrix, Vector, distances
from halfstep.objective.figures import Figures
from halfstep.readings import Readings


def _seconded(readings: Readings, modelled: Figures, outliers: Mask) -> Mask:
    """The outliers that are clearly better than the model's interval, as is a reading of the user's near each.

    The model has then taken a real difference for the offset of a lot.
    """
    found, too_good = np.zeros(len(readings), bool), modelled.low - TUNING.significant * modelled.noise
    for row in np.flatnonzero(outliers & (readings.values < too_good)):
        nearest = np.argsort(distances(readings.points[row, None], readings.points)[0], kind="stable")
        near = nearest[1 : 1 + TUNING.neighbours]
        found[row] = (readings.own[near] & (readings.values[near] < too_good[row])).any()
    return found


class Witnesses:
    """The measured points, each with the mean of its own readings, and the best and the `worst` that luck allows.

    `modelled` is what the model says at each reading. `present` is what that would read now, without drift or a lot's
    offset. The model may be wrong in this too, so a reading counts against it only if it does both ways.
    A lone reading may come from a long tail. Unless it is the user's own, exact or seconded, it is therefore no
    better than the model's interval allows, and counts only if it is `sound`.
    """

    def __init__(self, readings: Readings, present: Vector, modelled: Figures, sound: Mask, repeats: Repeats) -> None:
        added = readings.lots != 0
        trusted = readings.own | repeats.are_exact | _seconded(readings, modelled, ~sound)
        groups = [[row for row in rows if not added[row]] or rows for rows in by_point(readings.points).values()]
        groups = [rows for rows in groups if len(rows) > 1 or sound[rows[0]] or trusted[rows[0]]]
        firsts, counts = np.array([rows[0] for rows in groups], int), np.array([len(rows) for rows in groups])
        self.points = readings.points[firsts]
        self._places = {point.tobytes(): place for place, point in enumerate(self.points + 0.0)}

        present = readings.values if repeats.are_exact else present
        means, scatter = np.array([readings.values[firsts], present[firsts]]), np.zeros(len(groups))
        for place in np.flatnonzero(counts > 1):
            rows = groups[place]
            means[:, place] = readings.values[rows].mean(), present[rows].mean()
            scatter[place] = spread(readings.values[rows]) / np.sqrt(len(rows) - 1)
        means, scatter = np.sort(means, axis=0), np.maximum(scatter, repeats.pure_error)
        noise = np.fmax(0.0 if repeats.are_exact else modelled.noise, readings.stderrs)[firsts]
        noise = np.maximum(np.maximum(noise, scatter), np.diff(np.unique(readings.values)).min(initial=np.inf))
        reaches, doubted = TUNING.significant * noise / np.sqrt(counts), (counts == 1) & ~trusted[firsts]
        best = means[0] - reaches
        self.worst = np.where(doubted, np.maximum(means[1] + reaches, modelled.high[firsts]), means[1] + reaches)
        stderrs = np.where(counts > 1, scatter, noise) / np.sqrt(counts)
        self._columns = np.column_stack([np.vstack([means, stderrs, best, self.worst]), np.full(5, np.nan)])
        self._is_exact = repeats.are_surely_exact
        # The level may have drifted since any but the latest repeats.
        self._latest = repeats.points[-1:] if repeats.freedom >= TUNING.fewest_repeats else repeats.points[:0]

    def _at(self, points: Matrix) -> Matrix:
        """Rows of the lower and the higher mean, the standard error, the best and the worst. NaN without a witness."""
        return self._columns[:, [self._places.get(point.tobytes(), -1) for point in points + 0.0]]

    def are_outdone(self, points: Matrix) -> Mask:
        """Whether each one's readings are clearly worse than those at another of the points."""
        *_, best, worst = self._at(points)
        return np.asarray(best > np.fmin.reduce(worst, initial=np.inf))

    def overruled(self, points: Matrix, modelled: Figures) -> Figures:
        """A point's own readings where the model is wrong or vague, with an interval that covers both."""
        lower, higher, stderrs, best, worst = self._at(points)
        is_latest = (points[:, None] == self._latest).all(axis=2).any(axis=1)
        vague = is_latest & (modelled.stderr > TUNING.significant * stderrs)
        wrong = (modelled.value > worst) | (modelled.high < best)
        means = np.where(wrong | vague, np.clip(modelled.value, lower, higher), np.nan)
        low, high = np.fmin(modelled.low, means - Z95 * stderrs), np.fmax(modelled.high, means + Z95 * stderrs)
        return Figures.between(np.where(np.isnan(means), modelled.value, means), low, high, modelled.noise)

    def as_read(self, points: Matrix, values: Figures) -> Figures:
        """With no doubt where the readings repeat exactly. A coarse instrument's true value may still be a step off."""
        read, _, stderrs, *_ = self._at(points)
        return Figures.between(read, read, read, values.noise).where(self._is_exact & (stderrs == 0), values)
