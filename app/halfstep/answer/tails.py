"""The long tail of skewed noise, as in a queue. The mean includes it, but the model gives it little weight."""

import numpy as np

from halfstep.answer.tuning import TUNING
from halfstep.arrays import Z95, Mask, Matrix, Vector, distances
from halfstep.objective.figures import Figures


class Tails:
    """The readings' `values` at the points, and the model's `levels` there. It has set some of the readings `aside`."""

    def __init__(self, points: Matrix, values: Vector, levels: Vector, aside: Mask) -> None:
        self._points, self._values, self._residuals, self._aside = points, values, values - levels, aside

    def covered(self, points: Matrix, modelled: Figures) -> Figures:
        """Each interval is stretched by what the readings set aside would add to the mean of those around its point.

        A model may also follow the lucky readings alone. Then the others miss it to one side, it explains little of
        their scatter, and the interval is stretched over their plain mean.
        """
        near = np.argsort(distances(points, self._points), axis=1, kind="stable")[:, : TUNING.tail_readings]
        residuals, values, root = self._residuals[near], self._values[near], np.sqrt(near.shape[1])
        shift = (residuals * self._aside[near]).mean(axis=1)
        low, high = modelled.low + np.minimum(shift, 0), modelled.high + np.maximum(shift, 0)
        biased = np.abs(residuals.mean(axis=1)) > Z95 * residuals.std(axis=1) / root
        lucky = biased & (np.mean(residuals**2, axis=1) > TUNING.unexplained * values.var(axis=1))
        mean, reach = np.where(lucky, values.mean(axis=1), np.nan), Z95 * values.std(axis=1) / root
        low, high = np.fmin(low, mean - reach), np.fmax(high, mean + reach)
        return Figures.between(modelled.value, low, high, modelled.noise)
