"""How long the half-step is."""

import math
from dataclasses import dataclass

from halfstep.methods.base import Vector
from halfstep.methods.tuned.course import next_drive
from halfstep.methods.tuned.gauge import Gauge, Slopes, with_slope
from halfstep.methods.tuned.state import Tuned


@dataclass(frozen=True, slots=True)
class Gain:
    a: float
    slope: float  # g, held to what is believable
    slopes: Slopes
    noise: float  # as much of σ as the slopes show: the sides of a pair may share the rest
    drive: float
    lag: float
    held_back: bool  # the search is going somewhere, and the curvature would allow longer steps


def gain_for(state: Tuned, gauge: Gauge, slope: float, xi: Vector, lag: float) -> Gain:
    """a within three limits: the curvature, a trust length and the noise. Open pairs miss `lag` updates."""
    slopes, slope = with_slope(state.slopes, slope)
    r, c, k, n = slopes.usual, state.c, state.updates, xi.size
    noise = min(gauge.noise, 2 * r * c)
    drive = next_drive(state.course, xi, slope / r, min((noise / c / r) ** 2 / 2, 1), lag)
    trust = 0.43 * math.sqrt(c * state.reach) * state.retreat.caution
    by_curvature = gauge.curvature * (1 + 0.27 * lag + 0.33 * lag / n)
    by_trust = r / trust * (1 + k / 10) ** 0.17 * (1 + 0.8 * lag / n)
    by_noise = 2 * noise * (k + 5) ** 0.2 / (c * state.reach)
    a = math.exp(0.6 * min(drive, 0)) / math.hypot(by_curvature, by_trust, by_noise)
    return Gain(a, slope, slopes, noise, drive, lag, drive > 0.5 and max(by_trust, by_noise) > by_curvature)
