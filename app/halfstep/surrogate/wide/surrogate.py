"""An ensemble for each outcome and for failing, and what follows from them for any point."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from halfstep import caps
from halfstep.arrays import Mask, Matrix, Vector
from halfstep.bits import Bits
from halfstep.objective.objective import Objective
from halfstep.readings import LEFT_OUT, Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.gp.data import usable
from halfstep.surrogate.straying import straying
from halfstep.surrogate.wide.ensemble import Ensemble
from halfstep.surrogate.wide.fitting import fit
from halfstep.surrogate.wide.tuning import TUNING

_FACTORS = (Bits(0, 0, "keys").uniform(2 * caps.MODELLED_PARAMETERS) * 2**63).astype(np.uint64) | np.uint64(1)
_REMEMBERED = 8  # surrogates, since an update and the next ask need the same


@dataclass(frozen=True, slots=True)
class Side:
    """One side reading, times `sign`, and its limits."""

    ensemble: Ensemble | None  # None until it has different values
    told: Readings
    sign: float
    low: float
    high: float

    def margins(self, rows: Matrix) -> Vector:
        """Φ⁻¹ of the chance that the limits hold. Without a model it goes by Laplace's rule, and is NaN if untold."""
        from scipy.special import ndtr, ndtri

        if self.ensemble is None:
            kept = (self.low <= self.told.values) & (self.told.values <= self.high)
            return np.full(len(rows), ndtri((kept.sum() + 1) / (kept.size + 2)) if kept.size else np.nan)
        mean, deviation = self.ensemble.doubted(rows)
        ends = np.array([self.low, self.high])
        low, high = (np.where(np.isinf(ends), ends, self.ensemble.scale.forward(ends))[:, None] - mean) / deviation
        nearer = np.minimum(high, -low)
        return np.asarray(np.where(np.abs(nearer) > TUNING.significant, nearer, ndtri(ndtr(high) - ndtr(low))))


class WideSurrogate:
    """Its methods are to be called within `one_thread`."""

    def __init__(self, domain: Domain, objective: Objective, readings: Readings) -> None:
        self.domain, self.objective, self.limits, self.readings = domain, objective, objective.limits, readings
        self.keys, gave_value = keys(domain, readings.points), usable(readings)
        if domain.choices:  # a choice may well lie far from the others, and read the same whatever else is set
            gave_value |= np.abs(readings.values) < TUNING.least_code
        self.unchecked, slips = _surprises(self.keys, np.where(gave_value, readings.values, np.nan))
        self.usable, self._gave_value = gave_value & ~slips, gave_value
        self.sound, self.wild = readings[self.usable], np.isfinite(readings.values) & ~self.usable
        self._failed = (
            self.keys[:0] if gave_value.all() else np.setdiff1d(self.keys[~gave_value], self.keys[gave_value])
        )

    def readings_at(self, x: Vector) -> Readings:
        return self.readings[self.usable & (self.keys == keys(self.domain, x[None]))]

    def have_failed(self, points: Matrix) -> Mask:
        """Whether each has been measured, and never gave a value."""
        return np.isin(keys(self.domain, points), self._failed) if self._failed.size else np.zeros(len(points), bool)

    @cached_property
    def value(self) -> Ensemble | None:
        """It expects little noise, which serves a search best: a good reading is taken as a lead."""
        return _fitted(self.sound.of_outcome(0), self.domain, TUNING.noise)

    @cached_property
    def wary_value(self) -> Ensemble | None:
        """It expects more. Without repeats, noise and a rough function look alike, so the best reading may be luck."""
        return _fitted(self.sound.of_outcome(0), self.domain, TUNING.wary_noise)

    @cached_property
    def sides(self) -> list[Side]:
        return [self._side(column) for column in range(len(self.limits))]

    def _side(self, column: int) -> Side:
        low, high = float(self.limits.low[column]), float(self.limits.high[column])
        sign = 1.0 if high < np.inf else -1.0
        told = self.readings.of_outcome(1 + column, sign)
        told = told[np.isfinite(told.values)]
        return Side(_fitted(told, self.domain, TUNING.wary_noise), told, sign, *sorted((sign * low, sign * high)))

    @cached_property
    def _failing(self) -> Ensemble | None:
        """Of 1 for a failure, and 0 for a value."""
        outcomes = np.where(self._gave_value, 0.0, 1.0)[:, None]
        return _fitted(
            replace(self.readings, outcomes=outcomes, errors=LEFT_OUT, lots=LEFT_OUT), self.domain, TUNING.noise
        )

    def success(self, rows: Matrix) -> Vector:
        """The chance that measuring gives a value."""
        from scipy.special import ndtr

        if self._failing is None:
            return np.ones(len(rows))
        mean, deviation = self._failing.pooled(rows)
        scatter = np.hypot(deviation, self._failing.noise)
        return np.asarray(ndtr((self._failing.scale.forward(np.array([0.5])) - mean) / scatter))

    def margins(self, rows: Matrix) -> Matrix:
        """A row for each limit."""
        return np.reshape([side.margins(rows) for side in self.sides], (len(self.sides), len(rows)))

    def chance(self, rows: Matrix) -> Vector:
        """Of a value that keeps every limit. A side reading that was never told has no say."""
        from scipy.special import ndtr

        chance = self.success(rows)
        for side in self.sides:
            chance *= np.nan_to_num(ndtr(side.margins(rows)), nan=1.0)
        return chance

    def are_near(self, points: Matrix, share: float = 1.0) -> Mask:
        """For `safe`: near the start or a setting that kept the limits, with at most one name changed."""
        read = np.vstack([np.zeros(points.shape[1]), self.readings.points[self.limits.kept(self.readings.sides)]])
        names, found = self.domain.columns.names, np.zeros(len(points), bool)
        for named in np.unique(read[:, names], axis=0):
            alike = np.flatnonzero((points[:, names] != named).sum(axis=1) <= 1)
            beside = read[(read[:, names] == named).all(axis=1)][:, ~names]
            found[alike] |= straying(points[alike][:, ~names], beside, share) == 0 if beside.size * alike.size else True
        return found

    @cached_property
    def ranked(self) -> Matrix:
        """The measured settings that may be handed out, the best first. Those that surely keep the limits lead."""
        points = self.sound.points[np.sort(np.unique(self.keys[self.usable], return_index=True)[1])]
        points = points[self.domain.inside(points) & (np.abs(self.domain.rounded(points) - points) < 1e-9).all(axis=1)]
        rows = self.domain.features(points)
        means = self.value.pooled(rows)[0] if self.value else np.zeros(len(rows))
        kept = np.fmin.reduce(self.margins(rows), axis=0, initial=TUNING.margin)
        return np.asarray(points[np.lexsort([means, -kept])])


def wide_surrogate(domain: Domain, objective: Objective, readings: Readings) -> WideSurrogate:
    """The same one for the same readings, so that nothing is fitted twice. A domain has one objective."""
    if not (found := _remembered(cast(Hashable, domain), readings.digest())):
        found.append(WideSurrogate(domain, objective, readings))
    return found[0]


@lru_cache(_REMEMBERED)
def _remembered(domain: object, digest: bytes) -> list[WideSurrogate]:
    return []


def keys(domain: Domain, points: Matrix) -> Vector:
    """A hash of each setting, which a double holds exactly. Rounding and whole turns do not change it."""
    if not len(points):
        return np.empty(0)
    rows = np.rint(domain.features(points)[:, ~domain.columns.described] * 2**30).astype(np.int64)
    return np.asarray(rows.view(np.uint64) @ _FACTORS[: rows.shape[1]] >> np.uint64(11), float)


def _surprises(settings: Vector, values: Vector) -> tuple[Mask, Mask]:
    """A reading that is far better than all the others may be a find or a slip, and only a repeat can say which.

    The first mask has it while there is none, and the second if the repeats are as usual.
    """
    found, sound = np.zeros(values.size, bool), np.flatnonzero(np.isfinite(values))
    if sound.size <= TUNING.fewest_usual:
        return found, found
    best = sound[values[sound].argmin()]
    others = values[sound[sound != best]]
    found[best] = 0 < TUNING.surprise * np.ptp(others) < others.min() - values[best]
    is_repeated = np.count_nonzero(settings[sound] == settings[best]) > 1
    return found & (not is_repeated), found & is_repeated


def _fitted(readings: Readings, domain: Domain, noise: float) -> Ensemble | None:
    with suppress(*NUMERICAL), one_thread():
        return fit(readings, domain, noise)
    return None
