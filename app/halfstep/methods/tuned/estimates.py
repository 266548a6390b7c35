"""What the readings say of f near x: its noise σ, its curvature h and its typical slope r."""

import math
from dataclasses import dataclass

from halfstep.arrays import Window, clipped, pushed
from halfstep.methods.tuned.screening import Screen, Screened
from halfstep.methods.tuned.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Terrain:
    """What the centers show."""

    centers: Window = ()
    deviations: Window = ()  # (y₀ − y₀′)/√2, of repeated centers
    curvatures: Window = ()  # (y⁺ + y⁻ − 2y₀)/c²
    noise: float = 0.0  # σ
    curvature: float = 0.0  # h; the line search's step along ξ is g/h
    slope: float = 0.0  # r, when they were last measured


@dataclass(frozen=True, slots=True)
class Slopes:
    rms: float = 0.0  # r
    count: int = 0
    rise: float = 0.0  # the root mean square of g·c, over a longer time


def with_centers(terrain: Terrain, readings: Screened, c: float, slopes: Slopes, screen: Screen) -> Terrain:
    """Take in an iteration with centers. Older figures go if they would be wild by today's fence."""
    centers, fence = readings.centers, screen.fence
    repeat = [(centers[0] - centers[1]) / math.sqrt(2)] if len(centers) > 1 else []
    deviations = pushed(tuple(one for one in terrain.deviations if abs(one) <= fence), repeat, TUNING.window)
    noise = math.hypot(*_winsorized(deviations)) / math.sqrt(len(deviations)) if deviations else screen.usual_error

    newest = (
        [2 * readings.height / c**2] if readings.is_sound and (readings.is_precise or not terrain.curvatures) else []
    )
    curvatures = pushed(tuple(one for one in terrain.curvatures if abs(one) * c**2 <= fence), newest, TUNING.window)
    weights = [TUNING.curvature_fading**age for age in range(len(curvatures))]
    total = sum(weight * max(one, 0.0) for weight, one in zip(weights, _winsorized(curvatures), strict=True))
    kept = pushed(terrain.centers, centers, TUNING.centers_kept)
    return Terrain(kept, deviations, curvatures, noise, total / (sum(weights) or 1), slopes.rms)


def _winsorized(numbers: Window) -> list[float]:
    """With the largest held to twice the size of the second largest."""
    limit = 2 * sorted(map(abs, numbers))[-2] if len(numbers) > 1 else math.inf
    return [clipped(number, -limit, limit) for number in numbers]


def with_slope(slopes: Slopes, slope: float, weight: float, c: float, screen: Screen) -> tuple[Slopes, float]:
    """Take in a slope that is not 0, and give it back clipped and weighted. A wild one counts as a typical one."""
    if slopes.rms * c > screen.fence:  # it was learnt from wild readings
        slopes = Slopes()
    if math.isinf(slope):
        slopes = slopes if slopes.count else Slopes(screen.usual / c, 1, screen.usual)
        return slopes, math.copysign(slopes.rms, slope)
    if slopes.count:  # its own error matters only as far as it exceeds the slopes
        weight = 1 / (1 + (1 / weight - 1) * min(screen.usual_error / (slopes.rms * c * math.sqrt(2)), 1) ** 2)
        slope *= math.sqrt(weight)
    if slopes.count > 1:
        slope = _clipped_slope(slope, slopes.rms)
    rms = _blended(slopes.rms, slope, max(TUNING.slope_share, 1 / (slopes.count + 1)))
    rise = _blended(slopes.rise, slope * c, 1 / min(slopes.count + 1, TUNING.window))
    return Slopes(rms, slopes.count + 1, rise), slope * math.sqrt(weight)


def _clipped_slope(slope: float, rms: float) -> float:
    return clipped(slope, -TUNING.clear * rms, TUNING.clear * rms)


def _blended(rms: float, newest: float, share: float) -> float:
    return math.hypot(math.sqrt(1 - share) * rms, math.sqrt(share) * newest)


def as_pairs_see_them(terrain: Terrain, slopes: Slopes, c: float) -> tuple[float, float]:
    """σ and h, without the noise that the sides of a pair share, as they do under common random numbers.

    Independent noise alone would make the rises σ/√2, so smaller ones show that it is shared. The centers do not
    share it, and it feigns a curvature of about √6·σ/c².
    """
    explained = TUNING.sharing * terrain.noise / math.sqrt(2)
    own = (slopes.rise / explained) ** 3 if slopes.rise < explained else 1.0
    feigned = (1 - own) * math.sqrt(6) * terrain.noise / c**2
    return min(own * terrain.noise, 2 * slopes.rms * c), max(terrain.curvature - feigned, 0.0)


def present_value(terrain: Terrain) -> tuple[float, float] | None:
    """The mean of the latest centers, and a standard error that includes how their level has moved."""
    centers = terrain.centers
    if len(centers) < 2:
        return None
    mean = math.fsum(centers) / len(centers)
    spread = math.hypot(*(y - mean for y in centers)) / math.sqrt(len(centers) - 1)
    return mean, max(spread, terrain.noise) / math.sqrt(len(centers))
