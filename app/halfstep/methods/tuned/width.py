"""How wide the pair is.

A wide pair sees through noise. But on a lopsided f it points beside the optimum, and it may straddle a narrow peak.
"""

import math
from dataclasses import dataclass

from halfstep.methods.base import Vector
from halfstep.methods.tuned.directions import sweep_length
from halfstep.methods.tuned.gauge import Gauge
from halfstep.methods.tuned.robust import clipped

FIRST_C, WIDEST = 0.8, 1.9  # scales
_SWING = 1.2


@dataclass(frozen=True, slots=True)
class Bias:
    """Sweeps are wide and narrow by turns. Where the width does no harm, their gradients agree."""

    contrast: Vector  # the wide sweeps' gradients less the narrow ones'
    chance: float = 0.0  # the squared length that it would have by chance


@dataclass(frozen=True, slots=True)
class Flattening:
    """In a bowl, wide pairs lie higher than narrow ones as the curvature says. Past a peak's flanks they do not."""

    wide: float = 0.0  # the sum of the levels since the last judgement
    wides: int = 0
    narrow: float = 0.0
    narrows: int = 0
    shown: float = 0.0  # fading sums of how much higher the wide pairs lay, and should have lain
    expected: float = 0.0
    doubt: float = 0.0  # the standard error of `shown`


def _turn(k: int, n: int) -> int:
    """1 in a wide sweep, −1 in a narrow one, and 0 in the first, where x moves too fast to compare."""
    sweep = k // sweep_length(n)
    return 0 if sweep == 0 else 1 - 2 * (sweep % 2)


def swing(k: int, n: int) -> float:
    return _SWING ** _turn(k, n)


def next_bias(bias: Bias, xi: Vector, slope: float, k: int, updates: int) -> tuple[Bias, float]:
    """Take in iteration k, and judge after every second sweep. Also gives the log of c's factor."""
    n, length, turn = xi.size, sweep_length(xi.size), _turn(k, xi.size)
    bias = Bias(bias.contrast + turn * slope * xi, bias.chance + (turn * slope) ** 2 * n)
    if updates % (2 * length) != length or updates == length or not bias.chance:
        return bias, 0.0
    excess = float(bias.contrast @ bias.contrast) / bias.chance / (1 + 0.6 / math.sqrt(n))
    pace = (min(length, 32) / 8) ** 0.75 / (1 + updates / (8 * length)) ** 0.55
    if excess <= 1:
        return bias, 0.025 * pace
    cut = min(0.3 * pace * math.log(excess), 0.8)
    return Bias(bias.contrast * math.exp(-0.8 * cut), bias.chance), -cut


def with_level(seen: Flattening, level: float, k: int, n: int) -> Flattening:
    """Take in the mean of iteration k's pair."""
    turn = _turn(k, n)
    wide, narrow = turn > 0, turn < 0
    sums = (seen.wide + wide * level, seen.wides + wide, seen.narrow + narrow * level, seen.narrows + narrow)
    return Flattening(*sums, seen.shown, seen.expected, seen.doubt)


def judged(seen: Flattening, gauge: Gauge, c: float, n: int, updates: int) -> tuple[Flattening, float]:
    """Judge after each narrow sweep, so that descent cannot feign flattening. Also gives the log of c's factor."""
    length = sweep_length(n)
    if updates % (2 * length):
        return seen, 0.0
    if not (seen.wides and seen.narrows):
        return Flattening(shown=seen.shown, expected=seen.expected, doubt=seen.doubt), 0.0
    rise, error = gauge.curvature * c**2 * (_SWING**2 - _SWING**-2) / 2, gauge.noise / math.sqrt(length)
    surprise = clipped(seen.wide / seen.wides - seen.narrow / seen.narrows - rise, rise + 3 * error)
    kept = 1 - 2 * length / (updates + 2 * length)
    shown, expected = kept * seen.shown + rise + surprise, kept * seen.expected + rise
    doubt = math.hypot(kept * seen.doubt, error)
    shortfall = max(0.7 * expected - shown - 1.8 * doubt, 0) / expected if expected else 0.0
    return Flattening(shown=shown, expected=expected, doubt=doubt), -min(shortfall * min(length, 32) / 40, 0.3)


def wanted_c(
    noise: float, slope: float, curvature: float, n: int, updates: int, restraint: float, reach: float
) -> float:
    """Wide enough for the curvature to stand out of the noise, and a share of the distance still to go."""
    if not curvature:
        return 0.6 * reach
    for_noise = 1.9 * math.sqrt(noise / curvature) * n**0.23 * (1 + updates / 30) ** 0.33
    for_distance = 0.1 * slope / curvature * math.sqrt(n)
    return float(max(min(for_noise, WIDEST * reach) * math.exp(restraint), min(for_distance, 0.6 * reach)))
