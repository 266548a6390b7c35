"""Numbers as a person wants to read them, with the digits that the command line gives them too."""

from halfstep.validation import joined
from halfstep_client._common.digits import interval as _interval
from halfstep_client._common.digits import number, rounded

__all__ = ["chance", "counted", "duration", "interval", "is_typed", "joined", "number", "rounded", "typed"]

_MOST_TYPED = 12  # digits


def interval(low: float, high: float, stderr: float | None = None) -> str:
    """With the digits of the estimate that it belongs to, or else with the first digit of its half width."""
    uncertainty = stderr or 10 * (high / 2 - low / 2)
    ends = rounded(low, uncertainty), rounded(high, uncertainty)
    return _interval(low, high) if ends[0] == ends[1] or not uncertainty < 1e100 else " to ".join(ends)


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def is_typed(value: float) -> bool:
    """As opposed to computed, like the middle of a log scale."""
    return float(f"{value:.{_MOST_TYPED}g}") == value


def typed(value: float) -> str:
    """All the digits that someone gave, but only a few of a computed number."""
    return number(value, _MOST_TYPED if is_typed(value) else 6)


def duration(seconds: float) -> str:
    for size, word in ((86_400, "day"), (3600, "hour"), (60, "minute"), (1, "second")):
        if seconds % size == 0:
            return counted(int(seconds // size), word)
    return f"{number(seconds)} seconds"


def chance(probability: float) -> str:
    """Never 0% or 100%, which no measurement can show."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"
