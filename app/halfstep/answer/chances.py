"""Side readings: what to expect of each at any point, and the chance that its limit holds there."""

import numpy as np

from halfstep.answer.modelled import Modelled, Surface, surface_of
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Z95, Matrix, Vector, distances
from halfstep.objective.figures import Figures
from halfstep.readings import Readings
from halfstep.surrogate.failures import Failures
from halfstep.surrogate.gp.warping import sentinels
from halfstep.surrogate.straying import straying
from halfstep.surrogate.surrogate import End, Side, Surrogate

_ACROSS = 65  # points
_CERTAIN = 6.0  # a margin beyond which a chance is too near 0 or 1 to tell points apart


class Limit:
    """One side of the surrogate, checked against its readings as the value is."""

    def __init__(self, side: Side, surface: Surface) -> None:
        self.surface, self.sign, self.low, self.high = surface, side.sign, side.low, side.high
        self.told = surface.readings[np.isfinite(surface.readings.values)]
        values = self.told.values
        self._overloads = Failures(self.told.points, sentinels(values) & ((values < self.low) | (values > self.high)))

    def ends(self, x: Vector, margin: float) -> list[End]:
        """Where the posterior's mean must stay, to keep the limit by so many standard errors as they are at x."""
        if not isinstance(self.surface, Modelled):
            return []
        posterior, there = self.surface.posterior, self.surface.at(x[None])[0]
        middle = float(posterior.warp.inverse(posterior.at(x[None]).mean)[0])
        return [
            End.at(posterior, sign, limit - (there.value + margin / Z95 * (edge - there.value) - middle))
            for limit, edge, sign in ((self.high, there.high, 1.0), (self.low, there.low, -1.0))
            if np.isfinite(limit)
        ]

    def at(self, points: Matrix) -> Figures:
        """A limit is on what the instrument reads."""
        there = self.surface.at(points)
        return self.surface.witnesses.as_read(points, there) if isinstance(self.surface, Modelled) else there

    def margins(self, points: Matrix, there: Figures) -> Vector:
        """Φ⁻¹ of the chance that the limit holds, or NaN. Each half of the interval is taken as half of a normal."""
        from scipy.special import ndtr, ndtri

        def deviations(limit: float) -> Vector:
            reach = np.where(limit > there.value, there.high - there.value, there.value - there.low)
            return np.asarray(Z95 * (limit - there.value) / np.maximum(reach, np.finfo(float).tiny))

        above, below = deviations(self.high), deviations(self.low)
        # Such as a count that is just allowed.
        on_limit = (there.low == there.high) & np.isin(there.value, [self.low, self.high])
        above, below = np.where(on_limit, _CERTAIN, above), np.where(on_limit, -_CERTAIN, below)
        nearer = np.minimum(above, -below)
        margins = np.where(np.abs(nearer) > _CERTAIN, nearer, ndtri(ndtr(above) - ndtr(below)))
        return self._beside_overloads(points, self._on_plateaus(points, np.where(np.isnan(nearer), np.nan, margins)))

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

    def _beside_overloads(self, points: Matrix, margins: Vector) -> Vector:
        """A code beyond the limit, such as a meter's 9.9e37, breaks it, though no model holds that reading.

        Nothing says where they begin. So outside the other readings, on the way to a code, the chance is at best even.
        """
        overloads = self._overloads
        if overloads.bad.sum() < 2:
            return margins
        most = np.where(overloads.at(points, 2), -TUNING.margin, np.where(overloads.may_reach(points), 0.0, np.inf))
        return np.where(most < np.inf, np.fmin(margins, most), margins)

    def _on_plateaus(self, points: Matrix, margins: Vector) -> Vector:
        """A smooth model misses readings that are exactly alike, as a leak of 0 or a gauge at the end of its scale.

        Amid k such readings, Laplace's rule gives another like them the chance (k + 1)/(k + 2).
        """
        from scipy.special import ndtri

        readings = self.told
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


class Chances:
    """Of keeping each limit, and all of them."""

    def __init__(self, surrogate: Surrogate, readings: Readings, start: Vector) -> None:
        self.limits = [Limit(side, surface_of(surrogate, readings, 1 + at)) for at, side in enumerate(surrogate.sides)]
        self.were_kept, self.safe = bool(surrogate.limits.kept(readings.sides).any()), surrogate.limits.safe
        self._start = start

    def at(self, points: Matrix) -> tuple[list[Figures], Matrix]:
        """What to expect of each side reading, and a column of the chances that its limit holds."""
        if not self.limits:
            return [], np.empty((len(points), 0))
        from scipy.special import ndtr

        found = [(limit, limit.at(points)) for limit in self.limits]
        margins = np.column_stack([limit.margins(points, there) for limit, there in found])
        return [there if limit.sign > 0 else there.negated() for limit, there in found], np.asarray(ndtr(margins))

    def margins(self, points: Matrix) -> Vector:
        """That of the limit most in doubt at each point."""
        margins = [self._margins(limit, points) for limit in self.limits if len(points)]
        return np.asarray(np.min([np.full(len(points), np.inf), *margins], axis=0))

    def _margins(self, limit: Limit, points: Matrix) -> Vector:
        """A reading that was never told has no say. With `safe` it rules out all but the start, as any doubt does.

        The user has vouched for the start, and only readings near it can show that to be wrong.
        """
        told = limit.told.points
        margins = limit.margins(points, limit.at(points)) if told.size else np.full(len(points), np.nan)
        if not self.safe:
            return np.nan_to_num(margins, nan=0.0 if told.size else np.inf)
        margins[straying(points, np.vstack([self._start, told])) > 0] = np.nan
        refuted = (margins < 0) & (distances(self._start[None], told) ** 2 < self._start.size).any()
        vouched = np.isclose(points, self._start).all(axis=1) & ~refuted
        return np.where(vouched, np.fmax(margins, TUNING.margin), np.nan_to_num(margins, nan=-_CERTAIN))
