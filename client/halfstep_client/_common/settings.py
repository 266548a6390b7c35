"""A parameter's setting with the digits that can be set and are known. Without its study, `parameter` is None."""

import math
from typing import Any

from halfstep_client._common.choices import written
from halfstep_client._common.digits import interval, number, rounded
from halfstep_client._common.fields import field_of

_ALL_DIGITS, _TYPED_DIGITS = 15, 10
_LARGEST_STEPPED = 1e10
_AT_A_PEAK, _ON_A_SLOPE = 0.1, 0.01  # the most uncertainty that rounding goes by, in scales


def is_held(parameter: Any) -> bool:
    return (low := field_of(parameter, "low")) is not None and low == field_of(parameter, "high")


def is_given(parameter: Any, value: float) -> bool:
    """A step, a bound, the context or a start that was typed keeps its digits."""
    is_typed = value == field_of(parameter, "start") and float(f"{value:.{_TYPED_DIGITS}g}") == value
    is_bound = value in (field_of(parameter, "low"), field_of(parameter, "high"))
    return is_typed or is_bound or any(field_of(parameter, field) for field in ("step", "integer", "context"))


def scale_at(parameter: Any, value: float) -> float:
    """In the parameter's own unit, or 0."""
    return float(field_of(parameter, "scale", 0) * (abs(value) if field_of(parameter, "log") else 1))


def uncertainty_of(best: Any, name: str, parameter: Any) -> float:
    """A wide interval does not mean that any setting in it would do, least of all beside a limit or a set value."""
    scale, ends = scale_at(parameter, best.params[name]), field_of(best, "intervals", {}).get(name)
    if not ends:
        return scale * _ON_A_SLOPE
    is_on_a_slope = field_of(best, "constraints") or field_of(best, "probability_within") is not None
    most = scale * (_ON_A_SLOPE if is_on_a_slope else _AT_A_PEAK) or (abs(best.params[name]) if ends[0] > 0 else 0)
    return float(min((ends[1] - ends[0]) / 2, most or math.inf))


def within_bounds(parameter: Any, value: float, uncertainty: float) -> str:
    low, high = field_of(parameter, "low", -math.inf), field_of(parameter, "high", math.inf)
    texts = (rounded(value, uncertainty / 10**more) for more in range(_ALL_DIGITS))
    return next((text for text in texts if low <= float(text) <= high), number(value, _ALL_DIGITS))


def setting_interval(parameter: Any, low: float, high: float) -> str:
    """The ends of one that moves in steps lie on them."""
    is_stepped = any(field_of(parameter, field) for field in ("step", "integer")) and max(-low, high) < _LARGEST_STEPPED
    return f"{number(low, _TYPED_DIGITS)} to {number(high, _TYPED_DIGITS)}" if is_stepped else interval(low, high)


def setting(best: Any, name: str, parameter: Any = None) -> str:
    value = best.params[name]
    if field_of(parameter, "choices") or name in field_of(best, "choices", ()) or isinstance(value, str | bool):
        return written(value)
    if is_given(parameter, value):
        return number(value, _ALL_DIGITS)
    return within_bounds(parameter, value, uncertainty_of(best, name, parameter))
