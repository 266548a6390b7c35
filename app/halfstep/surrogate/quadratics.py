"""A quadratic model of the value and of each limited side reading, from a window of the latest readings.

It is Bayesian ridge regression in its kernel form, so it costs O(n) for a window of fixed length. With u and v the
offsets of two points from x, in units of the window's radius, their covariance is

    C + uᵀv + q·((uᵀv)² + Σuᵢ²vᵢ² + |u|²|v|²),

plus a cubic remainder that grows with |u|³. The noise counts for more with distance, so that near readings decide.
Its size and that of the whole are found by maximum likelihood.
"""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.surrogate.gp.blas import one_thread

_LEVEL = 10.0  # C, which leaves the level nearly free
_BENDING = 0.2  # q
_REMAINDER = 0.002  # the variance of what is not quadratic, at the window's radius
_NOISES = np.geomspace(1e-6, 1e2, 17)  # the variances to choose from, as shares of the slopes' variance


def _kernel(u: Matrix, v: Matrix) -> Matrix:
    linear, uu, vv = u @ v.T, u * u, v * v
    return np.asarray(_LEVEL + linear + _BENDING * (linear**2 + uu @ vv.T + np.outer(uu.sum(1), vv.sum(1))))


@dataclass(frozen=True, slots=True)
class Quadratics:
    """The models of some columns that were read at the same points."""

    x: Vector
    lengths: Vector  # u = (point − x)/lengths
    offsets: Matrix  # u, of the readings
    levels: Vector
    weights: Matrix  # of the readings, a column for each model
    basis: Matrix  # with `spectra`, each model's inverse covariance is basis·diag(1/spectrum)·basisᵀ
    spectra: Matrix
    variances: Vector  # of the slopes
    remainder: float

    def placed(self, points: Matrix) -> Matrix:
        return np.asarray((points - self.x) / self.lengths)

    def means(self, points: Matrix) -> Matrix:
        return np.asarray(self.levels + _kernel(self.placed(points), self.offsets) @ self.weights)

    def deviations(self, points: Matrix) -> Matrix:
        return self._deviations(points, 0.0)

    def contrasts(self, points: Matrix) -> Matrix:
        """The standard deviations of the differences from x, where the covariance with any point is C."""
        return self._deviations(points, _LEVEL)

    def _deviations(self, points: Matrix, shared: float) -> Matrix:
        u = self.placed(points)
        explained = ((_kernel(u, self.offsets) - shared) @ self.basis) ** 2 @ (1 / self.spectra)
        prior = np.diag(_kernel(u, u)) - shared + self.remainder * np.sum(u * u, axis=1) ** 3
        return np.asarray(np.sqrt(np.maximum(prior[:, None] - explained, 0) * self.variances))

    def hessian(self) -> Matrix:
        """Of the first model, by u."""
        v, weights = self.offsets, self.weights[:, 0]
        squares = weights @ (v * v)
        return np.asarray(2 * _BENDING * ((v.T * weights) @ v + np.diag(squares + squares.sum())))

    def gradients(self, point: Vector) -> Matrix:
        """A row for each model."""
        u, v = self.placed(point), self.offsets
        bent = (v @ u)[:, None] * v + u * (v * v + np.sum(v * v, axis=1, keepdims=True))
        return np.asarray(self.weights.T @ (v + 2 * _BENDING * bent) / self.lengths)


def fitted(x: Vector, lengths: Vector, points: Matrix, columns: Matrix, remainder: float = _REMAINDER) -> Quadratics:
    """One eigendecomposition serves every column and every size of noise."""
    u, levels = (points - x) / lengths, columns.mean(axis=0)
    covariance = _kernel(u, u) + np.diag(remainder * np.sum(u * u, axis=1) ** 3)
    whitening = 1 / np.sqrt(1 + np.sum(u * u, axis=1) ** 2)
    with one_thread():  # at this size, more threads only spin
        eigenvalues, vectors = np.linalg.eigh(covariance * np.outer(whitening, whitening))
    basis = vectors * whitening[:, None]
    spectra, projected = np.maximum(eigenvalues, 0)[:, None] + _NOISES, basis.T @ (columns - levels)
    variances = np.maximum((1 / spectra).T @ projected**2 / max(len(u) - 1, 1), np.finfo(float).tiny)
    likeliest = np.argmin(max(len(u) - 1, 1) * np.log(variances) + np.log(spectra).sum(axis=0)[:, None], axis=0)
    spectra, variances = spectra[:, likeliest], variances[likeliest, np.arange(likeliest.size)]
    return Quadratics(x, lengths, u, levels, basis @ (projected / spectra), basis, spectra, variances, remainder)


def quadratic_terms(n: int) -> int:
    """With fewer readings than this, a model of n parameters may credit one of them with another's effect."""
    return (n + 1) * (n + 2) // 2
