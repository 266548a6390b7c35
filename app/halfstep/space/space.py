"""Where a study's points may lie, in the methods' coordinates, and the way between those and the user's units."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from halfstep import caps
from halfstep.arrays import Box, Mask, Matrix, Vector, clip, largest
from halfstep.space import starts
from halfstep.space.choices import Combination
from halfstep.space.coordinates import Coordinates
from halfstep.space.domain import Linear
from halfstep.space.features import Features
from halfstep.space.grid import Grid, whole
from halfstep.space.inequalities import TYPING, Inequalities
from halfstep.space.menus import Menus
from halfstep.space.naming import Naming
from halfstep.space.parameters import Parameter
from halfstep.space.ties import Ties

_WIDEST_TURN = 1 / 4  # of a period, for half of a pair: beyond it, the sides approach each other from behind
_MOST_LISTED = 12_000  # settings
_SLICES = 16  # that are remembered, since models and answers are remembered by their space


class Space(Naming):
    """The methods' `Domain`. Each parameter is first looked at alone, and then the tied ones together.

    A *slice* of it, from `holding`, has the same coordinates and features, but only one value of some parameters.
    """

    def __init__(
        self, parameters: Sequence[Parameter], texts: Sequence[str] = (), forbid: Sequence[Combination] = ()
    ) -> None:
        super().__init__(parameters, texts, forbid)
        self.free, self._forbid = np.flatnonzero([not parameter.fixed for parameter in parameters]), forbid
        self.fixed = np.flatnonzero([parameter.fixed for parameter in parameters])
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
        self.is_context = np.array([parameter.context for parameter in free], bool)
        self.is_per_batch = np.array([parameter.per_batch for parameter in free], bool)
        self.whole, self.values, self.held = self, dict[str, float](), np.zeros(len(free), bool)
        self._slices: dict[object, Space] = {}

    def holding(self, values: Mapping[str, float]) -> "Space":
        """The slice of the whole space in which these parameters have these values, as they stand in `x`."""
        whole, key = self.whole, tuple(sorted(values.items()))
        if not values:
            return whole
        if (found := whole._slices.get(key)) is None:
            found = whole._sliced(values)
            whole._slices = dict([*whole._slices.items()][1 - _SLICES :]) | {key: found}
        return found

    def _sliced(self, values: Mapping[str, float]) -> "Space":
        part = copy(self)
        for remembered in ("settings", "home", "is_empty"):
            part.__dict__.pop(remembered, None)
        part.values, part._boxed = dict(values), True
        part.held = np.isin(self.free, [self._places[name] for name in values])
        x = self.from_user(part.with_values(self.starts)[None])[0]
        part.low, part.high = np.where(part.held, x, self.low), np.where(part.held, x, self.high)
        part.choices = {at: x[at, None] if part.held[at] else offered for at, offered in self.choices.items()}
        part.discrete = self.discrete | part.held
        return part

    def in_context_of(self, x: Vector) -> "Space":
        if not self.is_context.any():
            return self.whole
        values = self._coordinates.unbounded(x)
        return self.holding(self.picked(self._with_fixed(self._choices.coded(x, values)), self.context))

    def are_here(self, points: Matrix) -> Mask:
        if not self.values:
            return np.ones(len(points), bool)
        named = self.is_context & self.held & self.columns.names
        return np.asarray((np.abs(points[:, named] - self.low[named]) < 1e-9).all(axis=1))

    def with_values(self, point: Vector) -> Vector:
        """A point in the user's units, moved into the slice. The values are kept to the last bit."""
        point = point.copy()
        point[[self._places[name] for name in self.values]] = list(self.values.values())
        return point

    def onto(self, points: Matrix) -> Matrix:
        return np.where(self.held, self.low, points) if self.values else points

    def has_values(self, points: Matrix) -> bool:
        """Whether they all have the slice's values, but for rounding."""
        return bool(np.allclose(self.onto(points), points, 0, 1e-9))

    @cached_property
    def home(self) -> Vector:
        x = self.onto(np.zeros(self.low.size))
        if not self.values or self._is_allowed(x):
            return x
        moved = starts.holding(self._parameters, self._texts, self._forbid, self.values)
        return x if moved is None else self.rounded(self.from_user(moved[None])[0])

    @cached_property
    def is_empty(self) -> bool:
        """A constraint on one parameter has become its bound, which a held value replaces. So they are read again."""
        return not (self._is_allowed(self.home) and self.allows(self.to_user(self.home)))

    def _is_allowed(self, x: Vector) -> bool:
        return bool(self.inside(x[None])[0] and np.allclose(self.rounded(x), x))

    @cached_property
    def columns(self) -> Features:
        if self.values:
            return self.whole.columns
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
            return self.onto(points)
        rows = self._choices.on_offer(points).reshape(-1, self.low.size)
        return self.onto(np.where(self.active(rows), rows, 0.0).reshape(points.shape))

    @cached_property
    def settings(self) -> Matrix | None:
        if not self.discrete.all():
            return None
        free = [self._parameters[index] for index in self.free.tolist()]
        known = {at: self.low[at, None] for at in np.flatnonzero(self.held).tolist()} | self.choices
        counts = [known[at].size if at in known else one.step_count for at, one in enumerate(free)]
        if math.prod(counts) > _MOST_LISTED:
            return None
        axes = [
            known[at] if at in known else self._coordinates.scaled_one(at, one.steps) for at, one in enumerate(free)
        ]
        points = self.rounded(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(free)))
        points = np.unique(points, axis=0) if self._combinations.conditional else points
        return points[self.inside(points)]

    def reach(self, x: Vector) -> Box:
        if not self._coordinates.slowed:
            return self.low, self.high
        least, most = self._coordinates.reach(x)
        return self.onto(self._coordinates.scaled(least)), self.onto(self._coordinates.scaled(most))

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
        snapped = snapped if self._ties is None else self.onto(self._ties.snap(x, snapped, self.low, self.high))
        if (self.has_choices or self.values) and not self._is_allowed(snapped):
            return self.home  # among choices nothing is nearest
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
        sides, (low, high) = np.array([x + offset, x - offset]), self.reach(x)
        if not (self._grid.used or (self._boxed and np.count_nonzero((sides <= low) | (sides >= high)))):
            return sides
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
            bounded &= self.active(points)[:, self.held].all(axis=1)
        return bounded if self._ties is None else bounded & self._ties.keeps(points, TYPING)

    def wrapped(self, points: Matrix, near: Vector) -> Matrix:
        return points - self._coordinates.turns(points, near) if self._coordinates.periodic else points

    def holds(self, x: Vector) -> bool:
        return largest(x) < np.inf and largest(self._coordinates.unscaled(x)) <= caps.LARGEST_NUMBER

    def to_user(self, x: Vector, *, rounded: bool = True) -> Vector:
        """All the parameters, the fixed ones too, in the user's units. Rounded, it may be handed out."""
        values = self._each_to_user(x, rounded)
        values = self._ties.kept(x, values) if rounded and self._ties is not None else values
        point = self._with_fixed(self._choices.coded(x, values) if self.has_choices else values)
        return self.with_values(point) if self.values else point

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
