"""The readings that the model sees: a bounded number of rows, in the order in which they were asked."""

from dataclasses import replace

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.methods.guided.tuning import TUNING
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.surrogate.gp.data import usable

_GOLDEN = (5**0.5 - 1) / 2


def capacity(n: int) -> int:
    """How many rows are kept after a fit, with n parameters."""
    return min(TUNING.rows + 2 * n, TUNING.most_rows)


def rows_of(readings: Readings) -> Readings:
    """With the columns of the memory. An own reading has no iteration, so it gets a number between two of them."""
    size, zeros = len(readings), np.zeros(len(readings))
    between = np.maximum.accumulate(readings.iterations) + np.arange(1, size + 1) / (size + 1)
    return Readings(
        readings.points,
        readings.outcomes,
        readings.errors if len(readings.errors) else readings.outcomes * np.nan,
        np.where(readings.own, between, readings.iterations),
        readings.signs if len(readings.signs) else zeros,
        readings.lots if len(readings.lots) else zeros,
        counts=zeros + 1,
        levels=zeros + np.nan,
    )


def centers(memory: Readings) -> Mask:
    """The rows that repeat the point before them within one iteration."""
    repeats = (memory.points[1:] == memory.points[:-1]).all(axis=1) & (np.diff(memory.iterations) == 0)
    return np.append(False, repeats)[: len(memory)]


def bounded(memory: Readings, objective: Objective) -> Readings:
    """No more rows than one fit may take. Repeats are merged, and then the best and the latest rows stay.

    Added rows come after all that were handed out. They have no order in time, so an even spread of them stays.
    """
    most = capacity(memory.points.shape[1]) + TUNING.spare_rows
    if len(memory) <= most:
        return memory
    merged = _merged(memory, usable(memory))
    rows, added = np.arange(len(merged)), merged.lots != 0
    age = np.where(added, len(merged) + 1 + rows * _GOLDEN % 1, len(merged) - rows)
    best = np.argsort(np.where(usable(merged), objective.ranks(merged.outcomes), np.inf), kind="stable")
    age[best[~added[best]][: most // 4]] = age[best[added[best]][: most // 4]] = 0
    return merged[np.sort(np.argsort(age, kind="stable")[:most])]


def compacted(memory: Readings, sound: Mask, usefulness: Vector) -> Readings:
    """Down to its capacity: repeats are merged, and then whole iterations go, the least useful first."""
    by_point = {point.tobytes(): worth for point, worth in zip(memory.points, usefulness, strict=True)}
    merged = _merged(memory, sound)
    good, (_, group) = usable(merged), np.unique(merged.iterations, return_inverse=True)
    worth = np.bincount(group, [by_point[point.tobytes()] for point in merged.points])[group]
    worth[-TUNING.newest_rows :] = np.inf
    rows = np.flatnonzero(good)
    kept = rows[np.argsort(worth[rows], kind="stable")][-capacity(memory.points.shape[1]) :]
    return merged[np.union1d(kept, np.flatnonzero(~good)[-TUNING.failures :])]


def _merged(memory: Readings, sound: Mask) -> Readings:
    """Each sound row that repeats a point, in the same lot and about as precisely, is averaged into the latest."""
    variances = np.nan_to_num(memory.errors**2)
    precision = np.frexp(variances[:, 0] * memory.counts)[1] // 2  # a step for each doubling of `stderr`
    keys = [row.tobytes() for row in np.column_stack([memory.points, memory.lots, precision])]
    latest = {key: row for row, key in enumerate(keys) if sound[row]}
    into = np.array([latest[key] if sound[row] else row for row, key in enumerate(keys)])

    def total(columns: Matrix) -> Matrix:
        return np.column_stack([np.bincount(into, column, len(memory)) for column in columns.T])

    counts = total(memory.counts[:, None])
    shares = memory.counts[:, None] / counts[into]
    told = total(shares * ~np.isnan(memory.outcomes))
    outcomes = total(shares * np.nan_to_num(memory.outcomes)) / np.where(told > 0, told, np.nan)
    errors = np.sqrt(total(shares**2 * variances))
    return replace(memory, outcomes=outcomes, errors=errors, counts=counts[:, 0])[counts[:, 0] > 0]
