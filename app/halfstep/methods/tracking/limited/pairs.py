"""Where a pair lies: along the limits that are held or across one of them, and with `safe` no farther than is known."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.base import Plan, Turn
from halfstep.methods.tracking.axes import Axis
from halfstep.methods.tracking.limited import holds, safety
from halfstep.methods.tracking.limited.outlook import Outlook, first_reach
from halfstep.methods.tracking.state import Holds, Track
from halfstep.methods.tracking.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.space.domain import Domain

ACROSS = "across"  # in the memo of a pair that leads from a limit to the inside
NARROWED = "narrowed"  # in that of a pair that is narrower than was asked for


def plan(
    domain: Domain, limits: SideLimits, state: Track, turn: Turn, unlimited: Callable[[Track, Turn], Plan]
) -> Plan:
    """The plan that would be made without limits, with its pair bent along those that are held."""
    safe = limits.safe
    if state.recent is None or safety.is_blind(limits, state):
        free = unlimited(state, turn)
        return _narrowed(domain, free, first_reach(domain, state.x)) if safe else free
    outlook = Outlook(domain, limits, state.recent, state.x, ahead=TUNING.centers_every * turn.open)
    held = tuple(hold for hold in state.holds if np.isfinite(outlook.ends[hold.end]))
    if safe and turn.open and not outlook.vouches(domain.snap(state.x)[None])[0]:  # the limit may come nearer meanwhile
        state = replace(state, x=holds.placed(outlook, state.x, state.x, held))
    free = unlimited(state, turn)
    if "plus" not in free.roles:
        return free
    center, axis = domain.snap(free.x), int(free.memo.get("axis", -1))  # the search in the dark has none
    if (own := next((hold for hold in held if hold.axis == axis), None)) is not None:
        # Much narrower than that parameter's other moves, it would look like noise to the model.
        width = max(Axis.of(state.axes[axis]).width, outlook.lengths[axis] / 4, 2 * domain.grain(center)[axis])
        way = holds.inward(outlook, held, own) * min(width, TUNING.widest)
        sides = np.array([domain.move(center, center + share * way) for share in (0.5, 1.0)])
        free = _with_sides(replace(free, c=width, memo=free.memo | {ACROSS: 1.0}), sides)
    elif axis >= 0 and _is_groping(outlook, held):
        width = min(TUNING.widening * outlook.lengths[axis], TUNING.first_width if safe else TUNING.widest)
        free = _scaled(domain, free, max(width / free.c, 1.0))
    along = () if axis < 0 else tuple(hold for hold in held if hold != own)
    if safe:
        free = _narrowed(domain, free, np.maximum(outlook.high - center, center - outlook.low))
    sides = (_vouched if safe else _bent)(outlook, free, along, axis)
    if axis >= 0 and own is None:  # a side that has got nowhere is as one at a bound, where the pair narrows
        ways = (sides - center)[:, axis] * np.sign(_sides(free) - center)[:, axis]
        if (stopped := ways < TUNING.skew_error * ways.max()).any():
            sides[stopped], free = center, replace(free, memo=free.memo | {"straight": 1.0})
    return _with_sides(free, sides)


def _is_groping(outlook: Outlook, held: Holds) -> bool:
    """Whether x is at a limit, or beyond it, and the pairs are too narrow to show the way back."""
    excess = outlook.excess(outlook.domain.snap(outlook.x)[None])[0]
    excess[[hold.end for hold in held]] = 0.0
    return bool(excess.max() > 0)


def _bent(outlook: Outlook, plan: Plan, along: Holds, axis: int) -> Matrix:
    snap = outlook.domain.snap
    return np.array([snap(holds.placed(outlook, snap(plan.x), side, along, axis)) for side in _sides(plan)])


def _vouched(outlook: Outlook, plan: Plan, along: Holds, axis: int) -> Matrix:
    """Both sides, cut short. If nothing is left of them, the safer one stays, or nothing new would ever be learnt."""
    domain, center = outlook.domain, outlook.domain.snap(plan.x)
    ends = [safety.cut(outlook, center, side, along, axis) for side in _sides(plan)]
    points = np.array([center if end is None else domain.snap(end) for end in ends])
    if axis >= 0 and np.allclose(points, center, rtol=0, atol=TUNING.narrowest / 2):
        short = _narrowed(domain, plan, np.maximum(TUNING.first_width, domain.grain(center)))
        sides = _bent(outlook, short, along, axis)
        here, *there = outlook.expected(np.vstack([center, sides])).max(axis=1)
        safer = int(np.argmin(there))
        if there[safer] <= max(here + outlook.doubt[1:].min(), 0):
            points[safer] = sides[safer]
    return points


def _sides(plan: Plan) -> Matrix:
    return plan.points[[role != "center" for role in plan.roles]]


def _with_sides(plan: Plan, sides: Matrix) -> Plan:
    points = plan.points.copy()
    points[[role != "center" for role in plan.roles]] = sides
    return replace(plan, points=points)


def _scaled(domain: Domain, plan: Plan, factor: float) -> Plan:
    if factor == 1:
        return plan
    center = domain.snap(plan.x)
    sides = np.array([domain.snap(domain.move(center, center + factor * (side - center))) for side in _sides(plan)])
    return replace(_with_sides(plan, sides), c=plan.c * factor)


def _narrowed(domain: Domain, plan: Plan, reach: Vector) -> Plan:
    excess = float((np.abs(_sides(plan) - domain.snap(plan.x)) / reach).max(initial=0.0))
    return plan if excess <= 1 else _scaled(domain, replace(plan, memo=plan.memo | {NARROWED: 1.0}), 1 / excess)
