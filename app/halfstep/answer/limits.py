"""Side readings: what to expect of each at any point, and the chance that its limit holds there."""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.answer.modelled import Modelled, fit
from halfstep.answer.surface import Surface, Values, distances, only
from halfstep.answer.tuning import TUNING
from halfstep.methods.base import Z95, Readings
from halfstep.space.domain import Matrix, SideLimits, Vector
from halfstep.surrogate.straying import straying

_ACROSS = 65  # points
_CERTAIN = 6.0  # a margin beyond which a chance is too near 0 or 1 to tell points apart


@dataclass(frozen=True, slots=True)
class Side:
    """One side reading, times `sign`. The model is most exact for low values, so a lone limit is made an upper one."""

    surface: Surface
    sign: float
    low: float
    high: float

    def at(self, points: Matrix) -> Values:
        """A limit is on what the instrument reads."""
        there = self.surface.at(points)
        return self.surface.witnesses.as_read(points, there) if isinstance(self.surface, Modelled) else there

    def margins(self, points: Matrix, there: Values) -> Vector:
        """Φ⁻¹ of the chance that the limit holds, or NaN. Each half of the interval is taken as half of a normal."""
        from scipy.special import ndtr, ndtri

        def deviations(limit: float) -> Vector:
            reach = np.where(limit > there.value, there.high - there.value, there.value - there.low)
            return np.asarray(Z95 * (limit - there.value) / np.maximum(reach, np.finfo(float).tiny))

        above, below = deviations(self.high), deviations(self.low)
        on_limit = (there.low == there.high) & np.isin(
            there.value, [self.low, self.high]
        )  # as a count that is just allowed
        above, below = np.where(on_limit, _CERTAIN, above), np.where(on_limit, -_CERTAIN, below)
        nearer = np.minimum(above, -below)
        margins = np.where(np.abs(nearer) > _CERTAIN, nearer, ndtri(ndtr(above) - ndtr(below)))
        return self._on_plateaus(points, np.where(np.isnan(nearer), np.nan, margins))

    def across(self) -> Matrix:
        """Points on the way through a band, between the nearest two readings on either side of its middle."""
        readings, middle = self.surface.readings, self.low / 2 + self.high / 2
        below, above = (
            readings.points[rows & ~self.surface.wild] for rows in (readings.values < middle, readings.values > middle)
        )
        if not (below.size and above.size):
            return below[:0]
        first, second = divmod(int(distances(below, above).argmin()), len(above))
        return np.asarray(np.linspace(below[first], above[second], _ACROSS))

    def _on_plateaus(self, points: Matrix, margins: Vector) -> Vector:
        """A smooth model misses readings that are exactly alike, as a leak of 0 or a gauge at the end of its scale.

        Amid k such readings, Laplace's rule gives another like them the chance (k + 1)/(k + 2).
        """
        from scipy.special import ndtri

        readings = self.surface.readings
        if not len(readings):
            return margins
        apart = distances(points, readings.points)
        order = np.argsort(apart, axis=1, kind="stable")
        apart, values = np.take_along_axis(apart, order, axis=1), readings.values[order]
        count = np.cumprod(values == values[:, :1], axis=1).sum(axis=1)
        amid = TUNING.clearance * apart[:, 0] <= apart[np.arange(count.size), count - 1]
        plateau, holds = ndtri((count + 1) / (count + 2)), (self.low <= values[:, 0]) & (values[:, 0] <= self.high)
        by_plateau = np.where(holds, np.fmax(margins, plateau), np.fmin(margins, -plateau))
        return np.asarray(np.where(amid & ((count > 1) | np.isnan(margins)), by_plateau, margins))


class Limits:
    """Each side reading is modelled as the value is, from the trials that told it."""

    def __init__(self, limits: SideLimits, readings: Readings, focus: Vector, start: Vector) -> None:
        told = np.full((len(readings), len(limits)), np.nan) if readings.sides is None else readings.sides
        self.were_kept = bool(((told >= limits.low) & (told <= limits.high)).all(axis=1).any())
        self.sides: list[Side] = []
        self._start = start if limits.safe else None
        for column, low, high in zip(told.T, limits.low.tolist(), limits.high.tolist(), strict=True):
            sign = 1.0 if high < np.inf else -1.0
            own = replace(readings, values=sign * column, stderrs=np.full(column.size, np.nan))
            surface = fit(only(own, np.flatnonzero(np.isfinite(column))), focus)
            self.sides.append(Side(surface, sign, *sorted((sign * low, sign * high))))

    def at(self, points: Matrix) -> tuple[list[Values], Matrix]:
        """What to expect of each side reading, and a column of the chances that its limit holds."""
        if not self.sides:
            return [], np.empty((len(points), 0))
        from scipy.special import ndtr

        found = [(side, side.at(points)) for side in self.sides]
        margins = np.column_stack([side.margins(points, there) for side, there in found])
        return [there.times(side.sign) for side, there in found], np.asarray(ndtr(margins))

    def margins(self, points: Matrix) -> Vector:
        """That of the limit most in doubt at each point."""
        margins = [self._margins(side, points) for side in self.sides if len(points)]
        return np.asarray(np.min([np.full(len(points), np.inf), *margins], axis=0))

    def _margins(self, side: Side, points: Matrix) -> Vector:
        """A reading that was never told has no say. With `safe` it rules out all but the start, as any doubt does.

        The user has vouched for the start, and only readings near it can show that to be wrong.
        """
        told = side.surface.readings.points
        margins = side.margins(points, side.at(points)) if told.size else np.full(len(points), np.nan)
        if self._start is None:
            return np.nan_to_num(margins, nan=0.0 if told.size else np.inf)
        margins[straying(points, np.vstack([self._start, told])) > 0] = np.nan
        refuted = (margins < 0) & (distances(self._start[None], told) ** 2 < self._start.size).any()
        vouched = np.isclose(points, self._start).all(axis=1) & ~refuted
        return np.where(vouched, np.fmax(margins, TUNING.margin), np.nan_to_num(margins, nan=-_CERTAIN))


def required_margin(margins: Vector) -> float:
    """The margin to ask of a setting, given those on offer: the full one, or nearly the best if none has that."""
    best = float(margins.max())
    return TUNING.margin if best >= TUNING.margin else min(TUNING.leniency * best, best)
