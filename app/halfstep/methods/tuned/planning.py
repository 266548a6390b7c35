"""Which points to measure next."""

import math
from collections.abc import Iterator

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits
from halfstep.methods import stage
from halfstep.methods.base import PAIR, Plan, Role, Turn
from halfstep.methods.tuned import leads, leaps, memo, opening
from halfstep.methods.tuned.directions import latin_hypercube, perturbation
from halfstep.methods.tuned.geometry import Geometry
from halfstep.methods.tuned.scouting import scouting_radius
from halfstep.methods.tuned.state import Tuned
from halfstep.methods.tuned.tuning import TUNING
from halfstep.methods.tuned.width import swing

CENTER: tuple[Role, ...] = ("center",)


class Planner:
    def __init__(self, geometry: Geometry, *, may_leap: bool) -> None:
        self.may_leap, self.safe = may_leap, geometry.limits.safe
        self.geometry, self.domain, self.seed, self.n = geometry, geometry.domain, geometry.seed, geometry.n

    def plan(self, state: Tuned, turn: Turn) -> Plan:
        if turn.room == 1:
            return Plan(turn, state.x, CENTER, self.domain.snap(state.x)[None], state.c, memo=_stamp(state))
        if state.scouting is not None:
            return self._scout(state, turn)
        if state.probing is not None:
            return self._probe(state, turn, state.probing)
        back = state.fallback
        if back.to_beat is not None and (check := self._check(state, turn, back.x, {memo.CHECK: 1.0})):
            return check
        return self._ordinary(state, turn)

    def lead(self, state: Tuned, turn: Turn) -> Plan | None:
        """With `safe` there is none, since the pairs around it would have nothing to vouch for them."""
        if state.lead is None or self.safe or turn.room == 1 or not leads.is_due(turn):
            return None
        return self._check(state, turn, state.lead.x, {memo.LEAD: state.lead.to_beat})

    def design(self, state: Tuned, turn: Turn) -> Iterator[Plan]:
        """A symmetric Latin hypercube: each pair has its own ξ, and its own width in each parameter."""
        radius = TUNING.design_radius * state.c * self.geometry.shares(state)
        radius = radius if state.design is None else state.design.radius
        trials = min(turn.trials, TUNING.design_readings)
        centers = 2 + trials % 2
        sizes = latin_hypercube(Bits(self.seed, turn.iteration, "design"), (trials - centers) // 2, self.n)
        notes = {memo.DESIGN: float(len(sizes)), memo.FIRST: float(turn.iteration)} | memo.of_radius(radius)
        for row in sizes:
            pair = self.geometry.spread(state.x, radius, row * perturbation(self.seed, turn.iteration, self.n))
            yield (plan := self._unusual(state, turn, pair, centers, notes))
            turn, centers = turn.after(plan.size), 0

    def _ordinary(self, state: Tuned, turn: Turn) -> Plan:
        c = state.c * state.backoff.caution * swing(turn.iteration, self.n)
        refuge = state.backoff.refuge
        leap = leaps.proposed(self.geometry, state, turn) if self.may_leap and refuge is None else None
        x, points = self._pair_near(state, leap.x if leap else refuge, c * self.geometry.shares(state), turn.iteration)
        if self.safe:
            share, points = self._made_safe(state, points)
            c *= share
        notes = _stamp(state) | stage.intention(points, x)
        centers = _centers(state, turn)
        if leap and x is not state.x:
            notes[memo.LEAP], centers = leap.to_beat, centers or 2
        if centers:
            center = self.domain.snap(np.where(self.domain.integer, x, points.mean(axis=0)))
            points = np.array([*points, *[center] * centers])
        if not self.safe:
            points = stage.compensated(state.stage, self.domain, state.x, points, is_next=not turn.open)
        return Plan(turn, x, PAIR + CENTER * centers, points, c, memo=notes)

    def _pair_near(self, state: Tuned, goal: Vector | None, sides: Vector, k: int) -> tuple[Vector, Matrix]:
        """Around x, or as near to a goal as `max_step` lets a trial be."""
        if goal is not None:
            goal = self.domain.move(state.x, goal)
            for x in (goal, (state.x + goal) / 2):
                points = self.domain.pair(x, self.geometry.offset(x, sides, k))
                if self.geometry.can_reach(state.x, points):
                    return x, points
        return state.x, self.domain.pair(state.x, self.geometry.offset(state.x, sides, k))

    def _made_safe(self, state: Tuned, pair: Matrix) -> tuple[float, Matrix]:
        """The pair, shifted and halved until the readings vouch for it, and the share of its width that is left.

        The first pairs are narrow, since only the start is known to be safe.
        """
        domain, limits = self.domain, self.geometry.limits_near(state, state.x)
        middle, offset = pair.mean(axis=0), (pair[0] - pair[1]) / 2
        seen = 0 if state.recent is None else len(state.recent)
        widest = TUNING.safe_opening * (1 + seen / 4) * state.c * self.geometry.shares(state)
        first = 1 / max(float(np.abs(offset / widest).max()), 1.0)
        for share in (first * 0.5 ** np.arange(TUNING.safe_tries)).tolist():
            x = state.x + share * (middle - state.x)
            x = limits.restored(x, share * np.array([offset, -offset])) if limits else x
            points = domain.pair(domain.move(state.x, x), share * offset)
            if self.geometry.can_reach(state.x, points) and (not limits or limits.excess(points).max() <= 0):
                return share, points
        points = domain.pair(domain.move(state.x, limits.safest() if limits else state.x), share * offset)
        return share, points if self.geometry.can_reach(state.x, points) else domain.pair(state.x, share * offset)

    def _scout(self, state: Tuned, turn: Turn) -> Plan:
        block, row = divmod(turn.iteration, TUNING.window)
        sizes = latin_hypercube(Bits(self.seed, block, "scouting"), TUNING.window, self.n)[row]
        radius = scouting_radius(self.domain, state.length, state.scouted + turn.open)
        pair = self.geometry.spread(state.x, radius, sizes * perturbation(self.seed, turn.iteration, self.n))
        return self._unusual(state, turn, pair, _last_centers(turn), {memo.SCOUT: 1.0})

    def _probe(self, state: Tuned, turn: Turn, probing: opening.Probing) -> Plan:
        waiting = [group for group in probing.due if group not in probing.heights]
        group = waiting[turn.open % len(waiting)]
        offset = self.geometry.offset(state.x, state.c * self.geometry.shares(state), turn.iteration)
        pair = np.where(opening.members(probing, group), self.domain.pair(state.x, offset), self.domain.snap(state.x))
        return self._unusual(state, turn, pair, _last_centers(turn), {memo.PROBE: group})

    def _check(self, state: Tuned, turn: Turn, goal: Vector, notes: dict[str, float]) -> Plan | None:
        """Twice, since a rig that is slow to settle spoils the first reading."""
        points = np.array([self.domain.snap(self.domain.move(state.x, goal))] * 2)
        if not self.geometry.can_reach(state.x, points):
            return None
        return Plan(turn, state.x, CENTER * 2, points, state.c, memo=_stamp(state) | notes)

    def _unusual(self, state: Tuned, turn: Turn, pair: Matrix, centers: int, notes: dict[str, float]) -> Plan:
        """Its pair need not lie around x, and its c is its longest side."""
        pair = self._made_safe(state, pair)[1] if self.safe else pair
        points = np.array([*pair, *[self.domain.snap(state.x)] * centers])
        c = float(np.abs(pair[0] - pair[1]).max()) / 2
        return Plan(turn, state.x, PAIR + CENTER * centers, points, c, memo=_stamp(state) | notes)


def _stamp(state: Tuned) -> dict[str, float]:
    return {memo.UPDATES: float(state.updates)} | ({memo.LINEAGE: float(state.lineage)} if state.lineage else {})


def _centers(state: Tuned, turn: Turn) -> int:
    """Two at a time, which shows the noise and keeps a batch of even size full."""
    k, affordable = turn.iteration, turn.budget // TUNING.overhead if turn.budget else math.inf
    period = TUNING.center_period * (1 if k < TUNING.long_study else 2)
    opens = state.opening is not None and turn.open < TUNING.opening and len(state.opening) < affordable
    unknown = not state.terrain.deviations or state.slopes.rms < TUNING.outdated * state.terrain.slope
    due = opens or ((k % period == 0 or (unknown and not turn.open)) and affordable >= TUNING.opening)
    return _last_centers(turn) or (2 * due if turn.room is None or turn.room > len(PAIR) else 0)


def _last_centers(turn: Turn) -> int:
    """The trials that would not make two more pairs go to the value."""
    if turn.room is None or turn.room > 2 * len(PAIR) + 1:
        return 0
    return max(turn.room - len(PAIR), 0) if turn.iteration >= TUNING.opening else turn.room % 2
