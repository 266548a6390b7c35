"""The proposal: a weighted mean of the iterates (Polyak and Juditsky, 1992)."""

from dataclasses import dataclass

from halfstep.arrays import Vector
from halfstep.methods.tuned.steps import Local
from halfstep.methods.tuned.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Average:
    x: Vector
    weight: float = 0.0  # of all its iterates, in units of the latest one's
    slope: float = 0.0  # r at that iterate


def averaged(average: Average, x: Vector, local: Local, alignment: float) -> Average:
    """Iterate k weighs k²/r: late ones count most, and those where the slopes were small.

    While x is on its way the earlier ones lie behind it, so they fade faster.
    """
    kept = (local.age / (local.age + 1)) ** TUNING.averaging_power
    kept *= max(1 - TUNING.averaging_restart * max(alignment, 0) / local.n, 0)
    earlier = average.weight * kept * local.slope / average.slope if average.slope else 0.0
    weight = 1 + min(earlier, 2 * local.age)
    return Average(average.x + (x - average.x) / weight, weight, local.slope)
