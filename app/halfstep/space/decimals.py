"""A point with few decimals, for a person to set, that still keeps the linear constraints."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from halfstep.space.space import Space

_MOST_TRIED = 6  # parameters that are rounded in every way; each doubles the work


def rounded_together(space: Space, x: Sequence[float], indices: list[int], decimals: int) -> list[float]:
    """These coordinates, each rounded up or down so that the parts of a mixture still add up. Empty if none will do."""
    point, unit = np.array(x, float), 10.0**-decimals
    exact, count = point[indices], len(indices)
    down, up = (np.round(whole(exact / unit) * unit, decimals) for whole in (np.floor, np.ceil))
    ranks = np.argsort(np.argsort(down - exact))
    ups = product((False, True), repeat=count) if count <= _MOST_TRIED else (ranks < most for most in range(count + 1))
    for values in sorted((np.where(one, up, down) for one in ups), key=lambda values: math.dist(values, exact)):
        point[indices] = values
        if space.allows(point):
            return [*map(float, values)]
    return []
