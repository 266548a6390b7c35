"""A large batch as a response-surface design (Box and Wilson, 1951).

Its pairs fill a box around x. A model of all the readings gives the next x, and the box for the next batch.
Nothing depends on the order in which they arrive.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from halfstep.methods.base import Evidence, Turn
from halfstep.methods.tuned import memo
from halfstep.methods.tuned.limits import Limits, Recent, limits_near
from halfstep.methods.tuned.tuning import TUNING
from halfstep.space.domain import Domain, Linear, Matrix, Vector
from halfstep.surrogate import gp

_RUNGS = np.geomspace(TUNING.design_shrink, TUNING.design_growth, 10)  # the radii to choose from, as factors
_STARTS = 3  # of the search for the model's minimum
_NUDGE = 1e-4  # of the box
_TOUCHING = 1e-4  # a slack that is only that search's tolerance


@dataclass(frozen=True, slots=True)
class Design:
    """The readings of the designs so far, in the order of their iterations."""

    points: Matrix
    values: Vector  # NaN for a failure
    iterations: Vector
    radius: Vector  # for the next design
    sides: Matrix | None = None  # only with limits on side readings
    hyperparameters: gp.Hyperparameters | None = None  # from the last whole batch


def suits(turn: Turn, domain: Domain) -> bool:
    """Whether this ask is a design: it can show every parameter's curvature, and the study is still young.

    A study that is known to outgrow the model leaves it at half of its capacity, so that the steps have time to settle.
    """
    n, trials = domain.low.size, turn.trials
    outgrows = turn.budget is not None and turn.budget > TUNING.design_readings
    young = 2 * turn.iteration < TUNING.design_readings / (2 if outgrows else 1)
    large = trials >= max(TUNING.least_design, 2 * (n + 2))
    return young and large and not domain.side_limits.safe and n <= TUNING.modelled_parameters


def with_readings(design: Design | None, evidence: Evidence) -> Design:
    design = design or Design(np.empty((0, evidence.plan.x.size)), np.empty(0), np.empty(0), memo.radius(evidence.plan))
    told = [slot for slot, y in enumerate(evidence.values.tolist()) if slot in evidence.failed or not np.isnan(y)]
    iterations = np.append(design.iterations, [evidence.plan.turn.iteration] * len(told))
    rows = np.argsort(iterations, kind="stable")[-TUNING.design_readings :]
    points, values = (
        np.vstack([design.points, evidence.plan.points[told]]),
        np.append(design.values, evidence.values[told]),
    )
    sides = None
    if evidence.sides is not None:
        unknown = np.full((design.values.size, evidence.sides.shape[1]), np.nan)
        sides = np.vstack([unknown if design.sides is None else design.sides, evidence.sides[told]])[rows]
    return Design(points[rows], values[rows], iterations[rows], design.radius, sides, design.hyperparameters)


def awaited(design: Design, first: float, size: float) -> int:
    """How many are still out, of the batch of `size` iterations from `first`."""
    return (
        int(size) - np.unique(design.iterations[(design.iterations >= first) & (design.iterations < first + size)]).size
    )


def is_fit_due(out: int, size: float) -> bool:
    """A fit is slow, so it waits for the batch. A few of its iterations may never come."""
    return out <= 1 or out in (size - size // 2, size // 4)


def concluded(design: Design, domain: Domain, x: Vector, radius: Vector, *, whole: bool) -> tuple[Vector, Design]:
    """The best point of the box x ± radius, and the design with the radius in which the optimum may yet lie."""
    sound = ~np.isnan(design.values) & ~gp.sentinels(design.values, design.points)
    if np.unique(design.values[sound]).size < 2:
        wider = replace(design, radius=radius * TUNING.design_growth)
        return design.points[sound][0] if 0 < sound.sum() < sound.size else x, wider
    points, values = design.points[sound], design.values[sound]
    recent = None if design.sides is None else Recent(points[::-1], values[::-1], design.sides[sound][::-1])
    limits = limits_near(domain, recent, x, radius)
    best_read = limits.restored(points[values.argmin()]) if limits else points[values.argmin()]
    if not gp.can_fit(design.values, design.points):
        return best_read, replace(design, radius=radius)
    try:
        with gp.one_thread():
            observations = gp.Observations(design.points, design.values, resolution=min(float(radius.max()), 1.0))
            posterior = gp.fit(observations, design.hyperparameters, _effort(design, whole))
            box = np.clip([x - radius, x + radius], *domain.reach(x))
            best, is_held = _minimum(posterior, points, box, domain.linear(x), limits)
            if not sound[(((design.points - best) / radius) ** 2).sum(axis=1).argmin()]:  # it may lie past a wall
                best = points[posterior.at(points).mean.argmin()]
            factors = _plausible(posterior, domain, best, radius)
    except gp.NUMERICAL:
        return best_read, replace(design, radius=radius)
    if is_held and not np.isclose(np.abs(best - x), radius).any():  # past a limit f goes on falling, to no use
        factors = np.minimum(factors, TUNING.design_at_limit)
    learnt = posterior.hyperparameters if whole else design.hyperparameters  # or the order of arrival would count
    return best, replace(design, radius=radius * factors, hyperparameters=learnt)


def _effort(design: Design, whole: bool) -> gp.Effort:
    """A search for hyperparameters costs N³ a step, and they change little once there are many readings."""
    if design.hyperparameters is None or (whole and design.values.size <= TUNING.design_readings // 3):
        return gp.THOROUGH
    return gp.Effort(gp.THOROUGH.evaluations // 2, passes=2) if whole else gp.Effort(0)


def _minimum(
    posterior: gp.Posterior, points: Matrix, box: Matrix, linear: Linear, limits: Limits | None
) -> tuple[Vector, bool]:
    """Of the posterior mean plus one standard deviation, so that a trend is followed only as far as it is known.

    Also says whether a limit or a linear inequality holds it back.
    """
    from scipy.optimize import minimize

    low, span = box[0], box[1] - box[0]
    ends = np.concatenate([linear.high, -linear.low])
    rows, ends = np.vstack([linear.rows, -linear.rows])[np.isfinite(ends)], ends[np.isfinite(ends)]
    nudges = _NUDGE * np.vstack([np.zeros(low.size), np.eye(low.size), -np.eye(low.size)])

    def bound(unit: Vector) -> tuple[float, Vector]:
        """With its gradient by central differences, which take one call of the model."""
        here = posterior.at(low + (unit + nudges) * span)
        bounds = here.mean + posterior.deviation(here)
        return float(bounds[0]), np.subtract(*bounds[1:].reshape(2, -1)) / (2 * _NUDGE)

    def slack(unit: Vector) -> Vector:
        point = low + unit * span
        return np.concatenate([ends - rows @ point, -limits.excess(point[None])[0] if limits else []])

    starts = (points[np.argsort(posterior.at(points).mean)[:_STARTS]] - low) / np.where(span > 0, span, 1)
    within: Any = [{"type": "ineq", "fun": slack}] if ends.size or limits else []
    cost: Any = bound
    cube = [(0, 1)] * low.size
    found = [minimize(cost, one, jac=True, bounds=cube, constraints=within) for one in np.clip(starts, 0, 1)]
    best = min(found, key=lambda one: (max(-slack(one.x).min(initial=0), _TOUCHING), one.fun)).x
    equalities = np.count_nonzero(linear.low == linear.high)  # each always touches at both ends
    return np.asarray(low + best * span), bool(np.count_nonzero(slack(best) < _TOUCHING) > 2 * equalities)


def _plausible(posterior: gp.Posterior, domain: Domain, best: Vector, radius: Vector) -> Vector:
    """For each axis, the first rung at which the model is surely worse than at its best, by more than the noise."""
    steps = _RUNGS[:, None, None] * np.diag(radius)
    ladder = np.clip(best + np.array([steps, -steps]), domain.low, domain.high)
    here = posterior.at(np.vstack([best, ladder.reshape(-1, best.size)]))
    noise = np.sqrt(posterior.errors(here[:1])[0][0])
    worse = (here.mean - here.mean[0] - 2 * posterior.contrasts(here) > noise)[1:].reshape(ladder.shape[:-1])
    ends = (worse | ((ladder <= domain.low) | (ladder >= domain.high)).diagonal(axis1=2, axis2=3)).all(axis=0)
    return np.asarray(np.where(ends.any(axis=0), _RUNGS[ends.argmax(axis=0)], _RUNGS[-1]))
