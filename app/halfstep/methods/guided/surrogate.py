"""From the memory to the models and their optimum."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from halfstep.methods.base import Estimate
from halfstep.methods.guided.descent import descend
from halfstep.methods.guided.lengths import lengths
from halfstep.methods.guided.state import State
from halfstep.methods.guided.trust_region import TrustRegion, resolution
from halfstep.methods.guided.tuning import TUNING
from halfstep.space.domain import Domain, Vector
from halfstep.surrogate.gp import NUMERICAL, Effort, Observations, Posterior, can_fit, fit, one_thread
from halfstep.surrogate.gp.fitting import FEWEST

KEEP = Effort(0)


def visible(state: State, values: Vector, usable: NDArray[np.bool_]) -> Vector:
    """The values, with NaN for those that are unusable or beyond the horizon."""
    distances = np.where(usable, lengths(state.memory.points - state.best.x)[:, 0], np.inf)
    horizon = max(TUNING.horizon * resolution(state), np.sort(distances)[:FEWEST].max(initial=0.0))
    return np.where(usable & (distances <= horizon), values, np.nan)


def _observations(state: State, values: Vector, usable: NDArray[np.bool_]) -> Observations:
    memory = state.memory
    return Observations(
        memory.points,
        visible(state, values, usable),
        counts=memory.counts,
        groups=memory.groups(),
        times=memory.iterations,
        focus=state.best.x,
        resolution=resolution(state),
        lots=memory.lots,
    )


def posterior_of(state: State, region: TrustRegion, effort: Effort = KEEP) -> Posterior:
    memory = state.memory
    observations = _observations(state, memory.values, region.usable)
    return fit(replace(observations, variances=memory.variances, levels=memory.levels), state.hyperparameters, effort)


def region_of(domain: Domain, state: State, effort: Effort = KEEP) -> TrustRegion:
    """The trust region, with a model of each side reading that has a limit."""
    models: list[Posterior | None] = []
    for values, start in zip(state.memory.sides.T, state.side_models, strict=True):
        models.append(None)
        observations = _observations(state, values, np.isfinite(values))
        if can_fit(observations.values, observations.points):
            with suppress(*NUMERICAL), one_thread():
                models[-1] = fit(observations, start, effort if start else Effort(TUNING.evaluations, restart=True))
    return TrustRegion(domain, state, models)


def effort_due(state: State) -> Effort:
    """The hyperparameters change ever less, so they are searched ever less."""
    first, small = state.hyperparameters is None, len(state.memory) <= TUNING.most_restarted
    if not first and state.readings < state.search_at:
        return KEEP
    renewed = first or 2 * state.fresh > TUNING.search_growth * state.readings > TUNING.evaluations / 2
    restart = renewed or (small and (state.searches + 1) % TUNING.restart_every == 0)
    passes = 1 + (renewed and len(state.memory) > 2 * FEWEST)
    return Effort(TUNING.evaluations * (1 + renewed), restart, passes, state.parsimony)


def refit(state: State, region: TrustRegion, effort: Effort) -> tuple[State, Posterior]:
    """Fit the model, and find its optimum."""
    posterior = posterior_of(state, region, effort)
    if effort.evaluations:
        wait = min(TUNING.search_growth * state.readings, 2 * TUNING.longest_wait * max(state.fresh, 1))
        state = replace(state, searches=state.searches + 1, search_at=state.readings + int(wait))
    if state.readings > TUNING.mature and _let_down(state.best, posterior):
        state = replace(state, trust=TUNING.retreat * region.step, parsimony=0.0)
        region = TrustRegion(region.domain, state, region.limits.models)
    best = _estimate(posterior, _optimum(state, region, posterior))
    memory = replace(state.memory, levels=posterior.levels())
    return replace(state, best=best, memory=memory, hyperparameters=posterior.hyperparameters), posterior


def _let_down(promised: Estimate, posterior: Posterior) -> bool:
    """Whether the last optimum has turned out far worse than the model said: a trust region's test of its step."""
    if promised.value is None or promised.stderr is None or promised.noise is None:
        return False
    value = posterior.warp.inverse(posterior.at(promised.x[None]).mean)[0]
    return bool(value - promised.value > TUNING.letdown * np.hypot(promised.stderr, promised.noise))


def _optimum(state: State, region: TrustRegion, posterior: Posterior) -> Vector:
    """A descent may leap to where both the model and the reading are low, or, early on, back to the start."""
    data, heights = posterior.data, posterior.targets() - np.minimum(posterior.residuals(), 0)
    ranked = np.lexsort([heights, (region.limits.broken | ~region.domain.inside(state.memory.points))[data.used]])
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
