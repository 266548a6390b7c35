"""Where a study's points may lie, for the methods in their coordinates and for the rules in the user's units."""

from collections.abc import Mapping, Sequence

import numpy as np

from halfstep import caps
from halfstep.arrays import Box, Mask, Matrix, Vector, clip
from halfstep.errors import InvalidInputError
from halfstep.space.coordinates import Coordinates
from halfstep.space.domain import Linear
from halfstep.space.grid import Grid, whole
from halfstep.space.inequalities import TYPING, Inequalities, is_broken
from halfstep.space.parameters import Parameter
from halfstep.space.relations import parse
from halfstep.space.ties import Ties
from halfstep.validation import nearest_parameter, shown

_WIDEST_TURN = 1 / 4  # of a period, for half of a pair: beyond it, the sides approach each other from behind


class Space:
    """The methods' `Domain`. Each parameter is first looked at alone, and then the tied ones together."""

    def __init__(self, parameters: Sequence[Parameter], texts: Sequence[str] = ()) -> None:
        self._parameters, self._texts = parameters, texts
        self.names = [parameter.name for parameter in parameters]
        self.free = np.flatnonzero([not parameter.fixed for parameter in parameters])
        self.starts = np.array([parameter.start for parameter in parameters], float)
        self._logarithmic = {parameter.name for parameter in parameters if parameter.log}
        self._integers = [index for index, parameter in enumerate(parameters) if parameter.integer]
        free, inequalities = [parameters[index] for index in self.free.tolist()], Inequalities.of(parameters, texts)
        assert inequalities is not None  # the specification has been checked
        self._coordinates = coordinates = Coordinates(free, inequalities.bounds)
        self._grid = Grid(free)
        self._ties = Ties(free, inequalities, coordinates) if inequalities.tied.size else None
        self.low, self.high, self.period = coordinates.low, coordinates.high, coordinates.period
        self.integer, self.tied = self._grid.on, np.isin(np.arange(len(free)), inequalities.tied)
        self._boxed = coordinates.bounded or coordinates.slowed

    def reach(self, x: Vector) -> Box:
        if not self._coordinates.slowed:
            return self.low, self.high
        least, most = self._coordinates.reach(x)
        return self._coordinates.scaled(least), self._coordinates.scaled(most)

    def move(self, x: Vector, goal: Vector) -> Vector:
        if self._ties is None:
            return clip(goal, *self.reach(x)) if self._boxed else goal
        x = self._ties.admitted(x)
        return self._ties.nearest(goal, self.reach(x), x)

    def nearest(self, x: Vector, widths: Vector | None = None) -> Vector:
        if self._ties is None:
            return clip(x, self.low, self.high)
        return self._ties.nearest(x, (self.low, self.high), None, widths)

    def snap(self, x: Vector) -> Vector:
        snapped, coordinates = clip(x, self.low, self.high), self._coordinates
        if self._grid.used:
            snapped = np.where(
                self.integer, self._on_grid(whole(self._grid.index(coordinates.unscaled(snapped)))), snapped
            )
        return snapped if self._ties is None else self._ties.snap(x, snapped)

    def _on_grid(self, index: Vector) -> Vector:
        """The coordinates of these indices, where a parameter moves in steps."""
        coordinates = self._coordinates
        values = np.where(self.integer, self._grid.value(index), coordinates.start)
        return coordinates.scaled(clip(values, coordinates.least, coordinates.most))

    def grain(self, x: Vector) -> Vector:
        if not self._grid.used:
            return np.zeros(x.size)
        return np.where(
            self.integer, self._coordinates.scaled(self._coordinates.unscaled(x) + self._grid.step) - x, 0.0
        )

    def pair(self, x: Vector, offset: Vector) -> Matrix:
        if self._ties is None:
            return self._pair_in_box(x, offset)
        x = self._ties.admitted(x)
        return self._ties.pair(x, offset, self._pair_in_box(x, offset))

    def _pair_in_box(self, x: Vector, offset: Vector) -> Matrix:
        if self._coordinates.periodic:
            offset = clip(offset, -_WIDEST_TURN * self.period, _WIDEST_TURN * self.period)
        if not (self._boxed or self._grid.used):
            return np.array([x + offset, x - offset])
        low, high = self.reach(x)
        half = np.minimum(np.abs(offset), (high - low) / 2)
        middle = clip(x, low + half, high - half)
        under, over = np.maximum(middle - half, low), np.minimum(middle + half, high)
        if self._grid.used:
            under, over = np.where(self.integer, self._whole_pair(x, under, over), (under, over))
        return np.where(offset > 0, (over, under), (under, over))

    def _whole_pair(self, x: Vector, under: Vector, over: Vector) -> Matrix:
        """Both sides rounded. Where they would meet, the two steps around x take their place."""
        least, most = self._grid.indices_within(self._coordinates.reach(x))
        at, *ends = (self._grid.index(self._coordinates.unscaled(point)) for point in (x, under, over))
        first, second = (clip(whole(end), least, most) for end in ends)
        below = clip(np.floor(at), least, most - 1)
        return np.array([self._on_grid(side) for side in np.where(first < second, (first, second), (below, below + 1))])

    def linear(self, x: Vector) -> Linear:
        return Linear(np.empty((0, x.size)), np.empty(0), np.empty(0)) if self._ties is None else self._ties.linear(x)

    def inside(self, points: Matrix) -> Mask:
        bounded = np.asarray(((points >= self.low) & (points <= self.high)).all(axis=-1))
        return bounded if self._ties is None else bounded & self._ties.keeps(points, TYPING)

    def wrapped(self, points: Matrix, near: Vector) -> Matrix:
        return points - self._coordinates.turns(points, near) if self._coordinates.periodic else points

    def holds(self, x: Vector) -> bool:
        return bool(np.abs(x).max() < np.inf and np.abs(self._coordinates.unscaled(x)).max() <= caps.LARGEST_NUMBER)

    def to_user(self, x: Vector, *, rounded: bool = True) -> Vector:
        """All the parameters, the fixed ones too, in the user's units. Rounded, it may be handed out."""
        values = self._each_to_user(x, rounded)
        return self._with_fixed(self._ties.kept(x, values) if rounded and self._ties is not None else values)

    def _each_to_user(self, x: Vector, rounded: bool) -> Vector:
        coordinates = self._coordinates
        values = coordinates.unscaled(x)
        if coordinates.periodic:
            values = coordinates.within_seam(values)
        if rounded and self._grid.used:
            values = clip(self._grid.rounded(values), coordinates.least, coordinates.most)
            values = coordinates.within_seam(values) if coordinates.periodic else values
        return values

    def _with_fixed(self, values: Vector) -> Vector:
        if values.size == self.starts.size:
            return values
        everything = self.starts.copy()
        everything[self.free] = values
        return everything

    def interval_end(self, end: Vector, x: Vector) -> Vector:
        """One end of each parameter's own interval around x, which is no point and need not keep a constraint.

        A periodic parameter's may lie beyond the seam, so that the interval still contains what `to_user` makes of x.
        """
        coordinates, half = self._coordinates, self.period / 2
        values = clip(
            self._grid.rounded(coordinates.unscaled(clip(end, x - half, x + half))), coordinates.least, coordinates.most
        )
        if coordinates.periodic:
            shift = coordinates.turns(x, coordinates.scaled(self._each_to_user(x, rounded=True)))
            values = self._grid.rounded(values - shift * coordinates.scale)
        return self._with_fixed(values)

    def from_user(self, points: Matrix, near: Matrix | None = None) -> Matrix:
        """The coordinates of points in the user's units, a row each.

        A periodic parameter's is taken in the turn that is nearest to `near`, which is one point or a row for each.
        """
        scaled = self._coordinates.scaled(points[:, self.free])
        return scaled if near is None else self.wrapped(scaled, near)

    def scaled_gradient(self, gradient: Vector, x: Vector) -> Vector:
        """From a gradient in the user's units."""
        return self._coordinates.chained(gradient[self.free], x)

    def allows(self, point: Vector) -> bool:
        """Whether a point in the user's units may be handed out."""
        return not self.objection(point)

    def objection(self, point: Vector) -> str:
        """Why a point in the user's units may not be handed out, or ''."""
        values = self.named(np.asarray(point, float).tolist())
        parameters = dict(zip(self.names, self._parameters, strict=True))
        for name, value in values.items():
            if objection := parameters[name].objection(value):
                return objection
        for text in self._texts:
            if any(one.terms[0][0] in values and is_broken(one, parameters, values) for one in parse(text)):
                return f"it breaks the constraint {shown(text)}"
        return ""

    def located(self, given: Mapping[str, float], rest: Sequence[float], field: str) -> list[float]:
        """The point that a user has named, with `rest` for the parameters that are left out."""
        point = dict(zip(self.names, rest, strict=True))
        for name, value in given.items():
            if name not in point:
                mend = nearest_parameter(name, self.names)
                raise InvalidInputError(f"{field}: {shown(name)} is not a parameter; {mend}", field=field)
            if value <= 0 and name in self._logarithmic:
                raise InvalidInputError(f"{field}: {shown(name)} is on a log scale; it must be positive", field=field)
            point[name] = value
        return list(point.values())

    def listed(self, point: Vector) -> list[float]:
        """A rounded point in the user's units, with Python integers for the integer parameters."""
        values: list[float] = point.tolist()
        for index in self._integers:
            values[index] = int(values[index])
        return values

    def named(self, values: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.names, values, strict=True))
