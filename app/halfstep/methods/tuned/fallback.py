"""A search that has got worse than where it began goes back there, with steps half as long.

The level of the rig may have drifted instead, so that place is measured again first.
"""

from dataclasses import dataclass, replace

from halfstep.arrays import Vector
from halfstep.methods.tuned.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Fallback:
    x: Vector
    level: float | None = None  # there
    to_beat: float | None = None  # set while it is to be measured again


def with_level(fallback: Fallback, x: Vector, centers: list[float], noise: float, *, opening: bool) -> Fallback:
    """Take in the centers at x. During the opening, the noise is known too roughly to judge them."""
    if fallback.level is None:
        return Fallback(x, sum(centers) / len(centers))
    to_beat = min(centers) - TUNING.clear * noise
    return replace(fallback, to_beat=to_beat) if to_beat > fallback.level and not opening else fallback
