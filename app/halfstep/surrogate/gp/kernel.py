"""The prior covariance: a quadratic, plus three kinds of departure from it.

    k(a, b) = linear·a·b + isotropic·n|a|²|b|² + diagonal·nΣaᵢ²bᵢ² + coupled·(a·b)²
            + rbf·exp(−d²/2ℓ²) + matern·(1 + r)·exp(−r) + additive·φ(a)·φ(b),    d = |a − b|, r = √3·d/ℓ'

The first line is a slope and three parts of a Hessian: a multiple of the identity, a diagonal and a full matrix. With
them a bowl in n parameters is learnt from about n points when it is round, and n²/2 only when it must be. The second
line is a smooth departure, a rough one (Matérn 3/2), and one that is a sum of functions of single parameters. Each part
has its own variance, so the likelihood can switch off what the measurements do not need.

A point enters as a row z: its coordinates, each times its relevance, and then its waves φ.
"""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.surrogate.gp import hyperparameters as h

_FLUSH = 60.0  # exponents are cut here, because subnormal numbers are slow
_CUSP = 1e-9  # keeps 0/0 out of the Matérn part's Hessian at a measured point


def _frequencies(n: int) -> Vector:
    return np.asarray(n**0.5 * h.FREQUENCIES[: None if n <= h.MOST_ADDITIVE else 0])


def waves(rows: Matrix) -> Matrix:
    """Fourier features of each parameter alone. Their sums can follow any shape that it has apart from the others."""
    count, n = rows.shape
    phases = rows[:, :, None] * _frequencies(n)
    both = np.concatenate([np.cos(phases), np.sin(phases)], axis=1) * (h.AMPLITUDES[: phases.shape[2]] / n**0.5)
    return np.asarray(both.reshape(count, 2 * n * phases.shape[2]))


@dataclass(frozen=True, slots=True)
class Terms:
    """What the covariances of two sets of points are made of."""

    waves: Matrix
    inner: Matrix
    squares: Matrix  # the inner product of the squared coordinates
    isotropic: Matrix
    distance: Matrix  # squared
    rbf: Matrix
    reach: Matrix  # r
    decay: Matrix  # exp(−r)


class Kernel:
    def __init__(self, theta: Vector, n: int) -> None:
        variances = np.exp(theta[: h.RBF_LENGTHSCALE]).tolist()
        self.linear, isotropic, diagonal, self.coupled, self.rbf, self.matern = variances
        self.isotropic, self.diagonal = isotropic * n, diagonal * n  # so that one prior suits any n
        self.n, self.additive = n, float(np.exp(theta[h.ADDITIVE]))
        self.rbf_rate = 0.5 * float(np.exp(-2 * theta[h.RBF_LENGTHSCALE]))
        self.matern_rate = 3 * float(np.exp(-2 * theta[h.MATERN_LENGTHSCALE]))

    def terms(self, a: Matrix, b: Matrix) -> Terms:
        """For each row of a with each row of b."""
        waves, a, b = a[:, self.n :] @ b[:, self.n :].T, a[:, : self.n], b[:, : self.n]
        a2, b2 = a * a, b * b
        return self._terms(waves, a @ b.T, a2 @ b2.T, a2.sum(axis=1)[:, None], b2.sum(axis=1))

    def __call__(self, a: Matrix, b: Matrix) -> Matrix:
        return self.total(self.terms(a, b))

    def rowwise(self, a: Matrix, b: Matrix) -> Vector:
        """For each row of a with the same row of b."""
        waves, a, b = a[:, self.n :] * b[:, self.n :], a[:, : self.n], b[:, : self.n]
        product = a * b
        sums = (part.sum(axis=1) for part in (waves, product, product * product, a * a, b * b))
        return self.total(self._terms(*sums))

    def _terms(self, waves: Matrix, inner: Matrix, squares: Matrix, a_norm: Matrix, b_norm: Matrix) -> Terms:
        distance = np.abs(a_norm + b_norm - 2 * inner)
        reach = np.minimum(np.sqrt(self.matern_rate * distance), _FLUSH)
        rbf = np.exp(np.maximum(-self.rbf_rate * distance, -_FLUSH))
        return Terms(waves, inner, squares, a_norm * b_norm, distance, rbf, reach, np.exp(-reach))

    def total(self, terms: Terms) -> Matrix:
        total: Matrix = (self.coupled * terms.inner + self.linear) * terms.inner
        total += self.additive * terms.waves
        total += self.isotropic * terms.isotropic
        total += self.diagonal * terms.squares
        total += self.rbf * terms.rbf
        total += self.matern * (1 + terms.reach) * terms.decay
        return total

    def _by_distance(self, terms: Terms) -> Matrix:
        return np.asarray(-self.rbf * self.rbf_rate * terms.rbf - self.matern * self.matern_rate / 2 * terms.decay)

    def gradients(self, z: Matrix, terms: Terms, weights: Matrix) -> tuple[Vector, Matrix]:
        """Of Σ weights·K(z, z), by the kernel's hyperparameters and by z."""
        inner, rbf, decay = weights * terms.inner, weights * terms.rbf, weights * terms.decay
        by_theta = [
            self.linear * inner.sum(),
            self.isotropic * np.vdot(weights, terms.isotropic),
            self.diagonal * np.vdot(weights, terms.squares),
            self.coupled * np.vdot(inner, terms.inner),
            self.rbf * rbf.sum(),
            self.matern * (decay.sum() + np.vdot(decay, terms.reach)),
            2 * self.rbf * self.rbf_rate * np.vdot(rbf, terms.distance),
            self.matern * self.matern_rate * np.vdot(decay, terms.distance),
            self.additive * np.vdot(weights, terms.waves),
        ]
        z = z[:, : self.n]
        pull = 4 * self.rbf * self.rbf_rate * rbf + 2 * self.matern * self.matern_rate * decay
        squares = weights @ (z * z)
        own = 4 * self.diagonal * squares + (4 * self.isotropic * squares.sum(axis=1) - pull.sum(axis=1))[:, None]
        return np.array(by_theta), (pull + 2 * self.linear * weights + 4 * self.coupled * inner) @ z + own * z

    def derivatives(self, at: Vector, z: Matrix, weights: Vector) -> tuple[Vector, Matrix]:
        """The gradient and the Hessian of K(at, z)·weights."""
        terms, at, z = self.terms(at[None], z), at[: self.n], z[:, : self.n]
        away = at - z
        first = weights * self._by_distance(terms)[0]
        second = self.rbf * self.rbf_rate**2 * terms.rbf[0]
        second += self.matern * self.matern_rate**2 / 4 * terms.decay[0] / (terms.reach[0] + _CUSP)
        squares = weights @ (z * z)
        hessian = 2 * self.coupled * (z.T * weights) @ z + 2 * np.diag(
            self.diagonal * squares + self.isotropic * squares.sum()
        )
        gradient = self.linear * weights @ z + hessian @ at + 2 * first @ away
        return gradient, hessian + 2 * first.sum() * np.eye(at.size) + 4 * (away.T * (weights * second)) @ away

    def wave_derivatives(self, at: Vector, z: Matrix, weights: Vector) -> tuple[Vector, Vector]:
        """The same of the waves, by the coordinates without their relevance. Their Hessian is diagonal."""
        rates = _frequencies(self.n)
        cos, sin = at[self.n :].reshape(2, self.n, rates.size)
        by_cos, by_sin = self.additive * (weights @ z[:, self.n :]).reshape(2, self.n, rates.size)
        return (cos * by_sin - sin * by_cos) @ rates, -(cos * by_cos + sin * by_sin) @ rates**2
