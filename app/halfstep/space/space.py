"""Where a study's points may lie, for the methods in their coordinates and for the rules in the user's units."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from halfstep import caps
from halfstep.arrays import Box, Mask, Matrix, Vector, clip
from halfstep.errors import InvalidInputError
from halfstep.space.choices import Choice, Combination
from halfstep.space.combinations import Combinations
from halfstep.space.coordinates import Coordinates
from halfstep.space.domain import Linear
from halfstep.space.features import Features
from halfstep.space.grid import Grid, whole
from halfstep.space.inequalities import TYPING, Inequalities, is_broken
from halfstep.space.menus import Menus
from halfstep.space.parameters import Parameter
from halfstep.space.relations import parse
from halfstep.space.ties import Ties
from halfstep.validation import as_number, nearest_parameter, shown

_WIDEST_TURN = 1 / 4  # of a period, for half of a pair: beyond it, the sides approach each other from behind
_MOST_LISTED = 12_000  # settings


class Space:
    """The methods' `Domain`. Each parameter is first looked at alone, and then the tied ones together."""

    def __init__(
        self, parameters: Sequence[Parameter], texts: Sequence[str] = (), forbid: Sequence[Combination] = ()
    ) -> None:
        self._parameters, self._texts = parameters, texts
        self.names = [parameter.name for parameter in parameters]
        self.free = np.flatnonzero([not parameter.fixed for parameter in parameters])
        self.starts = np.array([parameter.start_x for parameter in parameters], float)
        self._logarithmic = {parameter.name for parameter in parameters if parameter.log}
        self._integers = [index for index, parameter in enumerate(parameters) if parameter.integer]
        self._menus = {index: one.menu for index, one in enumerate(parameters) if one.menu}
        self._places, self.has_choices = {name: index for index, name in enumerate(self.names)}, bool(self._menus)
        self._combinations = Combinations(parameters, forbid)
        free, inequalities = [parameters[index] for index in self.free.tolist()], Inequalities.of(parameters, texts)
        assert inequalities is not None  # the specification has been checked
        self._coordinates = coordinates = Coordinates(free, inequalities.bounds)
        self._grid = Grid(free)
        self._ties = Ties(free, inequalities, coordinates) if inequalities.tied.size else None
        self.low, self.high, self.period = coordinates.low, coordinates.high, coordinates.period
        self.integer, self.tied = self._grid.on, np.isin(np.arange(len(free)), inequalities.tied)
        self._boxed = coordinates.bounded or coordinates.slowed
        self._choices = Menus(free, coordinates)
        self.choices = self._choices.offered
        self.discrete = self.integer | np.isin(np.arange(len(free)), list(self.choices))

    @cached_property
    def columns(self) -> Features:
        return Features([self._parameters[index] for index in self.free.tolist()], self.low, self.high, self.period)

    def features(self, points: Matrix) -> Matrix:
        return self.columns.of(points, self.places(points), self.active(points))

    def places(self, points: Matrix) -> Matrix:
        return self._choices.places(points)

    def active(self, points: Matrix) -> Mask:
        if not self._combinations.conditional:
            return np.ones(points.shape, bool)
        return self._combinations.active(self._coded(points))[:, self.free]

    def _coded(self, points: Matrix) -> Matrix:
        """Rows of all the parameters, with the codes of the choices."""
        rows = np.zeros((len(points), self.starts.size))
        rows[:, self.free] = self._choices.coded(points, points)
        return rows

    def rounded(self, points: Matrix) -> Matrix:
        points = clip(points, self.low, self.high)
        if self._grid.used:
            points = np.where(
                self.integer, self._on_grid(whole(self._grid.index(self._coordinates.unscaled(points)))), points
            )
        if not self.has_choices:
            return points
        rows = self._choices.on_offer(points).reshape(-1, self.low.size)
        return np.where(self.active(rows), rows, 0.0).reshape(points.shape)

    @cached_property
    def settings(self) -> Matrix | None:
        if not self.discrete.all():
            return None
        free = [self._parameters[index] for index in self.free.tolist()]
        counts = [self.choices[at].size if one.menu else one.step_count for at, one in enumerate(free)]
        if math.prod(counts) > _MOST_LISTED:
            return None
        axes = [
            self.choices[at] if one.menu else self._coordinates.scaled_one(at, one.steps) for at, one in enumerate(free)
        ]
        points = self.rounded(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(free)))
        points = np.unique(points, axis=0) if self._combinations.conditional else points
        return points[self.inside(points)]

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
        snapped = self.rounded(x)
        snapped = snapped if self._ties is None else self._ties.snap(x, snapped)
        if self.has_choices and not (self.inside(snapped[None])[0] and np.allclose(self.rounded(snapped), snapped)):
            return np.zeros(x.size)  # among choices nothing is nearest, and the start is always allowed
        return snapped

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
        if self.has_choices:
            offered = (np.abs(self._choices.on_offer(points) - points) <= 1e-12 * (1 + np.abs(points))).all(axis=1)
            bounded &= offered & ~self._combinations.forbidden(self._coded(points))
        return bounded if self._ties is None else bounded & self._ties.keeps(points, TYPING)

    def wrapped(self, points: Matrix, near: Vector) -> Matrix:
        return points - self._coordinates.turns(points, near) if self._coordinates.periodic else points

    def holds(self, x: Vector) -> bool:
        return bool(np.abs(x).max() < np.inf and np.abs(self._coordinates.unscaled(x)).max() <= caps.LARGEST_NUMBER)

    def to_user(self, x: Vector, *, rounded: bool = True) -> Vector:
        """All the parameters, the fixed ones too, in the user's units. Rounded, it may be handed out."""
        values = self._each_to_user(x, rounded)
        values = self._ties.kept(x, values) if rounded and self._ties is not None else values
        return self._with_fixed(self._choices.coded(x, values) if self.has_choices else values)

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
        for name in self.params(list(values.values())):
            if objection := parameters[name].objection(values[name]):
                return objection
        for text in self._texts:
            if any(one.terms[0][0] in values and is_broken(one, parameters, values) for one in parse(text)):
                return f"it breaks the constraint {shown(text)}"
        return self._combinations.objection(np.asarray(point, float)) if self.has_choices else ""

    def coded(self, name: str, value: Choice, field: str) -> float:
        """What a user has given for one parameter, as it stands in `x`."""
        if (index := self._places.get(name)) is None:
            mend = nearest_parameter(name, self.names)
            raise InvalidInputError(f"{field}: {shown(name)} is not a parameter; {mend}", field=field)
        try:
            return self._menus[index].code(value) if index in self._menus else as_number(value)
        except ValueError as error:
            raise InvalidInputError(f"{field}.{name}: {error}", field=f"{field}.{name}") from None

    def located(self, given: Mapping[str, Choice], rest: Sequence[float], field: str) -> list[float]:
        """The point that a user has named, with `rest` for what is left out, and its start for what does not exist."""
        point = list(rest)
        for name, value in given.items():
            point[self._places[name]] = self.coded(name, value, field)
        for index in self._absent(point):
            point[index] = float(self.starts[index])
        for name in self._logarithmic.intersection(given):
            if point[self._places[name]] <= 0:
                raise InvalidInputError(f"{field}: {shown(name)} is on a log scale; it must be positive", field=field)
        return point

    def reached(self, actual: Mapping[str, Choice], asked: Sequence[float]) -> list[float]:
        """The point that was really measured. Another choice may bring in a parameter that was not asked for."""
        point = self.located(actual, asked, "actual")
        for index in sorted({*self._absent(asked)} - {*self._absent(point)}):
            if (name := self.names[index]) not in actual and not self._parameters[index].fixed:
                cause = f"with that choice there is also {shown(name)}; say where it stood"
                raise InvalidInputError(f"actual: {cause}", field="actual")
        return point

    def listed(self, point: Vector) -> list[float]:
        """A rounded point in the user's units, with Python integers for indices and whole numbers."""
        values: list[float] = point.tolist()
        for index in self._integers:
            values[index] = int(values[index])
        for index, menu in self._menus.items():
            if not menu.ordered or isinstance(menu.choice(values[index]), int):
                values[index] = int(values[index])
        return values

    def named(self, values: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.names, values, strict=True))

    def params(self, values: Sequence[float]) -> dict[str, Choice]:
        """With the choices as they were written, and without the parameters that do not exist there."""
        params = dict[str, Choice](zip(self.names, values, strict=True))
        for index, menu in self._menus.items():
            params[self.names[index]] = menu.choice(values[index])
        for index in self._absent(values):
            del params[self.names[index]]
        return params

    def _absent(self, values: Sequence[float]) -> list[int]:
        if not self._combinations.conditional:
            return []
        return list(np.flatnonzero(~self._combinations.active(np.array([values], float))[0]))

    def params_at(self, x: Sequence[float], field: str) -> dict[str, Choice]:
        """The same of an `x` that a user has sent."""
        for index, menu in self._menus.items():
            if not menu.has(x[index]):
                what = "one of the choices" if menu.ordered else "the index of a choice"
                raise InvalidInputError(
                    f"{field}: {x[index]:g} is not {what} of {shown(self.names[index])}; send params", field=field
                )
        return self.params(x)
