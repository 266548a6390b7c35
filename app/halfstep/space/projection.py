"""The shortest vector that keeps a set of linear limits."""

import numpy as np

from halfstep.arrays import Matrix, Vector

_ROUNDING = 1e-14
_DEPENDENT = 1e-22  # the squared length of a normal, once those of the active limits are taken out of it
_TOUCHING = 1e-9  # limits that exclude each other by less are taken to meet


def shortest(rows: Matrix, low: Vector, high: Vector, tolerance: float) -> Vector | None:
    """min |z| with low ≤ (rows·z, z) ≤ high, or None if there is no such z. Each row has length 1.

    This is the dual active-set method of Goldfarb and Idnani (1983) with the identity as the Hessian: the most broken
    limit joins the active ones, and any whose multiplier would turn negative leaves. An active bound takes its
    coordinate out, so only the rows are solved for. SciPy's solvers take too long to import and to call for a step
    that is made several times a trial.
    """
    if (low > high + tolerance).any():
        return None
    m = len(rows)
    z = np.minimum(np.maximum(0.0, low[m:]), high[m:])
    side = np.concatenate([np.zeros(m), -np.sign(z)])  # +1 where the upper limit is active, −1 for the lower
    multipliers = np.concatenate([np.zeros(m), np.abs(z)])
    for _ in range(10 * side.size):
        at, size = np.concatenate([rows @ z, z]), float(np.abs(z).max())
        excess = np.where(side == 0, np.maximum(at - high, low - at), 0.0)
        new = int(excess.argmax())
        if not excess[new] > tolerance + _ROUNDING * size:
            break
        sign, gap = (1.0 if at[new] > high[new] else -1.0), float(excess[new])
        normal = sign * (rows[new] if new < m else np.eye(1, z.size, new - m)[0])
        while not side[new]:
            direction, rates = _split(normal, rows, side)
            square = float(direction @ direction)
            full = gap / square if square > _DEPENDENT else np.inf
            partial = np.divide(multipliers, rates, out=np.full(side.size, np.inf), where=rates > _ROUNDING)
            leaving = int(partial.argmin())
            if not (length := min(full, float(partial[leaving]))) < np.inf:
                return z if excess[new] < _TOUCHING * (1 + size) else None
            z, gap = z - length * direction, gap - length * square
            multipliers -= length * rates
            multipliers[new] += length
            if length == full:
                side[new] = sign
            else:
                side[leaving] = multipliers[leaving] = 0.0
    return np.where(side[m:] > 0, high[m:], np.where(side[m:] < 0, low[m:], z))


def _split(normal: Vector, rows: Matrix, side: Vector) -> tuple[Vector, Vector]:
    """The part of the normal that the active limits leave free, and the weight of each of them in the rest."""
    m, rates = len(rows), np.zeros(side.size)
    active, free = np.flatnonzero(side[:m]), side[m:] == 0
    if active.size:
        normals = rows[active] * side[active, None]
        rates[active] = np.linalg.lstsq(normals[:, free].T, normal[free], rcond=None)[0]
        normal = normal - rates[active] @ normals
    rates[m:] = normal * side[m:]
    return np.where(free, normal, 0.0), rates
