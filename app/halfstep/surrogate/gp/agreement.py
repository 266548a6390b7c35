"""Whether earlier rows still apply. They do not if either they or today's are foreseen clearly better alone."""

import numpy as np
from numpy.typing import NDArray

from halfstep.arrays import TINY, Mask, Vector
from halfstep.readings import Readings
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.gp.data import FEWEST, Focus
from halfstep.surrogate.gp.fitting import Effort, fit

_EFFORT = Effort(12, restart=True)
_ROWS = 60  # of today's, and as many of the other source
_SOURCES = 4  # the largest are judged
_WORSE = 1.6  # the factor on a typical miss
_TRIFLE = 0.05  # of the spread of the values: a miss that does not matter
_SIGNIFICANT = 2.5  # standard errors


def disagreeing(readings: Readings) -> Mask:
    """The rows of each source that is at odds with today's readings, in any outcome."""
    found, sources = np.zeros(len(readings), bool), readings.sources()
    today = _spread(np.flatnonzero(sources == 0))
    if not (sources.any() and today.size >= FEWEST):
        return found
    names, sizes = np.unique(sources[sources != 0], return_counts=True)
    with one_thread(), np.errstate(all="ignore"):
        for outcome in map(readings.of_outcome, range(readings.outcomes.shape[1])):
            alone = _misses(outcome[today])
            for rows in sources == names[np.argsort(-sizes)[:_SOURCES], None]:
                earlier = _spread(np.flatnonzero(rows))
                ours, theirs = np.split(_misses(outcome[np.append(today, earlier)]), [today.size])
                found[rows] |= _is_worse(ours, alone, outcome.values[today])
                found[rows] |= _is_worse(theirs, _misses(outcome[earlier]), outcome.values[earlier])
    return found


def _spread(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    return rows[np.linspace(0, rows.size - 1, min(rows.size, _ROWS)).astype(np.intp)]


def _misses(readings: Readings) -> Vector:
    """By how much all the others miss each reading, in its own unit. NaN without a model."""
    try:
        posterior = fit(readings, Focus(), None, _EFFORT)
    except NUMERICAL:
        return np.full(len(readings), np.nan)
    read, inverse = posterior.likelihood.targets, posterior.warp.inverse
    return posterior.by_row(np.abs(inverse(read) - inverse(read - posterior.left_out()[0])))


def _is_worse(misses: Vector, others: Vector, values: Vector) -> bool:
    """A paired test on their logarithms. The floor keeps lucky hits and exact readings from counting for much."""
    misses, others = np.array([misses, others])[:, np.isfinite(misses + others)]
    if not misses.size:
        return False
    floor = np.median(np.minimum(misses, others)) + _TRIFLE * np.nanmedian(np.abs(values - np.nanmedian(values))) + TINY
    ratios = np.log((misses + floor) / (others + floor))
    return bool(ratios.mean() > max(np.log(_WORSE), _SIGNIFICANT * ratios.std() / ratios.size**0.5))
