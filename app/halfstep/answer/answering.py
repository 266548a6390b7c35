"""Fit the readings, choose the setting, and remember the result."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from halfstep import caps
from halfstep.answer import fitting, interim
from halfstep.answer.chances import Chances
from halfstep.answer.choices import Standings, standings
from halfstep.answer.known import Found, Known
from halfstep.answer.modelled import Modelled, Surface, surface_of
from halfstep.answer.nearby import Nearby
from halfstep.answer.results import Answer, Forecast
from halfstep.answer.setting import Chooser, start_near, without_model
from halfstep.answer.surveyed import Surveyed
from halfstep.answer.symptoms import settled
from halfstep.answer.tuning import TUNING
from halfstep.answer.weighed import Weighed
from halfstep.arrays import Mask, Matrix, Vector, digest, distances
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.agreement import disagreeing
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.wide.surrogate import wide_surrogate

_FITS = 4  # that are remembered; each takes megabytes


@lru_cache(_FITS)
def _remembered_fit(domain: object, digest: bytes) -> list[tuple[Surface, Chances]]:
    """A place for the fit of these readings."""
    return []


@lru_cache(_FITS)
def _remembered_disagreement(digest: bytes) -> list[Mask]:
    return []


@dataclass(frozen=True)
class Question:
    """All that an answer depends on."""

    domain: Domain
    objective: Objective
    readings: Readings
    proposal: Vector
    is_surveyed: bool = False  # the readings lie all over the space, as with choices or a trade-off they always do
    known: Known = field(default_factory=Known)
    is_interim: bool = False  # more readings are to come

    def answer(self, *, fixed: bool = False) -> Answer:
        """With `fixed`, the setting is the proposal itself, and only its value is sought."""
        key = self._key(np.array(fixed))
        if (found := self.known.of(self._digest).answers.get(key)) is None:
            with np.errstate(all="ignore"):
                found = self._answer(fixed)
                found = replace(found, disagreeing=tuple(self.readings.trials[self._disagreeing].tolist()))
            self.known.add(self._digest, Found(answers={key: found}))
        return found

    def forecast(self, points: Matrix, *, nearby: bool = False) -> Forecast:
        """From the same fit as the answer, so the two agree. Points that are all `nearby` need no other."""
        key = self._key(points, np.array(nearby))
        if (found := self.known.of(self._digest).forecasts.get(key)) is None:
            found = self._forecast(points, nearby)
            self.known.add(self._digest, Found(forecasts={key: found}))
        return found

    def standings(self, x: Vector, sizes: dict[int, int]) -> dict[int, Standings]:
        """How each choice did, beside the recommended setting x."""
        key = self._key(x)
        if (found := self.known.of(self._digest).standings.get(key)) is None:
            found = standings(self._surveyed, self.domain.snap(x), sizes)
            self.known.add(self._digest, Found(standings={key: found}))
        return found

    def _forecast(self, points: Matrix, nearby: bool) -> Forecast:
        """Once a search has closed in, most readings crowd around its proposal, and the fit is blind to the rest of the
        way. Points outside the crowd then get a second fit, in which only a few of the crowd are left.
        """
        if self.is_surveyed:
            return self._in_their_contexts(points)
        with np.errstate(all="ignore"):
            away = distances(self.proposal[None], self._heeded.points)[0]
            radius = TUNING.crowd * away[: TUNING.neighbours].max(initial=0.0)
            crowd, outside = np.flatnonzero(away < radius), distances(self.proposal[None], points)[0] > radius
            near = _forecast(*self._fitted(), points)
            if nearby or 2 * crowd.size <= away.size or not outside.any():
                return near
            thinned = self._heeded[np.setdiff1d(np.arange(away.size), crowd[: -TUNING.neighbours])]
            far = _forecast(*replace(self, readings=thinned)._fitted(), points)
        return far.where(outside, near)

    def _in_their_contexts(self, points: Matrix) -> Forecast:
        """Each name of a context has a model of its own."""
        found, left = self._surveyed.forecast(points), ~self.domain.are_here(points)
        while left.any():
            there = replace(self, domain=self.domain.in_context_of(points[left][0]))._surveyed
            rows = there.domain.are_here(points)
            found, left = there.forecast(points).where(rows, found), left & ~rows
        return found

    def is_vouched(self) -> bool:
        """Whether the proposal is known to keep the limits on side readings."""
        if self.is_surveyed:
            return self._surveyed.is_vouched(self.domain.snap(self.proposal))
        with np.errstate(all="ignore"):
            return bool(self._fitted()[1].margins(self.domain.snap(self.proposal)[None])[0] >= TUNING.margin)

    @cached_property
    def _surveyed(self) -> Surveyed:
        kind = Surveyed if self.objective.is_plain else Weighed
        return kind(wide_surrogate(self.domain, self.objective, self.readings), self.proposal)

    @cached_property
    def _disagreeing(self) -> Mask:
        if self.is_surveyed:
            return self._surveyed.surrogate.disagreeing
        if not (self.readings.lots.any() and self.proposal.size <= caps.MODELLED_PARAMETERS):
            return np.zeros(len(self.readings), bool)
        if not (found := _remembered_disagreement(self._digest)):
            found.append(disagreeing(self.readings))
        return found[0]

    @cached_property
    def _heeded(self) -> Readings:
        """For the local model, which takes earlier rows whole or not at all."""
        return self.readings[~self._disagreeing] if self._disagreeing.any() else self.readings

    @cached_property
    def _digest(self) -> bytes:
        return self.readings.digest()

    def _key(self, *more: NDArray[Any]) -> bytes:
        """Of all but the readings. A study's slices differ in their bounds."""
        domain, limits = self.domain, self.objective.limits
        flags = np.array([limits.safe, self.is_surveyed, self.is_interim])
        return digest(self.proposal, domain.low, domain.high, domain.held, limits.low, limits.high, flags, *more)

    def _fitted(self) -> tuple[Surface, Chances]:
        if not (found := _remembered_fit(cast(Hashable, self.domain), self._digest + self._key())):
            focus, readings = self.domain.snap(self.proposal), settled(self._heeded)
            surrogate = (interim if self.is_interim else fitting).surrogate_of(readings, self.objective, focus)
            chances = Chances(surrogate, readings, start_near(self.domain, focus))
            found.append((surface_of(surrogate, readings), chances))
        return found[0]

    def _answer(self, fixed: bool) -> Answer:
        if self.is_surveyed:
            return self._surveyed.answer(self.proposal if fixed else None)
        domain, readings, (surface, chances) = self.domain, self._heeded, self._fitted()

        def at(x: Vector, surface: Surface) -> Answer:
            there, used = np.array([domain.snap(x), start_near(domain, x)]), surface.readings
            wild = zip(used.trials[surface.wild].tolist(), used.values[surface.wild].tolist(), strict=True)
            lone = used.trials[surface.unchecked & np.isclose(used.points, x).all(axis=1)].tolist()
            return Answer(x, _forecast(surface, chances, there), len(used), dict(wild), *lone[:1])

        x = domain.snap(self.proposal)
        if isinstance(surface, Modelled):
            # The ledger is read at its ends, and at a few trials between. The gaps stand for what is not.
            unread = int(np.sort(np.diff(self.readings.trials) - 1)[-1 - TUNING.anchors :].sum())
            seen = len(surface.readings) / (len(readings) + unread)
            with suppress(*NUMERICAL), one_thread():
                found = at(self.proposal if fixed else Chooser(domain, surface, chances, seen, x).setting(), surface)
                if np.isfinite([found.values.low[0], found.values.high[0], *found.x]).all():
                    return found
            surface = Nearby(readings)
        return at(self.proposal if fixed else without_model(domain, surface, chances, x), surface)


def _forecast(surface: Surface, chances: Chances, points: Matrix) -> Forecast:
    return Forecast([surface.at(points)], *chances.at(points)).if_known(surface.readings)
