"""From a difference of losses to a match's result, which saturates: one cannot win more than every game.

    E y = B·tanh(Δ/B)      Var y = φ·(1 − tanh²(Δ/B))

For results of ±1 this is the Bradley-Terry model. Where results have no ceiling, B lies well beyond them.
"""

import math
from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.comparing.tuning import TUNING


def wild_beyond(results: Vector) -> float:
    sizes = np.sort(np.abs(results[results != 0]))
    return TUNING.wild * float(sizes[3 * (sizes.size - 1) // 4]) if sizes.size else math.inf


@dataclass(frozen=True, slots=True)
class Link:
    saturation: float  # B
    dispersion: float  # φ
    single: bool = False  # every result is a win, a draw or a loss, so φ follows from the share of draws

    @classmethod
    def of(cls, results: Vector) -> "Link":
        """As if the results, which are not all draws, were only noise."""
        sizes = np.abs(results)
        sizes = sizes[sizes <= wild_beyond(results)]
        largest = float(sizes.max())
        at_ceiling = np.count_nonzero(sizes == largest) >= max(TUNING.ceiling_share * sizes.size, 2)
        single = bool(at_ceiling and np.all((sizes == largest) | (sizes == 0)))
        return cls(largest if at_ceiling else TUNING.headroom * largest, float(np.mean(sizes**2)), single)

    def linearized(self, results: Vector, means: Vector, variances: Vector) -> tuple[Vector, Vector]:
        """Each result as a measurement of Δ − mean, and its variance, for a Gaussian Δ (MacKay's approximation).

        A surprising result gets Huber's lower weight.
        """
        B = self.saturation
        flattening = np.sqrt(1 + np.pi / 2 * variances / B**2)
        t = np.tanh(means / B / flattening)
        slope = np.maximum(1 - t * t, TUNING.least_slope)
        errors = (np.clip(results, -B, B) - B * t) * flattening / slope
        noise = self.dispersion * flattening**2 / slope
        return errors, np.maximum(noise, slope * errors**2 / TUNING.clear**2 - variances)
