"""Axes, and paths in a box of 1000 by 1000 that the browser stretches to fit."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from halfstep.arrays import Mask, Vector
from halfstep.formats.digits import digits_to_tell
from halfstep_client._common.digits import number

_LONGEST_LABEL = 8
_TINY = 1e-300
_TIME_STEPS = {
    "s": (1, (1, 2, 5, 10, 20, 30)),
    "min": (60, (1, 2, 5, 10, 20, 30)),
    "h": (3600, (1, 2, 3, 6, 12)),
    "d": (86_400, (1, 2, 5, 10, 20, 50, 100, 200, 500, 10_000)),
}


class Tick(NamedTuple):
    at: float  # percent of the way along its axis
    label: str


@dataclass(frozen=True, slots=True)
class ChartAxis:
    low: float  # with `log`, both ends are powers of ten
    high: float
    log: bool = False

    @classmethod
    def around(cls, values: ArrayLike, *, log: bool = False, margin: float = 0.06) -> Self:
        placed = _scaled(values, log)
        low, high = float(placed.min()), float(placed.max())
        size = max(abs(low), abs(high))
        if high - low <= max(size * 1e-14, _TINY):
            room = 0.5 if log or size < _TINY else size / 10
        else:
            room = (high - low) * margin
        return cls(low - room, high + room, log)

    def share(self, values: ArrayLike) -> Vector:
        """0 at the low end and 1 at the high one."""
        with np.errstate(over="ignore"):
            return (_scaled(values, self.log) - self.low) / (self.high - self.low)

    def holds(self, values: ArrayLike) -> Mask:
        return np.asarray(np.abs(self.share(values) - 0.5) <= 0.5 + 1e-9)

    def spaced(self, count: int) -> Vector:
        """Evenly, from end to end."""
        places = np.linspace(self.low, self.high, count)
        return np.asarray(10**places if self.log else places)

    def percent(self, value: float) -> float:
        return round(100 * float(self.share(value).clip(0, 1)), 2)

    def ticks(self, most: int = 5) -> tuple[list[Tick], str]:
        """Round values, and an offset to add to them all where their labels would be too long."""
        if self.log and self.high - self.low >= 2:
            powers, _ = _round_values(self.low, min(self.high, 308), most, least=1)
            return [Tick(self.percent(10**power), number(10**power, 1)) for power in powers], ""
        low, high = (10**self.low, 10**self.high) if self.log else (self.low, self.high)
        values, step = _round_values(low, high, most)
        if self.log and self.high - self.low >= 0.8:
            firsts = (1, 2, 5) if 3 * (self.high - self.low) <= most else (1, 3)
            rounds = (first * 10.0 ** (math.floor(self.low) + up) for up in range(3) for first in firsts)
            values, step = [value for value in rounds if low <= value <= high], low / 10
        offset = values[0] if any(len(_label(value, step)) > _LONGEST_LABEL for value in values) else 0.0
        ticks = [Tick(self.percent(value), _label(value - offset, step)) for value in values]
        return ticks, _label(offset, step) if offset else ""

    def whole_ticks(self, most: int = 5) -> list[Tick]:
        values, step = _round_values(self.low, self.high, most, least=1)
        unit, suffix = (1e6, "M") if step >= 1e6 else (1e3, "k") if step >= 1e3 else (1, "")
        return [Tick(self.percent(value), f"{value / unit:.0f}{suffix}" if value else "0") for value in values]

    def time_ticks(self, most: int = 4) -> list[Tick]:
        """For seconds before a moment, which is 0."""
        steps = ((unit, seconds, step) for unit, (seconds, steps) in _TIME_STEPS.items() for step in steps)
        unit, seconds, step = next(
            (one for one in steps if one[1] * one[2] * most > self.high - self.low), ("d", 86_400, 10**6)
        )
        counts = range(math.ceil(max(-self.high, 0) / seconds / step) * step, int(-self.low / seconds) + 1, step)
        return [Tick(self.percent(-count * seconds), f"−{count} {unit}" if count else "latest") for count in counts]

    def levels(self, most: int) -> list[tuple[float, str]]:
        """Round values within it, each with its label."""
        values, step = _round_values(self.low, self.high, most)
        return [(value, _label(value, step)) for value in values if self.low < value < self.high]


def _scaled(values: ArrayLike, log: bool) -> Vector:
    array = np.asarray(values, float)
    return np.log10(np.maximum(array, _TINY)) if log else array


def _label(value: float, step: float) -> str:
    return number(value, digits_to_tell(value * (1 + 1e-9), step * (1 + 1e-9)))


def _round_values(low: float, high: float, most: int, least: float = _TINY) -> tuple[list[float], float]:
    rough = max((high - low) / (most + 1), least)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * times for times in (1, 2, 5, 10, 20) if unit * times >= rough)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)], step


def _points(across: ChartAxis, up: ChartAxis, x: ArrayLike, y: ArrayLike) -> list[str]:
    columns, rows = 1000 * across.share(x).clip(0, 1), 1000 * (1 - up.share(y).clip(0, 1))
    return [f"{column:.1f} {row:.1f}" for column, row in zip(columns.tolist(), rows.tolist(), strict=True)]


def dots(across: ChartAxis, up: ChartAxis, x: ArrayLike, y: ArrayLike) -> str:
    """Strokes of almost no length: their round caps stay round however the box is stretched."""
    return "".join(f"M{point}h.01" for point in _points(across, up, x, y))


def line(across: ChartAxis, up: ChartAxis, x: ArrayLike, y: ArrayLike) -> str:
    points = _points(across, up, x, y)
    return f"M{'L'.join(points)}h.01" if points else ""


def band(across: ChartAxis, up: ChartAxis, x: Vector, low: Vector, high: Vector) -> str:
    points = _points(across, up, np.r_[x, x[::-1]], np.r_[low, high[::-1]])
    return f"M{'L'.join(points)}Z" if points else ""
