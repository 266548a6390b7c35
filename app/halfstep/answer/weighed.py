"""The answer where objectives are weighed, or a value is set: the front, and the best compromise on it."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from halfstep.answer.results import Answer
from halfstep.answer.setting import start_near
from halfstep.answer.surveyed import Surveyed
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Mask, Matrix, Vector
from halfstep.bits import Bits
from halfstep.objective.front import Compromise, undominated
from halfstep.surrogate.gp.blas import one_thread
from halfstep.surrogate.wide.surrogate import keys


class _Judged(NamedTuple):
    """Settings, with a column for each goal. Where nothing is known of one, every setting is alike in it."""

    points: Matrix
    losses: Matrix
    shortfalls: Matrix  # of the values that are shown
    doubts: Matrix  # standard deviations
    cautious: Matrix  # shortfalls in which doubt counts against a setting

    def rows(self, chosen: Mask | list[int]) -> "_Judged":
        return _Judged(*(column[chosen] for column in self))

    def joined(self, other: "_Judged") -> "_Judged":
        return _Judged(*map(np.vstack, zip(self, other, strict=True)))


class Weighed(Surveyed):
    def answer(self, fixed: Vector | None) -> Answer:
        with one_thread():
            front, beyond = self._front if fixed is None else self._thinned(self._judged(fixed[None])), self._beyond()
        return replace(super().answer(fixed), front=front.points, out_of_reach=beyond)

    def _setting(self) -> Vector:
        front, start = self._front, start_near(self.domain, self.proposal)
        x = front.points[self._scores(front).argmin()] if len(front.points) else self.proposal
        return start if self.surrogate.limits.safe and not self.is_vouched(x) else x

    def _scores(self, judged: _Judged) -> Vector:
        """A set value must be held for sure. The others are weighed as they are shown."""
        return self._compromise.scores(np.where(self._are_held, judged.cautious, judged.shortfalls))

    @cached_property
    def _are_held(self) -> Mask:
        return np.array([goal.is_held for goal in self.surrogate.objective.goals])

    @cached_property
    def _compromise(self) -> Compromise:
        front = self._front if len(self._front.points) else self._judged(self.proposal[None])
        return self.surrogate.compromise(np.where(self._are_held, front.cautious, front.shortfalls))

    def merits(self, points: Matrix) -> Vector:
        judged = self._judged(points)
        return np.where(self._are_sound(points), -self._compromise.scores(judged.cautious), -np.inf)

    def hopes(self, rows: Matrix) -> Vector:
        hoped = np.zeros((len(rows), len(self.surrogate.outcomes)))
        for at, outcome in enumerate(self.surrogate.outcomes):
            if (ensemble := outcome.ensemble) is not None:
                mean, deviation = ensemble.doubted(rows)
                low, high = (ensemble.scale.inverse(mean + side * TUNING.clear * deviation) for side in (-1, 1))
                hoped[:, at] = low if outcome.goal.match is None else np.clip(outcome.goal.match, low, high)
        return self._scores_of(hoped)

    def draws(self, rows: Matrix, bits: Bits) -> Matrix:
        drawn = [
            None
            if one.ensemble is None
            else one.ensemble.scale.inverse(one.ensemble.doubted_draws(rows, TUNING.draws, bits))
            for one in self.surrogate.outcomes
        ]
        count = min(one.shape[1] for one in drawn if one is not None)
        return self._scores_of(
            np.dstack([np.zeros((len(rows), count)) if one is None else one[:, :count] for one in drawn])
        )

    def _scores_of(self, losses: Matrix) -> Vector:
        is_known = [one.ensemble is not None for one in self.surrogate.outcomes]
        return self._compromise.scores(np.where(is_known, self.surrogate.objective.shortfalls(losses), 0.0))

    def _judged(self, points: Matrix) -> _Judged:
        surrogate, rows = self.surrogate, self.domain.features(points)
        losses, doubts = np.zeros((2, len(points), len(surrogate.outcomes)))
        is_known = np.array([one.ensemble is not None for one in surrogate.outcomes])
        for at, outcome in enumerate(surrogate.outcomes):
            if (ensemble := outcome.ensemble) is not None:
                mean, deviation = ensemble.pooled(rows)
                losses[:, at], doubts[:, at] = (
                    self.figures(outcome, points).value,
                    deviation * ensemble.scale.slope(mean),
                )
        shortfalls = np.where(is_known, surrogate.objective.shortfalls(losses), 0.0)
        matches = [goal.match is not None for goal in surrogate.objective.goals]
        cautious = np.where(matches, np.hypot(shortfalls, doubts), shortfalls + TUNING.caution * doubts)
        return _Judged(points, losses, shortfalls, doubts, cautious)

    @cached_property
    def _pool(self) -> _Judged:
        """The settings that may be on the front. If none is known to keep the limits, the one that comes nearest."""
        surrogate, bits = self.surrogate, Bits(0, 0, "front")
        measured = surrogate.ranked[: TUNING.front_measured]
        if not (sound := self._are_sound(measured)).any():
            return self._judged(measured[:1])
        pool = self._judged(measured[sound])
        for radius in TUNING.front_radii if self._can_interpolate else ():
            pool = pool.rows(undominated(pool.cautious))
            front = self._thinned_pool(pool, TUNING.front_parents).points
            points = self.candidates.varied(front, radius, TUNING.front_children, bits)
            if self._are_held.any():
                points = np.vstack([points, self.candidates.varied(front[:1], radius / 3, TUNING.front_children, bits)])
                points = np.vstack(
                    [points, self.candidates.varied(front[:1], radius / 30, TUNING.front_children // 2, bits)]
                )
            pool = pool.joined(self._judged(points[self._are_sound(points)]))
        return pool.rows(undominated(pool.cautious))

    @cached_property
    def _front(self) -> _Judged:
        return self._thinned(None)

    def _thinned(self, first: _Judged | None) -> _Judged:
        pool = self._pool if first is None else first.joined(self._pool)
        front = self._thinned_pool(pool, TUNING.front_items, is_first_given=first is not None)
        return front.rows(undominated(front.shortfalls))

    def _thinned_pool(self, pool: _Judged, most: int, *, is_first_given: bool = False) -> _Judged:
        """From the even compromise on, each next setting is the one that most clearly offers something new.

        One that is ahead by no more than the model's doubt is left out, so objectives that agree leave one setting.
        """
        if not len(pool.points):
            return pool
        even = self.surrogate.compromise(pool.cautious, evenly=True)
        kept = [0 if is_first_given else int(even.scores(pool.cautious).argmin())]
        spans = np.ptp(pool.shortfalls, axis=0)
        spans[spans == 0] = 1.0
        is_measured = np.isin(keys(self.domain, pool.points), self.surrogate.keys)
        leads = np.full(len(pool.points), np.inf)
        while len(kept) < most:
            unclear = TUNING.front_clear * np.hypot(pool.doubts, pool.doubts[kept[-1]])
            leads = np.minimum(leads, ((pool.shortfalls[kept[-1]] - pool.shortfalls - unclear) / spans).max(axis=1))
            news = leads - TUNING.front_step * ~is_measured
            if news.max() <= 0:
                break
            kept.append(int(news.argmax()))
        return pool.rows(kept)

    def _beyond(self) -> tuple[int, ...]:
        """The goals whose set value is out of reach."""
        outcomes, is_bounded = (
            self.surrogate.outcomes,
            np.isfinite(self.domain.high - self.domain.low) | np.isfinite(self.domain.period),
        )
        if not is_bounded.all() or all(one.goal.match is None for one in outcomes) or not len(self._front.points):
            return ()
        listed = self.candidates.listed
        drawn = self.candidates.drawn(TUNING.drawn, Bits(0, 0, "reach")) if listed is None else listed
        points = np.vstack([self._pool.points, drawn])
        points = points[~(self.surrogate.margins(self.domain.features(points)) < -TUNING.margin).any(axis=0)]
        return tuple(at for at in range(len(outcomes)) if self._is_beyond(at, points))

    def _is_beyond(self, at: int, points: Matrix) -> bool:
        """No setting's interval has the value, and the search has stopped coming nearer."""
        outcome = self.surrogate.outcomes[at]
        match, within = outcome.goal.match, outcome.goal.within or 0.0
        if match is None or outcome.ensemble is None or not len(points):
            return False
        misses, every = np.abs(outcome.sound.values - match), self.domain.settings
        since_nearest = misses.size - 1 - int(np.argmax(misses <= TUNING.nearly * misses.min()))
        has_tried_all = every is not None and np.isin(keys(self.domain, every), self.surrogate.keys).all()
        if not has_tried_all and (misses.size < TUNING.fewest_to_give_up or since_nearest < TUNING.stalled):
            return False
        there = self.figures(outcome, points)
        below, above = there.high < match - within, there.low > match + within
        return bool(below.all() or above.all() or ((below | above).all() and self.candidates.listed is not None))
