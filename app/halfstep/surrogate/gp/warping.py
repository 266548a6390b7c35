"""From values as rigs give them to values that a Gaussian process can describe."""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector

SENTINEL_GAP = 3.0  # times the range of the ordinary values
SENTINEL_SPREAD = 1e-3  # of its gap: a penalty such as 1e6 + violation is not quite constant
FEWEST_ORDINARY = 3  # distinct values, so that pass or fail is never taken for a sentinel
DECADES = 2.0  # that values must span before their logarithm is tried
_LOWEST, _HIGHEST = -1e3, 1e9  # heights are clipped, to keep their squares within double precision
_LARGEST_EXPONENT = 700.0


def sentinels(values: Vector, points: Matrix | None = None) -> Mask:
    """Which values are codes, such as 1e9 or −999, and not measurements. NaN is never one.

    A code comes again and again, and lies far outside all the other values. How often it comes does not matter.
    One that has come only once is left to the model, which finds it as an outlier. Given the `points`, it must come
    at more than one of them, since the top of a narrow peak also reads alike each time.
    """
    found, counted = np.zeros(values.size, bool), ~np.isnan(values)
    if points is not None:
        order = np.argsort(values, kind="stable")
        counted[order[1:]] &= (points[order[1:]] != points[order[:-1]]).any(axis=1)
    while True:
        ordinary = np.sort(values[~found & counted])
        high, low = _top_code(ordinary, SENTINEL_SPREAD), -_top_code(-ordinary[::-1], 0.0)
        # A best value that repeats may be a true plateau, such as no errors at all. A code is also large.
        if low > -SENTINEL_GAP * np.abs(ordinary[ordinary > low]).min(initial=np.inf):
            low = -np.inf
        new = ~found & ((values >= high) | (values <= low))
        if not new.any():
            return found
        found |= new


def _top_code(ordered: Vector, spread: float) -> float:
    """The least value of the highest cluster that is a code, or infinity. Anything above it goes with it."""
    if ordered.size < FEWEST_ORDINARY + 2:
        return np.inf
    with np.errstate(over="ignore"):
        steps = np.diff(ordered)
        distinct = 1 + np.concatenate([[0], np.cumsum(steps > 0)[:-2]])
        # The lowest value is passed over where there are enough, since it may be a code of the other sign.
        floor = np.where(distinct > FEWEST_ORDINARY, ordered[np.argmax(steps > 0) + 1], ordered[0])
        gaps, spans = steps[:-1], ordered[:-2] - floor
        codes = (gaps > SENTINEL_GAP * spans) & (steps[1:] <= spread * gaps) & (distinct >= FEWEST_ORDINARY)
    above = ordered.size - 1 - np.arange(gaps.size)
    for cut in np.flatnonzero(codes)[::-1].tolist():
        cluster = ordered[cut + 1 :] - ordered[cut + 1] <= spread * gaps[cut]
        if 2 * cluster.sum() > above[cut]:
            return float(ordered[cut + 1])
    return np.inf


def spans_decades(values: Vector) -> bool:
    """Whether the values have one sign and such a range that their logarithm may be the simpler function."""
    sizes = np.abs(values)
    return bool((values.min() > 0 or values.max() < 0) and sizes.max() / 10**DECADES > sizes.min())


@dataclass(frozen=True, slots=True)
class Warp:
    """A rising map from a value y to the modelled value w, in three steps.

    1. u = y, or ±log|y| with y's sign if `sign` is not 0.
    2. The height h = (u − base)/unit, which is 0 near the lowest level and 1 at the median.
    3. w = knee·log(1 + h/knee) for h > 0, else h. A few very bad values then do not drown the rest.
    """

    sign: float
    base: float
    unit: float
    knee: float = np.inf

    def linked(self, values: Vector) -> Vector:
        if not self.sign:
            return values
        return np.asarray(self.sign * np.log(np.maximum(self.sign * values, np.finfo(float).tiny)))

    def heights(self, values: Vector) -> Vector:
        return np.asarray(np.clip((self.linked(values) - self.base) / self.unit, _LOWEST, _HIGHEST))

    def forward(self, values: Vector) -> Vector:
        return bend(self.heights(values), self.knee)

    def inverse(self, warped: Vector) -> Vector:
        linked = self.base + self.unit * unbend(warped, self.knee)
        if not self.sign:
            return linked
        return np.asarray(self.sign * np.exp(np.minimum(self.sign * linked, _LARGEST_EXPONENT)))

    def slope(self, warped: Vector) -> Vector:
        """dy/dw, which turns a small modelled deviation into the units of the values."""
        slope = self.unit * (1 + np.maximum(unbend(warped, self.knee), 0) / self.knee)
        return np.asarray(slope * np.abs(self.inverse(warped)) if self.sign else slope)


def bend(heights: Vector, knee: float) -> Vector:
    return np.asarray(np.minimum(heights, 0) + knee * np.log1p(np.maximum(heights, 0) / knee))


def unbend(warped: Vector, knee: float) -> Vector:
    return np.asarray(np.minimum(warped, 0) + knee * np.expm1(np.clip(warped / knee, 0, np.log1p(_HIGHEST / knee))))
