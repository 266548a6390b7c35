"""Where pairs and free steps point."""

from functools import lru_cache
from itertools import count
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits


@lru_cache(maxsize=64)
def sweep_length(n: int) -> int:
    """The smallest order of at least n for which Paley's construction gives a Hadamard matrix."""
    if n <= 2:
        return n
    return next(q + 1 for q in count(3, 4) if q + 1 >= n and all(q % d for d in range(3, isqrt(q) + 1, 2)))


@lru_cache(maxsize=64)
def _characters(q: int) -> Vector:
    """1 at the nonzero squares modulo q, and −1 elsewhere."""
    characters = np.full(q, -1.0)
    characters[np.arange(1, q, dtype=np.int64) ** 2 % q] = 1.0
    return characters


@lru_cache(maxsize=64)
def _shuffle(seed: int, sweep: int, n: int) -> tuple[NDArray[np.intp], Vector]:
    """Each parameter's column and sign in this sweep."""
    bits = Bits(seed, sweep, "sweep")
    return np.argsort(bits.uniform(sweep_length(n)), kind="stable")[:n], bits.signs(n)


def perturbation(seed: int, k: int, n: int) -> Vector:
    """ξ: a row of a Hadamard matrix whose columns are shuffled and randomly signed for each sweep.

    Each ξ is uniform on {±1}ⁿ, as in the paper. Over a sweep Σξξᵀ is a multiple of the identity,
    so the errors that the other parameters leave in one parameter's slope cancel.
    """
    length = sweep_length(n)
    sweep, row = divmod(k, length)
    columns, signs = _shuffle(seed, sweep, n)
    if row == 0:
        return signs.copy()
    return np.where(columns == 0, signs, signs * _characters(length - 1)[(columns + row) % (length - 1)])


def free_direction(momentum: Vector, uphill: Vector) -> Vector:
    """ξ̂ of the paper's set {d ∈ {±1}ⁿ: dᵀ·sgn ĝ ≥ 0}, such that the step −ξ̂ agrees best with the momentum."""
    direction = np.copysign(1.0, -momentum)
    agreement = direction * uphill
    if (shortfall := -int(agreement.sum())) > 0:
        costs = np.where(agreement < 0, np.abs(momentum), np.inf)
        direction[np.argsort(costs, kind="stable")[: (shortfall + 1) // 2]] *= -1
    return direction


def latin_hypercube(bits: Bits, rows: int, n: int) -> Matrix:
    """Points of the unit cube, with one in each of `rows` equal slices of every axis (McKay et al., 1979)."""
    slices = np.argsort(bits.uniform(rows * n).reshape(rows, n), axis=0)
    return np.asarray((slices + bits.uniform(rows * n).reshape(rows, n)) / rows)
