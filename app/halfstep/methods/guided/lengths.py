"""Lengths and distances, in scaled coordinates."""

import numpy as np

from halfstep.space.domain import Matrix, Vector
from halfstep.surrogate.gp.likelihood import TINY


def lengths(rows: Matrix) -> Matrix:
    """The root mean square of each row, as a column."""
    return np.asarray(np.sqrt((rows * rows).sum(axis=-1, keepdims=True) / rows.shape[-1]) + TINY)


def rms(x: Vector) -> float:
    return float(np.sqrt(x @ x / x.size))


def nearest(points: Matrix, others: Matrix) -> Vector:
    """The squared distance from each point to the nearest of the others."""
    points, others = points - points[:1], others - points[:1]  # or rounding would swamp short distances far from 0
    squares = (points * points).sum(axis=1)[:, None] + (others * others).sum(axis=1) - 2 * points @ others.T
    return np.asarray(squares.min(axis=1, initial=np.inf))
