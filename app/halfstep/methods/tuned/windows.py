"""Short lists of recent numbers, newest first."""

from collections.abc import Sequence
from typing import TypeAlias

Window: TypeAlias = tuple[float, ...]


def pushed(window: Window, newest: Sequence[float], size: int) -> Window:
    return (*newest, *window)[:size]


def clipped(number: float, low: float, high: float) -> float:
    return min(max(number, low), high)
