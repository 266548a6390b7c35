"""The hyperparameters of the members of an ensemble. Their logarithms are linear in standard normal variables."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits
from halfstep.space.features import Features
from halfstep.surrogate.wide.kernel import Metric, matern
from halfstep.surrogate.wide.tuning import TUNING

_WEIGHTS = 4  # the first of their columns
_MEAN_SQUARE = 1 / 6  # of the difference between two draws from a range of 1


@dataclass(frozen=True, slots=True)
class Kernels:
    """One for each member. The columns are the amplitude, the noise, the two plain parts and the features' weights."""

    logarithms: Matrix

    @property
    def amplitude(self) -> Matrix:
        return np.exp(self.logarithms[:, :1])

    @property
    def noise(self) -> Matrix:
        return np.exp(self.logarithms[:, 1:2])

    @property
    def plain(self) -> Matrix:
        return np.exp(self.logarithms[:, 2:_WEIGHTS])

    @property
    def weights(self) -> Matrix:
        return np.exp(self.logarithms[:, _WEIGHTS:])

    def between(self, rows: Matrix, metric: Metric) -> tuple[Matrix, Matrix]:
        """The covariances with the metric's rows, and the variances."""
        covariances, variances = metric.plain(rows)
        near = matern(metric.squares(rows, self.weights))
        return self.of(near, covariances), self.amplitude + self.plain @ variances + TUNING.level

    def of(self, near: Matrix, plain: Matrix) -> Matrix:
        found = (self.plain @ plain.reshape(len(plain), near[0].size)).reshape(near.shape)
        found += self.amplitude[..., None] * near
        found += TUNING.level
        return np.asarray(found)


class Prior:
    """Whatever the number of parameters, two random settings are about equally far apart (Hvarfner et al., 2024)."""

    def __init__(self, columns: Features, noise: float) -> None:
        owners, n = columns.owners, int(columns.owners.max()) + 1
        counts = np.bincount(owners, columns.described, n)[owners]
        part = np.where(
            columns.described, TUNING.described / np.maximum(counts, 1), 1 - TUNING.described * (counts > 0)
        )
        shares = (
            part
            * np.where(columns.nominal, 1.0, 1 / _MEAN_SQUARE)
            * np.where(columns.names[owners], TUNING.names_apart, 1)
        )
        self.medians: Vector = np.log(
            [TUNING.amplitude, noise, TUNING.alone, TUNING.outward, *(TUNING.apart / n * shares)]
        )
        of_weights = np.vstack(
            [
                np.full(owners.size, TUNING.common_spread),
                TUNING.own_spread * (owners == np.arange(n)[:, None]),
                TUNING.descriptor_spread * np.eye(owners.size)[counts > 0],
            ]
        )
        self.mixing: Matrix = np.zeros((_WEIGHTS + len(of_weights), self.medians.size))
        self.mixing[:_WEIGHTS, :_WEIGHTS] = np.diag(
            [TUNING.amplitude_spread, TUNING.noise_spread, TUNING.plain_spread, TUNING.plain_spread]
        )
        self.mixing[_WEIGHTS:, _WEIGHTS:] = of_weights

    def kernels(self, normals: Matrix) -> Kernels:
        return Kernels(self.medians + normals @ self.mixing)

    def anchors(self, members: int) -> Matrix:
        """Draws that are the same for every fit. They are a Latin hypercube, so each variable is covered evenly."""
        from scipy.special import ndtri

        draws = Bits(0, members, "anchors").uniform(len(self.mixing) * members).reshape(-1, members)
        return np.asarray(ndtri((draws.argsort(axis=1).T + 0.5) / members))


prior_of = lru_cache(16)(Prior)
