"""A large batch as a response-surface design (Box and Wilson, 1951).

Its pairs fill a box around x. A model of all the readings gives the next x, and the box for the next batch.
Nothing depends on the order in which they arrive.
"""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.arrays import Box, Matrix, Vector
from halfstep.methods.base import Evidence, Plan, Turn
from halfstep.methods.tuned import memo
from halfstep.methods.tuned.tuning import TUNING
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.space.domain import Domain, Linear
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.gp.data import Focus, usable
from halfstep.surrogate.gp.fitting import KEEP, THOROUGH, Effort, fit
from halfstep.surrogate.gp.hyperparameters import Hyperparameters
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.surrogate.optimum import least, upper_bound_of
from halfstep.surrogate.surrogate import Surrogate

_RUNGS = np.geomspace(TUNING.design_shrink, TUNING.growth, 10)  # the radii to choose from, as factors
_STARTS = 3  # of the search for the model's minimum
_TOLERANCE = 1e-5  # of that search, also for an excess over a limit
_OF_SIDES = Effort(THOROUGH.evaluations // 2, restart=True)


@dataclass(frozen=True, slots=True)
class Design:
    readings: Readings  # of the designs so far, in the order of their iterations
    radius: Vector  # for the next design
    hyperparameters: Hyperparameters | None = None  # from the last whole batch
    side_models: tuple[Hyperparameters | None, ...] = ()  # the same, for each side reading with a limit


def suits(turn: Turn, n: int) -> bool:
    """Whether this ask is a design: it can show every parameter's curvature, and the study is still young.

    A study that is known to outgrow the model leaves it at half of its capacity, so that the steps have time to settle.
    """
    outgrows = turn.budget is not None and turn.budget > TUNING.design_readings
    young = 2 * turn.iteration < TUNING.design_readings / (2 if outgrows else 1)
    large = turn.trials >= max(TUNING.least_design, 2 * (n + 2))
    return young and large and n <= TUNING.many


def with_readings(design: Design | None, evidence: Evidence) -> Design:
    told = evidence.readings()
    if design is None:
        return Design(told, memo.radius(evidence.plan))
    return replace(design, readings=design.readings.joined(told).by_iteration()[-TUNING.design_readings :])


def awaited(design: Design, first: float, size: float) -> int:
    """How many are still out, of the batch of `size` iterations from `first`."""
    return np.setdiff1d(np.arange(first, first + size), design.readings.iterations).size


def is_fit_due(out: int, size: float) -> bool:
    """A fit is slow, so it waits for the batch. A few of its iterations may never come."""
    return out <= 1 or out in (size - size // 2, size // 4)


def concluded(
    design: Design, domain: Domain, objective: Objective, plan: Plan, *, whole: bool
) -> tuple[Vector, Design]:
    """The best point of the plan's box, and the design with the radius in which the optimum may yet lie."""
    readings, x, radius = design.readings, plan.x, memo.radius(plan)
    sound = readings[usable(readings)]
    if np.unique(sound.values).size < 2:
        wider = replace(design, radius=radius * TUNING.growth)
        return sound.points[0] if 0 < len(sound) < len(readings) else x, wider
    focus = Focus(resolution=min(float(radius.max()), 1.0))

    def fitted(outcome: Readings, column: int) -> Posterior:
        start = dict(enumerate((design.hyperparameters, *design.side_models))).get(column)
        return fit(outcome, focus, start, _OF_SIDES if column and start is None else _effort(design, whole))

    try:
        with one_thread():
            surrogate = Surrogate(readings, objective, fitted)
            low, high = np.clip([x - radius, x + radius], *domain.reach(x))
            best = _minimum(surrogate, sound.points, (low, high), domain.linear(x))
            factors = _plausible(surrogate.value, domain, best, radius)
    except NUMERICAL:
        best = sound.points[np.lexsort([sound.values, objective.limits.broken(sound.sides).any(axis=1)])[0]]
        return best, replace(design, radius=radius)
    if whole:  # or the order of arrival would count
        design = Design(readings, radius, surrogate.value.hyperparameters, surrogate.side_hyperparameters)
    return best, replace(design, radius=radius * factors)


def _effort(design: Design, whole: bool) -> Effort:
    """A search for hyperparameters costs N³ a step, and they change little once there are many readings."""
    if design.hyperparameters is None or (whole and len(design.readings) <= TUNING.design_readings // 3):
        return THOROUGH
    return Effort(THOROUGH.evaluations // 2, passes=2) if whole else KEEP


def _minimum(surrogate: Surrogate, measured: Matrix, box: Box, linear: Linear) -> Vector:
    """Of the posterior mean plus one standard deviation, so that a trend is followed only as far as it is known."""
    posterior, cost = surrogate.value, upper_bound_of(surrogate.value)

    def ranked(points: Matrix, costs: Vector) -> Matrix:
        return points[np.lexsort([costs, surrogate.excess(points, 0.0).max(axis=1, initial=_TOLERANCE)])]

    starts = ranked(measured, posterior.at(measured).mean)[:_STARTS]
    ends, length = surrogate.ends, posterior.data.length
    found = [least(cost, start, box, linear, ends, length, _TOLERANCE) for start in starts.clip(*box)]
    best: Vector = ranked(np.array(found), np.array([cost(point)[0] for point in found]))[0]
    return starts[0] if surrogate.failures.at(best[None])[0] else best  # it may lie past a wall


def _plausible(posterior: Posterior, domain: Domain, best: Vector, radius: Vector) -> Vector:
    """For each axis, the first rung at which the model is surely worse than at its best, by more than the noise."""
    steps = _RUNGS[:, None, None] * np.diag(radius)
    ladder = np.clip(best + np.array([steps, -steps]), domain.low, domain.high)
    here = posterior.at(np.vstack([best, ladder.reshape(-1, best.size)]))
    noise = np.sqrt(posterior.errors(here[:1])[0][0])
    worse = (here.mean - here.mean[0] - 2 * posterior.contrasts(here) > noise)[1:].reshape(ladder.shape[:-1])
    ends = (worse | ((ladder <= domain.low) | (ladder >= domain.high)).diagonal(axis1=2, axis2=3)).all(axis=0)
    return np.asarray(np.where(ends.any(axis=0), _RUNGS[ends.argmax(axis=0)], _RUNGS[-1]))
