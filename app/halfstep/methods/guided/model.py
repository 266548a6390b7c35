"""The posterior: what the measurements say of the function, in warped units."""

from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Estimate, Matrix, Vector
from halfstep.methods.guided import kernel, likelihood
from halfstep.methods.guided.likelihood import Data, Effort, Fit

WILD = 4.0  # standard deviations
WILD_SHARE = 12  # at most about one value in this many is doubted


@dataclass(frozen=True, slots=True)
class Belief:
    """The posterior at some points."""

    z: Matrix
    mean: Vector
    explained: Matrix  # a row for each point; their inner products are what the measurements take off the prior
    level: Vector  # and these products are what the unknown constant adds

    def __getitem__(self, rows: slice) -> "Belief":
        return Belief(self.z[rows], self.mean[rows], self.explained[rows], self.level[rows])


class Model:
    def __init__(self, data: Data, hyper: Vector, effort: Effort | None = None) -> None:
        self.data = data
        self.fit = Fit(data, hyper)
        self.precision = self.fit.precision()
        doubted = self._doubt_wild_values()
        if effort or doubted:
            self.fit = Fit(data, likelihood.search(data, hyper, effort) if effort else hyper)
            self.precision = self.fit.precision()

    def _doubt_wild_values(self) -> bool:
        """Give more variance to each value that the others contradict, the worst first."""
        data, precision, weights = self.data, self.precision, self.fit.weights
        for _ in range(0 if data.size < 6 else 1 + data.size // WILD_SHARE):
            own = np.maximum(precision.diagonal(), 1e-300)
            surprise = weights**2 / own * (data.doubt == 0)
            worst = int(surprise.argmax())
            rest = weights - precision[worst] * weights[worst] / own[worst]
            rest = rest**2 / np.maximum(own - precision[worst] ** 2 / own[worst], 1e-9 * own)
            usual = np.partition(rest, data.size * 2 // 3)[data.size * 2 // 3] + 1e-20 * surprise[worst] + 1e-300
            if surprise[worst] < (WILD + (100 + 4 * data.n) / data.size) ** 2 * usual:
                break
            data.doubt[worst] = (surprise[worst] / usual / 4 - 1) / own[worst]
            share = precision[worst] / (own[worst] + 1 / data.doubt[worst])
            weights, precision = weights - share * weights[worst], precision - share[:, None] * precision[worst]
        return bool(data.doubt.any())

    def _z(self, points: Matrix) -> Matrix:
        rows = self.data.placed(points)
        return np.hstack([rows * self.fit.stretch, kernel.waves(rows)])

    def at(self, points: Matrix) -> Belief:
        fit = self.fit
        z = self._z(points)
        prior = fit.kernel(z, fit.z)
        explained = prior @ fit.whiten.T
        level = (1 - explained @ fit.ones) / np.sqrt(fit.ones @ fit.ones)
        return Belief(z, fit.constant + prior @ fit.weights, explained, level)

    def covariance(self, a: Belief, b: Belief) -> Matrix:
        prior = self.fit.kernel(a.z, b.z)
        return np.asarray(self.fit.variance * (prior - a.explained @ b.explained.T + a.level[:, None] * b.level))

    def rowwise(self, a: Belief, b: Belief) -> Vector:
        """The covariance of each point of a with the same point of b."""
        explained = np.einsum("ij,ij->i", a.explained, b.explained)
        return np.asarray(self.fit.variance * (self.fit.kernel.rowwise(a.z, b.z) - explained + a.level * b.level))

    def deviation(self, belief: Belief) -> Vector:
        return np.asarray(np.sqrt(np.abs(self.rowwise(belief, belief))))

    def contrasts(self, belief: Belief) -> Vector:
        """The standard deviation of each point's difference from the first."""
        own = self.rowwise(belief, belief)
        return np.asarray(np.sqrt(np.abs(own + own[0] - 2 * self.covariance(belief[:1], belief)[0])))

    def derivatives(self, x: Vector) -> tuple[Vector, Matrix]:
        """The gradient and the Hessian of the mean."""
        fit, chain = self.fit, self.fit.stretch / self.data.length
        gradient, hessian = fit.kernel.derivatives(z := self._z(x[None])[0], fit.z, fit.weights)
        first, second = fit.kernel.wave_derivatives(z, fit.z, fit.weights)
        length = self.data.length
        return gradient * chain + first / length, hessian * chain * chain[:, None] + np.diag(second / length**2)

    def errors(self, mean: Vector, widths: Vector) -> tuple[Vector, Vector]:
        """The variances of the noise and of the misfit, for a measurement where the model expects this mean."""
        parts = self.fit.variance * likelihood.errors(self.fit.hyper, likelihood.unwarp(mean, self.fit.knee), widths)
        return parts[0] + parts[1], parts[2:].sum(axis=0)

    def unwarped(self, mean: Vector) -> Vector:
        """In the units of the measurements."""
        return self.data.base + self.data.unit * likelihood.unwarp(mean, self.fit.knee)

    def levels(self) -> Vector:
        """The mean at each measured point, in the units of the measurements."""
        return self.unwarped(self.fit.targets - self.fit.own * self.fit.weights)

    def estimate(self, x: Vector) -> Estimate:
        """The value at x. Far points bias the mean where the prior fits badly, so the nearest ones correct it."""
        fit, data, belief = self.fit, self.data, self.at(x[None])
        order = np.argsort(((fit.z - belief.z)[:, : data.n] ** 2).sum(axis=1) + 1e9 * (data.doubt > 0), kind="stable")
        near = order[: 2 + data.size // 16]
        counts = data.counts[near]
        bias = counts @ (fit.own * fit.weights)[near] / counts.sum()
        noise, misfit = self.errors(belief.mean, np.zeros(1))
        noise += fit.variance * fit.shared
        variance = (self.deviation(belief) ** 2 + misfit + noise / counts.sum()) * (1 + 20 / data.size)
        stderr, noise = data.unit * np.exp(np.clip(belief.mean[0] / fit.knee, 0, 50)) * np.sqrt([variance, noise])[:, 0]
        return Estimate(x, float(self.unwarped(belief.mean + bias)[0]), float(stderr), float(noise))
