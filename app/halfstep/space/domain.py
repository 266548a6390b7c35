"""What a method knows of where it may go."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.space.features import Features


@dataclass(frozen=True, slots=True)
class Linear:
    """The linear constraints as low ≤ rows·x ≤ high. A row has length 1, and equal limits make an equality."""

    rows: Matrix
    low: Vector  # -inf without a lower limit
    high: Vector

    def __len__(self) -> int:
        return self.low.size

    def normals(self, widths: Vector | float = 1.0) -> Matrix:
        """Orthonormal rows that span the directions which the equalities forbid, in units of `widths`."""
        rows = self.rows[self.low == self.high] * widths
        if not len(rows):
            return np.asarray(rows)
        _, sizes, basis = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True), full_matrices=False)
        return np.asarray(basis[sizes > 1e-10])


class Domain(Protocol):
    """Where points may lie, in scaled coordinates.

    A point that is put together from the coordinates of two allowed ones may break a linear constraint. The rules then
    hand out the nearest point that does not.
    """

    low: Vector  # -inf without a bound, and for a periodic parameter, whose coordinate counts on through every turn
    high: Vector
    period: Vector  # inf unless the parameter is periodic
    integer: Mask  # it moves in whole steps: an integer, or a parameter with a `step`
    discrete: Mask  # that, or it has choices
    tied: Mask  # a linear constraint ties it to others
    choices: dict[int, Vector]  # for each parameter that has some on offer, their coordinates in rising order
    is_context: Mask
    is_per_batch: Mask
    held: Mask  # in a slice, it has one value, which is its `low` and its `high`

    @property
    def whole(self) -> "Domain":
        """That of which this is a slice, or else itself."""

    @property
    def home(self) -> Vector:
        """The start. In a slice, an allowed point that is near to it."""

    def in_context_of(self, x: Vector) -> "Domain":
        """The slice that holds the context of x, and nothing else."""

    def are_here(self, points: Matrix) -> Mask:
        """Whether each has the slice's context, where that is a name. Between numbers, a model can interpolate."""

    def onto(self, points: Matrix) -> Matrix:
        """With the values that are held."""

    @property
    def columns(self) -> Features:
        """What `features` gives."""

    def features(self, points: Matrix) -> Matrix:
        """The points as a model of the whole space sees them."""

    def active(self, points: Matrix) -> Mask:
        """Whether each parameter exists at each point."""

    def places(self, points: Matrix) -> Matrix:
        """Where each point's choices stand in their menus."""

    def rounded(self, points: Matrix) -> Matrix:
        """Onto the steps and the choices on offer, with what does not exist at its start. They need not be `inside`."""

    @property
    def settings(self) -> Matrix | None:
        """Every point that may be measured, if the steps and choices make few enough to look at them all."""

    def pair(self, x: Vector, offset: Vector) -> Matrix:
        """The rows x + offset and x − offset, shifted, shrunk and rounded until both may be measured.

        At a linear inequality the pair keeps its direction and is shifted inside. Only an equality, or a range too
        narrow for it, turns it. `methods.linear` gives offsets that need no turning, and the slope that they show.
        """

    def snap(self, x: Vector) -> Vector:
        """The nearest point that may be measured."""

    def nearest(self, x: Vector, widths: Vector | None = None) -> Vector:
        """The nearest point within the bounds and linear constraints, not rounded, with distance in units of `widths`.

        A step that is longer in some coordinates, by widths², must come back in that measure. Otherwise it comes to
        rest at a point of the constraint that is not the best one.
        """

    def move(self, x: Vector, goal: Vector) -> Vector:
        """The point nearest to the goal that one update can reach from x, by the bounds, constraints and `max_step`."""

    def reach(self, x: Vector) -> tuple[Vector, Vector]:
        """The corners of the box that the bounds and `max_step` leave around x."""

    def linear(self, x: Vector) -> Linear:
        """The linear constraints. Those that a `log` parameter's coordinate bends are given by their tangent at x."""

    def inside(self, points: Matrix) -> Mask:
        """Whether each row keeps the bounds and the linear constraints, with choices that are on offer and allowed."""

    def wrapped(self, points: Matrix, near: Vector) -> Matrix:
        """The same settings, in the turn of each periodic parameter that is nearest to `near`."""

    def grain(self, x: Vector) -> Vector:
        """The length of one whole step at x, and 0 for a continuous parameter."""

    def holds(self, x: Vector) -> bool:
        """Whether x is still made of usable numbers, in both units."""
