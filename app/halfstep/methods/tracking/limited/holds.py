"""Staying on a limit, by the generalized reduced gradient (Abadie and Carpentier, 1969).

Each limit that stops x is *held* by one parameter, which ceases to follow an optimum of its own. The others see a
peak along the limit, and are tracked as ever. The limit is let go when the inside is better.
"""

from collections.abc import Sequence

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.methods.tracking.limited.outlook import Outlook
from halfstep.methods.tracking.state import Hold, Holds
from halfstep.methods.tracking.tuning import TUNING


def chosen(outlook: Outlook, ends: Sequence[int], before: Holds) -> Holds:
    """A parameter for each end that can get one, by Gaussian elimination: the steepest that has room to move."""
    domain, x, holds = outlook.domain, outlook.x, list[Hold]()
    rows, errors = outlook.normals, outlook.slope_errors()
    below, above = x - domain.low, domain.high - x
    free, awkward = np.ones(x.size, bool), _is_awkward(outlook)
    for end in ends:
        row, holding = rows[end], np.array([Hold(end, axis) in before for axis in range(x.size)])
        clear = np.abs(row) - np.where(holding, 0.0, TUNING.agreeing) * errors[end]
        merit = clear * np.where(holding, TUNING.tenure, 1.0) * np.where(awkward, TUNING.last_resort, 1.0)
        merit *= free & (np.where(row > 0, below, above) > TUNING.narrowest)
        if merit[axis := int(merit.argmax())] > 0:
            holds.append(Hold(end, axis))
            rows, free[axis] = rows - np.outer(rows[:, axis] / row[axis], row), False
    return tuple(holds)


def _is_awkward(outlook: Outlook) -> Mask:
    """Whether each parameter moves in steps, or is too near a bound to move both ways."""
    domain, x = outlook.domain, outlook.x
    return domain.integer | (np.minimum(x - domain.low, domain.high - x) < outlook.lengths / 2)


def ways(outlook: Outlook, holds: Holds, still: int | None = None) -> Matrix:
    """A column for each hold: the move that raises its excess by 1, leaves the others', and keeps one parameter still.

    It halves the angle between the limit's normal and the holding parameter, as Householder's reflection does. So the
    other parameters' directions along the limit stay perpendicular. The holding parameter alone would tie them all.
    """
    rows, axes = outlook.normals[[hold.end for hold in holds]], [hold.axis for hold in holds]
    sizes = np.abs(rows).max(axis=1)
    sizes[sizes == 0] = 1.0
    rows, moving = rows / sizes[:, None], ~_is_awkward(outlook)
    if still is not None:
        moving[still] = False
    moving[axes] = True
    moves = np.linalg.qr((rows * moving).T)[0] * moving[:, None]
    left, _, right = np.linalg.svd(moves[axes])
    moves[axes] += left @ right
    return np.asarray(moves @ np.linalg.pinv(rows @ moves) / sizes)


def onto(outlook: Outlook, point: Vector, holds: Holds, still: int | None = None) -> Vector:
    """The point, moved onto the limits by Newton's method. Not rounded."""
    if not holds:
        return point
    ends = [hold.end for hold in holds]
    haste = TUNING.first_width * outlook.breached
    low, high = np.minimum(outlook.low, point - haste), np.maximum(outlook.high, point + haste)
    inverse, excess = ways(outlook, holds, still), outlook.excess(point[None])[0, ends]
    for _ in range(TUNING.restorations):
        if (np.abs(excess) <= TUNING.near_enough * outlook.doubt[columns(outlook, holds)]).all():
            break
        step = -inverse @ excess
        nearer = outlook.domain.nearest(np.clip(point + step, low, high))
        left = outlook.excess(nearer[None])[0, ends]
        if np.linalg.norm(inverse @ left) < np.linalg.norm(step):
            point, excess = nearer, left
        else:
            inverse = inverse / 2
    return point


def placed(outlook: Outlook, origin: Vector, goal: Vector, holds: Holds, still: int | None = None) -> Vector:
    """The goal, put on the limits as it will be once it is rounded, and within one update's reach of the origin.

    A holding parameter that moves in steps is rounded toward the inside. The others keep their fractions of a step.
    """
    domain = outlook.domain
    if not holds:
        return domain.move(origin, goal)
    rounded = domain.snap(goal)
    point, fractions = onto(outlook, rounded, holds, still), goal - rounded
    for hold in holds:
        fractions[hold.axis] = 0.0
        if domain.integer[hold.axis]:
            point = np.where(np.arange(point.size) == hold.axis, domain.snap(point), point)
            if outlook.excess(point[None])[0, hold.end] > 0:
                slope = outlook.normals[hold.end, hold.axis]
                point[hold.axis] -= np.sign(slope) * domain.grain(point)[hold.axis]
    return domain.move(origin, point + fractions)


def columns(outlook: Outlook, holds: Holds) -> list[int]:
    """The outlook's column for each held end."""
    return [1 + hold.end % len(outlook.limits) for hold in holds]


def inward(outlook: Outlook, holds: Holds, hold: Hold) -> Vector:
    """The direction that leaves this limit and stays on the others, with 1 as its largest part."""
    direction = -ways(outlook, holds)[:, holds.index(hold)]
    return direction / (float(np.abs(direction).max()) or 1.0)


def carried(outlook: Outlook, holds: Holds) -> Matrix:
    """How far the other parameters are moved along with a unit of each holding one."""
    moves, axes = ways(outlook, holds), [hold.axis for hold in holds]
    moves = moves @ np.linalg.pinv(moves[axes])
    moves[axes] = 0.0
    return np.asarray(moves)


def prices(outlook: Outlook, holds: Holds) -> Vector:
    """Lagrange's multipliers, by side reading: what the value loses if x gives way by a unit of that reading."""
    by_end = np.zeros(outlook.ends.size)
    if holds:
        by_end[[hold.end for hold in holds]] = np.maximum(outlook.downhill @ ways(outlook, holds), 0.0)
    upper, lower = np.split(by_end, 2)
    return np.asarray(upper - lower)
