"""Between the user's units and a method's coordinates, one parameter at a time."""

from collections.abc import Sequence

import numpy as np

from halfstep.arrays import Box, Vector, clip, largest
from halfstep.space.parameters import Parameter


class Coordinates:
    """(value − start)/scale, or ln(value/start)/scale with `log`. A periodic one counts on through every turn."""

    def __init__(self, free: Sequence[Parameter], bounds: Box) -> None:
        self.start = np.array([parameter.start_x for parameter in free], float)
        self.scale = np.array([parameter.scale for parameter in free], float)
        self._log = np.flatnonzero([parameter.log for parameter in free])
        self._max_step = np.array([parameter.max_step or np.inf for parameter in free])
        self._turning = np.flatnonzero([parameter.periodic for parameter in free])
        self._seam = bounds[0][self._turning], bounds[1][self._turning]
        self.period = np.full(len(free), np.inf)
        self.period[self._turning] = (self._seam[1] - self._seam[0]) / self.scale[self._turning]

        self.least, self.most = bounds[0].copy(), bounds[1].copy()
        self.least[self._turning], self.most[self._turning] = -np.inf, np.inf
        open_below = self._log[self.least[self._log] <= 0]
        self.least[open_below] = np.finfo(float).smallest_subnormal
        self.low, self.high = self.scaled(self.least), self.scaled(self.most)
        self.low[open_below] = -np.inf
        self.bounded = bool(np.isfinite([self.low, self.high]).any())
        self.slowed = bool(np.isfinite(self._max_step).any())
        self.periodic = bool(self._turning.size)
        self._clear = self._clearance()

    def _clearance(self) -> float:
        """How far every coordinate can go from the start before a bound matters."""
        clear = 0.999 * float(np.minimum(-self.low, self.high).min(initial=np.inf))
        with np.errstate(all="ignore"):
            below, above = self.unbounded(np.outer([-clear, clear], np.ones(self.start.size)))
        return clear if (below >= self.least).all() and (above <= self.most).all() else 0.0

    def scaled(self, values: Vector) -> Vector:
        with np.errstate(over="ignore"):
            x = values - self.start
            if self._log.size:
                x[..., self._log] = np.log(values[..., self._log]) - np.log(self.start[self._log])
            return np.asarray(x / self.scale)

    def scaled_one(self, place: int, values: Vector) -> Vector:
        """Of one parameter, to the same last bit."""
        moved = np.log(values) - np.log(self.start[place]) if place in self._log else values - self.start[place]
        return np.asarray(moved / self.scale[place])

    def unbounded(self, x: Vector) -> Vector:
        values: Vector = self.start + x * self.scale
        if self._log.size:
            with np.errstate(over="ignore"):
                grown = self.start[self._log] * np.exp((x * self.scale)[..., self._log])
            values[..., self._log] = np.maximum(grown, np.finfo(float).smallest_subnormal)
        return values

    def unscaled(self, x: Vector) -> Vector:
        """Within the bounds."""
        values = self.unbounded(x)
        if self.bounded and not largest(x) < self._clear:  # rounding must neither cross a bound nor miss it
            values = clip(values, self.least, self.most)
            np.putmask(values, x <= self.low, self.least)
            np.putmask(values, x >= self.high, self.most)
        return values

    def reach(self, x: Vector) -> Box:
        """The bounds, narrowed to `max_step` around x, in the user's units."""
        values = self.unscaled(x)
        return np.maximum(self.least, values - self._max_step), np.minimum(self.most, values + self._max_step)

    def chained(self, gradient: Vector, x: Vector) -> Vector:
        """The chain rule: from derivatives by the values to derivatives by the coordinates."""
        scaled = gradient * self.scale
        scaled[..., self._log] *= self.unscaled(x)[self._log]
        return np.asarray(scaled)

    def turns(self, points: Vector, near: Vector) -> Vector:
        """The whole periods by which the points lie beyond `near`, as a length in each coordinate."""
        apart, period = points - near, self.period[self._turning]
        turns = np.zeros(apart.shape)
        turns[..., self._turning] = period * np.round(apart[..., self._turning] / period)
        return turns

    def within_seam(self, values: Vector) -> Vector:
        """With each periodic value in [low, high). One that lies there already keeps its last bit."""
        (low, high), given, values = self._seam, values[self._turning], values.copy()
        turned = low + (given - low) % (high - low)
        values[self._turning] = np.where((low <= given) & (given < high), given, np.where(turned >= high, low, turned))
        return values
