"""With `safe`: x and the trials go only where the side readings vouch for them, or the user has."""

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.tracking.limited import holds
from halfstep.methods.tracking.limited.outlook import Outlook
from halfstep.methods.tracking.state import Holds, Track
from halfstep.methods.tracking.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.space.domain import Domain

_SHARES = np.linspace(1, 0, TUNING.cuts, endpoint=False) ** 2


def is_blind(limits: SideLimits, state: Track) -> bool:
    """Whether a safe study lacks one of its side readings altogether."""
    return limits.safe and not limits.are_told(state.recent)


def is_astray(domain: Domain, limits: SideLimits, state: Track) -> bool:
    """Whether a safe study is away from its start, with nothing to show that it keeps the limits there."""
    if not limits.safe or np.array_equal(state.x, toward_start(domain, state.x)):
        return False
    if state.recent is None or is_blind(limits, state):
        return True
    outlook = Outlook(domain, limits, state.recent, state.x)
    return not (outlook.surrounds(state.x[None])[0] and outlook.expected(domain.snap(state.x)[None]).max() <= 0)


def toward_start(domain: Domain, x: Vector) -> Vector:
    return domain.move(x, domain.wrapped(np.zeros((1, x.size)), x)[0])


def cut(outlook: Outlook, origin: Vector, goal: Vector, held: Holds, still: int | None) -> Vector | None:
    """The farthest point on the way to the goal, along the held limits, that is vouched for."""
    for share in _SHARES:
        point = holds.placed(outlook, origin, origin + share * (goal - origin), held, still)
        if outlook.vouches(outlook.domain.snap(point)[None])[0]:
            return point
    return None
