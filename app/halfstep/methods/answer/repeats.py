"""The test for lack of fit: readings at one point say what the value is there, with no model."""

import math

import numpy as np

from halfstep.methods.answer.constants import TUNING
from halfstep.methods.answer.surface import Mask, Values, handed_out
from halfstep.methods.base import Z95, Matrix, Readings, Vector


def _by_point(points: Matrix) -> dict[bytes, list[int]]:
    rows: dict[bytes, list[int]] = {}
    for row, point in enumerate(points + 0.0):
        rows.setdefault(point.tobytes(), []).append(row)
    return rows


def _spread(values: Vector) -> float:
    """The root of the sum of their squared deviations. Squaring tiny values would give 0."""
    return math.hypot(*(values - values[0] - np.mean(values - values[0])).tolist())


class Repeats:
    """How much the study's readings differ where the setting was the same."""

    def __init__(self, readings: Readings) -> None:
        readings = handed_out(readings)
        groups = [rows for rows in _by_point(readings.points).values() if len(rows) > 1]
        self.points = readings.points[[rows[0] for rows in groups]]
        self.freedom = sum(len(rows) - 1 for rows in groups)
        self.pure_error = math.hypot(*(_spread(readings.values[rows]) for rows in groups)) / max(self.freedom, 1) ** 0.5
        # At one point alone, such as a stock of 0, there may be no noise at all.
        self.are_telling = self.freedom >= TUNING.fewest_repeats and len(groups) > 1

    @property
    def most_noise(self) -> float:
        """The upper end of a one-sided 95% interval for it."""
        from scipy.special import chdtri

        return self.pure_error * float(self.freedom / chdtri(self.freedom, 0.95)) ** 0.5 if self.freedom else math.inf


class Witnesses:
    """The measured points, each with the mean of its own readings and the standard error of that.

    `noise` is what a model makes of each reading's, and `present` what it would read now, without drift or a lot's
    offset. The model may be wrong in that too, so a reading counts against it only if it does both ways.
    One that stands alone counts only if it is `believed`.
    """

    def __init__(self, readings: Readings, present: Vector, noise: Vector, believed: Mask, repeats: Repeats) -> None:
        added = np.zeros(len(readings), bool) if readings.lots is None else readings.lots != 0
        groups = [[row for row in rows if not added[row]] or rows for rows in _by_point(readings.points).values()]
        groups = [rows for rows in groups if len(rows) > 1 or believed[rows[0]]]
        self.points, counts = readings.points[[rows[0] for rows in groups]], np.array([len(rows) for rows in groups])
        self._places = {point.tobytes(): place for place, point in enumerate(self.points + 0.0)}
        self._means = np.array([[values[rows].mean() for rows in groups] for values in (readings.values, present)])
        scatter = np.array([_spread(readings.values[rows]) for rows in groups]) / np.sqrt(np.maximum(counts - 1, 1))
        scatter, noise = np.maximum(scatter, repeats.pure_error), np.array([noise[rows].max() for rows in groups])
        self._stderrs = np.where(counts > 1, scatter, np.maximum(scatter, noise)) / np.sqrt(counts)
        # The best of many is partly lucky, and a few repeats may agree by luck.
        self._reaches = TUNING.clear * np.maximum(scatter, noise) / np.sqrt(counts)
        self.worst = self._means.max(axis=0) + self._reaches
        # The level may have drifted since any but the latest repeats.
        self._latest = repeats.points[-1:] if repeats.freedom >= TUNING.fewest_repeats else repeats.points[:0]

    def _at(self, points: Matrix) -> Matrix:
        """Rows of the two means, the standard error and the reach of luck. NaN where there is no witness."""
        columns = np.column_stack([np.vstack([self._means, self._stderrs, self._reaches]), np.full(4, np.nan)])
        return columns[:, [self._places.get(point.tobytes(), -1) for point in points + 0.0]]

    def are_outdone(self, points: Matrix) -> Mask:
        """Whether each one's readings are clearly worse than those at another of the points."""
        told, present, _, reaches = self._at(points)
        least = np.fmin.reduce(np.maximum(told, present) + reaches, initial=np.inf)
        return np.asarray(np.minimum(told, present) - reaches > least)

    def overruled(self, points: Matrix, modelled: Values) -> Values:
        """A point's own readings where the model is wrong or vague, with an interval that covers both."""
        told, present, stderrs, reaches = self._at(points)
        means = np.clip(modelled.value, np.minimum(told, present), np.maximum(told, present))
        vague = (points[:, None] == self._latest).all(axis=2).any(axis=1) & (modelled.stderr > TUNING.misfit * stderrs)
        means = np.where((np.abs(means - modelled.value) > reaches) | vague, means, np.nan)
        low, high = np.fmin(modelled.low, means - Z95 * stderrs), np.fmax(modelled.high, means + Z95 * stderrs)
        return Values.between(np.where(np.isnan(means), modelled.value, means), low, high, modelled.noise)
