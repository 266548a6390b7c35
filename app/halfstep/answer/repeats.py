"""Readings that were repeated at one point show the noise, with no model."""

import math

import numpy as np

from halfstep.answer.tuning import TUNING
from halfstep.arrays import Matrix, Vector
from halfstep.readings import Readings


def by_point(points: Matrix) -> dict[bytes, list[int]]:
    rows: dict[bytes, list[int]] = {}
    for row, point in enumerate(points + 0.0):
        rows.setdefault(point.tobytes(), []).append(row)
    return rows


def spread(values: Vector) -> float:
    """The root of the sum of their squared deviations. Squaring tiny values would give 0."""
    return math.hypot(*(values - values[0] - np.mean(values - values[0])).tolist())


class Repeats:
    """How much the study's readings differ where the setting was the same."""

    def __init__(self, readings: Readings) -> None:
        readings = readings[np.isfinite(readings.values)].handed_out()
        groups = [rows for rows in by_point(readings.points).values() if len(rows) > 1]
        self.points = readings.points[[rows[0] for rows in groups]]
        self.freedom = sum(len(rows) - 1 for rows in groups)
        self.pure_error = math.hypot(*(spread(readings.values[rows]) for rows in groups)) / max(self.freedom, 1) ** 0.5
        # At one point alone, such as a stock of 0, there may be no noise at all.
        self.are_telling = self.freedom >= TUNING.fewest_repeats and len(groups) > 1
        self.are_exact = len(groups) > 1 and not self.pure_error
        # Fewer may be passes and fails, or small counts.
        self.are_surely_exact = self.are_exact and len({readings.values[rows[0]] for rows in groups}) >= 3

    @property
    def most_noise(self) -> float:
        """The upper end of a one-sided 95% interval for it."""
        from scipy.special import chdtri

        return self.pure_error * float(self.freedom / chdtri(self.freedom, 0.95)) ** 0.5 if self.freedom else math.inf
