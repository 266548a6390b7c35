"""A posterior for each outcome, and the chances of failing and of keeping the limits."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.surrogate.failures import Failures
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.gp.data import usable
from halfstep.surrogate.gp.hyperparameters import Hyperparameters
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.tuning import SHARED

Fit: TypeAlias = Callable[[Readings, int], Posterior]  # given one outcome's readings, and its column


@dataclass(frozen=True, slots=True)
class Side:
    """One side reading, times `sign`. A model is most exact for low values, so a lone limit is made an upper one."""

    posterior: Posterior | None  # None until it has enough different values
    sign: float
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class End:
    """One end of a limit: sign·(reading − bound) ≤ 0, in the model's warped units."""

    posterior: Posterior
    sign: float
    bound: float

    @classmethod
    def at(cls, posterior: Posterior, sign: float, limit: float) -> "End":
        return cls(posterior, sign, float(posterior.warp.forward(np.array([limit]))[0]))

    def excess(self, points: Matrix) -> tuple[Vector, Vector]:
        """How far beyond the bound each point is expected to be, and the standard deviation of that."""
        there = self.posterior.at(points)
        variance = self.posterior.deviation(there) ** 2 + self.posterior.errors(there)[1]
        return self.sign * (there.mean - self.bound), np.sqrt(variance * (1 + SHARED.few / self.posterior.data.size))


class Surrogate:
    """Each user picks its own readings, and says with `fit` how hard to search for hyperparameters."""

    def __init__(self, readings: Readings, objective: Objective, fit: Fit) -> None:
        self.readings, self.limits, self._fit = readings, objective.limits, fit
        self.sides = [self._side(column) for column in range(len(self.limits))]
        self.ends = [
            End.at(side.posterior, sign, limit)
            for side in self.sides
            for sign, limit in ((-1.0, side.low), (1.0, side.high))
            if side.posterior is not None and np.isfinite(limit)
        ]
        beyond = self.limits.broken(readings.sides)
        self.usable, self.broken = usable(readings), np.asarray(beyond.any(axis=1))
        for column, side in zip(beyond.T, self.sides, strict=True):
            column &= True if side.posterior is None else side.posterior.sentinels | side.posterior.outliers
        self.unexplained = np.asarray(beyond.any(axis=1))  # rows that broke a limit where no model would say so
        self.failures = Failures(readings.points, ~self.usable | self.unexplained)

    def _side(self, column: int) -> Side:
        low, high = float(self.limits.low[column]), float(self.limits.high[column])
        sign, posterior = 1.0 if high < np.inf else -1.0, None
        with suppress(*NUMERICAL), one_thread():
            posterior = self._fit(self.readings.of_outcome(1 + column, sign), 1 + column)
        return Side(posterior, sign, *sorted((sign * low, sign * high)))

    @cached_property
    def value(self) -> Posterior:
        """It is fitted when it is first needed, and that may raise one of `NUMERICAL`."""
        with one_thread():
            return self._fit(self.readings.of_outcome(0), 0)

    @property
    def side_hyperparameters(self) -> tuple[Hyperparameters | None, ...]:
        return tuple(side.posterior.hyperparameters if side.posterior else None for side in self.sides)

    def excess(self, points: Matrix, margin: float) -> Matrix:
        """A column for each end. It is at most 0 where the point keeps that end by so many standard deviations."""
        columns = [mean + margin * deviation for mean, deviation in (end.excess(points) for end in self.ends)]
        return np.reshape(columns, (len(self.ends), len(points))).T

    def margins(self, points: Matrix) -> Matrix:
        """A row for each end: the standard deviations by which each point keeps it."""
        rows = [-mean / (deviation + TINY) for mean, deviation in (end.excess(points) for end in self.ends)]
        return np.reshape(rows, (len(self.ends), len(points)))

    def chance(self, points: Matrix) -> Vector:
        """Of keeping every limit."""
        from scipy.special import ndtr

        return np.asarray(ndtr(self.margins(points)).prod(axis=0))
