"""Staying on a limit, by the generalized reduced gradient (Abadie and Carpentier, 1969).

Each limit that stops x is *held* by one parameter, which is then set to whatever keeps x on the limit. The other
parameters see a peak along the limit, and are tracked as ever. The limit is let go when the inside is better.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Matrix, Vector
from halfstep.methods.tracking.constants import TUNING
from halfstep.methods.tracking.limited.outlook import Outlook


@dataclass(frozen=True, slots=True)
class Hold:
    end: int
    axis: int


Holds = tuple[Hold, ...]


def chosen(outlook: Outlook, ends: Sequence[int], before: Holds) -> Holds:
    """A parameter for each end that can get one, by Gaussian elimination: the steepest that has room to move."""
    domain, x, holds = outlook.domain, outlook.x, list[Hold]()
    rows, errors = outlook.slopes(x)[1], outlook.slope_errors()
    below, above = x - domain.low, domain.high - x
    free = np.ones(x.size, bool)
    for end in ends:
        row, holding = rows[end], np.array([Hold(end, axis) in before for axis in range(x.size)])
        clear = np.abs(row) - np.where(holding, 0.0, TUNING.agreeing) * errors[end]
        awkward = domain.integer | (np.minimum(below, above) < outlook.lengths / 2)
        merit = clear * np.where(holding, TUNING.tenure, 1.0) * np.where(awkward, TUNING.last_resort, 1.0)
        merit *= free & (np.where(row > 0, below, above) > TUNING.narrowest)
        if merit[axis := int(merit.argmax())] > 0:
            holds.append(Hold(end, axis))
            rows, free[axis] = rows - np.outer(rows[:, axis] / row[axis], row), False
    return tuple(holds)


def _inverse(outlook: Outlook, point: Vector, holds: Holds) -> Matrix:
    """How far each holding parameter moves for a unit of each held end's excess."""
    rows = outlook.slopes(point)[1][[hold.end for hold in holds]][:, [hold.axis for hold in holds]]
    sizes = np.abs(rows).max(axis=1)
    sizes[sizes == 0] = 1.0
    return np.asarray(np.linalg.pinv(rows / sizes[:, None]) / sizes)


def onto(outlook: Outlook, point: Vector, holds: Holds) -> Vector:
    """The point, with the holding parameters set by Newton's method so that it lies on the limits. Not rounded."""
    if not holds:
        return point
    ends, axes = [hold.end for hold in holds], [hold.axis for hold in holds]
    haste = TUNING.first_width * outlook.breached
    low, high = np.minimum(outlook.low, point - haste), np.maximum(outlook.high, point + haste)
    inverse, excess = _inverse(outlook, outlook.x, holds), outlook.excess(point[None])[0, ends]
    for _ in range(TUNING.restorations):
        step = np.zeros(point.size)
        step[axes] = -inverse @ excess
        nearer = outlook.domain.nearest(np.clip(point + step, low, high))
        left = outlook.excess(nearer[None])[0, ends]
        if np.linalg.norm(inverse @ left) < np.linalg.norm(step):
            point, excess = nearer, left
        else:
            inverse = inverse / 2
        if (np.abs(excess) <= TUNING.skew_error * doubts(outlook, holds)).all():
            break
    return point


def placed(outlook: Outlook, origin: Vector, goal: Vector, holds: Holds) -> Vector:
    """The goal, put on the limits as it will be once it is rounded, and within one update's reach of the origin.

    A holding parameter that moves in steps is rounded toward the inside. The others keep their fractions of a step.
    """
    domain = outlook.domain
    if not holds:
        return domain.move(origin, goal)
    rounded = domain.snap(goal)
    point, fractions = onto(outlook, rounded, holds), goal - rounded
    for hold in holds:
        fractions[hold.axis] = 0.0
        if domain.integer[hold.axis]:
            point = np.where(np.arange(point.size) == hold.axis, domain.snap(point), point)
            if outlook.excess(point[None])[0, hold.end] > 0:
                slope = outlook.slopes(point)[1][hold.end, hold.axis]
                point[hold.axis] -= np.sign(slope) * domain.grain(point)[hold.axis]
    return domain.move(origin, point + fractions)


def columns(outlook: Outlook, holds: Holds) -> list[int]:
    """The outlook's column for each held end."""
    return [1 + hold.end % len(outlook.limits) for hold in holds]


def doubts(outlook: Outlook, holds: Holds) -> Vector:
    return outlook.doubt[columns(outlook, holds)]


def inward(outlook: Outlook, holds: Holds, hold: Hold) -> Vector:
    """The direction that leaves this limit and stays on the others, for a unit of its parameter."""
    direction = np.zeros(outlook.x.size)
    direction[[one.axis for one in holds]] = -_inverse(outlook, outlook.x, holds)[:, holds.index(hold)]
    return direction / (float(np.abs(direction).max()) or 1.0)


def prices(outlook: Outlook, holds: Holds) -> Vector:
    """Lagrange's multipliers, by side reading: what the value loses if x gives way by a unit of that reading."""
    by_end = np.zeros(outlook.ends.size)
    if holds:
        slopes = outlook.slopes(outlook.x)[0][[hold.axis for hold in holds]]
        by_end[[hold.end for hold in holds]] = np.maximum(-slopes @ _inverse(outlook, outlook.x, holds), 0.0)
    upper, lower = np.split(by_end, 2)
    return np.asarray(upper - lower)
