"""The value at any point, from the nearest readings alone. It costs O(n) a reading, and needs no model."""

import numpy as np

from halfstep.answer.symptoms import two_outcomes
from halfstep.arrays import MEDIAN_TO_DEVIATION, Z95, Mask, Matrix, Vector, distances
from halfstep.objective.figures import Figures
from halfstep.readings import Readings
from halfstep.surrogate.gp.warping import sentinels

_AGREEMENT = 2.5  # standard errors
_OUTLYING = 5.0  # standard deviations from the median of its like
_FEWEST = 3  # places, to say anything of the noise


class Nearby:
    """It averages places. A place is one reading, or a pair: the mean of its sides, in which the slope cancels."""

    def __init__(self, readings: Readings) -> None:
        if np.isfinite((own := readings.handed_out()).values).sum() >= 2 * _FEWEST:
            readings = own
        self.readings, self.wild = readings, sentinels(readings.values, readings.points)
        self.unchecked = np.zeros(len(readings), bool)
        self._range = two_outcomes(readings) or (-np.inf, np.inf)
        sound = np.isfinite(readings.values) & ~self.wild
        plus = readings.pairs(sound)
        first = np.setdiff1d(np.flatnonzero(sound), plus + 1)
        paired = np.isin(first, plus)
        second = first + paired
        # In units of the largest, so that no square overflows.
        self._unit = float(np.abs(readings.values[sound]).max(initial=0.0)) or 1.0
        values = readings.values / self._unit
        self._values, self._counts = (values[first] + values[second]) / 2, np.where(paired, 2.0, 1.0)
        self._middles = (readings.points[first] + readings.points[second]) / 2
        self._radii = np.linalg.norm(readings.points[first] - self._middles, axis=1)
        self._noise = self._noise_level(paired)
        # A reading that is said to be worse than the typical one counts for less.
        errors = np.fmax(readings.stderrs[first], readings.stderrs[second]) / self._unit
        if np.isfinite(errors).any():
            self._noise = float(np.fmax(self._noise, np.median(np.nan_to_num(errors))))
            self._counts /= np.fmax(errors / self._noise, 1) ** 2 if self._noise else 1.0

    def _noise_level(self, paired: Mask) -> float:
        """From repeats, or else from second differences of like places, which a steady descent does not enter."""
        if self._values.size < _FEWEST or not np.ptp(self._values):
            return np.nan  # equal readings do not show that there is no noise
        repeats = ~np.diff(self._middles, axis=0).any(axis=1) & ~paired[1:] & ~paired[:-1]
        errors = np.diff(self._values)[repeats] / np.sqrt(2)
        if errors.size < _FEWEST:
            like = self._values[paired] * np.sqrt(2) if paired.sum() >= _FEWEST else self._values
            errors = np.append(errors, np.diff(like, 2) / np.sqrt(6))
        return float(MEDIAN_TO_DEVIATION * np.median(np.abs(errors)) or np.sqrt(np.mean(errors**2)))

    def at(self, points: Matrix) -> Figures:
        with np.errstate(all="ignore"):
            reaches = np.hypot(distances(points, self._middles), self._radii)
            value, stderr = self._unit * np.array([self._estimate(row) for row in reaches]).reshape(-1, 2).T
            stderr = np.hypot(stderr, self._unit * self._beyond(points))
            noise = np.full(value.size, self._unit * self._noise)
            low, high = np.clip([value - Z95 * stderr, value + Z95 * stderr], *self._range)
            return Figures(value, stderr, low, high, noise)

    def _beyond(self, points: Matrix) -> Vector:
        """What f may change by outside the readings, if it goes on changing as it does among them."""
        sound = np.isfinite(self.readings.values) & ~self.wild
        if not sound.any():
            return np.zeros(len(points))
        places, values = self.readings.points[sound], self.readings.values[sound] / self._unit
        middle = places.mean(axis=0)[None]
        outside = distances(points, middle)[:, 0] / (distances(places, middle).max() or np.inf) - 1
        return np.asarray(np.ptp(values) / 2 * np.maximum(outside, 0))

    def _estimate(self, reaches: Vector) -> tuple[float, float]:
        """Lepski's rule: double the neighbourhood for as long as the new half agrees with the old.

        The error is the noise of that mean, and what f may change by over the distance to it, at the typical slope.
        """
        if not reaches.size:
            return np.nan, np.nan
        order = np.argsort(reaches, kind="stable")
        values, counts, reaches = self._values[order], self._counts[order], reaches[order]
        size = int(np.sum(reaches <= reaches[0] * (1 + 1e-9)))
        mean, count = self._mean(values[:size], counts[:size])
        while size < values.size and reaches[size] <= 2 * reaches[size - 1]:
            further, more = self._mean(values[size : 2 * size], counts[size : 2 * size])
            if not abs(further - mean) <= _AGREEMENT * self._noise * np.sqrt(1 / count + 1 / more):
                break
            mean, count, size = mean + (further - mean) * more / (count + more), count + more, 2 * size
        away = reaches > 0
        slope = np.median(np.abs(values - mean)[away] / reaches[away]) if away.any() else 0.0
        return mean, float(np.hypot(self._noise / np.sqrt(count), slope * reaches[:size].mean()))

    def _mean(self, values: Vector, counts: Vector) -> tuple[float, float]:
        """Without the outliers, and how many readings it rests on."""
        off = np.abs(values - np.median(values))
        kept = ~(off > _OUTLYING * (self._noise + np.median(off)))
        return float(np.average(values[kept], weights=counts[kept])), float(counts[kept].sum())
