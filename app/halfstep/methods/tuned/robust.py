"""Statistics of a few recent numbers, newest first, that one wild number cannot spoil."""

import math
from collections.abc import Sequence

import numpy as np

from halfstep.methods.base import Vector


def nothing() -> Vector:
    return np.zeros(0)


def pushed(window: Vector, newest: Sequence[float], size: int) -> Vector:
    return np.concatenate((newest, window))[:size]


def runner_up(numbers: Sequence[float]) -> float:
    """The second largest size, which is a fair measure of the others however large the first is."""
    return sorted(map(abs, numbers))[-2:][0] if numbers else 0.0


def clipped(number: float, limit: float) -> float:
    return min(max(number, -limit), limit)


def spread(deviations: Sequence[float]) -> float:
    """The root mean square, with the largest held to twice the runner-up."""
    limit = 2 * runner_up(deviations)
    return math.hypot(*(min(abs(one), limit) for one in deviations)) / math.sqrt(len(deviations) or 1)


def tamed(readings: Sequence[float], noise: float) -> list[float]:
    """Without those that lie far from both of their neighbours."""
    if len(readings) < 3:
        return list(readings)
    before, after = [readings[2], *readings[:-1]], [*readings[1:], readings[-3]]
    trios = zip(before, readings, after, strict=True)
    return [y for p, y, q in trios if min(abs(y - p), abs(y - q)) <= 4 * (noise + abs(p - q))]


def present_level(readings: Sequence[float], noise: float) -> tuple[float, float]:
    """The mean of as many of the latest readings as agree with each other, and its standard error.

    Where older readings disagree the level has moved. That adds to the error, and most if it has only just moved.
    """
    readings = tamed(readings, noise)
    count, mean, move = 1, readings[0], 0.0
    while older := readings[count : 2 * count]:
        difference = math.fsum(older) / len(older) - mean
        if abs(difference) > 2.5 * noise * math.sqrt(1 / count + 1 / len(older)):
            move = difference / 2 if count <= 2 else clipped(difference / 2, noise / math.sqrt(count))
            break
        count += len(older)
        mean += difference * len(older) / count
    return mean, math.hypot(noise / math.sqrt(count), move)
