"""The values that a parameter with a `step`, or an integer, can take."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from halfstep.arrays import Box, Vector
from halfstep.space.parameters import STEP_SLACK, Parameter

_EXACT = 2.0**53


def whole(x: Vector) -> Vector:
    return np.floor(x + 0.5)


def _decimals(number: float) -> int:
    return max(-int(Decimal(repr(number)).normalize().as_tuple().exponent), 0)


class Grid:
    """value = origin + index·step, in the user's units. For a continuous parameter the index is the value.

    A periodic parameter's steps begin anew with each turn, so the last one before the seam may be shorter.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.on = np.array([one.grid is not None for one in parameters], bool)
        self.used = bool(self.on.any())
        self._plain = all(one.step is None for one in parameters)  # integers at most, which are their own index
        grids = [one.grid or (0.0, 1.0) for one in parameters]
        self._origin, self.step = np.array(grids, float).reshape(-1, 2).T.copy()
        stepped = np.array([one.step is not None for one in parameters], bool)
        self._rounding = np.where(stepped, 4 * np.finfo(float).eps, 0.0)
        self._short = np.flatnonzero(stepped)
        self._power = 10.0 ** np.array([min(max(map(_decimals, grids[index])), 300) for index in self._short.tolist()])
        self._turning = np.flatnonzero([one.periodic and one.step is not None for one in parameters])
        self._period = np.array([np.ptp(parameters[index].bounds) for index in self._turning.tolist()])
        self._count = np.ceil(self._period / self.step[self._turning] - STEP_SLACK)  # values in one turn
        self._last = self._period / self.step[self._turning] - (self._count - 1)  # the step over the seam, in steps

    def index(self, values: Vector) -> Vector:
        if self._plain:
            return values
        index: Vector = (values - self._origin) / self.step
        if self._turning.size:
            turn, steps = np.divmod(index[..., self._turning], self._count - 1 + self._last)
            beyond = np.maximum(steps - (self._count - 1), 0)
            index[..., self._turning] = turn * self._count + steps - beyond + beyond / self._last
        return index

    def value(self, index: Vector) -> Vector:
        """Whole indices give the short decimals that a person would write."""
        if self._plain:
            return index
        values: Vector = self._origin + index * self.step
        if self._turning.size:
            turn, steps = np.divmod(index[..., self._turning], self._count)
            beyond = np.maximum(steps - (self._count - 1), 0) * (1 - self._last)
            values[..., self._turning] = (
                self._origin[self._turning] + turn * self._period + (steps - beyond) * self.step[self._turning]
            )
        long, at = values[..., self._short], index[..., self._short]
        fits = (np.abs(long) < _EXACT / self._power) & (at == np.floor(at))
        values[..., self._short] = np.where(
            fits, np.round(np.where(fits, long, 0) * self._power) / self._power + 0.0, long
        )
        return values

    def rounded(self, values: Vector) -> Vector:
        return np.where(self.on, self.value(whole(self.index(values))), values) if self.used else values

    def indices_within(self, box: Box) -> Box:
        """The first and last whole index. Rounding may have left an edge a little short of one."""
        if self._plain:
            return np.ceil(box[0] - STEP_SLACK), np.floor(box[1] + STEP_SLACK)
        first, last = (np.where(np.isinf(edge), edge, self.index(np.where(np.isinf(edge), 0, edge))) for edge in box)
        return np.ceil(first - self.slack(box[0])), np.floor(last + self.slack(box[1]))

    def slack(self, values: Vector) -> Vector:
        """How far from a whole number the index of a value on the grid may come out."""
        size = np.where(np.isfinite(values), np.abs(values), 0) + np.abs(self._origin)
        return np.asarray(STEP_SLACK + self._rounding * size / self.step)
