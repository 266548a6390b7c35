"""The survey: the part of a study in which the wide proposer leads. With choices, that is all of it."""

from dataclasses import replace

import numpy as np

from halfstep.arrays import Vector, lengths
from halfstep.methods.base import Estimate
from halfstep.methods.guided.repeating import Tried
from halfstep.methods.guided.state import GuidedState
from halfstep.methods.guided.tuning import TUNING
from halfstep.objective.objective import Objective
from halfstep.space.domain import Domain
from halfstep.surrogate.wide.surrogate import WideSurrogate


def suits(domain: Domain, objective: Objective) -> bool:
    """Among numbers it takes a range for each, and a start that says nothing, as the middle of the range does."""
    if domain.choices:
        return True
    x, ranged = np.zeros(domain.low.size), np.isinf(domain.period)
    low, high = domain.low[ranged], domain.high[ranged]
    if x.size > TUNING.surveyed or objective.limits.safe or (high - low > domain.columns.spans[ranged]).any():
        return False
    is_middle = (np.abs(low + high) <= domain.grain(x)[ranged] + 1e-6) | domain.tied[ranged]
    return bool(is_middle.all()) and not _is_slowed(domain)


def learnt(state: GuidedState, surrogate: WideSurrogate) -> GuidedState:
    """With the best of the measured settings for its estimate."""
    ranked, ensemble = surrogate.ranked(TUNING.margin), surrogate.value
    best = Estimate(ranked[0] if len(ranked) else surrogate.domain.snap(state.x))
    if ensemble is not None:
        mean, deviation = ensemble.doubted(surrogate.domain.features(best.x[None]))
        moves = np.array([0, deviation[0], ensemble.noise])
        value, high, noisy = ensemble.unwarped(mean + moves).tolist()
        best = Estimate(best.x, value, high - value, noisy - value)
    return replace(state, best=best, fresh=0)


def goal(state: GuidedState, surrogate: WideSurrogate) -> Vector:
    """Where x should go: to the best setting, unless `max_step` leaves nothing new to try there."""
    domain, best = surrogate.domain, state.best.x
    if domain.settings is None or not _is_slowed(domain):
        return best
    new, (low, high) = (
        domain.settings[Tried(state, surrogate, domain.settings[:0]).are_new(domain.settings)],
        domain.reach(best),
    )
    if not len(new) or ((new >= low - 1e-9) & (new <= high + 1e-9)).all(axis=1).any():
        return best
    return np.asarray(new[lengths(new - best).argmin()])


def _is_slowed(domain: Domain) -> bool:
    return not np.array_equal(domain.reach(np.zeros(domain.low.size)), (domain.low, domain.high))


def has_explored(state: GuidedState, domain: Domain, objective: Objective) -> bool:
    """Whether every setting has been tried, and the readings are exact or leave no doubt which is best."""
    if domain.settings is None or len(state.memory) + state.forgotten.size < len(domain.settings):
        return False
    surrogate = WideSurrogate(domain, objective, state.memory)
    tried = Tried(state, surrogate, domain.settings[:0])
    if not tried.are_all_taken or surrogate.unchecked.any():
        return False
    if tried.is_exact or tried.repeats < TUNING.noisy_repeats or surrogate.value is None:
        return tried.is_exact
    rows = domain.features(surrogate.ranked(TUNING.margin))
    (mean, deviation), margins = surrogate.value.doubted(rows), surrogate.margins(rows)
    is_behind = mean - mean[:1] > TUNING.significant * np.hypot(deviation, deviation[:1])
    is_out = is_behind | (margins < -TUNING.significant).any(axis=0)
    return bool(is_out[1:].all() and (margins[:, :1] > TUNING.significant).all())


def is_over(state: GuidedState, surrogate: WideSurrogate, budget: int | None) -> bool:
    if surrogate.domain.choices:
        return False
    left = np.inf if budget is None else budget - state.readings
    return left >= TUNING.fewest_local and state.readings >= min(
        TUNING.survey_each * state.x.size, TUNING.survey_share * (budget or np.inf)
    )
