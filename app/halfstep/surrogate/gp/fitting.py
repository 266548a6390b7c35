"""The search for the most probable hyperparameters."""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.arrays import Vector
from halfstep.readings import Readings
from halfstep.surrogate.gp import hyperparameters as h
from halfstep.surrogate.gp.data import Data, Focus
from halfstep.surrogate.gp.hyperparameters import Hyperparameters
from halfstep.surrogate.gp.likelihood import Likelihood
from halfstep.surrogate.gp.outliers import excess_variances
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.surrogate.gp.warping import spans_decades

_LINE_STEPS, _COST_TOLERANCE, _SLOPE_TOLERANCE = 5, 1e-5, 0.1  # loose: a cost within 0.1 of the least is as good
# Known noise over the overall variance. If that noise explains all the scatter at the first guess, the overall variance
# would fall to nothing, and no search could then raise a signal against the priors.
_MOST_KNOWN = 3.0
_MOST_REWEIGHTINGS, _SETTLED = 6, 0.1


@dataclass(frozen=True, slots=True)
class Effort:
    evaluations: int  # of the likelihood, in each search; with 0 the hyperparameters are kept
    restart: bool = False  # also search from a plain shape, and try the logarithm and the spacing, or their absence
    passes: int = 1  # each starts from the levels and outliers that the last one found
    parsimony: float = 0.0  # see `log_normal_prior`


THOROUGH, KEEP = Effort(25, restart=True, passes=2), Effort(0)


def fit(readings: Readings, focus: Focus, start: Hyperparameters | None = None, effort: Effort = THOROUGH) -> Posterior:
    """Of the value. Call it within `one_thread`. It may raise one of `NUMERICAL`, such as `TooFewError`."""
    for _ in range(effort.passes - 1):
        posterior = _fit_once(readings, focus, start, effort)
        start, effort = posterior.hyperparameters, replace(effort, restart=bool(posterior.outliers.any()))
        readings = replace(readings, levels=posterior.levels())
    return _fit_once(readings, focus, start, effort)


def _fit_once(readings: Readings, focus: Focus, start: Hyperparameters | None, effort: Effort) -> Posterior:
    even = focus._replace(spacing=None)
    focus, respaced = (focus, even) if start is None or start.spaced else (even, focus)
    data = Data(readings, focus)
    start = start or Hyperparameters(h.prior_mode(data.n, lonely=data.is_lonely))
    decades = spans_decades(data.values)
    logarithmic = start.logarithmic and (data.values.min() > 0 or data.values.max() < 0)
    first = _conditioned(Data(readings, focus, logarithmic=True) if logarithmic else data, start.theta)
    if not effort.evaluations:
        return Posterior(first)
    starts = [first]
    if effort.restart:
        starts.append(_plainest(first.data))
        if logarithmic or decades:
            other = data if logarithmic else Data(readings, focus, logarithmic=True)
            starts.append(_plainest(_conditioned(other, h.prior_mode(data.n)).data))
        if respaced.spacing is not focus.spacing:
            starts.append(_plainest(_conditioned(Data(readings, respaced, logarithmic=logarithmic), start.theta).data))
    return Posterior(min((_improved(one, effort) for one in starts), key=_weighed)[1])


def _weighed(found: tuple[float, Likelihood]) -> float:
    cost, fitted = found
    return cost - h.SPACED_ODDS * bool(fitted.data.spacing)


def _conditioned(data: Data, theta: Vector) -> Likelihood:
    """The likelihood, once the data carry the variances that depend on a first fit: the known, and the outliers'."""
    fitted, least = Likelihood(data, theta), float(np.median(data.known_noise)) / _MOST_KNOWN
    for _ in range(_MOST_REWEIGHTINGS if data.known_noise.any() else 0):
        # Known variances enter relative to the overall one, which depends on them in turn.
        variance = max(fitted.variance, least)
        data.known = data.known_noise / (1 + np.maximum(data.levels, 0) / fitted.warp.knee) ** 2 / variance
        fitted = Likelihood(data, theta)
        if abs(max(fitted.variance, least) / variance - 1) < _SETTLED:
            break
    data.excess = excess_variances(fitted)
    return Likelihood(data, theta) if data.excess.any() else fitted


def _plainest(data: Data) -> Likelihood:
    return min((Likelihood(data, guess) for guess in h.restarts(data.n, lonely=data.is_lonely)), key=Likelihood.cost)


def _improved(start: Likelihood, effort: Effort) -> tuple[float, Likelihood]:
    """Some steps of L-BFGS on −2·log posterior. Gives the lowest cost that it met, and the fit there."""
    from scipy.optimize import minimize

    steps = np.concatenate([h.STEP, (start.relevance_curvature() + h.RELEVANCE_STEP**-2) ** -0.5])
    low, high = h.bounds(start.data.n)
    best = np.inf, start
    units = float(start.data.stretch.sum())  # the tolerance is relative, and must not depend on them

    def cost(move: Vector) -> tuple[float, Vector]:
        nonlocal best
        free = start.theta + steps * move
        theta = np.clip(free, low, high)  # a penalty outside, since L-BFGS-B's own bounds lengthen its first step
        try:
            fitted = Likelihood(start.data, theta) if move.any() else start
        except np.linalg.LinAlgError:  # exact readings draw the noise down until rounding takes over
            return best[0] - units + start.data.size, np.zeros(move.size)
        general, by_general = h.log_normal_prior(theta[: h.RELEVANCE], effort.parsimony, lonely=start.data.is_lonely)
        relevance, by_relevance = h.relevance_prior(theta[h.RELEVANCE :])
        total = fitted.cost() + general + relevance + float((free - theta) @ (free - theta))
        if total < best[0]:
            best = total, fitted
        gradient = fitted.gradient() + np.concatenate([by_general, by_relevance])
        return total - units, steps * np.where(free == theta, gradient, 2 * (free - theta))

    minimize(
        cost,
        np.zeros(steps.size),
        jac=True,
        method="L-BFGS-B",
        options={"maxfun": effort.evaluations, "maxls": _LINE_STEPS, "ftol": _COST_TOLERANCE, "gtol": _SLOPE_TOLERANCE},
    )
    return best
