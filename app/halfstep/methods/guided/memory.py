"""The measurements that the model sees: a bounded number of pairs, each measured once or many times."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from halfstep.methods.base import Matrix, Vector

READINGS = 1024  # iterations that are kept one by one, so that a correction can replace them exactly
_FOLDED = -1.0
_PAIR, _ITERATION, _WEIGHT, _VALUES = 0, 1, 2, slice(3, 5)


def window(n: int) -> int:
    """How many pairs a fit keeps, with n parameters."""
    return min(100 + n, 240)


@dataclass(frozen=True, slots=True)
class Memory:
    """A row for each distinct pair. Centers are a pair whose sides coincide, and a side without a value is NaN."""

    points: Matrix  # pair, side, parameter
    values: Matrix  # pair, side: the mean of its readings
    levels: Matrix  # pair, side: what the last model made of them; NaN until one has seen them
    counts: Vector
    scatter: Vector  # the variance of one reading, from repeats; 0 without any
    times: Vector  # the iteration that last measured it
    readings: Matrix  # rows of (pair, iteration, weight, plus, minus)

    @classmethod
    def empty(cls, n: int) -> "Memory":
        sides, none = np.empty((0, 2)), np.empty(0)
        return cls(np.empty((0, 2, n)), sides, sides, none, none, none, np.empty((0, 5)))

    def __len__(self) -> int:
        return self.counts.size

    @property
    def measured(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.values))

    def add(self, iteration: int, points: Matrix, values: Vector) -> "Memory":
        if np.isnan(values).all():
            return self
        alike = self._at(points) & (self.measured == np.isfinite(values)).all(axis=1)
        memory, pair = (self, int(alike.argmax())) if alike.any() else (self._with_row(points), len(self))
        times = memory.times.copy()
        times[pair] = max(times[pair], iteration)
        readings = np.vstack([memory.readings, [pair, iteration, 1.0, *values]])
        return replace(memory, times=times, readings=readings)._summarized(pair)._folded()

    def without(self, iteration: int, points: Matrix) -> "Memory":
        """Forget an iteration's readings. If they were folded into a mean, that mean has to go."""
        pairs = self.readings[:, _PAIR].astype(int)
        gone = self.readings[:, _ITERATION] == iteration
        if not gone.any():
            gone = self._at(points)[pairs] & (self.readings[:, _ITERATION] == _FOLDED)
        memory = replace(self, readings=self.readings[~gone])
        left = np.isin(np.arange(len(self)), pairs[~gone])
        for pair in np.unique(pairs[gone]):
            memory = memory._summarized(int(pair)) if left[pair] else memory
        return memory.only(left)

    def only(self, kept: NDArray[np.bool_]) -> "Memory":
        readings = self.readings[kept[self.readings[:, _PAIR].astype(int)]]
        readings[:, _PAIR] = (np.cumsum(kept) - 1)[readings[:, _PAIR].astype(int)]
        columns = (self.points, self.values, self.levels, self.counts, self.scatter, self.times)
        return Memory(*(column[kept] for column in columns), readings=readings)  # type: ignore[misc]

    def latest(self, count: int) -> "Memory":
        return self if len(self) <= count else self.only(np.arange(len(self)) >= len(self) - count)

    def _at(self, points: Matrix) -> NDArray[np.bool_]:
        return np.asarray((self.points == points).all(axis=(1, 2)))

    def _with_row(self, points: Matrix) -> "Memory":
        values, levels = (np.vstack([column, [np.nan, np.nan]]) for column in (self.values, self.levels))
        counts, scatter, times = (np.append(column, 0.0) for column in (self.counts, self.scatter, self.times))
        return Memory(
            np.concatenate([self.points, points[None]]), values, levels, counts, scatter, times, self.readings
        )

    def _summarized(self, pair: int) -> "Memory":
        own = _tame(self.readings[self.readings[:, _PAIR] == pair])
        weights, sides = own[:, _WEIGHT], own[:, _VALUES]
        values, counts, scatter = self.values.copy(), self.counts.copy(), self.scatter.copy()
        counts[pair] = weights.sum()
        values[pair] = sides[0] + weights @ (sides - sides[0]) / counts[pair]
        if len(own) > 1:
            # The difference is free of drift, and of noise that the two sides share.
            spread = (sides - values[pair]) @ [0.5**0.5, -(0.5**0.5)]
            spread = spread if np.isfinite(spread[0]) else np.nansum(sides - values[pair], axis=1)
            scatter[pair] = weights @ spread**2 / (len(own) - 1)
        return replace(self, values=values, counts=counts, scatter=scatter)

    def _folded(self) -> "Memory":
        """Make room, by replacing the readings of the most repeated pair with their mean."""
        if len(self.readings) <= READINGS:
            return self
        pairs = self.readings[:, _PAIR].astype(int)
        pair = np.bincount(pairs).argmax()
        mean = np.array([pair, _FOLDED, self.counts[pair], *self.values[pair]])
        return replace(self, readings=np.vstack([self.readings[pairs != pair], mean]))


def _tame(readings: Matrix) -> Matrix:
    """One pair's readings, less the wild ones."""
    if len(readings) < 3:
        return readings
    sides = np.nan_to_num(readings[:, _VALUES])
    distance = np.abs(sides - np.sort(sides, axis=0)[len(sides) // 2]).max(axis=1)
    usual = np.sort(distance)[len(sides) * 2 // 3 - (len(sides) == 3)]
    wild = (distance > (3 + 20 / len(sides)) * usual) & (readings[:, _WEIGHT] == 1)
    return readings[~wild] if usual else readings
