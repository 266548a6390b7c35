"""The method itself: when to fit, and what to measure with and without a model."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import structs

from halfstep.answer.answering import Question
from halfstep.arrays import Matrix, Vector, lengths, rms
from halfstep.methods import stage
from halfstep.methods.base import PAIR, Estimate, Evidence, Insight, Method, Plan, Role, Step, Turn
from halfstep.methods.guided import handover, learning, opening
from halfstep.methods.guided.insight import insight
from halfstep.methods.guided.memory import bounded, rows_of
from halfstep.methods.guided.planning import advance, next_pairs
from halfstep.methods.guided.proposers import blind
from halfstep.methods.guided.proposers.acquisition import Acquisition
from halfstep.methods.guided.repeating import forgotten
from halfstep.methods.guided.state import GuidedState, from_version_1, from_version_2
from halfstep.methods.guided.survey import Survey
from halfstep.methods.guided.trust_region import allowed, moved
from halfstep.methods.guided.tuning import TUNING
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.agreement import disagreeing
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.gp.data import TooFewError

_Toward = Callable[[Vector], Vector]  # how far x may go to a goal
_CENTERS = 1  # the iteration that measures the start twice
_BATCHES = 64  # unfinished ones that are remembered


class Guided(Method[GuidedState]):
    state_type = GuidedState
    version = 3
    fits_model = True

    def __init__(self, domain: Domain, seed: int, objective: Objective | None = None, *, surveys: bool = False) -> None:
        super().__init__(domain, seed, objective)
        self._always_surveys = (
            bool(domain.choices or (domain.is_context | domain.is_per_batch).any()) or not self.objective.is_plain
        )
        self._surveys = surveys or self._always_surveys

    def start(self) -> GuidedState:
        limits = self.objective.limits
        width = TUNING.safe_width if limits.safe else TUNING.first_width
        state = GuidedState.at(np.zeros(self.n), width, len(limits), len(self.objective.goals))
        return replace(state, surveying=self._surveys)

    def upgraded(self, stored: dict[str, Any], version: int) -> GuidedState | dict[str, Any]:
        return from_version_1(stored) if version == 1 else from_version_2(stored)

    def resumed(self, x: Vector, readings: Readings) -> GuidedState:
        if self.objective.limits.safe and len(readings):
            question = Question(
                self.domain.in_context_of(x), self.objective, readings, x, is_surveyed=self._always_surveys
            )
            x = self.domain.move(x, question.answer().x)
        state = self._narrowed(replace(self.start(), x=x, best=Estimate(x)), readings)
        return self._rebuilt(state, readings, lambda goal: self.domain.move(x, goal))

    def _narrowed(self, state: GuidedState, readings: Readings) -> GuidedState:
        """Readings that crowd around x show that the study had come to work on a finer scale."""
        distances = np.sort(lengths(self.domain.wrapped(readings.points, state.x) - state.x)[:, 0])
        distances = distances[distances > TUNING.least_width]
        if distances.size < TUNING.newest_rows:
            return state
        width = min(state.width, float(distances[TUNING.newest_rows - 1]))
        return replace(state, width=width, radius=width)

    def confined(self, state: GuidedState) -> GuidedState:
        x, best = self.domain.move(state.x, state.x), self.domain.nearest(state.best.x)
        if state.surveying:
            return self._learnt(replace(state, x=x), None, lambda _: x, x)
        estimate = state.best if np.array_equal(best, state.best.x) else Estimate(best)
        return replace(state, x=x, best=estimate, hold=0, trust=np.inf)

    def revise(self, state: GuidedState, readings: Readings) -> GuidedState:
        """x stays, because each update starts where the last one ended. The next pair need not lie around it."""
        return self._rebuilt(state, readings, lambda _: state.x)

    def _rebuilt(self, state: GuidedState, readings: Readings, toward: _Toward) -> GuidedState:
        """With the ledger for its memory. Whatever a wrong value may have shaped is fitted anew."""
        limits = len(self.objective.limits)
        memory, count = bounded(rows_of(readings), self.objective), np.count_nonzero(~readings.own)
        state = replace(state, memory=memory, hyperparameters=None, side_models=(None,) * limits, trust=np.inf)
        state = replace(state, forgotten=forgotten(state, self.domain, readings))
        state = replace(state, readings=max(state.readings, len(memory), int(count)), fresh=len(memory))
        return replace(self._learnt(state, None, toward, state.x), hold=0)

    def plan(self, state: GuidedState, turn: Turn) -> Plan:
        return next(self.plans(state, turn))

    def plans(
        self, state: GuidedState, turn: Turn, out: Iterable[Plan] = (), within: Domain | None = None
    ) -> Iterator[Plan]:
        """The points of one ask are chosen together, and each plan's memo names the batch.

        Only the wide proposer can hold values. If the batch's shared ones are still open, its first point goes alone.
        """
        within = within or self.domain
        if state.surveying or within.held.any():
            plans = Survey(within, self.objective, state).plans(turn, out, self.seed)
            count = 1 if (within.is_per_batch & ~within.held).any() else turn.trials
        else:
            plans = self._local_plans(state, turn, count := (turn.trials + 1) // 2)
        batch = {"batch": float(turn.iteration), "size": float(count)} if count > 1 else {}
        yield from (replace(plan, memo=batch | plan.memo) for plan in itertools.islice(plans, count))
        yield from plans

    def _survey(self, state: GuidedState) -> Survey:
        """In the context of the latest reading."""
        latest = np.vstack([state.x, state.memory.handed_out().points])[-1]
        return Survey(self.domain.in_context_of(latest), self.objective, state)

    def _local_plans(self, state: GuidedState, turn: Turn, count: int) -> Iterator[Plan]:
        pairs = self._pairs(state, turn, count)
        while True:
            if turn.room == 1 or (turn.iteration == _CENTERS and np.isfinite(state.memory.values).all()):
                roles: tuple[Role, ...] = ("center",) if turn.room == 1 else ("center", "center")
                plan = Plan(turn, state.x, roles, np.tile(self.domain.snap(state.x), (len(roles), 1)), 0.0)
            else:
                points = allowed(self.domain, state.x, next(pairs))
                memo = stage.intention(points, state.x)
                if not self.objective.limits.safe:
                    points = stage.compensated(state.stage, self.domain, state.x, points, is_next=not turn.open)
                plan = Plan(turn, state.x, PAIR, points, rms(points[0] - points[1]) / 2, memo=memo)
            yield plan
            turn = turn.after(plan.size)

    def _pairs(self, state: GuidedState, turn: Turn, count: int) -> Iterator[Matrix]:
        if count == 1 and turn.open + state.fresh < state.hold:
            yield state.queue[turn.iteration % len(state.queue)]
        region = learning.region_of(self.domain, self.objective, state)
        while state.hyperparameters is not None:
            bits, size = self.bits(turn.iteration, "design"), min(max(count, 1), TUNING.design_size)
            try:
                with one_thread():
                    acquisition = Acquisition(region, self.bits(turn.iteration, "probes"))
                    pairs = next_pairs(region, acquisition, turn, size, bits).pairs
            except NUMERICAL:
                break
            yield from pairs
            turn, count = structs.replace(turn, iteration=turn.iteration + size), count - size
        draws = (self.bits(iteration, "perturbation") for iteration in itertools.count(turn.iteration))
        yield from blind.propose(region, turn.open, draws)

    def update(self, state: GuidedState, evidence: Evidence) -> Step[GuidedState]:
        x_half, a = self._half_step(state, evidence)
        plan, state = evidence.plan, self._told(state, evidence)
        # A batch is fitted when it is whole. The local model, which an ask does not fit, also when half has come.
        awaited = state.awaited.get(int(plan.memo["batch"]), 0) if "batch" in plan.memo else state.hold
        if awaited and (state.surveying or state.fresh < awaited):
            return Step(state, x_half, a)
        low, high = self.domain.reach(plan.x)  # so that a whole batch moves x by one `max_step`
        low, high = np.minimum(low, state.x), np.maximum(high, state.x)
        learnt = self._learnt(state, plan, lambda goal: self.domain.move(state.x, np.clip(goal, low, high)), x_half)
        return Step(learnt, x_half, a)

    def drop(self, state: GuidedState, evidence: Evidence) -> GuidedState:
        return self._learnt(self._told(state, evidence), evidence.plan, lambda _: state.x, state.x)

    def _told(self, state: GuidedState, evidence: Evidence) -> GuidedState:
        """The state with an iteration's values and final failures in its memory."""
        memo, awaited = evidence.plan.memo, dict(state.awaited)
        if "batch" in memo:
            awaited[int(memo["batch"])] = awaited.get(int(memo["batch"]), int(memo["size"])) - 1
        awaited = {batch: out for batch, out in sorted(awaited.items())[-_BATCHES:] if out}
        told = rows_of(evidence.readings())
        every = state.memory.joined(told).by_iteration()
        state = replace(state, memory=bounded(every, self.objective), stage=stage.observed(state.stage, evidence.plan))
        return replace(
            state,
            forgotten=forgotten(state, self.domain, every),
            readings=state.readings + len(told),
            fresh=state.fresh + 1,
            awaited=awaited,
        )

    def _learnt(self, state: GuidedState, last: Plan | None, toward: _Toward, x_half: Vector) -> GuidedState:
        """The state after a fit. `last` is the plan whose values have just come."""
        if not state.surveying:
            state = self._without_disagreeing(state)
        if state.surveying:
            state, goal = self._survey(state).learnt()
            if self._always_surveys or not handover.is_due(state, last):
                return replace(state, x=toward(goal))
            state = self._as_local(replace(state, memory=state.memory[~self._survey(state).surrogate.disagreeing]))
            state = replace(state, x=toward(goal))
        turn = last.turn if last else Turn(int(state.memory.iterations.max(initial=-1)), 0, None, None)
        return self._learnt_nearby(state, turn, toward, x_half)

    def _without_disagreeing(self, state: GuidedState) -> GuidedState:
        """Earlier rows that no longer apply are forgotten, and so is all that the search has concluded from them."""
        if not (learning.is_check_due(state) and (gone := disagreeing(state.memory)).any()):
            return state
        memory = state.memory[~gone]
        anew = replace(self.start(), x=state.x, best=Estimate(state.x), memory=memory, awaited=state.awaited)
        return replace(anew, readings=state.readings - int(gone.sum()), fresh=len(memory), stage=state.stage)

    def _as_local(self, state: GuidedState) -> GuidedState:
        return replace(self._narrowed(state, state.memory), surveying=False, fresh=len(state.memory))

    def _learnt_nearby(self, state: GuidedState, last: Turn, toward: _Toward, x_half: Vector) -> GuidedState:
        turn, effort = structs.replace(last, iteration=last.iteration + 1), learning.effort_due(state)
        memory = replace(state.memory, points=self.domain.wrapped(state.memory.points, state.best.x))
        state = replace(state, memory=memory, hold=0)
        region = learning.region_of(self.domain, self.objective, state, effort)
        state = replace(state, side_models=region.surrogate.side_hyperparameters)
        if not state.searches and (width := opening.narrower(state, region)):
            return replace(state, width=width, radius=width)
        try:
            with one_thread():
                fitted = learning.refit(state, region, effort)
                region = region.around(moved(fitted, toward(fitted.best.x)))
                acquisition = Acquisition(region, self.bits(turn.iteration, "probes"))
                return advance(region, acquisition, turn, self.bits(turn.iteration, "design"))
        except TooFewError:
            state, goal = opening.waiting(state, region, self.bits(turn.iteration // TUNING.tries, "roam"))
            return replace(state, x=toward(goal))
        except NUMERICAL:  # this update is then SPSA's, and the next one tries the model again
            x = toward(state.x if self.objective.limits else x_half)
            return replace(state, x=x, best=Estimate(x), hyperparameters=None, fresh=0)

    def _half_step(self, state: GuidedState, evidence: Evidence) -> tuple[Vector, float]:
        """x − a·ĝ, with the a that the model's curvature calls for, and no farther than the pair reached."""
        plan = evidence.plan
        if plan.roles[:2] != PAIR or not plan.c or not (rise := float(evidence.values[0] - evidence.values[1])):
            return state.x, 0.0
        offset = (plan.points[0] - plan.points[1]) / 2
        slope = rise / (2 * plan.c**2)
        a = 1 / max(state.curvature, abs(slope) * self.n**0.5, np.finfo(float).tiny)
        return self.domain.move(state.x, state.x - a * slope * offset), float(a)

    def is_surveying(self, state: GuidedState) -> bool:
        return state.surveying

    def has_explored(self, state: GuidedState) -> bool:
        """Another context may always come."""
        every = self.domain.settings if state.surveying and not self.domain.is_context.any() else None
        tried = len(state.memory) + state.forgotten.size
        return every is not None and tried >= len(every) and self._survey(state).has_explored()

    def estimate(self, state: GuidedState) -> Estimate:
        return state.best

    def insight(self, state: GuidedState) -> Insight | None:
        if self._always_surveys:
            return None
        if state.surveying:  # the local model says more of the place of an optimum
            state = self._learnt(self._as_local(state), None, lambda goal: goal, state.x)
        if state.hyperparameters is not None:
            with suppress(*NUMERICAL), one_thread():
                region = learning.region_of(self.domain, self.objective, state)
                found = insight(region, self.bits(state.readings, "insight"))
                if np.isfinite(found.sensitivity).all():
                    return found
        return Insight(self.domain.low, self.domain.high, np.zeros(self.n))
