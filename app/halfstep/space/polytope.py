"""The region that linear constraints and bounds leave to the parameters which they tie together."""

from collections.abc import Iterator, Sequence
from zlib import crc32

import numpy as np

from halfstep.arrays import Box, Mask, Matrix, Vector, clip
from halfstep.space.inequalities import Inequalities
from halfstep.space.parameters import Parameter
from halfstep.space.projection import shortest

# Shares of the size of a constraint's terms.
ROUNDING = 1e-13  # what a point may miss by
MARGIN = 1e-12  # how far inside an inequality a point is put, so that it holds in whatever order the user adds up

_PASSES = 3  # from far away, one projection is not exact
_FLOORS = (1e-1, 1e-4, 1e-16, 1e-64)  # how far a value on a log scale may fall, as long as there is another way
_RANGE_SHARE = 0.4  # of a constraint's range, for half of a pair
_TURNED_AWAY = 0.3  # of its length: an offset with less than this left by the equalities shows too little
_FLIPS, _HALVINGS = 8, 12


class Polytope:
    """It works in the user's units, where the constraints are straight, and knows nothing of steps.

    `unit` is the length of one coordinate of each parameter, in which distance is measured.
    """

    def __init__(self, free: Sequence[Parameter], inequalities: Inequalities) -> None:
        self.tied, self.rows, self.low, self.high = (
            inequalities.tied,
            inequalities.rows,
            inequalities.low,
            inequalities.high,
        )
        self.parameters = [free[place] for place in self.tied.tolist()]
        self.bounds = inequalities.bounds[0][self.tied], inequalities.bounds[1][self.tied]
        self.start = np.array([one.start_x for one in self.parameters], float)
        self.log = np.array([one.log for one in self.parameters])
        self._scale = np.array([one.scale for one in self.parameters], float)
        self.stepped = ~self.rows[:, [one.grid is None for one in self.parameters]].any(axis=1)  # by row
        self._roomy = (self.low < self.high) & ~self.stepped
        self._least_size = np.maximum(np.abs(self.start), np.where(self.log, 0, 1e-6 * self._scale))

    def unit(self, values: Vector) -> Vector:
        return np.asarray(self._scale * np.where(self.log, values, 1.0))

    def size(self, values: Vector) -> Vector:
        """Of each row's terms. A coordinate carries the rounding of its start, so that counts too."""
        return np.asarray(np.maximum(np.abs(values), self._least_size) @ np.abs(self.rows).T)

    def keeps(self, values: Vector, tolerance: float = ROUNDING, margin: float = 0.0) -> Mask:
        """For a point or for each row. The bounds are not looked at."""
        at, slack = values @ self.rows.T, (tolerance - margin * self._roomy) * self.size(values)
        return np.asarray(((at <= self.high + slack) & (at >= self.low - slack) & np.isfinite(at)).all(axis=-1))

    def without_dust(self, values: Vector) -> Vector:
        """A part of a mixture that has run out is 0, not the 3e-17 that rounding leaves of it."""
        (least, most), dust = self.bounds, np.where(self.log, 0, ROUNDING * self._scale)
        clean = np.where(values - least < dust, least, np.where(most - values < dust, most, values))
        return values if np.array_equal(clean, values) or not self.keeps(clean, margin=MARGIN / 2) else clean

    def nearest(self, target: Vector, unit: Vector, box: Box, inset: Vector | float = 0.0) -> Vector | None:
        """The nearest point of the box that keeps the constraints, each with `inset` to spare."""
        for least in self._floors(np.minimum(clip(target, *box), unit / self._scale), box):
            for margin in (MARGIN, 0.0) if self._roomy.any() else (0.0,):
                if (found := self._projected(target, unit, (least, box[1]), inset, margin)) is not None:
                    return found
        return None

    def _floors(self, values: Vector, box: Box) -> Iterator[Vector]:
        for floor in _FLOORS:
            yield (least := np.where(self.log, clip(floor * np.abs(values), *box), box[0]))
            if np.array_equal(least, box[0]):
                return

    def _projected(self, target: Vector, unit: Vector, box: Box, inset: Vector | float, margin: float) -> Vector | None:
        rows = self.rows * unit
        lengths = np.hypot.reduce(rows, axis=1, initial=0.0)
        for _ in range(_PASSES):
            at, size = self.rows @ target, self.size(clip(target, *box))
            spare = inset + margin * self._roomy * size
            least, most = (box[0] - target) / unit, (box[1] - target) / unit
            low = np.concatenate([(self.low + spare - at) / lengths, least])
            high = np.concatenate([(self.high - spare - at) / lengths, most])
            if not (np.isfinite(at).all() and np.isfinite(lengths).all() and lengths.all()):
                return None
            if (
                z := shortest(rows / lengths[:, None], low, high, ROUNDING / 10 * float((size / lengths).min()))
            ) is None:
                return None
            target = np.where(z <= least, box[0], np.where(z >= most, box[1], clip(target + z * unit, *box)))
            if self.keeps(target, margin=margin / 2):
                return target
        return None

    def pair(self, middle: Vector, half: Vector, unit: Vector, box: Box) -> Matrix | None:
        """middle ± half, along the equalities, shifted inside, and shrunk as a whole until it fits."""
        for _ in range(_HALVINGS):
            inset = np.where(self.low < self.high, np.abs(self.rows @ half), 0.0)
            least = np.where(self.log, np.maximum(box[0], np.abs(half) / 100), box[0])
            inner = least + np.abs(half), box[1] - np.abs(half)
            if (found := self.nearest(middle, unit, inner, inset)) is not None:
                return clip(np.array([found + half, found - half]), *box)
            half = half / 2
        return None

    def turned(self, half: Vector, unit: Vector, box: Box) -> Vector:
        """The nearest offset that fits within the box and each constraint's range, of which an equality has none.

        If next to nothing is left, as when all parts of a mixture were to grow, one part changes its sign. Which one is
        left to chance, since a favourite direction would bias the slope.
        """
        rows = self.rows * unit
        lengths = np.hypot.reduce(rows, axis=1, initial=0.0)
        rows, widths = rows / lengths[:, None], (box[1] - box[0]) / 2 / unit
        room = np.concatenate([_RANGE_SHARE * (self.high - self.low) / lengths, widths])
        wanted = clip(half / unit, -widths, widths)
        first, best = crc32(half.tobytes() + unit.tobytes() + box[0].tobytes()), np.zeros(half.size)
        for flip in range(min(_FLIPS, half.size) + 1):
            offset = np.where(np.arange(half.size) == ((first + flip) % half.size if flip else -1), -wanted, wanted)
            at = np.concatenate([rows @ offset, offset])
            change = shortest(rows, -room - at, room - at, 0.0)
            if change is not None and np.linalg.norm(offset + change) > np.linalg.norm(best):
                best = offset + change
            if np.linalg.norm(best) >= _TURNED_AWAY * np.linalg.norm(wanted):
                break
        return np.asarray(np.where(np.abs(best) > 1e-12 * np.abs(wanted).max(), best, 0.0) * unit)
