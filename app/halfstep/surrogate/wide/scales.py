"""From the readings of one outcome to the standardized numbers that an ensemble describes."""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Vector
from halfstep.surrogate.gp.warping import Warp
from halfstep.surrogate.wide.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Scale:
    """A warp, and then a shift and a division. A reading that still lies above `highest` counts ever less."""

    warp: Warp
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

    def forward(self, values: Vector) -> Vector:
        return (self.warp.forward(values) - self.shift) / self.size

    def inverse(self, scaled: Vector) -> Vector:
        return self.warp.inverse(self.shift + self.size * scaled)

    def slope(self, scaled: Vector) -> Vector:
        """Of the inverse."""
        return self.size * self.warp.slope(self.shift + self.size * scaled)
