"""From the memory to the models and their optimum."""

from dataclasses import replace

import numpy as np

from halfstep.arrays import Mask, Vector, lengths
from halfstep.methods.base import Estimate
from halfstep.methods.guided.descent import descend
from halfstep.methods.guided.state import GuidedState
from halfstep.methods.guided.trust_region import TrustRegion, resolution, spacing_of
from halfstep.methods.guided.tuning import TUNING
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.data import FEWEST, Focus, usable
from halfstep.surrogate.gp.fitting import KEEP, Effort, fit
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.surrogate.surrogate import Surrogate


def region_of(domain: Domain, objective: Objective, state: GuidedState, effort: Effort = KEEP) -> TrustRegion:
    """The trust region, with a surrogate of the memory."""
    focus, starts = Focus(state.best.x, resolution(state)), (state.hyperparameters, *state.side_models)

    def fitted(outcome: Readings, column: int) -> Posterior:
        seen = _within_horizon(state, outcome, np.isfinite(outcome.values) if column else usable(outcome))
        is_new = column and starts[column] is None
        aim = focus if column else focus._replace(spacing=spacing_of(domain))
        return fit(seen, aim, starts[column], Effort(TUNING.evaluations, restart=True) if is_new else effort)

    return TrustRegion(domain, state, Surrogate(state.memory, objective, fitted))


def _within_horizon(state: GuidedState, readings: Readings, sound: Mask) -> Readings:
    """With NaN for the other values."""
    away = np.where(sound, lengths(readings.points - state.best.x)[:, 0], np.inf)
    horizon = max(TUNING.horizon * resolution(state), np.sort(away)[:FEWEST].max(initial=0.0))
    return readings.with_values(np.where(sound & (away <= horizon), readings.values, np.nan))


def effort_due(state: GuidedState) -> Effort:
    """The hyperparameters change ever less, so they are searched ever less."""
    first, small = state.hyperparameters is None, len(state.memory) <= TUNING.most_restarted
    if not first and state.readings < state.search_at:
        return KEEP
    renewed = first or 2 * state.fresh > TUNING.search_growth * state.readings > TUNING.evaluations / 2
    restart = renewed or (small and (state.searches + 1) % TUNING.restart_every == 0)
    passes = 1 + (renewed and len(state.memory) > 2 * FEWEST)
    return Effort(TUNING.evaluations * (1 + renewed), restart, passes, state.parsimony)


def is_check_due(state: GuidedState) -> bool:
    """Of earlier rows against today's readings. It takes fits of its own, so it comes ever more rarely."""
    today = int(np.count_nonzero(state.memory.lots == 0))
    before, now = np.log([max(today - 2 * state.fresh, 1), max(today, 1)]) // np.log(TUNING.check_growth)
    return bool(FEWEST <= today < len(state.memory) and before < now)


def refit(state: GuidedState, region: TrustRegion, effort: Effort) -> GuidedState:
    """Take in the model of the value, and find its optimum."""
    posterior = region.surrogate.value
    if effort.evaluations:
        wait = TUNING.search_growth * state.readings
        state = replace(state, searches=state.searches + 1, search_at=state.readings + int(wait))
    best = _estimate(posterior, _optimum(state, region, posterior))
    memory = replace(state.memory, levels=posterior.levels())
    return replace(state, best=best, memory=memory, hyperparameters=posterior.hyperparameters)


def _optimum(state: GuidedState, region: TrustRegion, posterior: Posterior) -> Vector:
    """A descent may leap to where both the model and the reading are low, or, early on, back to the start."""
    data, heights = posterior.data, posterior.targets() - np.minimum(posterior.residuals(), 0)
    ranked = np.lexsort([heights, (region.surrogate.broken | ~region.domain.inside(state.memory.points))[data.used]])
    home = [data.origin] if state.readings <= TUNING.mature else []
    starts = np.vstack([state.best.x, data.points[ranked[: TUNING.leaps]], *home])
    steps = min(TUNING.newton_steps * max(state.fresh, 1), TUNING.most_newton_steps)
    best = descend(posterior, region, starts, 1 if region.step == state.trust else steps)
    if not region.grain.any():
        return best
    whole = region.domain.snap(best)  # and the other parameters make up for the rounding
    return descend(posterior, region.rounded(whole), whole[None], TUNING.newton_steps)


def _estimate(posterior: Posterior, x: Vector) -> Estimate:
    here = posterior.at(x[None])
    noise, nugget = posterior.errors(here)
    variances = [posterior.deviation(here) ** 2 + nugget, noise + posterior.shared_noise]
    stderr, deviation = (posterior.warp.slope(here.mean) * np.sqrt(variances))[:, 0].tolist()
    value = float(posterior.warp.inverse(here.mean)[0])
    if not np.isfinite([*x, value, stderr, deviation]).all():
        raise ArithmeticError("the model is not finite")
    return Estimate(x, value, stderr, deviation)
