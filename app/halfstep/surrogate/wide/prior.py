"""The hyperparameters of the members of an ensemble. Their logarithms are linear in standard normal variables."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits
from halfstep.space.features import Features
from halfstep.surrogate.wide.kernel import Metric, matern
from halfstep.surrogate.wide.tuning import TUNING

_WEIGHTS = 4  # the first of their columns
_MEAN_SQUARE = 1 / 6  # of the difference between two draws from a range of 1
_TODAY = np.zeros(1, np.intp)


@dataclass(frozen=True)
class Kernels:
    """One for each member. The columns are the amplitude, the noise, the two plain parts and the features' weights.

    With earlier rows, each source s has a function of its own (Bonilla et al., 2008),

        a·h + √(1 − a²)·g_s + level_s,

    where h is common to all. So today's readings decide how far the others apply, even if those agree with each other.
    """

    logarithms: Matrix
    kin: Matrix  # a, for each source

    @cached_property
    def correlations(self) -> Matrix:
        """Member, source, source."""
        return np.where(np.eye(self.kin.shape[1], dtype=bool), 1.0, self.kin[:, :, None] * self.kin[:, None])

    def across(self, left: NDArray[np.intp], right: NDArray[np.intp]) -> Matrix:
        """The correlations between rows of these sources."""
        return np.asarray(self.correlations[:, left][:, :, right])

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

    def between(self, rows: Matrix, metric: Metric, sources: NDArray[np.intp] = _TODAY) -> tuple[Matrix, Matrix]:
        """Today's covariances with the metric's rows, which have these sources, and the variances."""
        covariances, variances = metric.plain(rows)
        shape = self.shape(matern(metric.squares(rows, self.weights)), covariances)
        level = TUNING.level + TUNING.lot * bool(self.kin.size)
        return self.whole(shape, _TODAY, sources), self.amplitude + self.plain @ variances + level

    def shape(self, near: Matrix, plain: Matrix) -> Matrix:
        found = (self.plain @ plain.reshape(len(plain), near[0].size)).reshape(near.shape)
        found += self.amplitude[..., None] * near
        return np.asarray(found)

    def whole(self, shape: Matrix, left: NDArray[np.intp], right: NDArray[np.intp]) -> Matrix:
        """With the sources and the levels. It overwrites `shape`."""
        if self.kin.size:
            shape *= self.across(left, right)
        shape += TUNING.level + (TUNING.lot * (left[:, None] == right) if self.kin.size else 0.0)
        return shape


class Prior:
    """Whatever the number of parameters, two random settings are about equally far apart (Hvarfner et al., 2024)."""

    def __init__(self, columns: Features, noise: float, kin: tuple[float, ...] = ()) -> None:
        """`kin` has a median for each source, today's first. It is empty without earlier rows."""
        from scipy.linalg import block_diag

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
        of_parts = np.diag([TUNING.amplitude_spread, TUNING.noise_spread, TUNING.plain_spread, TUNING.plain_spread])
        self.mixing: Matrix = block_diag(of_parts, of_weights, TUNING.kin_spread * np.eye(len(kin)))
        self._first_kin, self.medians = self.medians.size, np.append(self.medians, kin)

    def kernels(self, normals: Matrix) -> Kernels:
        logarithms, kin = np.split(self.medians + normals @ self.mixing, [self._first_kin], axis=1)
        return Kernels(logarithms, np.tanh(kin))

    def anchors(self, members: int) -> Matrix:
        """Draws that are the same for every fit. They are a Latin hypercube, so each variable is covered evenly."""
        from scipy.special import ndtri

        draws = Bits(0, members, "anchors").uniform(len(self.mixing) * members).reshape(-1, members)
        return np.asarray(ndtri((draws.argsort(axis=1).T + 0.5) / members))


prior_of = lru_cache(16)(Prior)
