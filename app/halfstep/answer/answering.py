"""Fit the readings, choose the setting, and remember the result."""

import hashlib
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from halfstep.answer.chances import Chances
from halfstep.answer.fitting import surrogate_of
from halfstep.answer.modelled import Modelled, Surface, surface_of
from halfstep.answer.nearby import Nearby
from halfstep.answer.setting import Chooser, start_near, without_model
from halfstep.answer.symptoms import settled
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Matrix, Vector, distances
from halfstep.objective.figures import Figures
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread

_FITS = 4  # that are remembered; each takes megabytes


@dataclass(frozen=True, slots=True)
class Forecast:
    """What to expect at some points."""

    values: Figures
    sides: list[Figures]  # for each side reading that has a limit
    chances: Matrix  # that the limits hold: a row for each point, a column for each limit, and NaN if unknown


@dataclass(frozen=True, slots=True)
class Answer:
    x: Vector
    forecast: Forecast  # at x, and at the start
    judged: int  # how many readings it rests on
    wild: dict[int, float]  # those that are left out, by trial
    unchecked: int | None = None  # the trial of the user's own on whose word alone x is chosen

    @property
    def values(self) -> Figures:
        return self.forecast.values


# Each study's latest answers, for as long as it is in memory: one with its confirming readings, and one without.
# A list of studies needs them all.
_ANSWERS: WeakKeyDictionary[Domain, dict[tuple[bytes, bool], Answer]] = WeakKeyDictionary()


@lru_cache(_FITS)
def _remembered_fit(domain: object, digest: bytes) -> list[tuple[Surface, Chances]]:
    """A place for the fit of these readings."""
    return []


@dataclass(frozen=True)
class Question:
    """All that an answer depends on."""

    domain: Domain
    objective: Objective
    readings: Readings
    proposal: Vector

    def answer(self, *, fixed: bool = False) -> Answer:
        """With `fixed`, the setting is the proposal itself, and only its value is sought."""
        known, key = _ANSWERS.get(self.domain, {}), (self._digest, fixed)
        if key not in known:
            with np.errstate(all="ignore"):
                _ANSWERS[self.domain] = known = dict([*known.items()][-1:]) | {key: self._answer(fixed)}
        return known[key]

    def forecast(self, points: Matrix) -> Forecast:
        """From the same fit as the answer, so the two agree.

        Once a search has closed in, most readings crowd around its proposal, and that fit is blind to the rest of the
        way. Points outside the crowd then get a second fit, in which only a few of the crowd are left.
        """
        with np.errstate(all="ignore"):
            away = distances(self.proposal[None], self.readings.points)[0]
            radius = TUNING.crowd * away[: TUNING.neighbours].max(initial=0.0)
            crowd, outside = np.flatnonzero(away < radius), distances(self.proposal[None], points)[0] > radius
            near = _forecast(*self._fitted(), points)
            if 2 * crowd.size <= away.size or not outside.any():
                return near
            thinned = self.readings[np.setdiff1d(np.arange(away.size), crowd[: -TUNING.neighbours])]
            far = _forecast(*replace(self, readings=thinned)._fitted(), points)
        sides = [one.where(outside, other) for one, other in zip(far.sides, near.sides, strict=True)]
        chances = np.where(outside[:, None], far.chances, near.chances)
        return Forecast(far.values.where(outside, near.values), sides, chances)

    def is_vouched(self) -> bool:
        """Whether the proposal is known to keep the limits on side readings."""
        with np.errstate(all="ignore"):
            return bool(self._fitted()[1].margins(self.domain.snap(self.proposal)[None])[0] >= TUNING.margin)

    @cached_property
    def _digest(self) -> bytes:
        limits = self.objective.limits
        columns = self.proposal, limits.low, limits.high, np.array(limits.safe), *self.readings.columns()
        return hashlib.blake2b(b"".join(column.tobytes() for column in columns)).digest()

    def _fitted(self) -> tuple[Surface, Chances]:
        if not (found := _remembered_fit(cast(Hashable, self.domain), self._digest)):
            focus, readings = self.domain.snap(self.proposal), settled(self.readings)
            surrogate = surrogate_of(readings, self.objective, focus)
            chances = Chances(surrogate, readings, start_near(self.domain, focus))
            found.append((surface_of(surrogate, readings), chances))
        return found[0]

    def _answer(self, fixed: bool) -> Answer:
        domain, readings, (surface, chances) = self.domain, self.readings, self._fitted()

        def at(x: Vector, surface: Surface) -> Answer:
            there, used = np.array([domain.snap(x), start_near(domain, x)]), surface.readings
            wild = zip(used.trials[surface.wild].tolist(), used.values[surface.wild].tolist(), strict=True)
            lone = used.trials[surface.unchecked & np.isclose(used.points, x).all(axis=1)].tolist()
            return Answer(x, _forecast(surface, chances, there), len(used), dict(wild), *lone[:1])

        x = domain.snap(self.proposal)
        if isinstance(surface, Modelled):
            # The ledger is read at its ends, and at a few trials between. The gaps stand for what is not.
            unread = int(np.sort(np.diff(readings.trials) - 1)[-1 - TUNING.anchors :].sum())
            seen = len(surface.readings) / (len(readings) + unread)
            with suppress(*NUMERICAL), one_thread():
                found = at(self.proposal if fixed else Chooser(domain, surface, chances, seen, x).setting(), surface)
                if np.isfinite([found.values.low[0], found.values.high[0], *found.x]).all():
                    return found
            surface = Nearby(readings)
        return at(self.proposal if fixed else without_model(domain, surface, chances, x), surface)


def _forecast(surface: Surface, chances: Chances, points: Matrix) -> Forecast:
    return Forecast(surface.at(points), *chances.at(points))
