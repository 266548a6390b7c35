"""Gaussian processes of one outcome that differ in their hyperparameters, since few readings cannot fix those."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits
from halfstep.surrogate.wide.kernel import Metric, matern
from halfstep.surrogate.wide.prior import Kernels
from halfstep.surrogate.wide.scales import Scale
from halfstep.surrogate.wide.tuning import TUNING

_JITTERS = (0.0, 1e-7, 1e-4, 1e-1)  # of the variances
_CELLS = 80_000  # of the kernel, at a time; more would not stay in the processor's cache


@dataclass(frozen=True)
class Sample:
    """Readings as the ensemble takes them."""

    metric: Metric
    targets: Matrix  # member, row, fantasy: warped and standardized
    counts: Vector
    errors: Vector  # the variances that were told
    sources: NDArray[np.intp]  # 0 for today's

    @cached_property
    def plain(self) -> Matrix:
        return self.metric.plain(self.metric.rows)[0]

    def covariance(self, kernels: Kernels, near: Matrix) -> Matrix:
        """Of the readings, given Matérn's part."""
        found, diagonal = kernels.whole(kernels.shape(near, self.plain), self.sources, self.sources), self._diagonal
        found[:, diagonal, diagonal] += (kernels.noise + TUNING.least_noise) / self.counts + self.errors
        return found

    @cached_property
    def _diagonal(self) -> NDArray[np.intp]:
        return np.arange(self.counts.size)


def _roots(covariances: Matrix) -> Matrix:
    """Cholesky's. Where rounding has left a matrix short of positive, a little more noise mends it."""
    for jitter in _JITTERS:
        with suppress(np.linalg.LinAlgError):
            steadier = covariances * (1 + jitter * np.eye(covariances.shape[1])) if jitter else covariances
            return np.asarray(np.linalg.cholesky(steadier), float)
    return np.sqrt(np.abs(covariances) * np.eye(covariances.shape[1]))


def whitening(covariances: Matrix) -> Matrix:
    """The inverse of each Cholesky factor."""
    from scipy.linalg.lapack import dtrtri

    return np.array([dtrtri(root.T, lower=0)[0].T for root in _roots(covariances)])


@dataclass(frozen=True)
class Ensemble:
    """Its figures are warped, and have a first axis for the members."""

    kernels: Kernels
    sample: Sample
    scale: Scale
    lots: Vector  # of the sources after today's

    @property
    def agreement(self) -> dict[float, float]:
        """For each of those, the correlation of its function with today's."""
        found = self.kernels.correlations[:, :1, 1:].mean(axis=0).ravel()
        return dict(zip(self.lots.tolist(), found.tolist(), strict=True))

    @cached_property
    def _whitening(self) -> Matrix:
        metric = self.sample.metric
        return whitening(
            self.sample.covariance(self.kernels, matern(metric.squares(metric.rows, self.kernels.weights)))
        )

    @cached_property
    def _innovations(self) -> Matrix:
        return np.asarray(self._whitening @ self.sample.targets)

    def _explained(self, rows: Matrix) -> tuple[Matrix, Matrix]:
        """The covariances with the whitened readings, and the prior's variances."""
        covariances, variances = self.kernels.between(rows, self.sample.metric, self.sample.sources)
        return covariances @ self._whitening.transpose(0, 2, 1), variances

    def at(self, rows: Matrix) -> tuple[Matrix, Matrix]:
        """The means, with a last axis for the fantasies, and the variances."""
        means, left, step = [], [], max(_CELLS // self._whitening[:, 0].size, 1)
        for first in range(0, max(len(rows), 1), step):
            explained, variances = self._explained(rows[first : first + step])
            means.append(explained @ self._innovations)
            left.append(variances - np.einsum("mrs,mrs->mr", explained, explained))
        return np.concatenate(means, axis=1), np.maximum(np.hstack(left), TUNING.least_noise / 100)

    def pooled(self, rows: Matrix) -> tuple[Vector, Vector]:
        """The mean and the standard deviation of all the members together."""
        means, variances = self.at(rows)
        return means.mean(axis=(0, 2)), np.sqrt(variances.mean(axis=0) + means.var(axis=(0, 2)))

    @property
    def doubt(self) -> float:
        """The factor on a standard deviation that is stated, or that a limit rests on."""
        return float(np.sqrt(1 + TUNING.doubt / self.sample.counts.size))

    def doubted(self, rows: Matrix) -> tuple[Vector, Vector]:
        mean, deviation = self.pooled(rows)
        return mean, self.doubt * deviation

    @property
    def noise(self) -> float:
        """The standard deviation of one reading."""
        return float(np.sqrt(self.kernels.noise.mean()))

    def draws(self, rows: Matrix, count: int, bits: Bits, *, noisy: bool = False) -> Matrix:
        """Of the function at all the rows together: member, row, draw."""
        explained, kernels = self._explained(rows)[0], self.kernels
        covariance = kernels.between(rows, self.sample.metric.of(rows))[0] - explained @ explained.transpose(0, 2, 1)
        jitter = 10 * TUNING.least_noise * kernels.amplitude + noisy * kernels.noise
        root = _roots(covariance + jitter[:, :, None] * np.eye(len(rows)))
        normals = bits.normal(root[..., 0].size * count // 2).reshape(len(root), len(rows), -1)
        return np.asarray(explained @ self._innovations + root @ np.concatenate([normals, -normals], axis=2))

    def doubted_draws(self, rows: Matrix, count: int, bits: Bits) -> Matrix:
        """So many from each member, side by side, and as widely spread as `doubted` has it."""
        mean = self.pooled(rows)[0][:, None]
        return np.asarray(mean + self.doubt * (np.hstack([*self.draws(rows, count, bits)]) - mean))

    def fantasized(self, rows: Matrix, bits: Bits) -> "Ensemble":
        """As it may be once these rows are measured too (Snoek et al., 2012)."""
        old, zeros = self.sample, np.zeros(len(rows))
        told = self.draws(rows, TUNING.fantasies, bits, noisy=True)
        sample = Sample(
            old.metric.of(np.vstack([old.metric.rows, rows])),
            np.concatenate(
                [np.broadcast_to(old.targets, (len(told), old.counts.size, TUNING.fantasies)), told], axis=1
            ),
            np.append(old.counts, zeros + 1),
            np.append(old.errors, zeros + np.median(old.errors)),
            np.append(old.sources, zeros.astype(np.intp)),
        )
        return replace(self, sample=sample)
