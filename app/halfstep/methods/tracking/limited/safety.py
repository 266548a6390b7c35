"""With `safe`: x and the trials go only where the side readings vouch for them, or the user has."""

import numpy as np

from halfstep.methods.tracking.limited import holds
from halfstep.methods.tracking.limited.holds import Holds
from halfstep.methods.tracking.limited.outlook import Outlook
from halfstep.methods.tracking.state import Track
from halfstep.methods.tracking.tuning import TUNING
from halfstep.space.domain import Domain, Vector

_SHARES = np.linspace(1, 0, TUNING.cuts, endpoint=False) ** 2


def is_blind(domain: Domain, state: Track) -> bool:
    """Whether a safe study lacks one of its side readings altogether."""
    return domain.side_limits.safe and (state.recent is None or bool(np.isnan(state.recent.sides).all(axis=0).any()))


def is_astray(domain: Domain, state: Track) -> bool:
    """Whether a safe study is away from its start, with nothing to show that it keeps the limits there."""
    if not domain.side_limits.safe or np.array_equal(state.x, toward_start(domain, state.x)):
        return False
    if state.recent is None or is_blind(domain, state):
        return True
    outlook = Outlook(domain, state.recent, state.x)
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
