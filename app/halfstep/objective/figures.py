"""An outcome as far as it is known: at one point, or at many. NaN stands for whatever cannot be said."""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halfstep.arrays import Z95, Mask, Vector


class Figure(NamedTuple):
    value: float
    stderr: float
    low: float  # with `high`, a 95% interval
    high: float

    @classmethod
    def around(cls, value: float, stderr: float, critical: float) -> "Figure":
        return cls(value, stderr, value - critical * stderr, value + critical * stderr)

    def negated(self) -> "Figure":
        return Figure(-self.value, self.stderr, -self.high, -self.low)

    def missing(self, match: float) -> "Figure":
        """Its distance from that number."""
        ends = self.low - match, match - self.high
        return Figure(abs(self.value - match), self.stderr, max(*ends, 0.0), -min(ends))

    def chance_between(self, low: float, high: float) -> float:
        """Each half of the interval is taken as half of a normal."""

        def below(limit: float) -> float:
            reach = self.high - self.value if limit > self.value else self.value - self.low
            return math.erfc(Z95 * (self.value - limit) / (reach or sys.float_info.min) / 2**0.5) / 2

        return below(high) - below(low)


@dataclass(frozen=True, slots=True)
class Figures:
    value: Vector
    stderr: Vector
    low: Vector
    high: Vector
    noise: Vector  # the standard deviation of one reading there

    @classmethod
    def between(cls, value: Vector, low: Vector, high: Vector, noise: Vector) -> "Figures":
        """With the standard error that the interval implies."""
        return cls(value, (high - low) / (2 * Z95), low, high, noise)

    def __getitem__(self, row: int) -> Figure:
        return Figure(*(float(column[row]) for column in (self.value, self.stderr, self.low, self.high)))

    def rows(self, chosen: Mask) -> "Figures":
        return Figures(*(getattr(self, name)[chosen] for name in self.__slots__))

    def negated(self) -> "Figures":
        return Figures(-self.value, self.stderr, -self.high, -self.low, self.noise)

    def where(self, chosen: Mask, others: "Figures") -> "Figures":
        return Figures(*(np.where(chosen, getattr(self, name), getattr(others, name)) for name in self.__slots__))
