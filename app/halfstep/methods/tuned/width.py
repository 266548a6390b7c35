"""How wide the pair is. A wide pair sees through noise, but on a lopsided f it points beside the optimum."""

import math
from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Vector
from halfstep.methods.tuned.directions import sweep_length

FIRST_C, WIDEST = 0.8, 1.6  # scales
_SWING = 1.2


@dataclass(frozen=True, slots=True)
class Bias:
    """Sweeps are wide and narrow by turns. Where the width does no harm, their gradients agree."""

    contrast: Vector  # the wide sweeps' gradients less the narrow ones'
    chance: float = 0.0  # the squared length that it would have by chance
    restraint: float = 0.0  # the logarithm of the share of c that is safe, at most 0


def _turn(k: int, n: int) -> int:
    """1 in a wide sweep, −1 in a narrow one, and 0 in the first, where x moves too fast to compare."""
    sweep = k // sweep_length(n)
    return 0 if sweep == 0 else 1 - 2 * (sweep % 2)


def swing(k: int, n: int) -> float:
    return _SWING ** _turn(k, n)


def next_bias(bias: Bias, xi: Vector, slope: float, k: int, updates: int) -> tuple[Bias, float]:
    """Take in iteration k, and judge after every second sweep. Also gives the logarithm of any cut in c."""
    n, length, turn = xi.size, sweep_length(xi.size), _turn(k, xi.size)
    contrast, chance = bias.contrast + turn * slope * xi, bias.chance + (turn * slope) ** 2 * n
    if updates % (2 * length) != length or updates == length or not chance:
        return Bias(contrast, chance, bias.restraint), 0.0
    excess = float(contrast @ contrast) / chance / (1 + 0.6 / math.sqrt(n))
    pace = (min(length, 32) / 8) ** 0.75 / (1 + updates / (8 * length)) ** 0.55
    if excess <= 1:
        return Bias(contrast, chance, min(bias.restraint + 0.025 * pace, 0.0)), 0.0
    cut = min(0.3 * pace * math.log(excess), 0.8)
    return Bias(contrast * np.exp(-0.8 * cut), chance, max(bias.restraint - cut, -3.0)), cut


def wanted_c(
    noise: float, slope: float, curvature: float, n: int, updates: int, restraint: float, reach: float
) -> float:
    """Wide enough for the curvature to stand out of the noise, and a share of the distance still to go."""
    if not curvature:
        return 0.6 * reach
    for_noise = 1.9 * math.sqrt(noise / curvature) * n**0.23 * (1 + updates / 30) ** 0.33
    for_distance = 0.1 * slope / curvature * math.sqrt(n)
    return float(max(min(for_noise, WIDEST * reach) * math.exp(restraint), min(for_distance, 0.6 * reach)))
