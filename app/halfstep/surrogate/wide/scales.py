"""From the readings of one outcome to the standardized numbers that an ensemble describes."""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Vector
from halfstep.surrogate.gp.warping import Warp
from halfstep.surrogate.wide.tuning import TUNING


def warps(values: Vector, knee: float | None) -> list[Warp]:
    """The first leaves the better half as it is, and keeps a few disasters from drowning it. With a knee it is alone.

    The others are ever nearer to a logarithm, for a function that has steep walls.
    """
    least, middle = float(values.min()), float(np.median(values))
    unit = float(middle - least or values[values > middle].min() - middle)
    others = [] if knee else [Warp(0.0, least, unit, one) for one in TUNING.other_knees]
    return [Warp(0.0, middle, unit, knee or TUNING.knee), *others]


@dataclass(frozen=True, slots=True)
class Scale:
    """A warp, and then a shift and a division. A reading that still lies above `highest` counts ever less."""

    warp: Warp
    shift: float
    size: float
    highest: float

    @classmethod
    def of(cls, warp: Warp, values: Vector) -> "Scale":
        """A search dwells where it is good, so the settings that it has not seen are taken to be somewhat worse."""
        highest = TUNING.steepest * max(warp.knee, 1.0)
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
