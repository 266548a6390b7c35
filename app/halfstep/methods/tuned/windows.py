"""Short lists of recent numbers, newest first, and statistics that one stray number cannot spoil."""

from collections.abc import Sequence
from typing import TypeAlias

Window: TypeAlias = tuple[float, ...]


def pushed(window: Window, newest: Sequence[float], size: int) -> Window:
    return (*newest, *window)[:size]


def winsorized(numbers: Sequence[float]) -> list[float]:
    """With the largest held to twice the size of the second largest."""
    if len(numbers) < 2:
        return list(numbers)
    limit = 2 * sorted(map(abs, numbers))[-2]
    return [clipped(number, -limit, limit) for number in numbers]


def clipped(number: float, low: float, high: float) -> float:
    return min(max(number, low), high)
