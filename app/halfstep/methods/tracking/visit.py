"""What one pair, along one parameter, says of the slope and the curvature there."""

from dataclasses import dataclass
from typing import NamedTuple

from halfstep.methods.tracking.tuning import TUNING


class Gaussian(NamedTuple):
    mean: float
    variance: float

    def beyond(self, deviations: float) -> bool:
        return self.mean**2 > deviations**2 * self.variance

    @property
    def significant(self) -> bool:
        return self.beyond(TUNING.significant)

    def minus(self, other: "Gaussian") -> "Gaussian":
        return Gaussian(self.mean - other.mean, self.variance + other.variance)

    def widened(self, variance: float) -> "Gaussian":
        return Gaussian(self.mean, self.variance + variance)

    def merged(self, other: "Gaussian") -> "Gaussian":
        """Two estimates of one thing, each weighted by its precision."""
        gain = self.variance / (self.variance + other.variance)
        return Gaussian(self.mean + gain * (other.mean - self.mean), gain * other.variance)


@dataclass(frozen=True, slots=True)
class Visit:
    """The readings at origin + up and origin − down, as they were really measured, and those at the origin."""

    axis: int
    origin: float
    up: float
    down: float
    above: Gaussian
    below: Gaussian
    center: Gaussian | None

    @property
    def width(self) -> float:
        return max(self.up, self.down)

    @property
    def middle(self) -> float:
        return self.origin + (self.up - self.down) / 2

    @property
    def slope(self) -> Gaussian:
        """At the middle."""
        rise, run = self.above.minus(self.below), self.up + self.down
        return Gaussian(rise.mean / run, rise.variance / run**2)

    @property
    def curvature(self) -> Gaussian | None:
        """Twice the second divided difference. On a bound one side is the origin, and there is none."""
        if self.center is None or min(self.up, self.down) <= TUNING.skew_error * self.width:
            return None
        a, b = (2 / (arm * (self.up + self.down)) for arm in (self.up, self.down))
        mean = a * (self.above.mean - self.center.mean) + b * (self.below.mean - self.center.mean)
        variance = a**2 * self.above.variance + b**2 * self.below.variance + (a + b) ** 2 * self.center.variance
        return Gaussian(mean, variance)

    def vertex(self, curvature: Gaussian) -> Gaussian:
        """Newton's estimate of the optimum, middle − slope/curvature."""
        slope, h = self.slope, curvature.mean
        step = -slope.mean / h
        # Only the part of the step that stands out from the noise is at the mercy of the curvature's error.
        real = max(step**2 - TUNING.agreeing**2 * slope.variance / h**2, 0.0)
        doubt = real * (curvature.variance / h**2 + TUNING.curvature_error**2) + (TUNING.skew_error * self.width) ** 2
        return Gaussian(self.middle + step, slope.variance / h**2 + doubt)

    def level(self, curvature: Gaussian) -> Gaussian:
        """The value at the origin, from the sides alone."""
        share, bend = self.down / (self.up + self.down), self.up * self.down / 2
        mean = share * self.above.mean + (1 - share) * self.below.mean - curvature.mean * bend
        variance = share**2 * self.above.variance + (1 - share) ** 2 * self.below.variance
        return Gaussian(
            mean, variance + bend**2 * (curvature.variance + (TUNING.curvature_error * curvature.mean) ** 2)
        )

    def better_side(self) -> float:
        """The offset of a side that is significantly better than the origin, or 0."""
        side, offset = (self.above, self.up) if self.above.mean < self.below.mean else (self.below, -self.down)
        gain = side.minus(self.center) if self.center else Gaussian(0.0, 0.0)
        return offset if gain.mean < 0 and gain.significant else 0.0
