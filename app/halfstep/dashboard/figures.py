"""Numbers as a person wants to read them, in any unit."""

import math
import re

from halfstep import limits
from halfstep.study.specification import Gains, Parameter

_ALL_DIGITS = 15


def number(value: float, digits: int = 5) -> str:
    """Without trailing zeros, and with an exponent only where it saves room."""
    if isinstance(value, int):
        return str(value)
    text = f"{value + 0.0:.{digits}g}"
    if "e+" in text and abs(value) < 1e7:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text)


def digits_to_tell(value: float, step: float, extra: int = 1) -> int:
    """The significant digits of `value` that reach the first digit of `step`, and `extra` − 1 more."""
    if not value or not step:
        return extra
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(step)) + extra, 1), _ALL_DIGITS)


def estimate(value: float, stderr: float | None) -> str:
    """As far as the second digit of its standard error."""
    if not stderr:
        return number(value, 6)
    digits = digits_to_tell(value, stderr, 2)
    text = number(value, digits)
    return text if "e" in text or abs(value) >= 10**digits / 2 else f"{value:#.{digits}g}".removesuffix(".")


def parameter_digits(parameter: Parameter, gains: Gains | None) -> int:
    """Enough to tell apart the sides of a pair, even for a small change of a large number."""
    step = (parameter.scale or 1.0) * min(gains.c if gains else 1.0, 1.0)
    size = max(abs(edge or 0.0) for edge in (parameter.start, parameter.low, parameter.high))
    return max(digits_to_tell(1.0 if parameter.log else size, step, 4), 5)


def interval(ends: list[float]) -> str:
    """With digits enough to tell its ends apart."""
    low, high = ends
    digits = max(digits_to_tell(max(abs(low), abs(high)), high - low, 2), 3)
    return " to ".join(
        number(end, digits) if abs(end) < limits.LARGEST_NUMBER else "∞" if end > 0 else "-∞" for end in ends
    )


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
