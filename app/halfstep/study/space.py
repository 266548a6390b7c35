"""Units and bounds: between the user's parameters and a method's scaled coordinates."""

from collections.abc import Sequence

import numpy as np

from halfstep import limits
from halfstep.methods.base import Matrix, Vector
from halfstep.study.specification import Parameter


def _clip(x: Vector, low: Vector, high: Vector) -> Vector:
    return np.minimum(np.maximum(x, low), high)  # several times quicker than np.clip on short vectors


def _whole(x: Vector) -> Vector:
    return np.floor(x + 0.5)


class Space:
    """The methods' `Domain`. A free parameter's coordinate is (x − start)/scale, or ln(x/start)/scale with `log`."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.names = [parameter.name for parameter in parameters]
        self.free = np.flatnonzero([not parameter.fixed for parameter in parameters])
        self._integers = [index for index, parameter in enumerate(parameters) if parameter.integer]
        self._starts = np.array([parameter.start for parameter in parameters], float)
        free = [parameters[index] for index in self.free.tolist()]
        self.integer = np.array([parameter.integer for parameter in free])
        self._start = self._starts[self.free]
        self._scale = np.array([parameter.scale for parameter in free], float)
        self._log = np.flatnonzero([parameter.log for parameter in free])
        self._max_step = np.array([parameter.max_step or np.inf for parameter in free])
        self._least, self._most = np.array([parameter.bounds for parameter in free], float).T.copy()
        self._least[self._log] = np.maximum(self._least[self._log], np.finfo(float).smallest_subnormal)
        self.low, self.high = self._scaled(self._least), self._scaled(self._most)
        self.low[[parameter.log and not parameter.integer and parameter.low is None for parameter in free]] = -np.inf
        self._bounded = bool(np.isfinite([self.low, self.high]).any())
        self._stepped = bool(np.isfinite(self._max_step).any())
        self._rounded = bool(self.integer.any())

    def _scaled(self, values: Vector) -> Vector:
        with np.errstate(over="ignore"):
            x = values - self._start
            if self._log.size:
                x[self._log] = np.log(values[self._log]) - np.log(self._start[self._log])
            return np.asarray(x / self._scale)

    def _unscaled(self, x: Vector) -> Vector:
        values: Vector = self._start + x * self._scale
        if self._log.size:
            with np.errstate(over="ignore"):
                grown = self._start[self._log] * np.exp((x * self._scale)[self._log])
            values[self._log] = np.maximum(grown, self._least[self._log])
        if self._bounded:  # rounding must neither cross a bound nor miss it
            values = _clip(values, self._least, self._most)
            np.copyto(values, self._least, where=x <= self.low)
            np.copyto(values, self._most, where=x >= self.high)
        return values

    def _reach(self, x: Vector) -> tuple[Vector, Vector]:
        """The bounds, narrowed to `max_step` around x, in the user's units."""
        values = self._unscaled(x)
        return np.maximum(self._least, values - self._max_step), np.minimum(self._most, values + self._max_step)

    def _box(self, x: Vector) -> tuple[Vector, Vector]:
        if not self._stepped:
            return self.low, self.high
        least, most = self._reach(x)
        return self._scaled(least), self._scaled(most)

    def move(self, x: Vector, goal: Vector) -> Vector:
        return _clip(goal, *self._box(x)) if self._bounded or self._stepped else goal

    def snap(self, x: Vector) -> Vector:
        x = _clip(x, self.low, self.high)
        if not self._rounded:
            return x
        return np.where(self.integer, self._scaled(np.where(self.integer, _whole(self._unscaled(x)), self._start)), x)

    def grain(self, x: Vector) -> Vector:
        if not self._rounded:
            return np.zeros(x.size)
        return np.where(self.integer, self._scaled(self._unscaled(x) + 1) - x, 0.0)

    def pair(self, x: Vector, offset: Vector) -> Matrix:
        if not (self._bounded or self._stepped or self._rounded):
            return np.array([x + offset, x - offset])
        low, high = self._box(x)
        half = np.minimum(np.abs(offset), (high - low) / 2)
        middle = _clip(x, low + half, high - half)
        under, over = np.maximum(middle - half, low), np.minimum(middle + half, high)
        if self._rounded:
            under, over = np.where(self.integer, self._whole_pair(x, under, over), (under, over))
        return np.where(offset > 0, (over, under), (under, over))

    def _whole_pair(self, x: Vector, under: Vector, over: Vector) -> Matrix:
        """Both sides rounded. Where they would meet, the two whole numbers around x take their place."""
        least, most = self._reach(x)
        least, most = np.ceil(least - 1e-9), np.floor(most + 1e-9)
        first, second = (_clip(_whole(self._unscaled(side)), least, most) for side in (under, over))
        below = _clip(np.floor(self._unscaled(x)), least, most - 1)
        sides = np.where(first < second, (first, second), (below, below + 1))
        return np.array([self._scaled(np.where(self.integer, side, self._start)) for side in sides])

    def to_user(self, x: Vector, *, rounded: bool = True) -> Vector:
        """All the parameters, the fixed ones too, in the user's units."""
        values = self._unscaled(x)
        if rounded and self._rounded:
            values = np.where(self.integer, _whole(values), values)
        if values.size == self._starts.size:
            return values
        everything = self._starts.copy()
        everything[self.free] = values
        return everything

    def listed(self, point: Vector) -> list[float]:
        """A rounded point in the user's units, with Python integers for the integer parameters."""
        values: list[float] = point.tolist()
        for index in self._integers:
            values[index] = int(values[index])
        return values

    def named(self, values: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.names, values, strict=True))

    def scaled_gradient(self, gradient: Vector, x: Vector) -> Vector:
        """The chain rule, from a gradient in the user's units."""
        scaled = gradient[self.free] * self._scale
        scaled[self._log] *= self._unscaled(x)[self._log]
        return np.asarray(scaled)

    def holds(self, x: Vector) -> bool:
        """Whether x is still made of usable numbers, in both units."""
        return bool(np.abs(x).max() < np.inf and np.abs(self._unscaled(x)).max() <= limits.LARGEST_NUMBER)
