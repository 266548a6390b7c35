"""The types of arrays, and the lengths and distances between points in scaled coordinates."""

import hashlib
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Window: TypeAlias = tuple[float, ...]  # recent numbers, newest first
Box: TypeAlias = tuple[Vector, Vector]  # its lowest and its highest corner

TINY = 1e-300  # keeps a divisor from being 0
MEDIAN_TO_DEVIATION = 1.4826  # of the absolute value of a normal error
Z95 = 1.959964  # the normal distribution's 97.5% quantile
_BLOCK = 2**15  # numbers, which fit into the processor's cache


def clip(x: Vector, low: Vector | float, high: Vector | float) -> Vector:
    return np.minimum(np.maximum(x, low), high)  # several times quicker than np.clip on short vectors


def largest(x: Vector) -> float:
    """The largest magnitude, or NaN if there is one. On short vectors `argmax` is several times quicker than `max`."""
    sizes = np.abs(x)
    return float(sizes.item(sizes.argmax())) if sizes.size else 0.0


def lengths(rows: Matrix) -> Matrix:
    """The root mean square of each row, as a column."""
    return np.asarray(np.sqrt((rows * rows).sum(axis=-1, keepdims=True) / rows.shape[-1]) + TINY)


def rms(x: Vector) -> float:
    return float(np.sqrt(x @ x / x.size))


def distances(points: Matrix, others: Matrix) -> Matrix:
    """A row for each of the points. Differences are taken first, since near points may lie far from the origin."""
    found, step = np.empty((len(points), len(others))), 1 + _BLOCK // (others.size + 1)
    for start in range(0, len(points), step):
        found[start : start + step] = np.square(others - points[start : start + step, None]).sum(axis=2)
    return np.sqrt(found)


def squared_distances(points: Matrix, others: Matrix) -> Matrix:
    """The same, squared. It is quicker for many points, and exact only near the first of them."""
    points, others = points - points[:1], others - points[:1]
    return np.asarray((points * points).sum(axis=1)[:, None] + (others * others).sum(axis=1) - 2 * points @ others.T)


def nearest_square(points: Matrix, others: Matrix) -> Vector:
    """The squared distance from each point to the nearest of the others."""
    return np.asarray(squared_distances(points, others).min(axis=1, initial=np.inf))


def digest(*arrays: NDArray[Any]) -> bytes:
    """A key under which to remember what follows from these."""
    return hashlib.blake2b(b"".join(one.tobytes() for one in arrays), digest_size=20).digest()


def clipped(number: float, low: float, high: float) -> float:
    return min(max(number, low), high)


def pushed(window: Window, newest: Sequence[float], size: int) -> Window:
    return (*newest, *window)[:size]
