"""Limits on side readings. Each reading has a Gaussian process of its own, and a point keeps a limit where

    mean + margin·deviation ≤ limit.

With `safe` the margin is wider and holds for every trial, as in SafeOpt (Sui et al., 2015).
"""

from dataclasses import dataclass

import numpy as np

from halfstep.methods.guided.tuning import TUNING
from halfstep.space.domain import Matrix, SideLimits, Vector
from halfstep.surrogate.gp import Posterior
from halfstep.surrogate.gp.fitting import FEWEST
from halfstep.surrogate.gp.likelihood import TINY
from halfstep.surrogate.straying import straying


@dataclass(frozen=True, slots=True)
class End:
    """One end of a limit: sign·(reading − bound) ≤ 0, in the model's warped units."""

    posterior: Posterior
    sign: float
    bound: float

    def excess(self, points: Matrix) -> tuple[Vector, Vector]:
        """How far beyond the bound each point is expected to be, and the standard deviation of that."""
        there = self.posterior.at(points)
        variance = self.posterior.deviation(there) ** 2 + self.posterior.errors(there)[1]
        return self.sign * (there.mean - self.bound), np.sqrt(variance * (1 + TUNING.few / self.posterior.data.size))


class Limits:
    """`models` has an entry for each side reading: None until it has enough different values."""

    def __init__(self, limits: SideLimits, points: Matrix, sides: Matrix, models: list[Posterior | None]) -> None:
        self.safe, self.models = limits.safe and bool(len(limits)), models
        self.margin = TUNING.safe_margin if self.safe else TUNING.margin
        self.ends = [
            End(model, sign, float(model.warp.forward(np.array([bound]))[0]))
            for model, low, high in zip(models, limits.low, limits.high, strict=True)
            for sign, bound in ((-1.0, low), (1.0, high))
            if model is not None and np.isfinite(bound)
        ]
        beyond = (sides < limits.low) | (sides > limits.high)
        self._vouched = np.vstack([np.zeros(points.shape[1]), points[~(beyond | np.isnan(sides)).any(axis=1)]])
        self.broken = np.asarray(beyond.any(axis=1))  # by the memory's rows
        for column, model in zip(beyond.T, models, strict=True):
            column &= True if model is None else model.sentinels | model.outliers
        self.unexplained = np.asarray(beyond.any(axis=1))  # broken, and no model would say so

    def excess(self, points: Matrix, spare: float = 0.0) -> Matrix:
        """A column for each end. It is at most 0 where the point keeps that end by the margin, and `spare` more."""
        columns = [
            mean + (self.margin + spare) * deviation for mean, deviation in (e.excess(points) for e in self.ends)
        ]
        return np.reshape(columns, (len(self.ends), len(points))).T

    def violation(self, points: Matrix) -> Vector:
        return np.asarray(np.maximum(self.excess(points), 0).sum(axis=1) + self._straying(points))

    def _straying(self, points: Matrix) -> Vector:
        """With `safe`, from the start and from the readings that kept every limit."""
        share = 1.0 if len(self._vouched) > FEWEST else TUNING.first_reach
        return straying(points, self._vouched, share) if self.safe else np.zeros(len(points))

    def chance(self, points: Matrix) -> Vector:
        """Of keeping every limit."""
        from scipy.special import ndtr

        chances = [ndtr(-mean / (deviation + TINY)) for mean, deviation in (end.excess(points) for end in self.ends)]
        return np.asarray(np.prod([np.ones(len(points)), *chances], axis=0))

    def safest(self, points: Matrix) -> Vector:
        """The point that keeps its nearest limit by the most standard deviations, of those that do not stray."""
        scores = [mean / (deviation + TINY) for mean, deviation in (end.excess(points) for end in self.ends)]
        worst = np.max([np.full(len(points), -np.inf), *scores], axis=0)
        return np.asarray(points[np.lexsort([worst, self._straying(points)])[0]])

    def retreated(self, points: Matrix, anchor: Vector) -> Matrix:
        """Each point that breaks a limit, moved toward the anchor by bisection until it does not."""
        points, rows = points.copy(), self.violation(points) > 0
        good, bad = np.broadcast_to(anchor, points[rows].shape), points[rows]
        for _ in range(TUNING.bisections if rows.any() else 0):
            middle = (good + bad) / 2
            breaks = self.violation(middle)[:, None] > 0
            good, bad = np.where(breaks, good, middle), np.where(breaks, middle, bad)
        points[rows] = good
        return points
