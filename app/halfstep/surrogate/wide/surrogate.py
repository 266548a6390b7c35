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
from halfstep.objective.front import Compromise, lags
from halfstep.objective.objective import Objective
from halfstep.readings import LEFT_OUT, Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.straying import straying
from halfstep.surrogate.wide.ensemble import Ensemble
from halfstep.surrogate.wide.fitting import fit
from halfstep.surrogate.wide.outcome import Outcome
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
    """The model for one slice. Rows with another name for their context are earlier rows to it.

    Its methods are to be called within `one_thread`.
    """

    def __init__(self, domain: Domain, objective: Objective, readings: Readings) -> None:
        self.domain, self.objective, self.limits = domain, objective, objective.limits
        names = readings.points[:, domain.is_context & domain.columns.names]
        self.readings = readings = readings.apart(~domain.are_here(readings.points), names)
        self.keys, self._fits = keys(domain, readings.points), _fits_of(cast(Hashable, domain.whole), readings.digest())
        self.outcomes = [
            Outcome(goal, readings.of_outcome(column), self.keys, self._fitted, among_choices=bool(domain.choices))
            for goal, column in zip(objective.goals, objective.columns, strict=True)
        ]
        masks = [(one.usable, one.unchecked, one.gave_value) for one in self.outcomes]
        self.usable, self.unchecked, gave_value = np.any(masks, axis=0)  # in any objective
        self.sound, self._gave_value = readings[self.usable], gave_value
        failed = ~(gave_value | readings.elsewhere)
        self._failed = np.setdiff1d(self.keys[failed], self.keys[gave_value]) if failed.any() else self.keys[:0]

    @cached_property
    def disagreeing(self) -> Mask:
        """The earlier rows that say little of today's readings, or the opposite, in some objective."""
        found = np.zeros(len(self.readings), bool)
        for outcome in self.outcomes if self.readings.lots.any() else ():
            if outcome.ensemble is not None and (sources := outcome.sound.sources()).size > np.count_nonzero(sources):
                lots = [lot for lot, agreement in outcome.ensemble.agreement.items() if agreement < TUNING.unrelated]
                found[outcome.usable] |= np.isin(sources, lots)
        return found

    @cached_property
    def valid(self) -> Mask:
        """The rows that still hold, so that their settings count as tried."""
        return ~(self.readings.elsewhere | self.disagreeing)

    def readings_at(self, x: Vector) -> Readings:
        return self.readings[self.usable & self.valid & (self.keys == keys(self.domain, x[None]))]

    def have_failed(self, points: Matrix) -> Mask:
        """Whether each has been measured, and never gave a value."""
        return np.isin(keys(self.domain, points), self._failed) if self._failed.size else np.zeros(len(points), bool)

    def _fitted(self, readings: Readings, noise: float, match: float | None = None) -> Ensemble | None:
        """A limit on an objective shares its model."""
        if (key := (readings.digest(), noise, match)) not in self._fits:
            self._fits[key] = None
            with suppress(*NUMERICAL), one_thread():
                self._fits[key] = fit(readings, self.domain, noise, match)
        return self._fits[key]

    @property
    def value(self) -> Ensemble | None:
        """Of the first objective."""
        return self.outcomes[0].ensemble

    @property
    def has_model(self) -> bool:
        return any(one.ensemble is not None for one in self.outcomes)

    @cached_property
    def sides(self) -> list[Side]:
        return [self._side(column) for column in range(len(self.limits))]

    def _side(self, column: int) -> Side:
        low, high = float(self.limits.low[column]), float(self.limits.high[column])
        sign = 1.0 if high < np.inf else -1.0
        told = self.readings.of_outcome(1 + column, sign)
        told = told[np.isfinite(told.values)]
        return Side(self._fitted(told, TUNING.wary_noise), told, sign, *sorted((sign * low, sign * high)))

    @cached_property
    def _failing(self) -> Ensemble | None:
        """Of 1 for a failure, and 0 for a value."""
        outcomes = np.where(self._gave_value, 0.0, 1.0)[:, None]
        return self._fitted(replace(self.readings, outcomes=outcomes, errors=LEFT_OUT, lots=LEFT_OUT), TUNING.noise)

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

    def are_near(self, points: Matrix, share: float = 1.0, renamed: int = 1) -> Mask:
        """For `safe`: near the start or a setting that kept the limits, with at most so many names changed."""
        read = self.readings.points[self.limits.kept(self.readings.sides) & self.valid]
        read = np.vstack([self.domain.home, read])
        names, found = self.domain.columns.names, np.zeros(len(points), bool)
        for named in np.unique(read[:, names], axis=0):
            alike = np.flatnonzero((points[:, names] != named).sum(axis=1) <= renamed)
            beside = read[(read[:, names] == named).all(axis=1)][:, ~names]
            found[alike] |= straying(points[alike][:, ~names], beside, share) == 0 if beside.size * alike.size else True
        return found

    @cached_property
    def ranked(self) -> Matrix:
        """The measured settings that may be handed out, the best first. Those that surely keep the limits lead.

        In a slice they have its values. With several objectives the front comes first, from its best compromise on.
        """
        points = self.domain.onto(self.sound.points)
        found = keys(self.domain, points) if self.domain.held.any() else self.keys[self.usable]
        points = points[np.sort(np.unique(found, return_index=True)[1])]
        points = points[~self.have_failed(points)]
        points = points[self.domain.inside(points) & (np.abs(self.domain.rounded(points) - points) < 1e-9).all(axis=1)]
        rows = self.domain.features(points)
        kept = np.fmin.reduce(self.margins(rows), axis=0, initial=TUNING.margin)
        if self.objective.is_plain or not len(rows):
            means = self.value.pooled(rows)[0] if self.value else np.zeros(len(rows))
            return np.asarray(points[np.lexsort([means, -kept])])
        shortfalls, lead = np.column_stack([one.shortfalls(rows) for one in self.outcomes]), kept == kept.max()
        scores, behind = self.compromise(shortfalls[lead]).scores(shortfalls), np.zeros(len(rows))
        behind[lead] = lags(shortfalls[lead])
        return np.asarray(points[np.lexsort([scores, behind, -kept])])

    def compromise(self, shortfalls: Matrix, *, evenly: bool = False) -> Compromise:
        """Among settings with these shortfalls, by the goals' weights or `evenly`."""
        weights = np.array([1.0 if evenly or goal.weight is None else goal.weight for goal in self.objective.goals])
        slack = [one.slack(least) for one, least in zip(self.outcomes, shortfalls.min(axis=0).tolist(), strict=True)]
        return Compromise.among(shortfalls, weights, np.array(slack))


def wide_surrogate(domain: Domain, objective: Objective, readings: Readings) -> WideSurrogate:
    """The same one for the same readings, so that nothing is fitted twice. A domain has one objective."""
    if not (found := _remembered(cast(Hashable, domain), readings.digest())):
        found.append(WideSurrogate(domain, objective, readings))
    return found[0]


@lru_cache(_REMEMBERED)
def _remembered(domain: object, digest: bytes) -> list[WideSurrogate]:
    return []


@lru_cache(_REMEMBERED)
def _fits_of(whole: object, digest: bytes) -> dict[object, Ensemble | None]:
    """The slices of one space share them."""
    return {}


def keys(domain: Domain, points: Matrix) -> Vector:
    """A hash of each setting, which a double holds exactly. Rounding and whole turns do not change it."""
    if not len(points):
        return np.empty(0)
    rows = np.rint(domain.features(points)[:, ~domain.columns.described] * 2**30).astype(np.int64)
    return np.asarray(rows.view(np.uint64) @ _FACTORS[: rows.shape[1]] >> np.uint64(11), float)
