"""The prior over functions: a quadratic, plus a smooth, a rough and a one-parameter-at-a-time departure from it.

Each part has its own variance, so the likelihood can switch off what the measurements do not need. The quadratic's
are its slope and three parts of its Hessian: a multiple of the identity (the bowl), a diagonal (the axes) and a full
matrix (the twist). A point enters as a row z: its stretched coordinates, then its waves.
"""

from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Matrix, Vector

# The hyperparameters are logarithms. From METRIC on, they stretch each parameter.
SLOPE, BOWL, AXES, TWIST, SMOOTH, ROUGH, SMOOTH_LENGTH, ROUGH_LENGTH, WAVES = range(9)
NOISE, LEVEL_NOISE, MISFIT, LEVEL_MISFIT, WIDE_MISFIT, SHARED, DRIFT, WARP = range(9, 17)
METRIC = 17


def _frequencies(n: int) -> Vector:
    """None with many parameters, where the memory holds too few points to fit them."""
    return np.asarray(0.9 * n**0.5 * 1.8 ** np.arange(5 if n <= 24 else 0))


def waves(rows: Matrix) -> Matrix:
    """Each parameter's own waves. Their sums can follow any shape that it has apart from the others."""
    count, n = rows.shape
    phases = rows[:, :, None] * _frequencies(n)
    both = np.concatenate([np.cos(phases), np.sin(phases)], axis=1) * (0.5 ** np.arange(phases.shape[2]) / n**0.5)
    return np.asarray(both.reshape(count, 2 * n * phases.shape[2]))


@dataclass(frozen=True, slots=True)
class Terms:
    """What the covariances of two sets of points are made of."""

    waves: Matrix
    inner: Matrix
    squares: Matrix  # the inner product of the squared coordinates
    bowl: Matrix
    distance: Matrix  # squared
    smooth: Matrix
    reach: Matrix  # the distance in the rough part's lengths
    decay: Matrix


class Kernel:
    def __init__(self, hyper: Vector, n: int) -> None:
        self.slope, bowl, axes, self.twist, self.smooth, self.rough = np.exp(hyper[:SMOOTH_LENGTH]).tolist()
        self.bowl, self.axes = bowl * n, axes * n  # so that one prior suits any n
        self.n, self.waves = n, float(np.exp(hyper[WAVES]))
        self.smooth_rate = 0.5 * float(np.exp(-2 * hyper[SMOOTH_LENGTH]))
        self.rough_rate = 3 * float(np.exp(-2 * hyper[ROUGH_LENGTH]))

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
        reach = np.minimum(np.sqrt(self.rough_rate * distance), 60.0)  # subnormal numbers are slow
        smooth = np.exp(np.maximum(-self.smooth_rate * distance, -60.0))
        return Terms(waves, inner, squares, a_norm * b_norm, distance, smooth, reach, np.exp(-reach))

    def total(self, terms: Terms) -> Matrix:
        total: Matrix = (self.twist * terms.inner + self.slope) * terms.inner
        total += self.waves * terms.waves
        total += self.bowl * terms.bowl
        total += self.axes * terms.squares
        total += self.smooth * terms.smooth
        total += self.rough * (1 + terms.reach) * terms.decay
        return total

    def _by_distance(self, terms: Terms) -> Matrix:
        return np.asarray(
            -self.smooth * self.smooth_rate * terms.smooth - self.rough * self.rough_rate / 2 * terms.decay
        )

    def gradients(self, z: Matrix, terms: Terms, weights: Matrix) -> tuple[Vector, Matrix]:
        """Of Σ weights·K(z, z), by the kernel's hyperparameters and by z."""
        inner, smooth, decay = weights * terms.inner, weights * terms.smooth, weights * terms.decay
        by_hyper = [
            self.slope * inner.sum(),
            self.bowl * np.vdot(weights, terms.bowl),
            self.axes * np.vdot(weights, terms.squares),
            self.twist * np.vdot(inner, terms.inner),
            self.smooth * smooth.sum(),
            self.rough * (decay.sum() + np.vdot(decay, terms.reach)),
            2 * self.smooth * self.smooth_rate * np.vdot(smooth, terms.distance),
            self.rough * self.rough_rate * np.vdot(decay, terms.distance),
            self.waves * np.vdot(weights, terms.waves),
        ]
        z = z[:, : self.n]
        pull = 4 * self.smooth * self.smooth_rate * smooth + 2 * self.rough * self.rough_rate * decay
        squares = weights @ (z * z)
        own = 4 * self.axes * squares + (4 * self.bowl * squares.sum(axis=1) - pull.sum(axis=1))[:, None]
        return np.array(by_hyper), (pull + 2 * self.slope * weights + 4 * self.twist * inner) @ z + own * z

    def derivatives(self, at: Vector, z: Matrix, weights: Vector) -> tuple[Vector, Matrix]:
        """The gradient and the Hessian of K(at, z)·weights."""
        terms, at, z = self.terms(at[None], z), at[: self.n], z[:, : self.n]
        away = at - z
        first = weights * self._by_distance(terms)[0]
        second = self.smooth * self.smooth_rate**2 * terms.smooth[0]
        second += self.rough * self.rough_rate**2 / 4 * terms.decay[0] / (terms.reach[0] + 1e-9)
        squares = weights @ (z * z)
        hessian = 2 * self.twist * (z.T * weights) @ z + 2 * np.diag(self.axes * squares + self.bowl * squares.sum())
        gradient = self.slope * weights @ z + hessian @ at + 2 * first @ away
        return gradient, hessian + 2 * first.sum() * np.eye(at.size) + 4 * (away.T * (weights * second)) @ away

    def wave_derivatives(self, at: Vector, z: Matrix, weights: Vector) -> tuple[Vector, Vector]:
        """The same of the waves, by the unstretched coordinates. Their Hessian is diagonal."""
        rates = _frequencies(self.n)
        cos, sin = at[self.n :].reshape(2, self.n, rates.size)
        by_cos, by_sin = self.waves * (weights @ z[:, self.n :]).reshape(2, self.n, rates.size)
        return (cos * by_sin - sin * by_cos) @ rates, -(cos * by_cos + sin * by_sin) @ rates**2
