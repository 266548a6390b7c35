"""From the readings of one outcome to the standardized numbers that an ensemble describes."""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Vector
from halfstep.surrogate.gp.warping import Warp
from halfstep.surrogate.wide.tuning import TUNING

_STEEPEST = 100.0  # keeps a hyperbolic function finite


@dataclass(frozen=True, slots=True)
class Around:
    """A warp that is straight near `base`, and compresses both sides alike."""

    base: float
    unit: float

    def forward(self, values: Vector) -> Vector:
        return np.asarray(np.arcsinh((values - self.base) / self.unit))

    def inverse(self, warped: Vector) -> Vector:
        return np.asarray(self.base + self.unit * np.sinh(np.clip(warped, -_STEEPEST, _STEEPEST)))

    def slope(self, warped: Vector) -> Vector:
        return np.asarray(self.unit * np.cosh(np.clip(warped, -_STEEPEST, _STEEPEST)))


@dataclass(frozen=True, slots=True)
class Scale:
    """A warp, and then a shift and a division. A reading that still lies above `highest` counts ever less."""

    warp: Warp | Around
    shift: float
    size: float
    highest: float

    @classmethod
    def of(cls, values: Vector) -> "Scale":
        """The better half stays as it is, and the worse half is compressed, so that a few disasters do not drown it.

        A search dwells where it is good, so the settings that it has not seen are taken to be somewhat worse.
        """
        middle = float(np.median(values))
        unit = float(middle - values.min() or values[values > middle].min() - middle)
        warp, highest = Warp(0.0, middle, unit, TUNING.knee), TUNING.steepest * TUNING.knee
        warped = np.minimum(warp.forward(values), highest)
        size = float(warped.std())
        shift = float(warped.mean()) + TUNING.pessimism * size
        return cls(warp, shift, size, (highest - shift) / size)

    @classmethod
    def around(cls, match: float, values: Vector) -> "Scale":
        """Neither side of a set value is the better one. The first readings show how far off is usual."""
        misses = np.abs(values - match)
        warp = Around(match, TUNING.match_knee * float(np.median(misses[misses > 0][: TUNING.first_misses])))
        warped = warp.forward(values)
        return cls(warp, float(warped.mean()), float(warped.std()), np.inf)

    def forward(self, values: Vector) -> Vector:
        return (self.warp.forward(values) - self.shift) / self.size

    def inverse(self, scaled: Vector) -> Vector:
        return self.warp.inverse(self.shift + self.size * scaled)

    def slope(self, scaled: Vector) -> Vector:
        """Of the inverse."""
        return self.size * self.warp.slope(self.shift + self.size * scaled)
