"""The model: the loss is a sum of curves, one for each parameter, and each is a Taylor polynomial about a center.

    f(x) = Σᵢ Σⱼ βᵢⱼ·(xᵢ − centerᵢ)ʲ/j!      j = 1 … 5

So βᵢ₁ is a slope and βᵢ₂ a curvature. The higher terms let wide pairs be used where the loss is lopsided.
"""

from dataclasses import dataclass
from math import factorial

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.comparing.tuning import TUNING

DEGREE = 5
_POWERS = np.arange(1, DEGREE + 1)
_FACTORIALS = np.array([factorial(power) for power in range(DEGREE + 1)], float)
_GRID = np.linspace(0, 1, 33)


def features(offsets: Matrix) -> Matrix:
    """eʲ/j! for each offset e from the center, along a new last axis."""
    return np.asarray((offsets[..., None] / _POWERS).cumprod(axis=-1))


@dataclass(frozen=True, slots=True)
class Information:
    """What the results say of each curve's β, in information form: log L = βᵀ·shift − ½·βᵀ·precision·β."""

    precision: Matrix  # n × DEGREE × DEGREE
    shift: Matrix  # n × DEGREE

    @classmethod
    def empty(cls, n: int) -> "Information":
        return cls(np.zeros((n, DEGREE, DEGREE)), np.zeros((n, DEGREE)))

    def with_result(self, rows: Matrix, values: Vector, variances: Vector) -> "Information":
        """For each curve, one observation of rowᵀ·β."""
        weighted = rows / variances[:, None]
        return Information(
            self.precision + weighted[:, :, None] * rows[:, None], self.shift + weighted * values[:, None]
        )

    def times(self, other: "Information") -> "Information":
        return Information(self.precision + other.precision, self.shift + other.shift)

    def recentered(self, move: Vector) -> "Information":
        """The same knowledge about a center that has moved, by Taylor's formula β = T(−move)·β′."""
        gap = _POWERS - _POWERS[:, None]
        taylor = np.where(gap >= 0, (-move[:, None, None]) ** np.abs(gap) / _FACTORIALS[np.abs(gap)], 0.0)
        return Information(taylor.mT @ self.precision @ taylor, (self.shift[:, None] @ taylor)[:, 0])

    def blurred(self, variances: Vector) -> "Information":
        """After each slope has changed by an unknown amount: the prediction step of an information filter."""
        column = self.precision[:, 0]
        gain = column * (variances / (1 + variances * column[:, 0]))[:, None]
        return Information(self.precision - gain[:, :, None] * column[:, None], self.shift - gain * self.shift[:, :1])


@dataclass(frozen=True, slots=True)
class Curves:
    """The posterior of each curve's β, as a Gaussian."""

    center: Vector
    mean: Matrix  # n × DEGREE
    covariance: Matrix  # n × DEGREE × DEGREE
    sizes: Matrix  # n × DEGREE: how large the prior has come to expect each β

    @property
    def curvature(self) -> Vector:
        """Unlike the mean of βᵢ₂, it is always positive."""
        return self.sizes[:, 1] / TUNING.curvature_spread

    def contrast(self, sides: Matrix) -> tuple[Vector, Vector]:
        """The mean and the variance of the first side's loss less the other's, for each curve."""
        rows = np.subtract(*features(sides - self.center))
        variances = (rows[:, None] @ self.covariance @ rows[:, :, None])[:, 0, 0]
        return (rows * self.mean).sum(axis=1), np.maximum(variances, 0.0)

    def derivatives(self, x: Vector) -> tuple[Vector, Vector]:
        """The first and the second of the mean."""
        terms = features(x - self.center)
        first, second = (self.mean[:, j] + (terms[:, : -j - 1] * self.mean[:, j + 1 :]).sum(axis=1) for j in (0, 1))
        return first, second

    def lowest(self, low: Vector, high: Vector) -> Vector:
        """Where each mean is least between low and high: the best of a grid, polished by Newton's method."""
        cell = (high - low) * _GRID[1]
        grid = np.column_stack((np.clip(self.center, low, high), low[:, None] + (high - low)[:, None] * _GRID))
        heights = (features(grid - self.center[:, None]) @ self.mean[:, :, None])[:, :, 0]
        x: Vector = grid[np.arange(low.size), heights.argmin(axis=1)]
        for _ in range(2):
            first, second = self.derivatives(x)
            x = np.clip(x - np.clip(first / np.where(second > 0, second, np.inf), -cell, cell), low, high)
        return x
