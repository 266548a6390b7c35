"""Numbers and choices as a person wants to read them, with the digits that the command line gives them too."""

from collections.abc import Mapping, Sequence

from halfstep.space.choices import Choice, Combination, written
from halfstep.space.parameters import Parameter
from halfstep.validation import joined
from halfstep_client._common.digits import counted, number, rounded
from halfstep_client._common.digits import interval as _interval

__all__ = ["counted", "interval", "joined", "number", "rounded", "written"]

_MOST_TYPED = 12  # digits
_MOST_NAMED = 8  # choices in a sentence
_TIMES = ((86_400, "day"), (3600, "hour"), (60, "minute"), (1, "second"))


def interval(low: float, high: float, stderr: float | None = None) -> str:
    """With the digits of the estimate that it belongs to, or else with the first digit of its half width."""
    uncertainty = stderr or 10 * (high / 2 - low / 2)
    ends = rounded(low, uncertainty), rounded(high, uncertainty)
    return _interval(low, high) if ends[0] == ends[1] or not uncertainty < 1e100 else " to ".join(ends)


def is_typed(value: float) -> bool:
    """As opposed to computed, like the middle of a log scale."""
    return float(f"{value:.{_MOST_TYPED}g}") == value


def typed(value: float) -> str:
    """All the digits that someone gave, but only a few of a computed number."""
    return number(value, _MOST_TYPED if is_typed(value) else 6)


def setting(parameter: Parameter, value: float, digits: int) -> str:
    """Of a number in `x`, which for a choice may be only its index."""
    return menu.label(menu.choice(value)) if (menu := parameter.menu) else number(value, digits)


def stated(values: Mapping[str, Choice], parameters: Sequence[Parameter]) -> str:
    """As in "room = 21 °C and substrate = B"."""
    given = ((one, values[one.name]) for one in parameters if one.name in values)
    texts = [(one, one.menu.label(value) if one.menu else typed(float(value))) for one, value in given]
    return joined([f"{one.name} = {text} {one.unit}".rstrip() for one, text in texts], _MOST_NAMED)


def condition(combination: Combination) -> str:
    """As in "base is NaH and solvent is DMF or water"."""
    parts = []
    for name, choices in combination.items():
        more = [f"one of {len(choices) - _MOST_NAMED:,} more"] if choices[_MOST_NAMED:] else []
        parts.append(f"{name} is " + " or ".join([*map(written, choices[:_MOST_NAMED]), *more]))
    return " and ".join(parts)


def duration(seconds: float, grouped: bool = True) -> str:
    """For a field, it must not be `grouped`, since the comma might mark decimals."""
    for size, word in _TIMES:
        if seconds % size == 0:
            return counted(int(seconds // size), word).replace(",", "," * grouped)
    return f"{number(seconds)} seconds"


def roughly(seconds: float) -> str:
    """In the largest unit of which there are two."""
    size, word = next((one for one in _TIMES if seconds >= 2 * one[0]), _TIMES[-1])
    return counted(round(seconds / size), word)


def chance(probability: float) -> str:
    """Never 0% or 100%, which no measurement can show."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"
