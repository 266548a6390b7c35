"""Leaps along a narrow valley, where the steps crawl because the walls set their gain.

A quadratic model of the latest readings gives damped Newton steps. If the best of them promises a gain
in a direction far softer than the mean, the next pair and its centers lie there. x follows only if the centers bear
that out. The longest leap grows and shrinks with the outcome, as a trust region does.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.base import Evidence, Turn
from halfstep.methods.tuned import memo
from halfstep.methods.tuned.averaging import Average
from halfstep.methods.tuned.geometry import Geometry
from halfstep.methods.tuned.state import Tuned
from halfstep.methods.tuned.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.space.domain import Domain
from halfstep.surrogate.quadratics import Quadratics, fitted, quadratic_terms

_DAMPINGS = np.geomspace(1e-5, 1e-1, 13)[:, None]  # as shares of the largest curvature
_TRIALS = 4  # that a leap takes; as many must be left, to settle where it has landed


class Leap(NamedTuple):
    x: Vector
    to_beat: float


def are_possible(n: int, limits: SideLimits) -> bool:
    """A limit on a side reading has its own model, and x must not leap past it."""
    return 1 < n <= TUNING.many and not limits


def window(n: int) -> int:
    """The readings that the model takes: four for each term, so that old ones drop out."""
    return min(max(4 * quadratic_terms(n), TUNING.recent // 2), TUNING.recent)


def proposed(geometry: Geometry, state: Tuned, turn: Turn) -> Leap | None:
    """A long study tries ever more rarely, so that the fits cost it next to nothing."""
    period, level = TUNING.leap_period * (1 + turn.iteration // (2 * TUNING.long_study)), state.screen.level
    if turn.iteration % period or (turn.room or np.inf) < 2 * _TRIALS or state.opens or level is None:
        return None
    if (found := _modelled(geometry, state, level)) is None:
        return None
    (model, unit), x = found, state.x
    steps, stiffness = _newton_steps(geometry.domain, model)
    steps /= np.maximum(_lengths(state, steps) / state.longest_leap, 1)[:, None]
    goals = np.array([geometry.domain.move(x, x + step) for step in steps])
    means = model.means(np.vstack([x, goals]))[:, 0]
    gains = means[0] - means[1:]
    sure = gains - TUNING.leap_doubt * model.contrasts(goals)[:, 0]
    best = int(sure.argmax())
    # A Newton step of the length u gains ½·h·u², for the curvature h along it.
    if not (sure[best] > 0 and 2 * gains[best] < TUNING.soft * stiffness * np.sum(model.placed(goals[best]) ** 2)):
        return None
    return Leap(goals[best], level + unit * float(means[0]) + TUNING.clear * state.terrain.noise)


def _modelled(geometry: Geometry, state: Tuned, level: float) -> tuple[Quadratics, float] | None:
    """Of the values less the level, and their unit."""
    recent, n = state.recent, geometry.n
    if recent is None:
        return None
    rows = np.flatnonzero(np.abs(recent.values - level) <= state.screen.fence)
    if rows.size < 4 * n + 2 * _TRIALS or not (unit := float(np.ptp(recent.values[rows]))):
        return None
    points, shares = recent.points[rows], geometry.shares(state)
    if not (radius := float(np.median(np.linalg.norm((points - state.x) / shares, axis=1)))):
        return None
    # The walls would pass their cubic remainder on to the valley's slope, and drown it.
    return fitted(state.x, radius * shares, points, (recent.values[rows, None] - level) / unit, remainder=0.0), unit


def _newton_steps(domain: Domain, model: Quadratics) -> tuple[Matrix, float]:
    """One for each damping, in the parameters that no bound holds. Also the mean curvature among those."""
    x, gradient = model.x, model.gradients(model.x)[0] * model.lengths
    free = np.where(gradient > 0, x > domain.low, x < domain.high)
    curvature, axes = np.linalg.eigh(model.hessian()[np.ix_(free, free)])
    steps = np.zeros((len(_DAMPINGS), x.size))
    if (largest := curvature.max(initial=0.0)) <= 0:
        return steps, 0.0
    steps[:, free] = -(gradient[free] @ axes) / (np.abs(curvature) + _DAMPINGS * largest) @ axes.T
    return steps * model.lengths, float(curvature.clip(0).mean())


def _lengths(state: Tuned, steps: Matrix) -> Vector:
    return np.asarray(np.sqrt(np.mean((steps / state.units) ** 2, axis=1)) / state.length)


def judged(state: Tuned, evidence: Evidence) -> tuple[Tuned, bool]:
    """Also says whether x has followed. Then the iteration counts as an ordinary one there."""
    plan = evidence.plan
    length = float(_lengths(state, (plan.x - state.x)[None])[0])
    if np.isnan(evidence.values).any() or evidence.values[2:].mean() >= plan.memo[memo.LEAP]:
        return replace(state, longest_leap=max(length / 2, TUNING.finest)), False
    return replace(state, x=plan.x, average=Average(plan.x), longest_leap=max(state.longest_leap, 2 * length)), True
