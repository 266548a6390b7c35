"""Taking in side readings."""

from dataclasses import replace

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.base import Evidence
from halfstep.methods.tracking.limited import holds
from halfstep.methods.tracking.limited.outlook import Outlook, with_sides
from halfstep.methods.tracking.state import Track
from halfstep.methods.tracking.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.readings import Readings
from halfstep.space.domain import Domain


def nearby(readings: Readings, x: Vector) -> Readings | None:
    """Of readings whose age is unknown, those that speak of x itself."""
    near = np.abs(readings.points - x).max(axis=1) <= TUNING.first_width
    return with_sides(None, readings.points[near], readings.outcomes[near])


def observed(domain: Domain, limits: SideLimits, state: Track, evidence: Evidence) -> tuple[Track, Vector, Vector]:
    """The state with the new readings, what to add to each value, and the variance of that.

    A trial never lies quite on a limit. Its side readings say how far off it was, and Lagrange's multipliers say what
    its value would have been there.
    """
    points, outcomes = evidence.plan.points, evidence.outcomes
    recent, shifts, errors, leeway = state.recent, np.zeros(len(points)), np.zeros(len(points)), 0.0
    if recent is not None:
        outlook = Outlook(domain, limits, recent, state.x)
        recent, outcomes = outlook.screened(points, outcomes)
        if state.holds and "search" not in evidence.plan.memo:
            prices, means = holds.prices(outlook, state.holds), outlook.means(np.vstack([domain.snap(state.x), points]))
            shifts = (np.where(np.isnan(outcomes), means[1:], outcomes) - means[0])[:, 1:] @ prices
            errors = np.sum((prices * outlook.noise[1:]) ** 2) + (TUNING.curvature_error * shifts) ** 2
            leeway = float(np.linalg.norm(prices * outlook.doubt[1:]))
    return replace(state, recent=with_sides(recent, points, outcomes), leeway=leeway), shifts, errors
