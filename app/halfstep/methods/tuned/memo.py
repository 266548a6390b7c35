"""The keys of a plan's memo. A plan that has none of the five kinds is an ordinary iteration."""

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.base import Plan

PROBE = "probe"  # the group that it moves
SCOUT = "scout"
CHECK = "check"  # of the fallback
LEAD = "lead"  # the level that it must beat
DESIGN = "design"  # how many iterations the design has

LEAP = "leap"  # of an ordinary iteration away from x: the level that its centers must beat
UPDATES = "updates"  # that the state had taken in; the only key that release 0.1.0 wrote
LINEAGE = "lineage"
FIRST = "first"  # iteration of the design


def of_radius(radius: Vector) -> dict[str, float]:
    return {f"radius {axis}": one for axis, one in enumerate(radius.tolist())}


def radius(plan: Plan) -> Vector:
    return np.array([plan.memo[f"radius {axis}"] for axis in range(plan.x.size)])
