"""Whether earlier rows still apply. They do not if today's readings are foreseen clearly better without them."""

from contextlib import suppress

import numpy as np

from halfstep.arrays import TINY, Mask, Vector
from halfstep.readings import Readings
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.gp.data import Focus
from halfstep.surrogate.gp.fitting import Effort, fit

_EFFORT = Effort(12, restart=True)
_ROWS = 60  # of today's, and as many of the other source
_SOURCES = 4  # the largest are judged
_WORSE = 1.6  # the factor on a typical miss
_SIGNIFICANT = 2.5  # standard errors


def disagreeing(readings: Readings) -> Mask:
    """The rows of each source that does harm, in any outcome."""
    found, sources = np.zeros(len(readings), bool), readings.sources()
    today = np.flatnonzero(readings.lots == 0) if sources.any() else found[:0]
    names, sizes = np.unique(sources[sources != 0], return_counts=True)
    for column in range(readings.outcomes.shape[1] if today.size else 0):
        with suppress(*NUMERICAL), one_thread(), np.errstate(all="ignore"):
            outcome, rows = readings.of_outcome(column), _spread(today)
            alone = _misses(outcome[rows])
            for name in names[np.argsort(-sizes)[:_SOURCES]]:
                beside = _misses(outcome[np.append(rows, _spread(np.flatnonzero(sources == name)))])
                found[sources == name] |= _is_worse(beside[: rows.size], alone)
    return found


def _spread(rows: Vector) -> Vector:
    return np.asarray(rows[np.unique(np.linspace(0, rows.size - 1, _ROWS).astype(np.intp))])


def _misses(readings: Readings) -> Vector:
    """By how much all the others miss each reading, in its own unit."""
    posterior = fit(readings, Focus(), None, _EFFORT)
    foreseen = posterior.likelihood.targets - posterior.left_out()[0]
    return posterior.by_row(
        np.abs(np.diff(posterior.warp.inverse(np.array([foreseen, posterior.likelihood.targets])), axis=0)[0])
    )


def _is_worse(misses: Vector, others: Vector) -> bool:
    """A paired test on their logarithms. The floor keeps a lucky hit from counting for much."""
    floor = np.nanmedian(np.minimum(misses, others)) + TINY
    ratios = np.log((misses + floor) / (others + floor))
    ratios = ratios[np.isfinite(ratios)]
    return bool(ratios.mean() > max(np.log(_WORSE), _SIGNIFICANT * ratios.std() / ratios.size**0.5))
