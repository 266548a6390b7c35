"""An ordinary iteration: the half-step and the free step, with a and c set from what has been measured.

With g = (y⁺ − y⁻)/2c and w each parameter's share of c,

    x½ = x − a·g·w∘ξ        x′ = x½ − ℓ·w∘ξ̂

It departs from the paper in three ways: the ξ are orthogonal over a sweep, w differs between parameters,
and ξ̂ is the member of the paper's set that best carries on the recent motion, not a random one.
"""

from dataclasses import replace
from math import inf

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.base import Plan, Step
from halfstep.methods.tuned import estimates, steps, width
from halfstep.methods.tuned.averaging import averaged
from halfstep.methods.tuned.backoff import after_pair
from halfstep.methods.tuned.geometry import Frame, Geometry
from halfstep.methods.tuned.local_limits import LocalLimits
from halfstep.methods.tuned.screening import NEGLIGIBLE, Screened
from halfstep.methods.tuned.state import Tuned
from halfstep.methods.tuned.steps import Local
from halfstep.methods.tuned.tuning import TUNING


class Descent:
    def __init__(self, geometry: Geometry, *, takes_free_step: bool) -> None:
        self.geometry, self.domain, self.n = geometry, geometry.domain, geometry.n
        self.takes_free_step = takes_free_step

    def step(
        self, state: Tuned, plan: Plan, readings: Screened, missed: float, limits: LocalLimits | None
    ) -> Step[Tuned]:
        """`missed` is the number of updates that were made while the pair was out.

        With none, the step starts where the pair was asked. That is x, except in the replay after a correction,
        which is thus held to the path that the later readings belong to.
        """
        geometry, x = self.geometry, state.x if missed else plan.x
        frame = geometry.frame(state, plan)
        backoff = after_pair(state.backoff, plan.x, hit=inf in (readings.plus, readings.minus))
        slope = self._slope(state, plan, readings, frame, x)
        if abs(slope) <= NEGLIGIBLE:
            x = geometry.within_reach(state, plan, limits.allowed(x) if limits else x)
            c = width.widened(state.c, state.length) if readings.is_sound else state.c
            return Step(replace(state, x=x, backoff=backoff, c=c), x, 0.0)

        slopes, slope = estimates.with_slope(state.slopes, slope, readings.weight, plan.c, state.screen)
        local = self._local(state, slopes, plan.c, missed)
        alignment = steps.next_alignment(state.motion, frame.xi, slope, local)
        a = steps.gain(local, alignment)
        half = x + state.overshoot - a * slope * frame.xi * frame.w
        free, residual = self._free_step(state, alignment, np.sign(slope * frame.xi), a * slopes.rms)
        goal = half + free * frame.w
        inside = self.domain.nearest(goal, frame.metric)
        after = geometry.within_reach(state, plan, limits.allowed(inside) if limits else inside)

        k, level = plan.turn.iteration, readings.level if readings.is_sound and readings.is_precise else None
        restraint = width.next_restraint(state.restraint, k, frame.xi * slope, level, alignment, local)
        adapted = replace(
            state,
            x=after,
            overshoot=geometry.overshoot(goal - inside, frame.w),
            length=geometry.grown(state, after) if steps.is_held_back(local, alignment) else state.length,
            c=width.next_c(state.c, state.restraint, restraint, geometry.least_c(state), local),
            average=averaged(state.average, after, local, alignment),
            motion=steps.next_motion(state.motion, (after - x) / frame.w, residual, alignment, local),
            restraint=restraint,
            slopes=slopes,
            backoff=backoff,
            gain=a / state.c**2,
            lag=local.lag,
        )
        return Step(adapted, geometry.within_reach(state, plan, half), a)

    def _slope(self, state: Tuned, plan: Plan, readings: Screened, frame: Frame, x: Vector) -> float:
        """g, carried from the pair to x along a parabola of the mean curvature."""
        if not (readings.rise or state.overshoot.any()):
            return 0.0
        middle = plan.x
        if state.stage is not None or self.geometry.limits.safe:
            middle = np.where(self.domain.integer, middle, (plan.points[0] + plan.points[1]) / 2)
        way = float((x + state.overshoot - middle) @ (frame.xi / frame.w))
        return readings.rise / plan.c + state.terrain.curvature / self.n * way

    def _local(self, state: Tuned, slopes: estimates.Slopes, c: float, missed: float) -> Local:
        noise, curvature = estimates.as_pairs_see_them(state.terrain, slopes, c)
        return Local(
            n=self.n,
            c=c if self.geometry.limits.safe else state.c * state.backoff.caution,
            length=state.length,
            openness=self.geometry.openness,
            slope=slopes.rms,
            rise=slopes.rise,
            curvature=curvature,
            noise=noise,
            age=state.updates - state.restarted - 1,
            lag=max(missed, state.lag - 1 / 2),
        )

    def _free_step(self, state: Tuned, alignment: float, uphill: Vector, typical: float) -> tuple[Vector, Vector]:
        """The step in units of w, and the momentum that it leaves undelivered."""
        if not self.takes_free_step:
            return np.zeros(self.n), state.motion.residual
        free, residual = steps.free_step(state.motion, alignment, uphill, typical)
        if not self.geometry.has_ties:
            return free, residual
        # Signs would draw tied parameters along a constraint, so they take the momentum itself. Not while they
        # press on one: the slope across it never fades, and would pass for a reason to speed up.
        tied = self.domain.tied
        pressed = np.abs(state.overshoot / state.units)[tied].max() > TUNING.pressing * state.c
        return np.where(tied, 0.0 if pressed else free + residual, free), residual * ~tied
