"""The self-tuned method as the study rules see it, and how it passes from one kind of iteration to another.

    the opening ──────────────→ ordinary iterations (descent.py)
      │                           │ worse than at first → a check of the fallback, and a new opening there
      │                           │ a narrow valley → a leap along it
      │                           │ a better point of the user's → a check of it, and a new opening there
      │ too wide → probes, which narrow it, and a new opening
      │ flat → scouting, and a new opening wherever that finds a better value
    a large ask → a design, and a new opening once the asks are small

`update` goes by the kind that a plan's memo names, not by the state: after a correction the two may differ.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from statistics import stdev
from typing import Any, ClassVar

import numpy as np

from halfstep.answer.answering import Question
from halfstep.arrays import Matrix, Vector
from halfstep.methods import stage
from halfstep.methods.base import Estimate, Evidence, Method, Plan, Step, Turn
from halfstep.methods.tuned import design, fallback, leads, leaps, memo, opening, scouting
from halfstep.methods.tuned.backoff import after_drop
from halfstep.methods.tuned.descent import Descent
from halfstep.methods.tuned.estimates import Terrain, present_value, with_centers
from halfstep.methods.tuned.geometry import Geometry
from halfstep.methods.tuned.local_limits import LocalLimits
from halfstep.methods.tuned.planning import CENTER, Planner
from halfstep.methods.tuned.scouting import Background
from halfstep.methods.tuned.screening import Screened, screened
from halfstep.methods.tuned.state import Tuned, from_version_1, from_version_2
from halfstep.methods.tuned.tuning import TUNING
from halfstep.objective.objective import Objective
from halfstep.readings import Readings, remembered
from halfstep.space.domain import Domain


class TunedSpsa(Method[Tuned]):
    state_type = Tuned
    version = 3
    takes_free_step: ClassVar[bool] = False

    def __init__(self, domain: Domain, seed: int, objective: Objective | None = None) -> None:
        super().__init__(domain, seed, objective)
        self._limits = self.objective.limits
        self._geometry = Geometry(domain, self._limits, seed)
        self._leaps = self.takes_free_step and leaps.are_possible(self.n, self._limits)
        self._planner = Planner(self._geometry, may_leap=self._leaps)
        self._descent = Descent(self._geometry, takes_free_step=self.takes_free_step)
        self._units = np.clip(2 * self._geometry.longest, TUNING.finest, 1)  # a `scale` may be too large for its bounds

    def start(self) -> Tuned:
        return Tuned.at(np.zeros(self.n), self._units)

    def upgraded(self, stored: dict[str, Any], version: int) -> Tuned | dict[str, Any]:
        return from_version_1(stored, self._units) if version == 1 else from_version_2(stored)

    def resumed(self, x: Vector, readings: Readings) -> Tuned:
        """It starts at the setting that the readings support. With `safe`, far ones would draw the pairs away."""
        found = Question(self.domain, self.objective, readings, x).answer() if len(readings) else None
        goal = x if found is None else found.x
        state = replace(Tuned.at(self.domain.move(x, goal), self._units), lineage=len(readings) + 1)
        if found is not None and leads.is_start_unread(readings, found):
            state = replace(state, lead=leads.Lead(np.zeros(self.n), -inf))
        far = np.abs(readings.points - state.x).max(axis=1) > TUNING.safe_sight
        values = np.where(far & self._limits.safe, np.nan, readings.values)
        return self._remembering(state, readings.points, readings.with_values(values).outcomes)

    def advised(self, state: Tuned, own: Readings) -> Tuned:
        level = state.screen.level if state.design is None else float(np.fmin.reduce(state.design.readings.values))
        to_beat = -inf if level is None else level - TUNING.clear * state.terrain.noise
        lead = leads.among(own, self.domain, self._limits, to_beat)
        return state if lead is None else replace(state, lead=lead)

    def _remembering(self, state: Tuned, points: Matrix, outcomes: Matrix) -> Tuned:
        """With limits, only the readings that tell of one are kept."""
        if not (self._limits or self._leaps):
            return state
        told = ~np.isnan(outcomes[:, 0]) & (self._leaps or ~np.isnan(outcomes[:, 1:]).all(axis=1))
        most = leaps.window(self.n) if self._leaps else TUNING.recent
        return replace(state, recent=remembered(state.recent, points[told], outcomes[told], most))

    def _keeps_limits(self, evidence: Evidence) -> bool:
        return evidence.sides is None or not self._limits.broken(evidence.sides).any()

    def confined(self, state: Tuned) -> Tuned:
        """If the change has moved x or set it free, the way so far says little of where the optimum is."""
        x = self.domain.move(state.x, state.x)
        if np.allclose(x, state.x) and not self._geometry.is_freed(state):
            return replace(state, x=x, average=replace(state.average, x=self.domain.nearest(state.average.x)))
        come = float(np.abs(state.x / state.units).max()) / state.length
        fresh = state.restarted_at(x, self._geometry.lengthening(state, come))
        if state.opens:
            return fresh
        known = replace(state.terrain, centers=())
        if fresh.length > state.length:  # narrow pairs have shown the curvature only roughly
            known = Terrain(deviations=known.deviations, noise=known.noise)
        return replace(fresh, terrain=known, opening=None)

    def plan(self, state: Tuned, turn: Turn) -> Plan:
        return self._planner.plan(state, turn)

    def plans(self, state: Tuned, turn: Turn, out: Iterable[Plan] = (), within: Domain | None = None) -> Iterator[Plan]:
        if lead := self._planner.lead(state, turn):
            yield lead
            turn = turn.after(lead.size)
        if design.suits(turn, self.n) and not self._limits.safe:
            for plan in self._planner.design(state, turn):
                yield plan
                turn = turn.after(plan.size)
        yield from super().plans(state, turn)

    def estimate(self, state: Tuned) -> Estimate:
        value = present_value(state.terrain)
        return Estimate(state.average.x, *value, state.terrain.noise) if value else Estimate(state.average.x)

    def update(self, state: Tuned, evidence: Evidence) -> Step[Tuned]:
        plan = evidence.plan
        if not state.has_planned(plan):
            return Step(state, state.x, 0.0)
        alone = not plan.turn.open and plan.turn.iteration > state.latest
        missed = 0.0 if alone else max(state.updates - plan.memo[memo.UPDATES], 0.0)
        obsolete = missed > state.updates - state.restarted  # it was planned before the last restart
        state = replace(state, updates=state.updates + 1, latest=max(state.latest, plan.turn.iteration))
        state = self._remembering(state, plan.points, evidence.outcomes)
        if memo.LEAD in plan.memo:
            state = self._after_lead(state, evidence)
        elif memo.DESIGN in plan.memo and plan.memo[memo.UPDATES] >= state.led:
            state = self._after_design(state, evidence)
        elif obsolete or memo.DESIGN in plan.memo:
            pass
        elif memo.SCOUT in plan.memo:
            state = self._after_scout(state, evidence)
        elif memo.PROBE in plan.memo:
            state = self._after_probe(state, evidence)
        elif memo.CHECK in plan.memo:
            state = self._after_check(state, evidence)
        elif memo.LEAP in plan.memo:
            state, has_landed = leaps.judged(state, evidence)
            if has_landed:
                return self._after_pair(state, evidence, 0.0)
        elif plan.roles != CENTER:
            return self._after_pair(state, evidence, missed)
        return Step(state, state.x, 0.0)

    def drop(self, state: Tuned, evidence: Evidence) -> Tuned:
        plan = evidence.plan
        if not state.has_planned(plan):
            return state
        if memo.DESIGN in plan.memo:
            return replace(state, design=design.with_readings(state.design, evidence))
        if memo.LEAD in plan.memo:
            return replace(state, lead=None)
        if memo.LEAP in plan.memo:
            return leaps.judged(state, evidence)[0]
        if memo.PROBE in plan.memo or memo.CHECK in plan.memo:  # ordinary pairs know how to back away
            return replace(state, probing=None, fallback=fallback.Fallback(state.x))
        if state.scouting is not None and state.scouting.count:
            return replace(state, scouted=state.scouted + 1)
        backoff = after_drop(state.backoff, evidence)
        if backoff.safe is None:  # nothing could be measured yet
            return replace(state, scouting=Background(), scouted=state.scouted + 1)
        motion = replace(state.motion, residual=np.zeros(self.n), alignment=min(state.motion.alignment, 0.0))
        return replace(state, backoff=backoff, motion=motion, scouting=None)

    def _after_pair(self, state: Tuned, evidence: Evidence, missed: float) -> Step[Tuned]:
        plan = evidence.plan
        limits = self._geometry.limits_near(state, state.x if missed else plan.x)
        values = limits.lagrangian(evidence, state.gain) if limits else evidence.values
        screen, readings = screened(state.screen, values, evidence.stderrs)
        is_outside = limits is not None and limits.excess(state.x[None]).max() > 0  # then the limits show the way
        ties = state.ties + 1 if readings.plus == readings.minus == screen.level and not is_outside else 0
        background = Background.of([readings.plus]) if ties >= TUNING.ties_to_scout else None
        background = background or (state.scouting if missed else None)
        state = replace(state, screen=screen, ties=ties, scouting=background, probing=None, design=None)
        state = replace(state, stage=stage.observed(state.stage, plan))
        if readings.centers:
            terrain = with_centers(state.terrain, readings, plan.c, state.slopes, screen)
            back = fallback.with_level(state.fallback, plan.x, readings.centers, terrain.noise, opening=state.opens)
            if limits and not self._keeps_limits(evidence):  # then f may well have to get worse
                back = fallback.Fallback(plan.x)
            state = replace(state, terrain=terrain, fallback=back)
            if is_outside and state.opening:
                state = replace(state, opening=None)
            if state.opening is not None:
                return self._in_opening(state, plan, [*state.opening, readings], missed, limits)
            if self._is_still_flat(state, readings):
                background = Background.of([readings.plus, readings.minus, *terrain.centers])
                return Step(replace(state, scouting=background), state.x, 0.0)
        return self._descent.step(state, plan, readings, missed, limits)

    def _is_still_flat(self, state: Tuned, readings: Screened) -> bool:
        """The opening knows the noise only roughly. So where the scales are guesses, its test is made again."""
        first, noise = state.fallback.level, state.terrain.noise
        if state.scouted or first is None or not readings.is_sound or not self._geometry.starts_on_only_bound:
            return False
        levels = [first, readings.plus, readings.minus, *state.terrain.centers]
        return max(stdev(levels), state.slopes.rise) < TUNING.still_flat * noise

    def _in_opening(
        self, state: Tuned, plan: Plan, seen: list[Screened], missed: float, limits: LocalLimits | None
    ) -> Step[Tuned]:
        """Judge the landscape by the opening's iterations so far. A wild side is a signal of its own, and ends it."""
        readings, noise = seen[-1], state.terrain.noise
        state = replace(state, opening=seen if readings.is_sound and len(seen) < TUNING.opening else None)
        if not readings.is_sound:
            return self._descent.step(state, plan, readings, missed, limits)
        if opening.is_crest(readings, noise):
            state = self._jumped(state, plan.points[int(readings.rise > 0)])
        elif len(seen) > 1 and opening.is_flat(seen, noise, self.n):
            state = replace(state, opening=None, scouting=Background.of(opening.readings_of(seen)))
        elif not opening.is_too_wide(seen, noise, self.n) or state.length <= TUNING.finest:
            return self._descent.step(state, plan, readings, missed, limits)
        elif len(seen) > 1:  # until then x waits, since even a short step might leave a narrow peak
            probing = opening.first_round(self.n, plan.turn.budget, min(readings.centers, key=abs), noise)
            state = replace(state, opening=None, probing=probing, restarted=state.updates)
        return Step(state, state.x, 0.0)

    def _after_probe(self, state: Tuned, evidence: Evidence) -> Tuned:
        probing, group = state.probing, int(evidence.plan.memo[memo.PROBE])
        if probing is None or group not in probing.due:
            return state
        probing = opening.with_probe(probing, group, evidence.values)
        if len(probing.heights) < len(probing.due):
            return replace(state, probing=probing)
        least = np.maximum(TUNING.finest, self.domain.grain(state.x)) / (state.length * state.units)
        factors, following = opening.next_round(probing, least)
        if following is None:
            return replace(state, probing=None)
        return replace(state.restarted_at(state.x, factors), probing=following, opening=None)

    def _after_scout(self, state: Tuned, evidence: Evidence) -> Tuned:
        background, values = state.scouting, evidence.values[:2]
        if background is None:
            return state
        # If it took this pair to get above the noise, shorter lengths would only lose the signal again.
        plan, following = evidence.plan, background.after(values)
        factors = self._geometry.after_scouting(state, plan.c / 2 / state.length if background.spread else 1.0)
        if background.is_beaten_by(values.min()):
            return self._jumped(state, plan.points[values.argmin()], factors)
        if following is None and factors.max() > 1:
            return replace(self._jumped(state, state.x, factors), opening=None)
        spent = state.scouted + 1 >= scouting.allowance(background, self.n, plan.turn.budget)
        return replace(state, scouting=None if spent else following, scouted=state.scouted + 1, ties=0)

    def _after_check(self, state: Tuned, evidence: Evidence) -> Tuned:
        if state.fallback.to_beat is None:
            return state
        if evidence.values[-1] < state.fallback.to_beat:
            return self._jumped(state, evidence.plan.points[0], 1 / 2)
        return replace(state, fallback=fallback.Fallback(state.x))

    def _after_lead(self, state: Tuned, evidence: Evidence) -> Tuned:
        plan, state = evidence.plan, replace(state, lead=None)
        holds = evidence.values[-1] < plan.memo[memo.LEAD] and self._keeps_limits(evidence)
        if plan.memo[memo.LEAD] == -inf:
            return replace(state, fallback=fallback.Fallback(plan.points[0], float(evidence.values[-1])))
        if not holds or plan.memo[memo.UPDATES] < state.led:
            return state
        return replace(self._jumped(state, plan.points[0]), led=state.updates)

    def _after_design(self, state: Tuned, evidence: Evidence) -> Tuned:
        plan, told = evidence.plan, design.with_readings(state.design, evidence)
        out = design.awaited(told, plan.memo[memo.FIRST], plan.memo[memo.DESIGN])
        if not design.is_fit_due(out, plan.memo[memo.DESIGN]):
            return replace(state, design=told)
        best, told = design.concluded(told, self.domain, self.objective, plan, whole=not out)
        factors = np.minimum(told.radius, self._units) / (state.length * state.units)
        return replace(self._jumped(state, best, factors), design=told)

    def _jumped(self, state: Tuned, goal: Vector, factors: Vector | float = 1.0) -> Tuned:
        return state.restarted_at(self.domain.move(state.x, goal), factors)


class TunedSpsa1a(TunedSpsa):
    takes_free_step = True
