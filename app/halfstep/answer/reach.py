"""Whether a set value is out of reach."""

import numpy as np

from halfstep.answer.surveyed import Surveyed
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Matrix
from halfstep.bits import Bits
from halfstep.surrogate.wide.outcome import Outcome
from halfstep.surrogate.wide.surrogate import keys


def out_of_reach(surveyed: Surveyed, nearest: Matrix) -> tuple[int, ...]:
    """The objectives, by their place. `nearest` has the best settings that are known.

    Nothing is out of reach while a parameter has no bound, or where `safe` keeps the search from looking.
    """
    domain, surrogate, candidates = surveyed.domain, surveyed.surrogate, surveyed.candidates
    is_bounded = np.isfinite(np.minimum(domain.high - domain.low, domain.period)).all()
    stalled = [at for at, one in enumerate(surrogate.outcomes) if _has_stalled(surveyed, one)]
    if not (stalled and is_bounded) or surrogate.limits.safe:
        return ()
    drawn = candidates.drawn(TUNING.drawn, Bits(0, 0, "reach")) if candidates.listed is None else candidates.listed
    points = np.vstack([nearest, drawn])
    points = points[~(surrogate.margins(domain.features(points)) < -TUNING.margin).any(axis=0)]
    return tuple(at for at in stalled if len(points) and _is_beyond(surveyed, surrogate.outcomes[at], points))


def _has_stalled(surveyed: Surveyed, outcome: Outcome) -> bool:
    """Whether the search has stopped coming nearer. Until then, the model may not have seen the way."""
    if outcome.goal.match is None or outcome.ensemble is None:
        return False
    domain, surrogate = surveyed.domain, surveyed.surrogate
    if domain.settings is not None and np.isin(keys(domain, domain.settings), surrogate.keys[surrogate.valid]).all():
        return True
    misses = np.abs(outcome.sound.values[surrogate.valid[outcome.usable]] - outcome.goal.match)
    if misses.size < TUNING.fewest_to_give_up:
        return False
    return misses.size - 1 - int(np.argmax(misses <= TUNING.nearly * misses.min())) >= TUNING.stalled


def _is_beyond(surveyed: Surveyed, outcome: Outcome, points: Matrix) -> bool:
    """Whether no interval has the value. Between a lower and a higher one it is there, unless settings are listed."""
    there, match, within = surveyed.figures(outcome, points), outcome.goal.match or 0.0, outcome.goal.within or 0.0
    below, above = there.high < match - within, there.low > match + within
    return bool(below.all() or above.all() or ((below | above).all() and surveyed.candidates.listed is not None))
