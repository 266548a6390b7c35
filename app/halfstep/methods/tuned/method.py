"""The pair, the half-step and the free step, with a and c set from what has been measured.

With g = (y⁺ − y⁻)/2c and w each parameter's share of c, an update is x ← x − a·g·w∘ξ − ℓ·w∘ξ̂.
It departs from the paper in three ways: the ξ are orthogonal over a sweep, w differs between parameters,
and ξ̂ is the member of the paper's set that best carries on the recent motion, not a random one.
The package's constants come from a numerical search over some forty families of noisy problems.
"""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from halfstep.methods.base import PAIR, Domain, Estimate, Evidence, Matrix, Method, Plan, Role, Step, Turn, Vector
from halfstep.methods.tuned.course import Course, free_step, next_course
from halfstep.methods.tuned.directions import perturbation
from halfstep.methods.tuned.gain import Gain, gain_for
from halfstep.methods.tuned.gauge import Gauge, with_bend, with_centers
from halfstep.methods.tuned.retreat import after_drop, after_update
from halfstep.methods.tuned.state import Average, Tuned
from halfstep.methods.tuned.width import FIRST_C, WIDEST, Bias, judged, next_bias, swing, wanted_c, with_level

_FLAT = 1e-280  # a smaller slope counts as none, since its inverse could overflow
_SPRING = 0.55  # the share of the mean curvature by which a slope is carried from the pair to another point
_CENTER: tuple[Role, ...] = ("center",)


class TunedSpsa(Method[Tuned]):
    state_type = Tuned
    takes_free_step: ClassVar[bool] = False

    def __init__(self, domain: Domain, seed: int) -> None:
        super().__init__(domain, seed)
        with np.errstate(over="ignore"):
            ranges = domain.high - domain.low
        self._fitting = np.clip(ranges / 5, 1e-12, 1)  # a scale may be given that is too large for the bounds
        self._farthest = min(float(ranges.max()) / 10, 1e12)
        self._has_integers = bool(domain.integer.any())

    def start(self) -> Tuned:
        zero = np.zeros(self.n)
        return Tuned(zero, zero, Average(zero), Course.at_rest(self.n), Bias(zero))

    def _shares(self, state: Tuned) -> Vector:
        return np.asarray(self._fitting * np.exp(state.course.shape))

    def plan(self, state: Tuned, turn: Turn) -> Plan:
        c = state.c * swing(turn.iteration, self.n)
        x, points = self._pair(state, c * self._shares(state), perturbation(self.seed, turn.iteration, self.n))
        roles: tuple[Role, ...] = PAIR
        if turn.room == 1:
            roles, points = _CENTER, self.domain.snap(x)[None]
        elif centers := _centers(turn):
            center = self.domain.snap(np.where(self.domain.integer, x, points.mean(axis=0)))
            roles, points = PAIR + _CENTER * centers, np.array([*points, *[center] * centers])
        return Plan(turn, x, roles, points, c, memo={"updates": float(state.updates)})

    def _pair(self, state: Tuned, sides: Vector, xi: Vector) -> tuple[Vector, Matrix]:
        """Around x, or as near to the refuge as `max_step` lets a trial be."""
        if state.retreat.refuge is not None:
            goal = self.domain.move(state.x, state.retreat.refuge)
            for x in (goal, (state.x + goal) / 2):
                points = self._pair_around(x, sides, xi)
                if all(np.array_equal(self.domain.move(state.x, point), point) for point in points):
                    return x, points
        return state.x, self._pair_around(state.x, sides, xi)

    def _pair_around(self, x: Vector, sides: Vector, xi: Vector) -> Matrix:
        """Near a bound the pair shrinks rather than leave x, down to a width that still shows the way downhill."""
        if self._has_integers:  # near a whole number, its two neighbours give the calmest slope
            sides = np.maximum(sides, 0.75 * self.domain.grain(x))
        room = np.minimum(x - self.domain.low, self.domain.high - x)
        return self.domain.pair(x, np.minimum(np.maximum(room, sides / 4), sides) * xi)

    def update(self, state: Tuned, evidence: Evidence) -> Step[Tuned]:
        plan, values = evidence.plan, evidence.values.tolist()
        if plan.roles == _CENTER:
            return Step(replace(state, gauge=with_centers(state.gauge, values, 0.0)), state.x, 0.0)
        side = (plan.points[0] - plan.points[1]) / (2 * plan.c)
        # A side that a bound or `max_step` cut short shows less of its slope. Its step is not cut as well.
        xi, w = np.copysign(1.0, side), np.maximum(np.abs(side), self._shares(state))
        x = state.x if state.retreat.refuge is None else self.domain.move(state.x, state.retreat.refuge)
        gauge = self._gauged(state, evidence, w * np.abs(side)) if len(values) > 2 else state.gauge
        slope = (values[0] - values[1]) / (2 * plan.c)
        if slope or state.overshoot.any():
            # Other workers may have moved x since it was asked, and a bound may bear a part of the slope.
            slope += _SPRING * gauge.curvature / self.n * float((x + state.overshoot - plan.x) @ (xi / w))
        if abs(slope) <= _FLAT:
            return Step(_widened(state, evidence, gauge, x), x, 0.0)
        lag = max(state.updates - plan.memo["updates"], state.lag - 0.5, 0.0)
        gain = gain_for(state, gauge, slope, xi, lag)

        half = goal = x + state.overshoot - gain.a * gain.slope * xi * w
        wish = state.course.wish
        if self.takes_free_step:
            least = 0.01 * gain.a * gain.slopes.usual
            step, wish = free_step(state.course, gain.drive, xi if slope > 0 else -xi, least)
            goal = half + step * w
        x_after = self._moved(state, goal)
        beyond = goal - np.minimum(np.maximum(goal, self.domain.low), self.domain.high)
        overshoot = np.minimum(np.maximum(beyond, -5 * w), 5 * w)
        course = next_course(state.course, (x_after - x) / w, wish, gain.drive, lag)
        after = self._adapted(state, evidence, gauge, gain, xi, x_after, overshoot, course)
        return Step(after, self._moved(state, half), gain.a)

    def _gauged(self, state: Tuned, evidence: Evidence, leverage: Vector) -> Gauge:
        plan, (plus, minus, *centers) = evidence.plan, evidence.values.tolist()
        pressure = _SPRING * state.gauge.curvature / self.n * state.overshoot / np.maximum(leverage, 1e-24)
        lift = float(pressure @ (plan.x - plan.points[2]))  # on a bound, the centers lie a little uphill of x
        return with_bend(with_centers(state.gauge, centers, lift), (plus + minus) / 2, centers, plan.c)

    def _moved(self, state: Tuned, goal: Vector) -> Vector:
        """On a slope without end, x stops while its pairs are still numbers."""
        x = self.domain.move(state.x, goal)
        if self._farthest > 1.001 and not self.domain.holds(x + np.sign(x) * 4 * state.reach):
            return state.x
        return x

    def _adapted(
        self,
        state: Tuned,
        evidence: Evidence,
        gauge: Gauge,
        gain: Gain,
        xi: Vector,
        x: Vector,
        overshoot: Vector,
        course: Course,
    ) -> Tuned:
        """The state after a step to x, with the average and c brought up to date."""
        r, k, updates = gain.slopes.usual, evidence.plan.turn.iteration, state.updates + 1
        bias, for_bias = next_bias(state.bias, xi, gain.slope / r, k, updates)
        flattening = with_level(state.flattening, sum(evidence.values[:2].tolist()) / 2, k, self.n)
        flattening, for_flattening = judged(flattening, gauge, state.c, self.n, updates)
        restraint = min(max(state.restraint + for_bias + for_flattening, -3.0), 0.0)
        wanted = wanted_c(gain.noise, r, gauge.curvature, self.n, updates, restraint, state.reach)
        # Earlier iterates count for less if c led them astray, or if x is still on its way.
        kept = math.exp(4 * min(for_bias, 0) + 2 * for_flattening) * max(1 - 0.33 * max(gain.drive, 0) / self.n, 0)
        return Tuned(
            x=x,
            overshoot=overshoot,
            average=state.average.with_iterate(x, r, updates, kept),
            course=course,
            bias=bias,
            flattening=flattening,
            gauge=gauge,
            slopes=gain.slopes,
            retreat=after_update(state.retreat, evidence),
            c=self._crept(state, wanted * state.retreat.caution),
            restraint=restraint,
            reach=self._next_reach(state, gain.held_back),
            updates=updates,
            lag=gain.lag,
        )

    def _crept(self, state: Tuned, wanted: float) -> float:
        """c a little nearer to what is wanted. An integer's sides stay apart, and the others must keep up with it."""
        least = 1e-9 * state.reach
        if self._has_integers:
            least = max(least, min(float(self.domain.grain(state.x).max()) / 4, FIRST_C))
        return float(state.c * (max(wanted, least) / state.c) ** (0.05 / self.n**0.4))

    def _next_reach(self, state: Tuned, held_back: bool) -> float:
        if not held_back:
            return max(state.reach * math.exp(-0.02 / math.sqrt(self.n)), 1.0)
        grown = state.reach * math.exp(0.3 / math.sqrt(self.n))
        return max(min(grown, float(np.abs(state.x).max()), self._farthest), 1.0)

    def drop(self, state: Tuned, evidence: Evidence) -> Tuned:
        retreat = after_drop(state.retreat, evidence, self.seed)
        if state.retreat.excuses:
            return replace(state, retreat=retreat)
        course = replace(state.course, wish=np.zeros(self.n), drive=min(state.course.drive, 0.0))
        c = max(state.c / 2, 0.1) if retreat.safe is None else state.c * retreat.caution / state.retreat.caution
        return replace(state, retreat=retreat, course=course, c=max(c, 1e-9))

    def estimate(self, state: Tuned) -> Estimate:
        """The centers measure f at x, so the stderr includes what f may change by from there to the average."""
        gauge = state.gauge
        if gauge.stderr is None:
            return Estimate(state.average.x, gauge.value)
        apart = (state.x - state.average.x) / self._shares(state)
        change = state.slopes.usual * math.sqrt(apart @ apart / self.n)
        return Estimate(state.average.x, gauge.value, math.hypot(gauge.stderr, change), gauge.noise)


class TunedSpsa1a(TunedSpsa):
    takes_free_step = True


def _widened(state: Tuned, evidence: Evidence, gauge: Gauge, x: Vector) -> Tuned:
    """Equal sides give no direction. A wider pair may reach past the plateau, or past the client's rounding."""
    retreat, updates = after_update(state.retreat, evidence), state.updates + 1
    c = min(1.3 * state.c, WIDEST * state.reach * retreat.caution)
    average = state.average.with_iterate(x, state.slopes.usual, updates, 1.0)
    return replace(state, x=x, average=average, gauge=gauge, retreat=retreat, c=c, updates=updates)


def _centers(turn: Turn) -> int:
    """Two at a time, which shows the noise and keeps a batch of even size full. The last trials go to the value."""
    k, budget = turn.iteration, turn.budget or math.inf
    due = k in (0, 1, 4) or k % (10 if k < 64 else 20) == 0
    if budget < 40:
        due = k == 0 and budget >= 12
    if turn.room is not None and (turn.room <= 3 or (turn.room <= 5 and (due or k >= 4))):
        return turn.room - 2
    return 2 * due
