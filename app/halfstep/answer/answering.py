"""Fit the readings, choose the setting, and remember the result."""

import hashlib
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from halfstep.answer.limits import Limits
from halfstep.answer.modelled import Modelled, fit
from halfstep.answer.nearby import Nearby
from halfstep.answer.setting import Chooser, start_near, without_model
from halfstep.answer.surface import Surface, Values, distances, only
from halfstep.answer.symptoms import settled
from halfstep.answer.tuning import TUNING
from halfstep.methods.base import Readings
from halfstep.space.domain import Domain, Matrix, Vector
from halfstep.surrogate import gp

_FITS = 4  # that are remembered; each takes megabytes


@dataclass(frozen=True, slots=True)
class Forecast:
    """What to expect at some points."""

    values: Values
    sides: list[Values]  # for each side reading that has a limit
    chances: Matrix  # that the limits hold: a row for each point, a column for each limit, and NaN if unknown


@dataclass(frozen=True, slots=True)
class Answer:
    x: Vector
    forecast: Forecast  # at x, and at the start
    judged: int  # how many readings it rests on
    wild: dict[int, float]  # those that are left out, by trial
    unchecked: int | None = None  # the trial of the user's own on whose word alone x is chosen

    @property
    def values(self) -> Values:
        return self.forecast.values


# Each study's latest answer and its question, for as long as the study is in memory. A list of studies needs them all.
_LATEST: WeakKeyDictionary[Domain, tuple[tuple[bytes, bool], Answer]] = WeakKeyDictionary()


def answer(domain: Domain, readings: Readings, proposal: Vector, *, fixed: bool = False) -> Answer:
    """With `fixed`, the setting is the proposal itself, and only its value is sought."""
    digest = _digest(readings, proposal)
    latest = _LATEST.get(domain)
    if latest is None or latest[0] != (digest, fixed):
        with np.errstate(all="ignore"):
            found = _answer(domain, readings, proposal, fixed, *_fitted(domain, readings, proposal, digest))
        _LATEST[domain] = latest = (digest, fixed), found
    return latest[1]


def forecast(domain: Domain, readings: Readings, proposal: Vector, points: Matrix) -> Forecast:
    """From the same fit as the answer, so the two agree.

    Once a search has closed in, most readings crowd around its proposal, and that fit is blind to the rest of the
    way. Points outside the crowd then get a second fit, in which only a few of the crowd are left.
    """

    def by(read: Readings) -> Forecast:
        return _forecast(*_fitted(domain, read, proposal, _digest(read, proposal)), points)

    with np.errstate(all="ignore"):
        away = distances(proposal[None], readings.points)[0]
        radius = TUNING.crowd * away[: TUNING.neighbours].max(initial=0.0)
        crowd, outside = np.flatnonzero(away < radius), distances(proposal[None], points)[0] > radius
        if 2 * crowd.size <= away.size or not outside.any():
            return by(readings)
        near, far = by(readings), by(only(readings, np.setdiff1d(np.arange(away.size), crowd[: -TUNING.neighbours])))
    values, *sides = (
        one.where(outside, other)
        for one, other in zip([far.values, *far.sides], [near.values, *near.sides], strict=True)
    )
    return Forecast(values, sides, np.where(outside[:, None], far.chances, near.chances))


def is_vouched(domain: Domain, readings: Readings, proposal: Vector) -> bool:
    """Whether the proposal is known to keep the limits on side readings."""
    with np.errstate(all="ignore"):
        limits = _fitted(domain, readings, proposal, _digest(readings, proposal))[1]
        return bool(limits.margins(domain.snap(proposal)[None])[0] >= TUNING.margin)


def _digest(readings: Readings, proposal: Vector) -> bytes:
    digest = hashlib.blake2b(proposal.tobytes())
    for column in (getattr(readings, one.name) for one in fields(readings)):
        digest.update(column.tobytes() if isinstance(column, np.ndarray) else repr(column).encode())
    return digest.digest()


@lru_cache(_FITS)
def _remembered_fit(domain: object, digest: bytes) -> list[tuple[Surface, Limits]]:
    """A place for the fit of these readings."""
    return []


def _fitted(domain: Domain, readings: Readings, proposal: Vector, digest: bytes) -> tuple[Surface, Limits]:
    if not (found := _remembered_fit(cast(Hashable, domain), digest)):
        focus, readings = domain.snap(proposal), settled(readings)
        found.append((fit(readings, focus), Limits(domain.side_limits, readings, focus, start_near(domain, focus))))
    return found[0]


def _forecast(surface: Surface, limits: Limits, points: Matrix) -> Forecast:
    return Forecast(surface.at(points), *limits.at(points))


def _answer(
    domain: Domain, readings: Readings, proposal: Vector, fixed: bool, surface: Surface, limits: Limits
) -> Answer:
    def at(x: Vector, surface: Surface) -> Answer:
        there, used = np.array([domain.snap(x), start_near(domain, x)]), surface.readings
        wild = zip(used.trials[surface.wild].tolist(), used.values[surface.wild].tolist(), strict=True)
        lone = used.trials[surface.unchecked & np.isclose(used.points, x).all(axis=1)].tolist()
        return Answer(x, _forecast(surface, limits, there), len(used), dict(wild), *lone[:1])

    x = domain.snap(proposal)
    if isinstance(surface, Modelled):
        # The ledger is read at its ends, and at a few trials between. The gaps stand for what is not.
        unread = int(np.sort(np.diff(readings.trials) - 1)[-1 - TUNING.anchors :].sum())
        seen = len(surface.readings) / (len(readings) + unread)
        with suppress(*gp.NUMERICAL), gp.one_thread():
            found = at(proposal if fixed else Chooser(domain, surface, limits, seen, x).setting(), surface)
            if np.isfinite([found.values.low[0], found.values.high[0], *found.x]).all():
                return found
        surface = Nearby(readings)
    return at(proposal if fixed else without_model(domain, surface, limits, x), surface)
