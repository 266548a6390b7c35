"""The answer where objectives are weighed, or a value is set: the front, and the best compromise on it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from halfstep.answer.judged import Judged
from halfstep.answer.reach import out_of_reach
from halfstep.answer.repeats import Repeats
from halfstep.answer.results import Answer
from halfstep.answer.setting import start_near
from halfstep.answer.surveyed import Surveyed
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Mask, Matrix, Vector
from halfstep.bits import Bits
from halfstep.objective.figures import Figures
from halfstep.objective.front import Compromise, undominated
from halfstep.surrogate.gp.blas import one_thread
from halfstep.surrogate.wide.outcome import Outcome
from halfstep.surrogate.wide.surrogate import keys


class Weighed(Surveyed):
    def answer(self, fixed: Vector | None) -> Answer:
        found = super().answer(fixed)
        with one_thread():
            points = self._front.points
            if len(points) and not (points == found.x).all(axis=1).any():
                points = self._shown(self._pool.behind(self._judged(found.x[None])), 0, found.x).points
            may_hold = ~(self.surrogate.margins(self.domain.features(points)) < 0).any(axis=0)
            return replace(found, front=points[may_hold], out_of_reach=out_of_reach(self, self._pool.points))

    def _setting(self) -> Vector:
        front, start = self._front, start_near(self.domain, self.proposal)
        x = front.points[self._compromise.scores(self._weighed(front)).argmin()] if len(front.points) else self.proposal
        return start if self.surrogate.limits.safe and not self.is_vouched(x) else x

    def _weighed(self, judged: Judged) -> Matrix:
        """A set value must be held for sure. The others are weighed as they are shown."""
        return np.where(self._are_held, judged.cautious, judged.shortfalls)

    @cached_property
    def _are_held(self) -> Mask:
        return np.array([goal.is_held for goal in self.surrogate.objective.goals])

    @cached_property
    def _compromise(self) -> Compromise:
        front = self._front if len(self._front.points) else self._judged(self.proposal[None])
        return self.surrogate.compromise(self._weighed(front))

    @cached_property
    def _front(self) -> Judged:
        """It does not depend on the weights, so that moving one moves the recommendation along it."""
        return self._shown(self._pool, self._even(self._pool)) if len(self._pool.points) else self._pool

    def _shown(self, pool: Judged, first: int, chosen: Vector | float = np.nan) -> Judged:
        front = pool.thinned(first, TUNING.front_items)
        traded = np.array([goal.match is None for goal in self.surrogate.objective.goals])
        front = front.rows(undominated(front.shortfalls))
        return front.without_ties(traded, (front.points == chosen).all(axis=1))

    def _even(self, pool: Judged) -> int:
        return int(self.surrogate.compromise(pool.cautious, evenly=True).scores(pool.cautious).argmin())

    @cached_property
    def _pool(self) -> Judged:
        """The settings that may be on the front. If none is known to keep the limits, the one that comes nearest."""
        measured, bits = self.surrogate.ranked[: TUNING.front_measured], Bits(0, 0, "front")
        if not (sound := self._are_sound(measured)).any():
            return self._judged(measured[:1])
        pool = self._judged(measured[sound]).contenders()
        # Just short of those that go past a limit, there may be better ones that do not.
        beyond = self._judged(measured[~sound]).contenders().points[: TUNING.anchors]
        for radius in TUNING.front_radii if self._can_interpolate else ():
            parents = pool.thinned(self._even(pool), TUNING.front_parents).points
            closer = ((parents[:1], radius * share) for share in TUNING.held_radii if self._are_held.any())
            varied = (
                self.candidates.varied(*one, TUNING.front_children, bits)
                for one in ((np.vstack([parents, beyond]), radius), *closer)
            )
            points = np.vstack([*varied])
            pool = pool.joined(self._judged(points[self._are_sound(points) & self._are_known(points)])).contenders()
        return pool

    def _are_known(self, points: Matrix) -> Mask:
        """Well enough to stand for a measured setting. A wild guess at one end would stretch the front's ranges."""
        rows, ensembles = self.domain.features(points), (one.ensemble for one in self.surrogate.outcomes)
        guesses = (one.pooled(rows)[1] > np.hypot(TUNING.known, one.noise) for one in ensembles if one is not None)
        return np.asarray(~np.any([*guesses], axis=0))

    def _judged(self, points: Matrix) -> Judged:
        surrogate, rows = self.surrogate, self.domain.features(points)
        losses, doubts = np.zeros((2, len(points), len(surrogate.outcomes)))
        for at, outcome in enumerate(surrogate.outcomes):
            if (ensemble := outcome.ensemble) is not None:
                mean, deviation = ensemble.pooled(rows)
                losses[:, at] = self.figures(outcome, points).value
                doubts[:, at] = deviation * ensemble.scale.slope(mean) * np.isnan(self._exactly(outcome, points))
        shortfalls, matches = self._shortfalls(losses), [one.goal.match is not None for one in surrogate.outcomes]
        cautious = np.where(matches, np.hypot(TUNING.bias * shortfalls, doubts), shortfalls + TUNING.caution * doubts)
        is_measured = np.isin(keys(self.domain, points), surrogate.keys[surrogate.valid])
        return Judged(points, is_measured, shortfalls, doubts, cautious)

    def _shortfalls(self, losses: Matrix) -> Matrix:
        is_known = [one.ensemble is not None for one in self.surrogate.outcomes]
        return np.where(is_known, self.surrogate.objective.shortfalls(losses), 0.0)

    def figures(self, outcome: Outcome, points: Matrix) -> Figures:
        """A model may smooth exact readings, and so put a setting behind one that it beats."""
        there, read = super().figures(outcome, points), self._exactly(outcome, points)
        value = np.where(np.isnan(read), there.value, read)
        return Figures.between(value, np.fmin(there.low, read), np.fmax(there.high, read), there.noise)

    def _exactly(self, outcome: Outcome, points: Matrix) -> Vector:
        """What was read at each point, if repeats have shown that there is no noise. Otherwise NaN."""
        if not (read := self._exact.get(outcome)):
            return np.full(len(points), np.nan)
        return np.array([read.get(key, np.nan) for key in keys(self.domain, points).tolist()])

    @cached_property
    def _exact(self) -> dict[Outcome, dict[float, float]]:
        told = {one: one.sound.handed_out() for one in self.surrogate.outcomes if Repeats(one.sound).are_exact}
        return {one: dict(zip(keys(self.domain, read.points), read.values, strict=True)) for one, read in told.items()}

    def merits(self, points: Matrix) -> Vector:
        return np.where(self._are_sound(points), -self._compromise.scores(self._judged(points).cautious), -np.inf)

    def hopes(self, rows: Matrix) -> Vector:
        hoped = np.zeros((len(rows), len(self.surrogate.outcomes)))
        for at, outcome in enumerate(self.surrogate.outcomes):
            if (ensemble := outcome.ensemble) is not None:
                mean, deviation = ensemble.doubted(rows)
                low, high = (ensemble.scale.inverse(mean + side * TUNING.clear * deviation) for side in (-1, 1))
                hoped[:, at] = low if outcome.goal.match is None else np.clip(outcome.goal.match, low, high)
        return self._compromise.scores(self._shortfalls(hoped))

    def draws(self, rows: Matrix, bits: Bits) -> Matrix:
        drawn = np.zeros((len(rows), TUNING.weighed_draws, len(self.surrogate.outcomes)))
        for at, outcome in enumerate(self.surrogate.outcomes):
            if (ensemble := outcome.ensemble) is not None:
                every = ensemble.doubted_draws(rows, TUNING.draws, bits)
                picks = bits.uniform(every.shape[1]).argsort()[: TUNING.weighed_draws]
                drawn[..., at] = ensemble.scale.inverse(every[:, picks])
        return self._compromise.scores(self._shortfalls(drawn))
