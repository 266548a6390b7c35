"""The fit while the search goes on: to all the readings, with the hyperparameters that slightly fewer gave.

Which those are follows from the trials' ids alone. So the next few tells share one search for hyperparameters, and
an answer does not depend on whether anyone looked before.
"""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from halfstep.answer import fitting
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Mask, Vector
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.surrogate.gp.blas import NUMERICAL
from halfstep.surrogate.gp.hyperparameters import Hyperparameters
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.surrogate.surrogate import Surrogate

_SEARCHES = 1024  # that are remembered
_DIGITS, _MOST_NEW = 3, 32  # the binary digits that are kept of a count of trials, and the most that this takes off
_FIRST, _LATEST = 16, 256  # the trials that a long study still reads after so many new ones
_FOCUS = 8  # the latest points, whose median stands in for the proposal of that time


def surrogate_of(readings: Readings, objective: Objective, focus: Vector) -> Surrogate:
    trials = readings.trials
    stage = _stage(int(trials.max(initial=-1)) + 1)
    earlier = readings[(trials < stage) & ((trials < _FIRST) | (trials >= stage - _LATEST))]
    if len(earlier) < _FOCUS or readings.own[trials >= stage].any():  # the user's own points may lie anywhere
        return fitting.surrogate_of(readings, objective, focus)
    starts = _searched(earlier, objective)

    def fit(outcome: Readings, column: int) -> Posterior:
        if start := starts[column]:
            with suppress(*NUMERICAL):
                posterior = fitting.posterior_of(outcome, focus, start)
                if _foresees(posterior, outcome.trials >= stage):
                    return posterior
        return fitting.posterior_of(outcome, focus)

    return Surrogate(fitting.held(readings, focus), objective, fit)


def _stage(trials: int) -> int:
    """Rounded down to 8, 10, 12, 14, 16, 20, 24, 28, 32, 40 and so on."""
    return trials - trials % min(1 << max(trials.bit_length() - _DIGITS, 0), _MOST_NEW)


@lru_cache(_SEARCHES)
def _remembered(key: bytes) -> dict[int, Hyperparameters | None]:
    return {}


def _searched(readings: Readings, objective: Objective) -> dict[int, Hyperparameters | None]:
    """By outcome."""
    if not (found := _remembered(readings.digest() + objective.limits.high.tobytes())):
        surrogate, value = fitting.surrogate_of(readings, objective, np.median(readings.points[-_FOCUS:], axis=0)), None
        with suppress(*NUMERICAL):
            value = surrogate.value.hyperparameters
        found |= dict(enumerate([value, *surrogate.side_hyperparameters]))
    return found


def _foresees(posterior: Posterior, new: Mask) -> bool:
    """Whether the new readings are about what the others predict."""
    missed, expected = posterior.left_out()
    surprises = (missed / expected)[new[posterior.data.used]] ** 2
    return not posterior.outliers[new].any() and surprises.sum() <= TUNING.surprise * surprises.size
