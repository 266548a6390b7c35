"""How many digits of a number are worth showing."""

import math
from decimal import Decimal

from halfstep.space.parameters import Parameter
from halfstep.study.specification.fields import Gains

_ALL_DIGITS = 15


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
