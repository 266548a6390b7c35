"""The survey: the part of a study in which the wide proposer leads. With choices or a trade-off, that is all of it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from halfstep.arrays import Vector, lengths
from halfstep.bits import Bits
from halfstep.methods.base import Estimate, Plan, Turn
from halfstep.methods.guided.handover import PROMISE
from halfstep.methods.guided.proposers import wide
from halfstep.methods.guided.repeating import Tried, is_checked
from halfstep.methods.guided.state import GuidedState
from halfstep.methods.guided.tuning import TUNING
from halfstep.objective.objective import Objective
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.blas import one_thread
from halfstep.surrogate.wide.candidates import Candidates
from halfstep.surrogate.wide.surrogate import wide_surrogate


def _is_slowed(domain: Domain) -> bool:
    return not np.array_equal(domain.reach(np.zeros(domain.low.size)), (domain.low, domain.high))


class Survey:
    def __init__(self, domain: Domain, objective: Objective, state: GuidedState) -> None:
        self.domain, self.state, self.surrogate = domain, state, wide_surrogate(domain, objective, state.memory)

    def plans(self, turn: Turn, out: Iterable[Plan], seed: int) -> Iterator[Plan]:
        """Each point is an iteration of its own, so that no value waits for another."""
        state, is_fine = self.state, any(goal.match is not None for goal in self.surrogate.objective.goals)
        x = self._if_safe(self.domain.snap(state.x)) if self.domain.held.any() else state.x
        candidates = Candidates(self.domain, x, self.domain.reach(state.x), is_fine=is_fine)
        points = np.vstack([state.memory.points[:0], *(plan.points for plan in out)])[::-1]
        points = points[self.domain.are_here(points)]
        while True:
            with one_thread():
                tried, bits = Tried(state, self.surrogate, points, turn.trials), Bits(seed, turn.iteration, "design")
                found = wide.propose(self.surrogate, candidates, tried, turn.room or np.inf, bits)
            if not len(found.points):
                return
            memo = {} if len(points) or found.promise is None else {PROMISE: found.promise}
            points = np.vstack([points, found.points])
            for point in found.points:
                yield Plan(turn, state.x, ("center",), point[None], 0.0, memo=memo)
                turn = turn.after(1)

    def learnt(self) -> tuple[GuidedState, Vector]:
        """The state with the best of the measured settings for its estimate, and where x should go."""
        with one_thread():
            ranked, ensemble = self.surrogate.ranked, self.surrogate.value
            best = Estimate(ranked[0] if len(ranked) else self.domain.snap(self.state.x))
            if ensemble is not None:
                mean, deviation = ensemble.doubted(self.domain.features(best.x[None]))
                value, high, noisy = ensemble.scale.inverse(mean + np.array([0, deviation[0], ensemble.noise])).tolist()
                best = Estimate(
                    best.x, value, high - value if is_checked(self.surrogate, best.x) else None, noisy - value
                )
        return replace(self.state, best=best, fresh=0), self._goal(best.x)

    def _goal(self, best: Vector) -> Vector:
        """The best setting, unless `safe` rules it out, or `max_step` leaves nothing new to try there."""
        if (safe := self._if_safe(best)) is not best or self.domain.settings is None or not _is_slowed(self.domain):
            return safe
        every = self.domain.settings
        new = every[Tried(self.state, self.surrogate, every[:0]).are_new(every)]
        if not len(new) or Candidates(self.domain, best, self.domain.reach(best)).are_allowed(new).any():
            return best
        return np.asarray(new[lengths(new - best).argmin()])

    def _if_safe(self, x: Vector) -> Vector:
        """Or else the start. It goes by the readings at x: while those are few, a model would vouch for too much."""
        if not self.surrogate.limits.safe:
            return x
        kept = self.surrogate.limits.kept(self.surrogate.readings_at(x).sides)
        return x if kept.size and kept.mean() >= 0.5 else self.domain.nearest(self.domain.home)

    def has_explored(self) -> bool:
        """Whether every setting has been tried, and the readings are exact or leave no doubt which is best."""
        surrogate, tried = self.surrogate, Tried(self.state, self.surrogate, self.state.memory.points[:0])
        if not tried.are_all_taken or surrogate.unchecked.any():
            return False
        has_best = surrogate.objective.is_plain and tried.repeats >= TUNING.noisy_repeats
        if tried.is_exact or not has_best or surrogate.value is None:
            return tried.is_exact
        with one_thread():
            rows = self.domain.features(surrogate.ranked)
            (mean, deviation), margins = surrogate.value.doubted(rows), surrogate.margins(rows)
        is_behind = mean - mean[:1] > TUNING.significant * np.hypot(deviation, deviation[:1])
        is_out = is_behind | (margins < -TUNING.significant).any(axis=0)
        return bool(is_out[1:].all() and (margins[:, :1] > TUNING.significant).all())
