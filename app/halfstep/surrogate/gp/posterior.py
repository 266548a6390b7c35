"""What the measurements say of the function. Means and variances are in warped units: `warp` turns them back."""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector
from halfstep.surrogate.gp import kernel
from halfstep.surrogate.gp.hyperparameters import LOT_VARIANCE, Hyperparameters
from halfstep.surrogate.gp.likelihood import Likelihood, error_variances
from halfstep.surrogate.gp.warping import unbend


@dataclass(frozen=True, slots=True)
class Belief:
    """The posterior at some points."""

    points: Matrix
    z: Matrix
    mean: Vector
    explained: Matrix  # L⁻¹k, a row for each point; their inner products are what the data take off the prior
    level: Vector  # and these products are what the unknown constant adds

    def __getitem__(self, rows: slice) -> "Belief":
        return Belief(self.points[rows], self.z[rows], self.mean[rows], self.explained[rows], self.level[rows])


class Posterior:
    """`sentinels`, `outliers` and `levels()` have an entry for each row of the readings."""

    def __init__(self, fitted: Likelihood) -> None:
        self.likelihood, self.data, self.warp = fitted, fitted.data, fitted.warp
        self.hyperparameters = Hyperparameters(fitted.theta, bool(self.warp.sign), bool(self.data.spacing))
        self.sentinels = self.data.sentinels
        self.outliers = self.by_row(self.data.excess) > 0
        self.shared_noise = fitted.variance * fitted.shared  # what the readings of one group have in common
        self._usual_known = float(np.median(self.data.known * self.data.counts)) if self.data.known.any() else 0.0

    def by_row(self, used: Vector) -> Vector:
        """From an entry for each row that the fit used to one for each row that it was given, with NaN for the rest."""
        rows = np.full(self.data.used.size, np.nan)
        rows[self.data.used] = used
        return rows

    def _z(self, points: Matrix) -> Matrix:
        rows = self.data.placed(points)
        return np.hstack([rows * self.likelihood.relevance, kernel.waves(rows)])

    def at(self, points: Matrix) -> Belief:
        fitted, z = self.likelihood, self._z(points)
        prior = fitted.kernel(z, fitted.z)
        explained = prior @ fitted.whiten.T
        level = (1 - explained @ fitted.ones) / np.sqrt(fitted.ones @ fitted.ones)
        return Belief(points, z, fitted.constant + prior @ fitted.weights, explained, level)

    def covariance(self, a: Belief, b: Belief) -> Matrix:
        prior = self.likelihood.kernel(a.z, b.z)
        return np.asarray(self.likelihood.variance * (prior - a.explained @ b.explained.T + a.level[:, None] * b.level))

    def rowwise(self, a: Belief, b: Belief) -> Vector:
        """The covariance of each point of a with the same point of b."""
        prior, explained = self.likelihood.kernel.rowwise(a.z, b.z), np.einsum("ij,ij->i", a.explained, b.explained)
        return np.asarray(self.likelihood.variance * (prior - explained + a.level * b.level))

    def deviation(self, belief: Belief) -> Vector:
        return np.asarray(np.sqrt(np.abs(self.rowwise(belief, belief))))

    def contrasts(self, belief: Belief) -> Vector:
        """The standard deviation of each point's difference from the first."""
        own = self.rowwise(belief, belief)
        return np.asarray(np.sqrt(np.abs(own + own[0] - 2 * self.covariance(belief[:1], belief)[0])))

    def errors(self, belief: Belief) -> tuple[Vector, Vector]:
        """The variances of one reading's own noise, and of the nugget: the part of f that `deviation` leaves out."""
        heights = unbend(belief.mean, self.warp.knee)
        noise, nugget = error_variances(self.likelihood.theta, heights, self.data.remote(belief.points))
        told = self._usual_known  # a new reading will have a known error like the others
        return self.likelihood.variance * (noise.sum(axis=0) + told), self.likelihood.variance * nugget.sum(axis=0)

    def derivatives(self, x: Vector) -> tuple[Vector, Matrix]:
        """The gradient and the Hessian of the mean."""
        fitted, length, z = self.likelihood, self.data.length, self._z(x[None])[0]
        chain = fitted.relevance / length
        gradient, hessian = fitted.kernel.derivatives(z, fitted.z, fitted.weights)
        first, second = fitted.kernel.wave_derivatives(z, fitted.z, fitted.weights)
        found = gradient * chain + first / length, hessian * chain * chain[:, None] + np.diag(second / length**2)
        return self.data.spacing.derivatives(x, *found) if self.data.spacing else found

    def targets(self) -> Vector:
        """Each used value, warped, and without its lot's offset."""
        lots = self.data.lots
        return np.asarray(self.likelihood.targets - LOT_VARIANCE * (lots @ self.likelihood.weights) @ lots)

    def residuals(self) -> Vector:
        """Each used value less the fitted one: its own error, and its part of the one that its group shares."""
        fitted, data = self.likelihood, self.data
        alone = fitted.own - fitted.shared / data.counts
        return np.asarray(alone * fitted.weights + fitted.shared * data.shared @ fitted.weights)

    def left_out(self) -> tuple[Vector, Vector]:
        """Each used value less what the others predict for it, and the standard deviation of that difference."""
        own = np.abs(self.likelihood.precision.diagonal()) + TINY
        return self.likelihood.weights / own, np.sqrt(self.likelihood.variance / own)

    def levels(self) -> Vector:
        """The fitted value of each row, in the units of the values, at lot 0's level. NaN where it was left out."""
        return self.by_row(self.warp.inverse(self.targets() - self.residuals()))
