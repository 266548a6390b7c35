"""The readings of one outcome, in the units in which the priors are stated."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.readings import Readings
from halfstep.surrogate.gp import kernel
from halfstep.surrogate.gp.spacing import Spacing
from halfstep.surrogate.gp.warping import Warp, sentinels

LENGTH = 1.5  # times the extent of the points
STRAGGLERS = 3.0  # the extent is at most this many median distances, so that a few far points do not set it
TRAVEL = 3.0  # far from the start, features are taken to be this many times smaller than the way there
FEWEST = 6  # usable values
LOWEST_IN_LOT = 4  # rows, which give a first guess of its offset
FEWEST_LONELY = 10  # parameters; with so many, a side of a pair has no reading near it but the other side


class TooFewError(ValueError):
    """The values are too few for a model, or all the same."""


class Focus(NamedTuple):
    """Where the model must be right, and how fine it must be there."""

    x: Vector | None = None  # by default the middle of the points
    resolution: float = 1.0  # the width of the features to expect, in `scale`s
    spacing: Spacing | None = None  # that the fit may take up


def _offset_lots(sources: Vector) -> Mask:
    """A row for each source that gets an offset, which marks its readings. One has none, even if all are elsewhere."""
    names, sizes = np.unique(sources, return_counts=True)
    return np.asarray(names[names != (0.0 if 0 in names else names[sizes.argmax()]), None] == sources)


class Data:
    """The usable rows, with points about 1 apart and heights about 1. NaN or a sentinel is left out.

    A told error comes on top of the noise that is fitted, and that noise depends on the `levels`. The level may drift
    with the trials, or else with the iterations. Each lot but 0 has a level of its own, and the model is at lot 0's.
    """

    def __init__(self, readings: Readings, focus: Focus, *, logarithmic: bool = False) -> None:
        self.sentinels = sentinels(readings.values, readings.points)
        self.used = np.isfinite(readings.values) & ~self.sentinels
        self.points, self.values = readings.points[self.used], readings.values[self.used]
        self.size, self.n = self.points.shape
        if self.size < FEWEST or not self.values.min() < self.values.max():
            raise TooFewError
        self.counts = self._column(readings.counts, 1.0)
        self.lots = _offset_lots(readings[self.used].sources())
        self.spacing = focus.spacing
        self._place(focus.x, focus.resolution)
        self._standardize(self._column(readings.levels, np.nan), logarithmic)
        per_value = self.warp.unit * (np.abs(self.values) if logarithmic else 1.0)
        self.known_noise = np.nan_to_num(readings.stderrs[self.used] ** 2) / per_value / per_value
        self.excess = np.zeros(self.size)  # the variance that is added to an outlier
        self.known = np.zeros(self.size)  # `known_noise`, warped and relative to the overall variance

        seeds = readings.seeds()[self.used]
        self.shared = (seeds[:, None] == seeds) / np.sqrt(np.outer(self.counts, self.counts))
        self.is_lonely = self.n >= FEWEST_LONELY and np.unique(seeds).size < self.size
        times = self._column(readings.trials if len(readings.trials) else readings.iterations, 0.0)
        ages = (times.max() - times) / (np.ptp(times) or 1.0)
        self.drift = np.minimum.outer(ages, ages)  # a random walk, back from the latest reading

    def _column(self, column: Vector | NDArray[np.int64], default: float) -> Vector:
        return np.asarray(column[self.used], float) if len(column) else np.full(self.size, default)

    def _place(self, focus: Vector | None, resolution: float) -> None:
        points, middle = self.points, np.median(self.points, axis=0)
        self.focus = middle if focus is None else focus
        # The slope's prior is centered on the start, for as long as the start is among the points.
        self.origin = np.clip(0.0, points.min(axis=0), points.max(axis=0))
        points, middle = self._spaced(points), self._spaced(middle)
        typical = float(np.median(np.linalg.norm(points - middle, axis=1))) or np.inf
        extent = min(float(np.sqrt(points.var(axis=0).sum())), STRAGGLERS * typical)
        # Lengths shrink with the points, but widely spread points must not hide a narrow peak.
        feature = max(resolution * self.n**0.5, float(np.linalg.norm(middle)) / TRAVEL)
        self.length = LENGTH * min(extent, feature) or 1.0
        self.rows = self.placed(self.points)
        self.waves = kernel.waves(self.rows)
        self.remoteness = self.remote(self.points)

    def _standardize(self, levels: Vector, logarithmic: bool) -> None:
        link = Warp(float(np.sign(self.values[0])) if logarithmic else 0.0, 0.0, 1.0)
        linked, seen = link.linked(self.values), np.isfinite(levels)
        self.stretch = 2 * link.sign * linked if logarithmic else np.zeros(self.size)
        # The warp bends, so most of a lot's offset must come off before it. The likelihood finds the rest.
        for lot in self.lots[(self.lots & seen).any(axis=1)]:
            rows = np.flatnonzero(lot & seen)
            lowest = rows[np.argsort(levels[rows], kind="stable")[:LOWEST_IN_LOT]]  # where the warp is straight
            linked = linked - lot * np.median(linked[lowest] - link.linked(levels[lowest]))
        base = float(link.linked(levels[seen]).min() if seen.any() else np.quantile(linked, 0.25, method="lower"))
        base = max(base, float(linked.min())) if not logarithmic else float(np.clip(base, linked.min(), linked.max()))
        gaps = np.sort(np.abs(linked - base))
        middle = float(gaps[self.size // 2])
        if middle <= np.finfo(float).eps * gaps[-1] and not (logarithmic or middle > abs(base)):  # mostly one value
            middle = float(np.median(gaps[gaps > middle])) if gaps[-1] else 1.0
        self.warp = replace(link, base=base, unit=middle or float(gaps[-1]) or 1.0)
        if np.unique(linked).size == 2:  # passes and fails show no bend, so they lie where the warp is straight
            self.warp = replace(link, base=float(linked.max() + np.ptp(linked)), unit=float(np.ptp(linked)))
        self.heights = replace(self.warp, sign=0.0).heights(linked)
        self.levels = np.where(seen, self.warp.heights(levels), self.heights)
        # −2·log of the slope of the first two steps of the warp, so that fits with and without a logarithm compare.
        self.stretch += 2 * np.log(self.warp.unit)

    def _spaced(self, points: Matrix) -> Matrix:
        return self.spacing.forward(points) if self.spacing else points

    def placed(self, points: Matrix) -> Matrix:
        return np.asarray((self._spaced(points) - self._spaced(self.origin)) / self.length)

    def remote(self, points: Matrix) -> Vector:
        """The fourth power of the distance from the focus: the variance of an error in the curvature grows so."""
        return np.asarray((((self._spaced(points) - self._spaced(self.focus)) / self.length) ** 2).sum(axis=1) ** 2)


def usable(readings: Readings) -> Mask:
    """The rows that are neither failures nor sentinels."""
    return np.asarray(np.isfinite(readings.values) & ~sentinels(readings.values, readings.points))
