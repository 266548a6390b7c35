"""All that a self-tuned search remembers: a few vectors of n, and a few short windows."""

from dataclasses import dataclass, field

from halfstep.methods.base import Vector
from halfstep.methods.tuned.course import Course
from halfstep.methods.tuned.gauge import Gauge, Slopes
from halfstep.methods.tuned.retreat import Retreat
from halfstep.methods.tuned.width import FIRST_C, Bias, Flattening


@dataclass(frozen=True, slots=True)
class Average:
    """The recommendation: a mean of the iterates that favours late ones, and those where the slopes were small."""

    x: Vector
    inertia: float = 0.0  # the whole weight, in units of the latest iterate's
    slope: float = 0.0  # the usual slope at that iterate

    def with_iterate(self, x: Vector, slope: float, updates: int, kept: float) -> "Average":
        """`kept` is the share of their weight that the earlier iterates keep."""
        older = ((updates - 1) / updates) ** 1.5 * min(slope / self.slope, 1e9) ** 1.3 if self.slope else 0.0
        inertia = 1 + min(self.inertia * kept * older, 2 * updates)
        return Average(self.x + (x - self.x) / inertia, inertia, slope)


@dataclass(frozen=True, slots=True)
class Tuned:
    x: Vector
    overshoot: Vector  # how far the steps would have taken x past its bounds
    average: Average
    course: Course
    bias: Bias
    flattening: Flattening = field(default_factory=Flattening)
    gauge: Gauge = field(default_factory=Gauge)
    slopes: Slopes = field(default_factory=Slopes)
    retreat: Retreat = field(default_factory=Retreat)
    c: float = FIRST_C
    restraint: float = 0.0  # the logarithm of the share of c that has proved harmless, at most 0
    reach: float = 1.0  # lengthens every limit in scales, while the optimum proves to be many scales away
    updates: int = 0
    lag: float = 0.0  # the most updates that recent pairs have missed while other workers went on
