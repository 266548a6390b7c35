"""Where x goes, and when it takes up a limit or lets go of one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.base import PAIR, Plan
from halfstep.methods.tracking.axes import Axis
from halfstep.methods.tracking.limited import holds, safety
from halfstep.methods.tracking.limited.outlook import Outlook
from halfstep.methods.tracking.limited.pairs import ACROSS
from halfstep.methods.tracking.state import Hold, Holds, Track
from halfstep.methods.tracking.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.space.domain import Domain


def confined(domain: Domain, limits: SideLimits, state: Track) -> Track:
    """x is put within limits that may have changed."""
    if state.recent is None or safety.is_blind(limits, state):
        return replace(state, holds=())
    outlook = Outlook(domain, limits, state.recent, state.x)
    if outlook.vouches(domain.snap(state.x)[None])[0]:
        return state
    return _settled(outlook, state, state.x, state.holds)


def stepped(domain: Domain, limits: SideLimits, state: Track, plan: Plan) -> Track:
    """x follows the optimum, as far as the limits let it."""
    goal = state.optimum.positions()[0]
    if state.recent is None or safety.is_blind(limits, state):
        x = safety.toward_start(domain, state.x) if limits.safe else domain.move(state.x, goal)
        return replace(state.moved_to(x), x=x, holds=())
    outlook, held = Outlook(domain, limits, state.recent, state.x, ahead=len(PAIR) * plan.turn.open), state.holds
    goal[[hold.axis for hold in held]] = state.x[[hold.axis for hold in held]]
    own = next((hold for hold in held if hold.axis == plan.memo.get("axis")), None)
    if own is not None and ACROSS in plan.memo:
        way = holds.inward(outlook, held, own) * plan.c
        state = _after_crossing(outlook, state, own, way)
        if outlook.downhill @ way / 2 > TUNING.agreeing * outlook.doubt[0]:
            goal, held = goal + way / 4, tuple(hold for hold in held if hold != own)
    visited = int(plan.memo["axis"]) if own is None and "axis" in plan.memo else None
    barred = [] if visited is None else _barring(outlook, visited, plan.c, held)
    return _settled(outlook, state, domain.move(state.x, goal), held, visited, barred)


def _barring(outlook: Outlook, axis: int, width: float, held: Holds) -> list[int]:
    """The ends that a short step downhill would pass. A safe pair stops before them, and so would x, never to slide."""
    domain, x = outlook.domain, outlook.domain.snap(outlook.x)
    if not outlook.limits.safe:
        return []
    step = np.zeros(x.size)
    step[axis] = max(width / 2, domain.grain(x)[axis])
    points = np.array([x, *(domain.snap(holds.placed(outlook, x, x + way, held, axis)) for way in (step, -step))])
    values = outlook.means(points)[:, 0]
    best = int(values.argmin())
    if values[0] - values[best] <= TUNING.significant * outlook.deviations(points)[best, 0]:
        return []
    return list(map(int, np.flatnonzero(outlook.expected(points)[best] > 0)))


def _after_crossing(outlook: Outlook, state: Track, hold: Hold, way: Vector) -> Track:
    """The pair is kept just wide enough to show both the value's slope and the side reading's.

    The parameter's filter no longer steers it, but is told where it is, and so goes on giving its drift.
    """
    watched = [0, *holds.columns(outlook, (hold,))]
    means = outlook.means(state.x + np.outer([0, 0.5, 1], way))[:, watched]
    clear = np.ptp(means, axis=0) > TUNING.significant * outlook.noise[watched]
    rows, width = state.axes.copy(), float(np.abs(way).max())
    following = width / TUNING.widening if clear.all() else width * TUNING.widening
    rows[hold.axis] = Axis(width=min(max(following, TUNING.narrowest), TUNING.widest)).row
    optimum = state.optimum.corrected(hold.axis, state.x[hold.axis], (width / 2) ** 2, may_have_jumped=True)
    return replace(state, axes=rows, optimum=optimum, dark=0 if clear[0] else state.dark + 1)


def _settled(
    outlook: Outlook, state: Track, goal: Vector, held: Holds, still: int | None = None, barred: Sequence[int] = ()
) -> Track:
    """Limits that the goal would pass are held from now on, and those that have moved out of reach are let go."""
    domain, x, safe = outlook.domain, state.x, outlook.limits.safe
    if safe:
        goal = domain.nearest(np.clip(goal, np.minimum(outlook.low, x), np.maximum(outlook.high, x)))
    doubts = np.tile(outlook.doubt[1:], 2)
    held = tuple(hold for hold in held if np.isfinite(outlook.ends[hold.end]))
    excess = outlook.excess(holds.onto(outlook, domain.snap(goal), held, still)[None])[0] / doubts
    kept = [hold.end for hold in held if excess[hold.end] > -TUNING.margin]
    met = [end for end in np.argsort(-excess).tolist() if (excess[end] > -1 or end in barred) and end not in kept]
    if met or held:
        held = holds.chosen(outlook, met + kept, held)
    point = holds.placed(outlook, x, goal, held, still)
    if safe and not outlook.vouches(domain.snap(point)[None])[0]:
        shorter = safety.cut(outlook, x, goal, held, still)
        point = _safer(outlook, x, holds.placed(outlook, x, x, held)) if shorter is None else shorter
    elif any(end not in [hold.end for hold in held] for end in met):
        point = _safer(outlook, point, holds.placed(outlook, x, x, held))
    return _with_holds(outlook, state, point, held)


def _safer(outlook: Outlook, *points: Vector) -> Vector:
    """The one that is expected to use up the least of the margins. The first wins a tie."""
    beyond = outlook.expected(np.array([outlook.domain.snap(point) for point in points]))
    beyond = beyond / np.tile(outlook.doubt[1:], 2) + TUNING.margin
    return points[int(np.maximum(beyond, 0).sum(axis=1).argmin())]


def _with_holds(outlook: Outlook, state: Track, x: Vector, held: Holds) -> Track:
    """A parameter that takes up a limit, or lets go of one, is acquired anew."""
    before, after = ({hold.axis for hold in some} for some in (state.holds, held))
    rows, shift = state.axes.copy(), x - state.optimum.positions()[0]
    shift[list(before & after)] = 0.0  # their filters must see them move
    optimum = state.optimum.shifted(shift)
    for axis in before ^ after:
        width = min(float(outlook.lengths[axis]), Axis.of(rows[axis]).width)
        rows[axis], optimum = Axis(width=width).row, optimum.restarted(axis, x[axis], width**2)
    carried = holds.carried(outlook, held) if held else None
    return replace(state, x=x, axes=rows, optimum=optimum, holds=held, carried=carried)
