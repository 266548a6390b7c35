"""The linear constraints as the methods meet them: in scaled coordinates, beside parameters that are not tied."""

from collections.abc import Sequence

import numpy as np

from halfstep.arrays import Box, Mask, Matrix, Vector, clip
from halfstep.space.coordinates import Coordinates
from halfstep.space.domain import Linear
from halfstep.space.inequalities import Inequalities
from halfstep.space.parameters import Parameter
from halfstep.space.polytope import MARGIN, ROUNDING, Polytope
from halfstep.space.rounding import Rounding

_FARTHEST = 1e6  # coordinates beyond the box: from farther away a projection loses its digits, and gains nothing
_WIDEST_LOG = 0.99  # of its value, for half of a pair


class Ties:
    """Each method is given what the bounds and steps alone would allow, and changes only the tied parameters."""

    def __init__(self, free: Sequence[Parameter], inequalities: Inequalities, coordinates: Coordinates) -> None:
        self._coordinates, self._tied = coordinates, inequalities.tied
        self._polytope = Polytope(free, inequalities)
        self._rounding = Rounding(self._polytope)

    def _values(self, x: Vector) -> Vector:
        return self._coordinates.unscaled(x)[..., self._tied]

    def _with(self, x: Vector, values: Vector) -> Vector:
        """x, with these values for the tied parameters."""
        everything = self._coordinates.unscaled(x)
        everything[..., self._tied] = values
        x = x.copy()
        x[..., self._tied] = self._coordinates.scaled(everything)[..., self._tied]
        return x

    def _target(self, goal: Vector, clipped: Vector, unit: Vector) -> Vector:
        """The goal in the user's units. How far it lies beyond a bound decides which point is nearest."""
        beyond = (goal - clipped)[self._tied]
        return self._values(clipped) + beyond * unit / max(float(np.abs(beyond).max()) / _FARTHEST, 1.0)

    def keeps(self, points: Matrix, tolerance: float = ROUNDING, margin: float = 0.0) -> Mask:
        with np.errstate(all="ignore"):
            return self._polytope.keeps(self._values(points), tolerance, margin)

    def admitted(self, x: Vector) -> Vector:
        """x, or the nearest point inside if a change of the study has left it outside."""
        return x if self.keeps(x) else self.nearest(x, (self._coordinates.low, self._coordinates.high), None)

    def nearest(self, goal: Vector, box: Box, origin: Vector | None, widths: Vector | None = None) -> Vector:
        """If nothing is found, the tied parameters stay at the origin of the move, or else at the start."""
        clipped, polytope = clip(goal, *box), self._polytope
        unclipped = np.array_equal(clipped[self._tied], goal[self._tied])
        if not np.isfinite(goal).all() or (unclipped and self.keeps(goal, margin=MARGIN / 2)):
            return clipped  # if it is not finite, the rules see that the study has diverged
        with np.errstate(all="ignore"):
            unit = polytope.unit(self._values(clipped if origin is None else origin))
            measure = unit if widths is None else unit * widths[self._tied] / widths[self._tied].max()
            found = polytope.nearest(
                self._target(goal, clipped, unit), measure, (self._values(box[0]), self._values(box[1]))
            )
        if found is None:
            found = polytope.start if origin is None else self._values(origin)
        return clip(self._with(clipped, found), *box)

    def snap(self, x: Vector, snapped: Vector, low: Vector, high: Vector) -> Vector:
        return snapped if self.keeps(snapped) else self._with(snapped, self._snapped(x, low, high))

    def kept(self, x: Vector, values: Vector) -> Vector:
        """The values of x, mended if rounding them or the method itself has broken a constraint."""
        with np.errstate(all="ignore"):
            if not self._polytope.keeps(values[self._tied]):
                values[self._tied] = self._snapped(x, self._coordinates.low, self._coordinates.high)
            values[self._tied] = self._polytope.without_dust(values[self._tied])
        return values

    def _snapped(self, x: Vector, low: Vector, high: Vector) -> Vector:
        with np.errstate(all="ignore"):
            clipped = clip(x, low, high)
            unit = self._polytope.unit(values := self._values(clipped))
            least, most = np.where((low == high)[self._tied], values, self._polytope.bounds)
            return self._rounding.snap(self._target(x, clipped, unit), unit, (least, most))

    def pair(self, x: Vector, offset: Vector, in_box: Matrix) -> Matrix:
        polytope, own = self._polytope, offset[self._tied]
        if own.all() and self.keeps(in_box, margin=MARGIN / 2).all():
            return in_box
        with np.errstate(all="ignore"):
            middle, (least, most) = self._values(x), self._coordinates.reach(x)
            unit = polytope.unit(middle)
            # middle·(1 ± tanh h) are in the ratio e^2h, as the sides on a log scale should be.
            half = np.where(polytope.log, middle * _WIDEST_LOG * np.tanh(own * unit / middle / _WIDEST_LOG), own * unit)
            return self._with(in_box, self._rounding.pair(middle, half, unit, (least[self._tied], most[self._tied])))

    def linear(self, x: Vector) -> Linear:
        polytope, x = self._polytope, clip(x, self._coordinates.low, self._coordinates.high)
        values, rows = self._values(x), np.zeros((len(polytope.rows), x.size))
        rows[:, self._tied] = polytope.rows * polytope.unit(values)
        lengths, shift = np.hypot.reduce(rows, axis=1, initial=0.0), rows @ x - polytope.rows @ values
        return Linear(rows / lengths[:, None], (polytope.low + shift) / lengths, (polytope.high + shift) / lengths)
