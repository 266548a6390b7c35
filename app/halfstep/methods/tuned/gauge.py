"""What the readings say of f near x: its noise, curvature, slope and value."""

import math
from dataclasses import dataclass, field, replace
from statistics import median

from halfstep.methods.base import Vector
from halfstep.methods.tuned.robust import clipped, nothing, present_level, pushed, runner_up, spread

_FADING = 0.6  # a curvature reading's weight, as a share of the next one's


@dataclass(frozen=True, slots=True)
class Gauge:
    """Each figure rests on a short window, newest first, so that a wild reading is outvoted even if it came first."""

    deviations: Vector = field(default_factory=nothing)  # between repeated centers
    noise: float = 0.0  # σ
    bends: Vector = field(default_factory=nothing)  # (y⁺ + y⁻ − 2y₀)/c²
    curvature: float = 0.0  # h, on the safe side: 1/h is the line search's step along ξ
    centers: Vector = field(default_factory=nothing)
    value: float | None = None
    stderr: float | None = None


@dataclass(frozen=True, slots=True)
class Slopes:
    recent: Vector = field(default_factory=nothing)
    usual: float = 0.0  # r, a running root mean square


def with_centers(gauge: Gauge, centers: list[float], lift: float) -> Gauge:
    """Take in readings at a point where f is higher by `lift` than at x."""
    deviations = gauge.deviations
    if len(centers) > 1:
        deviations = pushed(deviations, [(centers[0] - centers[1]) / math.sqrt(2)], 12)
    noise = spread(deviations.tolist())
    readings = pushed(gauge.centers, [center - lift for center in centers], 64)
    value, stderr = present_level(readings.tolist(), noise)
    known = math.hypot(stderr, lift / 2) if deviations.size else None
    return Gauge(deviations, noise, gauge.bends, gauge.curvature, readings, value, known)


def with_bend(gauge: Gauge, level: float, centers: list[float], c: float) -> Gauge:
    """Take in how far a pair's mean, `level`, lies above the centers between its sides."""
    bends = pushed(gauge.bends, [2 * (level - median(centers)) / c**2], 10)
    recent = bends.tolist()
    limit, weights = 2 * runner_up(recent), [_FADING**age for age in range(len(recent))]
    total = sum(weight * min(max(bend, 0), limit) for weight, bend in zip(weights, recent, strict=True))
    doubt = gauge.noise / c**2 * math.hypot(*weights)
    return replace(gauge, bends=bends, curvature=(total + doubt) / sum(weights))


def with_slope(slopes: Slopes, slope: float) -> tuple[Slopes, float]:
    """Take in a slope that is not 0, and give it back held to what is believable."""
    recent = pushed(slopes.recent, [slope], 6)
    limit = 3 * runner_up(recent.tolist())
    slope = clipped(slope, limit if recent.size <= 3 else min(limit, 2.5 * slopes.usual))
    share = max(0.3, 1 / recent.size)
    usual = math.hypot(math.sqrt(1 - share) * slopes.usual, math.sqrt(share) * slope)
    return Slopes(recent, min(usual, limit)), slope
