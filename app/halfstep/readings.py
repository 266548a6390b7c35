"""The one table of measurements: what the rules hand over, what a method remembers, and what a model is fitted to."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from halfstep.arrays import Mask, Matrix, Vector, digest

LEFT_OUT: Any = np.empty(0)
ELSEWHERE = 2**31  # the lots from here on were measured in another context, or with a parameter held at another value
_FEWEST_IN_LOT = 4  # rows: fewer would tell little but their own level


def _left_out() -> Any:
    return LEFT_OUT


@dataclass(frozen=True, slots=True)
class Readings:
    """A row for each, with its point in scaled coordinates. A column that a table has no need of is `LEFT_OUT`."""

    points: Matrix
    outcomes: Matrix  # first the value as a loss, then those of `Objective.further`; NaN if failed or not told
    errors: Matrix = field(default_factory=_left_out)  # the standard errors that were told with them, or NaN
    iterations: Vector = field(default_factory=_left_out)  # negative for the user's own
    signs: Vector = field(default_factory=_left_out)  # 1 and −1 for the sides of a pair, and else 0
    lots: Vector = field(default_factory=_left_out)  # 0 if handed out; rows that were added together share a number
    trials: NDArray[np.int64] = field(default_factory=_left_out)
    versus: Matrix = field(default_factory=_left_out)  # in a study that compares, the other side
    counts: Vector = field(default_factory=_left_out)  # of the readings whose mean a row is
    levels: Vector = field(default_factory=_left_out)  # what the last fit made of the value, or NaN

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Mask | NDArray[np.intp] | slice) -> "Readings":
        return Readings(*(column[rows] if len(column) else column for column in self.columns()))

    def columns(self) -> list[Any]:
        return [getattr(self, name) for name in self.__slots__]

    def digest(self) -> bytes:
        return digest(*self.columns())

    def joined(self, later: "Readings") -> "Readings":
        """Both must have the same columns."""
        return Readings(*map(np.concatenate, zip(self.columns(), later.columns(), strict=True)))

    def by_iteration(self) -> "Readings":
        """In the order in which they were asked, whatever the order in which their values came."""
        return self[np.argsort(self.iterations, kind="stable")]

    @property
    def values(self) -> Vector:
        return self.outcomes[:, 0]

    @property
    def stderrs(self) -> Vector:
        return self.errors[:, 0] if len(self.errors) else np.full(len(self), np.nan)

    @property
    def sides(self) -> Matrix:
        return self.outcomes[:, 1:]

    def with_values(self, values: Vector) -> "Readings":
        return replace(self, outcomes=np.column_stack([values, self.sides]))

    def of_outcome(self, column: int, sign: float = 1.0) -> "Readings":
        """With that outcome, times the sign, as the value, and without the others."""
        errors = self.errors[:, column, None] if len(self.errors) else LEFT_OUT
        levels = LEFT_OUT if column else self.levels
        return replace(self, outcomes=sign * self.outcomes[:, column, None], errors=errors, levels=levels)

    @property
    def own(self) -> Mask:
        """Those that the user added, or asked for."""
        return self.iterations < 0

    def handed_out(self) -> "Readings":
        """Without those that were added, which may lie at another level and were not measured in their order."""
        return self[self.lots == 0] if self.lots.any() else self

    def apart(self, elsewhere: Mask, conditions: Matrix) -> "Readings":
        """With a lot of their own for the rows that were measured elsewhere, one for each of their conditions."""
        if not elsewhere.any():
            return self
        labels = np.unique(np.column_stack([self.lots, conditions]), axis=0, return_inverse=True)[1].ravel()
        return replace(self, lots=np.where(elsewhere | self.elsewhere, ELSEWHERE + 1.0 + labels, self.lots))

    @property
    def elsewhere(self) -> Mask:
        return self.lots >= ELSEWHERE if len(self.lots) else np.zeros(len(self), bool)

    def sources(self) -> Vector:
        """The lots as a model tells them apart. Source 0 has the level that is stated.

        That is today's, or else the latest lot's that is not from elsewhere. Small lots count as one, or as today's.
        """
        if not self.lots.any():
            return np.zeros(len(self))
        _, lot, sizes = np.unique(self.lots, return_inverse=True, return_counts=True)
        small, elsewhere = (self.lots != 0) & (sizes[lot] < _FEWEST_IN_LOT), self.elsewhere
        pooled = np.where(elsewhere, ELSEWHERE, -1.0 if (small & ~elsewhere).sum() >= _FEWEST_IN_LOT else 0.0)
        labels = np.where(small, pooled, self.lots)
        here = labels[~elsewhere]
        return labels if 0 in here or not here.size else np.where(labels == here.max(), 0.0, labels)

    def pairs(self, sound: Mask | None = None) -> NDArray[np.intp]:
        """The rows of the plus sides whose minus follows, where both are sound."""
        together = (self.signs[:-1] > 0) & (self.signs[1:] < 0) & (np.diff(self.iterations) == 0)
        return np.flatnonzero(together if sound is None else together & sound[:-1] & sound[1:])

    def seeds(self) -> Vector:
        """A label for each row. The sides of a pair have one seed, so in a simulator they share their noise."""
        alone = -1.0 - np.arange(len(self))
        return np.asarray(np.where(self.signs != 0, self.iterations, alone) if len(self.signs) else alone, float)


def outcomes_of(values: Vector, sides: Matrix | None) -> Matrix:
    return values[:, None] if sides is None else np.column_stack([values, sides])


def remembered(recent: Readings | None, points: Matrix, outcomes: Matrix, most: int) -> Readings | None:
    """A window of the latest readings, newest first. It is rewritten by every update, so it has only two columns."""
    if not len(points):
        return recent
    points, outcomes = points[::-1], outcomes[::-1]
    if recent is not None:
        points, outcomes = np.concatenate([points, recent.points]), np.concatenate([outcomes, recent.outcomes])
    return Readings(points[:most].copy(), outcomes[:most].copy())


def upgraded_table(stored: dict[str, Any]) -> Readings:
    """From a table of release 0.2.0, which kept the values apart from the side readings."""
    return Readings(stored["points"], outcomes_of(stored["values"], stored.get("sides")))
