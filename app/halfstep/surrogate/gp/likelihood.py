"""The marginal likelihood: how well hyperparameters explain the measurements.

The warped values are w = constant + f(x) + errors, with covariance σ²·K. The constant has a flat prior and σ² is set
to its best value, which leaves the restricted likelihood

    −2·log L = (N − 1)·log σ² + log|K| + log(1ᵀK⁻¹1) − 2·Σ log(dw/dy),    σ² = wᵀPw/(N − 1),

where P is K⁻¹ with the constant projected out. Its derivative by any θ in K is tr((P − ααᵀ/σ²)·∂K/∂θ), with α = Pw.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector
from halfstep.surrogate.gp import hyperparameters as h
from halfstep.surrogate.gp.data import Data
from halfstep.surrogate.gp.kernel import Kernel
from halfstep.surrogate.gp.warping import bend

JITTER = 1e-11  # relative, on the diagonal
_NUDGE = 1e-6  # of the log knee, for its derivative


def error_variances(theta: Vector, heights: Vector, remoteness: Vector) -> tuple[Matrix, Matrix]:
    """The parts of the noise, which repeats average away, and of the nugget, which they do not. In warped units.

    Noise is constant or in proportion to the height, before the warp squeezes it. The nugget is what the kernel
    cannot follow: anywhere, where the values are high, and far from the focus.
    """
    knee, above = np.exp(theta[h.KNEE]), np.maximum(heights, 0)
    squeeze = (1 + above / knee) ** -2
    shapes = [squeeze, squeeze * above**2, squeeze, bend(above, knee) ** 2, remoteness]
    parts = np.exp(theta[h.NOISE : h.SHARED, None]) * shapes
    return parts[: h.NUGGET - h.NOISE], parts[h.NUGGET - h.NOISE :]


class Likelihood:
    """The Gaussian process with these hyperparameters, factorized."""

    def __init__(self, data: Data, theta: Vector) -> None:
        from scipy.linalg import lapack

        self.data, self.theta = data, theta
        self.kernel, self.relevance = Kernel(theta, data.n), np.exp(theta[h.RELEVANCE :])
        self.z = np.hstack([data.rows * self.relevance, data.waves])
        self.shared, self.drift, knee = np.exp(theta[h.SHARED : h.RELEVANCE]).tolist()
        self.warp = replace(data.warp, knee=knee)
        self.targets, self._errors, self._stretch = self._warped(theta)
        self._terms = self.kernel.terms(self.z, self.z)
        factor, failed = lapack.dpotrf(self._covariance().T, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        self._log_determinant = 2 * np.log(factor.diagonal()).sum()
        self.whiten: Matrix = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]  # L⁻¹, where K = LLᵀ
        self.ones, white = self.whiten.sum(axis=1), self.whiten @ self.targets
        self.constant = float(self.ones @ white / (self.ones @ self.ones))
        white -= self.constant * self.ones
        self.weights: Vector = white @ self.whiten  # α
        self.variance = float(white @ white) / (data.size - 1) + TINY  # σ²

    def _warped(self, theta: Vector) -> tuple[Vector, Matrix, float]:
        """All that depends on the knee: w, the parts of each value's own variance, and −2·Σ log(dw/dy)."""
        data, knee = self.data, np.exp(theta[h.KNEE])
        noise, nugget = error_variances(theta, data.levels, data.remoteness)
        stretch = data.stretch + 2 * np.log1p(np.maximum(data.heights, 0) / knee) * (data.excess == 0)
        return bend(data.heights, knee), np.vstack([noise / data.counts, nugget]), float(stretch.sum())

    def _covariance(self) -> Matrix:
        data, total = self.data, self.kernel.total(self._terms)
        for lot in data.lots:
            total[np.ix_(lot, lot)] += h.LOT_VARIANCE
        own = self._errors.sum(axis=0) + data.excess + data.known + JITTER * total.diagonal()
        self.own = own + self.shared / data.counts  # the variance of each value about f
        total.flat[:: data.size + 1] += own
        total += self.drift * data.drift
        total += self.shared * data.shared
        return total

    @cached_property
    def precision(self) -> Matrix:
        """P."""
        level = self.ones @ self.whiten / np.sqrt(self.ones @ self.ones)
        return np.asarray(self.whiten.T @ self.whiten - level[:, None] * level)

    def cost(self) -> float:
        """−2·log L, up to a constant that is the same with and without the logarithm."""
        volume = self._log_determinant + np.log(self.ones @ self.ones) - self.data.stretch.mean()
        return float((self.data.size - 1) * np.log(self.variance) + volume + self._stretch)

    def gradient(self) -> Vector:
        data = self.data
        by_k = self.precision - self.weights[:, None] * (self.weights / self.variance)
        by_kernel, by_z = self.kernel.gradients(self.z, self._terms, by_k)
        others = [self.shared * np.vdot(by_k, data.shared), self.drift * np.vdot(by_k, data.drift), self._by_knee(by_k)]
        by_relevance = (self.z[:, : data.n] * by_z).sum(axis=0)
        return np.concatenate([by_kernel, self._errors @ by_k.diagonal(), others, by_relevance])

    def _by_knee(self, by_k: Matrix) -> float:
        """The chain rule, with a forward difference for the cheap inner functions."""
        nudged = self.theta.copy()
        nudged[h.KNEE] += _NUDGE
        targets, errors, stretch = self._warped(nudged)
        by_targets = 2 * self.weights @ (targets - self.targets) / self.variance
        return (
            float(by_targets + (errors - self._errors).sum(axis=0) @ by_k.diagonal() + stretch - self._stretch) / _NUDGE
        )

    def relevance_curvature(self) -> Vector:
        """The Gauss-Newton curvature of the cost in each relevance, through the isotropic part. It scales steps."""
        squares = self.z[:, : self.data.n] ** 2
        white = self.whiten @ squares * (2 * self.kernel.isotropic * (squares.sum(axis=1) @ self.weights))
        explained = (self.ones @ white) ** 2 / (self.ones @ self.ones)
        return np.asarray(2 * np.abs((white**2).sum(axis=0) - explained) / self.variance)
