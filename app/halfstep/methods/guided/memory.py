"""The readings that the model sees: a bounded number of rows, each a point with its value."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from halfstep.methods.base import Evidence, Readings
from halfstep.methods.guided.tuning import TUNING
from halfstep.space.domain import Matrix, Vector
from halfstep.surrogate.gp import sentinels


def capacity(n: int) -> int:
    """How many rows are kept after a fit, with n parameters."""
    return min(TUNING.rows + 2 * n, TUNING.most_rows)


@dataclass(frozen=True, slots=True)
class Memory:
    """Its rows are in the order in which they were asked, whatever the order in which their values came."""

    points: Matrix
    values: Vector  # NaN for a failure
    iterations: Vector
    counts: Vector  # of the readings whose mean the value is
    levels: Vector  # what the last fit made of the value; NaN until one has seen it
    variances: Vector  # the squared `stderr` that was told, or 0
    lots: Vector  # 0, unless the user added the row
    sides: Matrix  # a column for each side reading with a limit; NaN where none was told

    @classmethod
    def of(cls, points: Matrix, values: Vector, iterations: Vector, limits: int = 0) -> "Memory":
        zeros, unknown = np.zeros(values.size), np.full((values.size, limits), np.nan)
        return cls(points, values, iterations, zeros + 1, zeros + np.nan, zeros, zeros, unknown)

    @classmethod
    def of_evidence(cls, evidence: Evidence, limits: int) -> "Memory":
        """An iteration's values and final failures."""
        plan, kept = evidence.plan, ~np.isnan(evidence.values)
        kept[list(evidence.failed)] = True
        rows = cls.of(plan.points, evidence.values, np.full(plan.size, float(plan.turn.iteration)), limits)
        return rows._with(evidence.stderrs, evidence.sides)[kept]

    @classmethod
    def of_readings(cls, readings: Readings, limits: int) -> "Memory":
        """An own measurement belongs to no iteration, so it gets a number of its own between two of them."""
        own, size = readings.iterations < 0, len(readings)
        between = np.maximum.accumulate(readings.iterations) + np.arange(1, size + 1) / (size + 1)
        rows = cls.of(readings.points, readings.values, np.where(own, between, readings.iterations), limits)
        lots = rows.lots if readings.lots is None else readings.lots.astype(float)
        return replace(rows._with(readings.stderrs, readings.sides), lots=lots)

    def _with(self, stderrs: Vector | None, sides: Matrix | None) -> "Memory":
        variances = self.variances if stderrs is None else np.nan_to_num(stderrs**2)
        return replace(self, variances=variances, sides=self.sides if sides is None else sides)

    def __len__(self) -> int:
        return self.values.size

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Memory":
        return Memory(*(column[rows] for column in self._columns()))

    def _columns(self) -> list[Matrix]:
        return [getattr(self, one.name) for one in fields(self)]

    def usable(self) -> NDArray[np.bool_]:
        """The rows that are neither failures nor sentinels."""
        return np.asarray(np.isfinite(self.values) & ~sentinels(self.values, self.points))

    def centers(self) -> NDArray[np.bool_]:
        """The rows that repeat the point before them within one iteration."""
        repeats = (self.points[1:] == self.points[:-1]).all(axis=1) & (np.diff(self.iterations) == 0)
        return np.append(False, repeats)[: len(self)]

    def groups(self) -> Vector:
        """The sides of a pair have one seed, so they may share noise. Centers do not."""
        return np.cumsum((np.diff(self.iterations, prepend=-np.inf) != 0) | self.centers(), dtype=float)

    def joined(self, other: "Memory") -> "Memory":
        both = Memory(*(np.concatenate(pair) for pair in zip(self._columns(), other._columns(), strict=True)))
        return both[np.argsort(both.iterations, kind="stable")]

    def bounded(self) -> "Memory":
        """No more rows than one fit may take. Repeats are merged, and then the lowest and the latest rows stay."""
        most = capacity(self.points.shape[1]) + TUNING.spare_rows
        if len(self) <= most:
            return self
        merged = self.merged(self.usable())
        age = np.arange(len(merged), 0, -1)
        age[np.argsort(np.where(merged.usable(), merged.values, np.inf), kind="stable")[: most // 4]] = 0
        return merged[np.sort(np.argsort(age, kind="stable")[:most])]

    def merged(self, sound: NDArray[np.bool_]) -> "Memory":
        """Each sound row that repeats a point, in the same lot and about as precisely, is averaged into the latest."""
        precision = np.frexp(self.variances * self.counts)[1] // 2  # a step for each doubling of `stderr`
        keys = [row.tobytes() for row in np.column_stack([self.points, self.lots, precision])]
        latest = {key: row for row, key in enumerate(keys) if sound[row]}
        into = np.array([latest[key] if sound[row] else row for row, key in enumerate(keys)])

        def total(column: Vector) -> Vector:
            return np.bincount(into, column, len(self)).astype(float)

        counts, sides = total(self.counts), self.sides.copy()
        shares = self.counts / counts[into]
        for side in sides.T:
            told = total(shares * ~np.isnan(side))
            side[:] = total(shares * np.nan_to_num(side)) / np.where(told > 0, told, np.nan)
        values, variances = total(shares * self.values), total(shares**2 * self.variances)
        return replace(self, values=values, counts=counts, variances=variances, sides=sides)[counts > 0]

    def compacted(self, sound: NDArray[np.bool_], usefulness: Vector) -> "Memory":
        """Down to its capacity: repeats are merged, and then whole iterations go, the least useful first."""
        by_point = {point.tobytes(): worth for point, worth in zip(self.points, usefulness, strict=True)}
        merged = self.merged(sound)
        usable, (_, group) = merged.usable(), np.unique(merged.iterations, return_inverse=True)
        worth = np.bincount(group, [by_point[point.tobytes()] for point in merged.points])[group]
        worth[-TUNING.newest_rows :] = np.inf
        rows = np.flatnonzero(usable)
        kept = rows[np.argsort(worth[rows], kind="stable")][-capacity(self.points.shape[1]) :]
        return merged[np.union1d(kept, np.flatnonzero(~usable)[-TUNING.failures :])]
