"""How many digits of a number are worth showing."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import product

import numpy as np

from halfstep.space.parameters import Parameter
from halfstep.space.space import Space
from halfstep.study.specification.fields import Gains

_ALL_DIGITS = 15
_MOST_TRIED = 6  # parameters that are rounded in every way; each doubles the work


def digits_to_tell(value: float, step: float, extra: int = 1) -> int:
    """The significant digits of `value` that reach the first digit of `step`, and `extra` − 1 more."""
    if not value or not step:
        return extra
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(step)) + extra, 1), _ALL_DIGITS)


def parameter_size(parameter: Parameter) -> float:
    return max(abs(edge or 0.0) for edge in (parameter.start_x, parameter.low, parameter.high))


def step_decimals(parameter: Parameter) -> int:
    """As many as its steps can have."""
    exponents = (int(Decimal(repr(number)).normalize().as_tuple().exponent) for number in parameter.grid or ())
    return -min([0, *exponents])


def parameter_digits(parameter: Parameter, gains: Gains | None) -> int:
    """Enough to tell apart the sides of a pair, even for a small change of a large number, and to show each step."""
    step = (parameter.scale or 1.0) * min(gains.c if gains else 1.0, 1.0)
    size = parameter_size(parameter)
    on_steps = digits_to_tell(size, 10.0 ** -step_decimals(parameter)) if parameter.step else 0
    return max(digits_to_tell(1.0 if parameter.log else size, step, 4), on_steps, 5)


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
