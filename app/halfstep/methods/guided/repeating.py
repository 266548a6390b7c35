"""Which settings have been tried, and when one is worth measuring again."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from halfstep.answer.repeats import Repeats
from halfstep.arrays import Mask, Matrix, Vector
from halfstep.methods.guided.state import GuidedState
from halfstep.methods.guided.tuning import TUNING
from halfstep.readings import LEFT_OUT, Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.wide.surrogate import WideSurrogate, keys


class Tried:
    """The settings that are measured, or `out`. Until the readings have shown noise, a repeat would add nothing."""

    def __init__(self, state: GuidedState, surrogate: WideSurrogate, out: Matrix, wanted: int = 1) -> None:
        """`wanted` is the size of the batch."""
        self._surrogate, self._domain, self.out = surrogate, surrogate.domain, out
        valid, self._wanted = surrogate.valid, wanted
        self.taken, sound = np.vstack([state.memory.points[valid], out]), surrogate.readings[surrogate.usable & valid]
        self._out = keys(self._domain, out)
        self._measured = np.append(state.forgotten[: 0 if surrogate.disagreeing.any() else None], surrogate.keys[valid])
        told = [one.sound[valid[one.usable]] for one in surrogate.outcomes if valid[one.usable].any()] or [sound]
        every = [Repeats(replace(one, lots=LEFT_OUT)) for one in told]
        repeats = max(every, key=lambda one: one.freedom)
        self._repeated = keys(self._domain, repeats.points)
        self.repeats = repeats.freedom + int((sound.counts - 1).sum())
        self.is_noisy = any(one.pure_error > 0 for one in every) or bool((sound.stderrs > 0).any())
        self._to_trust = max(_repeats_to_trust(one.values) for one in told)
        self.is_exact = not self.is_noisy and self.repeats >= self._to_trust

    def are_new(self, points: Matrix) -> Mask:
        return ~_among(keys(self._domain, points), np.append(self._measured, self._out))

    def to_beat(self) -> Matrix:
        """The best settings that are measured. If the slice has none, the best that the model expects in it."""
        ranked = self._surrogate.ranked
        is_measured = _among(keys(self._domain, ranked), self._measured)
        return ranked[is_measured] if is_measured.any() else ranked

    @cached_property
    def are_all_taken(self) -> bool:
        every = self._domain.settings
        if every is None or len(every) > self._measured.size + self._out.size:
            return False
        return not self.are_new(every).any()

    def are_open(self, points: Matrix) -> Mask:
        """Whether each may go out."""
        if not self.is_noisy:
            return self.are_new(points) & self._can_fill(points)
        is_free = self.are_all_taken | ~_among(keys(self._domain, points), self._out)
        return is_free & ~self._surrogate.have_failed(points)

    def _can_fill(self, points: Matrix) -> Mask:
        """Whether each one's shared values leave enough new settings for the batch, or else as many as any do."""
        every, shared = self._domain.settings, self._domain.is_per_batch & ~self._domain.held
        if every is None or not shared.any():
            return np.ones(len(points), bool)
        plates, rooms = np.unique(keys(self._domain, every[self.are_new(every)] * shared), return_counts=True)
        return _among(keys(self._domain, points * shared), plates[rooms >= min(self._wanted, rooms.max(initial=0))])

    def to_check(self, ranked: Matrix, left: float) -> Matrix:
        """At most one of the settings, to be measured again.

        It is a surprise, or else the best: because it may have met the target by luck, or to learn of any noise.
        """
        surrogate = self._surrogate
        if surrogate.unchecked.any() and left > 1:
            return self._not_out(ranked[_among(keys(self._domain, ranked), surrogate.keys[surrogate.unchecked])])
        if not len(best := self._not_out(ranked[:1])) or self.are_new(best)[0]:
            return best[:0]
        if surrogate.objective.target is not None:
            told = surrogate.readings_at(best[0])
            if surrogate.objective.is_on_target(told.values.mean()) and not is_checked(surrogate, best[0], 1):
                return best
        is_due = len(self.taken) >= TUNING.check_after and left >= TUNING.check_before and self._domain.discrete.all()
        has_begun = self.is_noisy or self.repeats or (is_due and _among(self._out, self._measured).any())
        return best[: int(is_due and not has_begun)]

    def again(self, ranked: Matrix) -> Matrix:
        """At most one, when no setting is open. With none, the study waits for those that are out."""
        checks = int(_among(self._out, self._measured).sum()) + self.repeats
        is_all_held = (self._domain.low == self._domain.high).all()  # so its user has asked for repeats
        if len(self.out) and not (self.is_noisy or is_all_held):
            ranked = self._not_out(ranked) if checks < self._to_trust else ranked[:0]
            ranked = ranked[_among(keys(self._domain, ranked), self._measured)]
        found = keys(self._domain, ranked)
        uses = (found[:, None] == np.append(self._repeated, self._out)).sum(axis=1)
        return ranked[np.argsort(uses, kind="stable")[:1]]

    def _not_out(self, points: Matrix) -> Matrix:
        return points[~_among(keys(self._domain, points), self._out)] if self._out.size else points


def _among(found: Vector, known: Vector) -> Mask:
    """As `np.isin`, which is several times slower for so few."""
    known = np.append(np.sort(known), np.inf)
    return np.asarray(known[np.searchsorted(known, found)] == found)


def is_checked(surrogate: WideSurrogate, x: Vector, spare: int = 0) -> bool:
    """Whether a setting has been measured so often, and `spare` times more, that luck cannot have met a target.

    Two equal readings do, unless they are passes or counts. Unequal ones show noise, and two say little of its size.
    """
    told, values = surrogate.readings_at(x), surrogate.readings.values[surrogate.usable]
    needed = TUNING.target_readings
    if len(told) and np.ptp(told.values) == 0:
        distinct, levels = np.unique(values, return_inverse=True)
        is_coarse = distinct.size <= 2 < np.unique(surrogate.keys[surrogate.usable]).size  # in whatever unit
        needed = _repeats_to_trust(levels.astype(float) if is_coarse else values)
    return bool(told.counts.sum() >= needed + spare)


def _repeats_to_trust(values: Vector) -> int:
    """Counts may agree by luck, and passes and fails often do."""
    if (values % 1).any():
        return TUNING.exact_repeats[0]
    return TUNING.exact_repeats[1 if np.unique(values).size > 2 else 2]


def forgotten(state: GuidedState, domain: Domain, before: Readings) -> Vector:
    """The keys of the settings that are no longer in the state's memory. Elsewhere no setting comes twice anyway."""
    if len(before) == len(state.memory) or not (state.surveying and domain.discrete.all()):
        return state.forgotten
    gone = np.setdiff1d(
        keys(domain, before.points[~before.elsewhere]), np.append(state.forgotten, keys(domain, state.memory.points))
    )
    return np.append(state.forgotten, gone)[-TUNING.most_forgotten :]
