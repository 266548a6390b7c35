"""How pairs and steps fit the domain: its bounds, whole steps, linear constraints and `max_step`."""

from dataclasses import dataclass
from math import exp, sqrt

import numpy as np

from halfstep.arrays import Matrix, Vector, clip
from halfstep.bits import Bits
from halfstep.methods import linear
from halfstep.methods.base import Plan
from halfstep.methods.tuned.directions import perturbation, sweep_length
from halfstep.methods.tuned.local_limits import LocalLimits, limits_near
from halfstep.methods.tuned.state import Tuned
from halfstep.methods.tuned.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.space.domain import Domain

_LONGEST = 1e12  # scales


@dataclass(frozen=True, slots=True)
class Frame:
    """A measured pair, as the step sees it: its sides lie about c·w∘ξ from its middle."""

    xi: Vector
    w: Vector
    metric: Vector  # the widths in which a step along w∘ξ is the steepest one, and so must be projected


class Geometry:
    def __init__(self, domain: Domain, limits: SideLimits, seed: int) -> None:
        self.domain, self.limits, self.seed, self.n = domain, limits, seed, domain.low.size
        self.has_integers, self.has_ties = bool(domain.integer.any()), bool(domain.tied.any())
        with np.errstate(over="ignore"):
            self.longest = np.minimum(np.minimum(domain.high - domain.low, domain.period), _LONGEST) / TUNING.in_range
        self.openness = float(TUNING.openness ** np.mean(np.isinf(domain.high - domain.low) & np.isinf(domain.period)))
        first_room = np.minimum(self._room(np.zeros(self.n)), TUNING.journey)
        self._one_sided = np.flatnonzero((np.isinf(domain.low) != np.isinf(domain.high)) & (first_room > 1))
        self._first_room = first_room[self._one_sided]
        # Such a start says nothing of how large the parameter is, so its default `scale` is a blind guess.
        self.starts_on_only_bound = bool(((np.isinf(domain.low) != np.isinf(domain.high)) & (first_room <= 1)).all())

    def _room(self, x: Vector) -> Vector:
        return np.minimum(x - self.domain.low, self.domain.high - x)

    def shares(self, state: Tuned) -> Vector:
        """w: each parameter's side of the pair, as a share of c.

        A parameter with only one bound, such as a rate or a stock, matters in proportion to its distance from it.
        So its share shrinks on the way there (affine scaling; Dikin, 1967).
        """
        shares: Vector = state.units * np.exp(state.motion.scaling)
        if self._one_sided.size:
            nearness = self._room(state.x)[self._one_sided] / self._first_room
            shares[self._one_sided] *= clip(nearness, TUNING.least_share, 1.0)
        return shares

    def limits_near(self, state: Tuned, x: Vector) -> LocalLimits | None:
        if not self.limits:
            return None
        return limits_near(self.domain, self.limits, state.recent, x, state.c * self.shares(state))

    def offset(self, x: Vector, sides: Vector, k: int) -> Vector:
        """From x to the plus side of iteration k's pair."""
        sides, xi = self._fitted(x, sides), perturbation(self.seed, k, self.n)
        if self.has_ties:
            xi = linear.turned(self.domain, x, sides, xi, Bits(self.seed, k // sweep_length(self.n), "turn"))
        return sides * xi

    def _fitted(self, x: Vector, sides: Vector) -> Vector:
        """Near a bound the pair shrinks rather than leave x, down to a width that still shows the way downhill."""
        if self.has_integers:  # near a whole number, its two neighbours give the calmest slope
            sides = np.maximum(sides, TUNING.integer_side * self.domain.grain(x))
        return clip(self._room(x), TUNING.side_at_bound * sides, sides)

    def spread(self, x: Vector, radius: Vector, place: Vector) -> Matrix:
        """Mirror images in the box x ± radius, as far as the domain allows it. `place` is in [−1, 1]ⁿ."""
        reach = self.domain.reach(x)
        low, high = clip(np.array([x - radius, x + radius]), *reach)
        offset = place * (high / 2 - low / 2)
        points = self.domain.pair(low / 2 + high / 2, offset)
        rounded_too_far = (clip(points, *reach) != points).any(axis=0)
        rounded_too_far |= self.domain.tied & rounded_too_far[self.domain.tied].any()
        return np.where(rounded_too_far, self.domain.pair(x, offset), points)

    def can_reach(self, x: Vector, points: Matrix) -> bool:
        return np.array_equal(clip(points, *self.domain.reach(x)), points)

    def frame(self, state: Tuned, plan: Plan) -> Frame:
        """A side that a bound or `max_step` cut short shows less of its slope. Its step is not cut as well."""
        run, shares = (plan.points[0] - plan.points[1]) / 2, self.shares(state)
        xi, w = np.copysign(1.0, run), np.maximum(np.abs(run) / plan.c, shares)
        if not self.has_ties:
            return Frame(xi, w, w)
        tied, sides = self.domain.tied, self._fitted(plan.x, plan.c * shares)
        u, w = np.where(tied, run / sides, 0.0), np.where(tied, np.maximum(sides / plan.c, shares), w)
        freedom = tied.sum() - len(self.domain.linear(plan.x).normals())
        return Frame(np.where(tied, u * sqrt(freedom / (u @ u or 1.0)), xi), w, np.sqrt(w * sides / plan.c))

    def within_reach(self, state: Tuned, plan: Plan, goal: Vector) -> Vector:
        """Within `max_step` of both x and the pair, so that a whole sheet makes one step."""
        if self.limits.safe and not self.limits.are_told(state.recent):
            return state.x
        if plan.x is not state.x:
            low, high = self.domain.reach(plan.x)
            goal = clip(goal, np.minimum(low, state.x), np.maximum(high, state.x))
        x = self.domain.move(state.x, goal)
        # On a slope without end, x stops while its pairs are still numbers.
        margin = 2 * TUNING.widest_c * state.length
        return state.x if state.length > 1 and not self.domain.holds(x + np.sign(x) * margin) else x

    def overshoot(self, beyond: Vector, w: Vector) -> Vector:
        """Lazy projection: a slope that presses x to a bound is remembered, or noise would keep lifting x off it."""
        limit, tied = TUNING.most_overshoot * w, self.domain.tied
        if self.has_ties:  # it must still point straight across the constraint
            beyond = np.where(tied, beyond / max(float((np.abs(beyond) / limit)[tied].max()), 1.0), beyond)
        return clip(beyond, -limit, limit)

    def is_freed(self, state: Tuned) -> bool:
        """Whether a bound or a constraint has given way that x pressed against, or that kept its steps short."""
        if state.motion.alignment > TUNING.travelling and self._has_outgrown_scales(state):
            return True
        goal, free = state.x + state.overshoot, ~self.domain.tied
        nearer = np.abs(goal - clip(goal, self.domain.low, self.domain.high)) < np.abs(state.overshoot) / 2
        return bool((nearer & free).any() or (state.overshoot.any() and self.domain.inside(goal[None])[0]))

    def _has_outgrown_scales(self, state: Tuned) -> bool:
        return bool((self.lengthening(state, 2)[np.isfinite(self.domain.high - self.domain.low)] >= 2).any())

    def lengthening(self, state: Tuned, factor: float) -> Vector:
        """The factor for each parameter, as far as its bounds leave room for more than a `scale`."""
        return clip(self.longest / np.maximum(state.length * state.units, 1.0), 1.0, max(factor, 1.0))

    def after_scouting(self, state: Tuned, factor: float) -> Vector:
        """The same, but a parameter that takes its size from its only bound keeps it."""
        factors = self.lengthening(state, factor)
        factors[self._one_sided] = 1.0
        return factors

    def grown(self, state: Tuned, x: Vector) -> float:
        """A longer L, but only a share of the way that x has come, and no more than suits the bounds."""
        limit = float((np.minimum(np.abs(x) / TUNING.journey, self.longest) / state.units).max())
        return max(min(state.length * exp(TUNING.length_growth / sqrt(self.n)), limit), state.length)

    def least_c(self, state: Tuned) -> float:
        """An integer's sides stay apart, and the other parameters must keep up with it."""
        least = TUNING.finest * state.length
        if self.has_integers:
            grain = float((self.domain.grain(state.x) / state.units).max())
            least = max(least, min(TUNING.side_at_bound * grain, TUNING.first_c * state.length))
        return least
