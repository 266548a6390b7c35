"""Points that keep the linear constraints and lie on every parameter's steps."""

import numpy as np

from halfstep.arrays import Box, Matrix, Vector, clip
from halfstep.space.grid import Grid, whole
from halfstep.space.polytope import ROUNDING, Polytope

_BRANCHES = 200  # for one point; the search may go on for ever where the constraints leave few points, or none
_WIDENINGS = 3
_APART = 1e-6  # coordinates: a continuous parameter that cannot move by this much is held still


class Rounding:
    """Like its polytope, it sees only the tied parameters, in the user's units."""

    def __init__(self, polytope: Polytope) -> None:
        self._polytope, self._grid = polytope, Grid(polytope.parameters)
        self._effects = (polytope.rows * self._grid.step * self._grid.on).T  # of one step, on each row

    def snap(self, target: Vector, unit: Vector, box: Box) -> Vector:
        """A near point: in the box if one is found there, else within the bounds, else the start."""
        for within in [box] if np.array_equal(box, self._polytope.bounds) else [box, self._polytope.bounds]:
            if (found := self.search(target, unit, within)) is not None:
                return found
        return self._polytope.start

    def pair(self, middle: Vector, half: Vector, unit: Vector, box: Box) -> Matrix:
        """Two points near middle ± half. Where rounding would make them one, they move apart."""
        polytope = self._polytope
        half = polytope.turned(half, unit, box)
        for _ in range(_WIDENINGS + 1):
            sides = polytope.pair(middle, half, unit, box)
            sides = np.array([middle + half, middle - half]) if sides is None else sides
            plus, minus = (self.snap(side, unit, box) for side in sides)
            minus = np.where(np.abs(plus - minus) < 1e-9 * np.abs(half), plus, minus)
            if not (np.array_equal(plus, minus) and half.any() and self._grid.used):
                return np.array([plus, minus])
            half = 2 * half
        other = self.neighbour(minus, half, unit, box)
        return np.array([plus if other is None else other, minus])

    def neighbour(
        self, point: Vector, toward: Vector, unit: Vector, box: Box, branches: int = _BRANCHES
    ) -> Vector | None:
        """Another allowed point, preferably in the given direction. All directions share the branches."""
        steps = np.where(self._grid.on, self._grid.step, _APART * unit)
        for way in (1.0, -1.0):
            for place in np.argsort(-np.abs(toward) / steps, kind="stable").tolist():
                least, most, step = box[0].copy(), box[1].copy(), way * np.copysign(steps[place], toward[place])
                (least if step > 0 else most)[place] = point[place] + step
                if (found := self.search(point, unit, (least, most), 1 + branches // (2 * point.size))) is not None:
                    return found
        return None

    def search(self, target: Vector, unit: Vector, box: Box, branches: int = _BRANCHES) -> Vector | None:
        """Branch and bound, depth first and the nearer side first. It stops at the first point that it finds."""
        polytope, grid = self._polytope, self._grid
        if not grid.used:
            inside = (box[0] <= target).all() and (target <= box[1]).all() and polytope.keeps(target)
            return target if inside else polytope.nearest(target, unit, box)
        boxes = [grid.indices_within(box)]
        for _ in range(branches):
            if not boxes:
                break
            first, last = boxes.pop()
            if (grid.on & (first > last)).any():
                continue
            least, most = (
                np.where(grid.on, clip(grid.value(end), *polytope.bounds), edge)
                for end, edge in zip((first, last), box, strict=True)
            )
            if (near := polytope.nearest(target, unit, (least, most))) is None:
                continue
            if (found := self._rounded(near, unit, (least, most), (first, last))) is not None:
                return found
            index = grid.index(near)
            between = grid.on & (np.abs(index - whole(index)) > grid.slack(near))
            if between.any():  # the coarsest first, since the finer ones can make up for it
                chosen = np.arange(index.size) == np.where(between, np.abs(self._effects).max(axis=1), -1).argmax()
                below, above = (
                    (first, np.where(chosen, np.floor(index), last)),
                    (np.where(chosen, np.ceil(index), first), last),
                )
                boxes += [above, below] if (index % 1)[chosen] < 0.5 else [below, above]
        return None

    def _rounded(self, near: Vector, unit: Vector, box: Box, indices: Box) -> Vector | None:
        """The stepped parameters are rounded, and the continuous ones make up for it."""
        polytope, grid = self._polytope, self._grid
        values = clip(grid.rounded(near), *box)
        for _ in range(2 * values.size):
            if (mended := self._mended(values, near, unit, indices)) is None:
                break
            values = clip(mended, *box)
        if grid.on.all():
            return values if polytope.keeps(values) else None
        return polytope.nearest(values, unit, (np.where(grid.on, values, box[0]), np.where(grid.on, values, box[1])))

    def _mended(self, values: Vector, near: Vector, unit: Vector, indices: Box) -> Vector | None:
        """The single step that does most, for its distance, for the rows that no continuous parameter can mend.

        For a mixture this is the method of the largest remainder. None if no step helps.
        """
        polytope, grid = self._polytope, self._grid
        rows, slack = polytope.stepped, ROUNDING * polytope.size(values)[polytope.stepped]

        def excess(at: Matrix) -> Vector:
            beyond = np.maximum(at - polytope.high[rows], polytope.low[rows] - at)
            return np.asarray(np.where(beyond > slack, beyond / np.abs(self._effects[:, rows]).max(axis=0), 0).sum(-1))

        at = polytope.rows[rows] @ values
        if not (before := excess(at)):
            return None
        index, signs = whole(grid.index(values)), np.array([[1.0], [-1.0]])
        gains = before - excess(at + signs[..., None] * self._effects[:, rows])
        helpful = (gains > 1e-9) & (index + signs >= indices[0]) & (index + signs <= indices[1])
        if not helpful.any():
            return None
        costs = grid.step * (2 * signs * (values - near) + grid.step) / unit**2
        way, place = np.unravel_index(np.where(helpful, costs / np.maximum(gains, 1e-9), np.inf).argmin(), gains.shape)
        index[place] += signs[way, 0]
        return np.where(grid.on, grid.value(index), values)
