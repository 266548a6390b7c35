"""The method itself. It needs NumPy alone: the modules that need SciPy are imported by the first fit."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import cache
from importlib import import_module

import numpy as np
from threadpoolctl import ThreadpoolController

from halfstep.methods.base import (
    PAIR,
    Domain,
    Estimate,
    Evidence,
    Insight,
    Matrix,
    Method,
    Plan,
    Role,
    Step,
    Turn,
    Vector,
)
from halfstep.methods.bits import Bits
from halfstep.methods.guided.memory import Memory, window
from halfstep.methods.guided.region import Region, length
from halfstep.methods.guided.state import State
from halfstep.methods.tuned import TunedSpsa1a

FIRST_WIDTH = 0.7
FIRST_FIT = 6  # measured points
SPARE = 24  # pairs that may arrive between two fits
FAILURES = 32  # points that are remembered
_BLIND = "self-tuned"  # marks the memo of a plan that the fallback made
_NUMERICAL = (np.linalg.LinAlgError, ArithmeticError, ValueError)


class _OneThread:
    """Holds BLAS to one thread while any fit runs: its sums then come out alike on any number of cores."""

    def __init__(self) -> None:
        import_module("scipy.linalg")  # it brings its own BLAS, which must be loaded to be found
        self._blas, self._lock, self._fits = ThreadpoolController().select(user_api="blas"), threading.Lock(), 0

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._fits:
                self._limit = self._blas.limit(limits=1)
            self._fits += 1
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            with self._lock:
                self._fits -= 1
                if not self._fits:
                    self._limit.restore_original_limits()


_one_thread, _making = cache(_OneThread), threading.Lock()


def _fitting() -> AbstractContextManager[None]:
    with _making:
        return _one_thread().held()


class Guided(Method[State]):
    state_type = State
    fits_model = True

    def __init__(self, domain: Domain, seed: int) -> None:
        super().__init__(domain, seed)
        self._self_tuned = TunedSpsa1a(domain, seed)

    def start(self) -> State:
        x, none = np.zeros(self.n), np.empty((0, self.n))
        return State(x, Estimate(x), Memory.empty(self.n), none, np.empty(0), none, FIRST_WIDTH)

    def plan(self, state: State, turn: Turn) -> Plan:
        if state.blind is not None and (plan := self._self_tuned.plan(state.blind, turn)) is not None:
            return replace(plan, memo=plan.memo | {_BLIND: 1.0})
        if turn.room == 1 or (turn.iteration == 1 and not len(state.failed)):
            roles: tuple[Role, ...] = ("center",) if turn.room == 1 else ("center", "center")
            return Plan(turn, state.x, roles, np.tile(self.domain.snap(state.x), (len(roles), 1)), 0.0)
        if turn.open < len(state.offsets) or state.repeats > 1:
            points = self.domain.pair(state.x, state.offsets[turn.iteration % len(state.offsets)])
        else:
            points = self._unaimed(state, self.bits(turn.iteration, "perturbation"))
        return Plan(turn, state.x, PAIR, points, float(length(points[0] - points[1])[0] / 2))

    def _unaimed(self, state: State, bits: Bits) -> Matrix:
        """A random pair, clear of the failures if it can be."""
        if state.setbacks and not len(state.memory):  # nothing has worked yet, so look ever farther
            return self.domain.pair(state.x, state.c * 1.4 ** min(state.setbacks, 8) * bits.normal(self.n))
        region, center = Region(self.domain, state), state.x
        if len(state.memory) and (state.setbacks > 1 or region.fails(center[None])[0]):
            center = region.foothold(bits.integer())  # around x, one side of every pair may be lost
        low, high = region.around(state.x)
        for attempt in range(12):
            offset = state.c * 0.8**attempt * bits.signs(self.n) * np.exp(bits.uniform(self.n) - 0.6)
            points = self.domain.pair(center, offset)
            if (points < low).any() or (points > high).any():  # too far from x for `max_step`
                points = self.domain.pair(state.x, offset)
            if not region.fails(points).any():
                break
        return points

    def update(self, state: State, evidence: Evidence) -> Step[State]:
        x_half, a = self._half_step(state, evidence)
        memory = _with(state.memory, evidence)
        state = replace(state, memory=memory, updates=state.updates + 1, hold=state.hold - 1, setbacks=0)
        if state.hold > 0:
            return Step(state, x_half, a)
        if not _can_fit(memory):
            return Step(self._unmodelled(state, x_half), x_half, a)
        if fitted := self._fitted(state, evidence.plan.turn, moves=True):
            return Step(fitted, x_half, a)
        if state.blind is None or _BLIND not in evidence.plan.memo:
            return Step(self._blinded(state, x_half), x_half, a)
        step = self._self_tuned.update(state.blind, evidence)
        best = self._self_tuned.estimate(step.state)
        return Step(replace(state, x=step.state.x, best=best, blind=step.state), step.x_half, step.a)

    def _unmodelled(self, state: State, x: Vector) -> State:
        """With too few values the recommendation waits. With equal ones, on a plateau, the pairs widen."""
        state, values = replace(_unaim(state), x=x, hyper=np.empty(0)), state.memory.values[state.memory.measured]
        if values.size < FIRST_FIT:
            return replace(state, best=Estimate(state.best.x))
        c = min(1.3 * state.c, Region(self.domain, state).widest)
        return replace(state, best=Estimate(state.best.x, float(values[0]), 0.0, 0.0), c=c)

    def _half_step(self, state: State, evidence: Evidence) -> tuple[Vector, float]:
        """x − a·ĝ, with the a that the model's curvature calls for, and no farther than the pair reached."""
        plan = evidence.plan
        if plan.roles[:2] != PAIR or not plan.c or not (rise := float(evidence.values[0] - evidence.values[1])):
            return state.x, 0.0
        offset = (plan.points[0] - plan.points[1]) / 2
        slope = rise / (2 * plan.c**2)
        a = 1 / max(state.curvature, abs(slope) * self.n**0.5, 1e-300)
        return self.domain.move(state.x, state.x - a * slope * offset), a

    def _fitted(self, state: State, turn: Turn, *, moves: bool) -> State | None:
        """None after a numerical failure."""
        try:
            with _fitting():
                from halfstep.methods.guided import steering

                return steering.steer(self.domain, state, self.bits(turn.iteration, "aim"), turn.open + 1, moves=moves)
        except _NUMERICAL:
            return None

    def _blinded(self, state: State, x: Vector) -> State:
        """Hand the steps to the self-tuned method. The next update tries the model again, from its first guess."""
        blind = replace(state.blind or self._self_tuned.start(), x=x)
        return replace(_unaim(state), x=x, blind=blind, hyper=np.empty(0))

    def drop(self, state: State, evidence: Evidence) -> State:
        plan, blind = evidence.plan, state.blind
        if blind is not None and _BLIND in plan.memo:
            blind = self._self_tuned.drop(blind, evidence)
        lost = [slot for slot in evidence.failed if np.isnan(evidence.values[slot])]
        failed, memory = np.vstack([state.failed, plan.points[lost]])[-FAILURES:], _with(state.memory, evidence)
        return replace(_unaim(state), memory=memory, failed=failed, setbacks=state.setbacks + 1, blind=blind)

    def revise(self, state: State, evidence: Evidence) -> State:
        plan = evidence.plan
        memory = _with(state.memory.without(plan.turn.iteration, plan.points[:2]), evidence)
        # Whatever the wrong value may have shaped is made anew.
        memory = replace(memory, levels=np.full_like(memory.levels, np.nan))
        state = replace(state, memory=memory, best=Estimate(state.best.x), hyper=np.empty(0), blind=None)
        # A start that the memory no longer holds cannot be judged again.
        state = replace(state, gained=state.gained and state.updates > window(self.n))
        if not _can_fit(memory):
            return self._unmodelled(replace(state, best=Estimate(np.zeros(self.n))), state.x)
        for _ in range(2):  # the second fit knows the levels, on which the noise depends
            if (fitted := self._fitted(replace(state, search_at=0), plan.turn, moves=False)) is None:
                return self._blinded(state, state.x)
            state = fitted
        return state

    def estimate(self, state: State) -> Estimate:
        return state.best

    def insight(self, state: State) -> Insight:
        if state.hyper.size:
            with suppress(*_NUMERICAL), _fitting():
                from halfstep.methods.guided.insight import insight

                found = insight(self.domain, state, self.bits(state.fits, "insight"))
                if np.isfinite(found.sensitivity).all():
                    return found
        return Insight(self.domain.low, self.domain.high, np.zeros(self.n))


def _with(memory: Memory, evidence: Evidence) -> Memory:
    """The memory after an iteration, whose slots it takes two at a time."""
    plan = evidence.plan
    points, values = np.vstack([plan.points, plan.points[-1]]), np.append(evidence.values, np.nan)
    for slot in range(0, plan.size, 2):
        memory = memory.add(plan.turn.iteration, points[slot : slot + 2], values[slot : slot + 2])
    return memory.latest(window(plan.x.size) + SPARE)


def _can_fit(memory: Memory) -> bool:
    values = memory.values[memory.measured]
    return bool(values.size >= FIRST_FIT and values.min() < values.max())


def _unaim(state: State) -> State:
    return replace(state, offsets=state.offsets[:0], hold=0, repeats=1)
