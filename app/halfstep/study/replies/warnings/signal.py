"""Why the readings lead nowhere."""

import math
from collections.abc import Iterator

import numpy as np

from halfstep.answer.repeats import Repeats
from halfstep.answer.results import Answer
from halfstep.answer.symptoms import follows_previous, settled
from halfstep.arrays import Vector
from halfstep.readings import Readings
from halfstep.study.replies.warnings.lost import lost_signal
from halfstep.study.replies.warnings.rig import PAUSES, of_failures
from halfstep.study.state import monitor
from halfstep.study.study import Study

_FEWEST_FAILURES, _FEWEST_EQUAL, _FEWEST_SWAMPED, _FEWEST_REPEATS = 3, 12, 48, 12  # readings
_FIRST = 8  # readings
_FEWEST_TIES = 64  # comparisons; a dozen draws in a row are common
_REPEATED = 0.25  # of the readings; a method's own centers are fewer


def of_signal(study: Study, readings: Readings, found: Answer) -> Iterator[str]:
    """The first cause that is found would also raise those after it."""
    watched, values = study.state.progress.monitor, readings.values[~np.isnan(readings.values)]
    objective = study.definition.objective
    goals = readings.outcomes[:, objective.columns]
    never_measured = not (np.isfinite(goals).any() or watched.updates) and np.isnan(found.values.value[0])
    if not never_measured and study.reason not in PAUSES:
        yield from of_failures(study)
    if monitor.diverging(watched, study.definition):
        yield (
            "The study seems to diverge: its steps are long and lead to worse values, so the gains are too large. "
            "Start again with a smaller a, or leave out gains."
        )
    elif not values.size:
        enough = len(readings) >= (1 if study.status == "finished" else _FEWEST_FAILURES)
        if enough and never_measured and study.reason not in PAUSES:
            yield (
                "Every measurement has failed, so nothing is known and the recommendation is only the start. "
                "Read the trials' notes for the cause, and check the rig or the function."
            )
    elif objective.names and (np.fmax.reduce(goals) > np.fmin.reduce(goals)).any():
        return  # something has been seen, and the tests below are of one value
    elif not study.is_surveying and (lost := lost_signal(study, readings)):
        yield lost
    elif (
        values.size >= (_FEWEST_TIES if study.definition.specification.compare else _FEWEST_EQUAL)
        and values.min() == values.max()
    ):
        level = objective.value(float(values[0]))
        yield (
            f"Nothing has been seen yet: all {values.size} readings are {level:g}. "
            "Check that the parameters reach the rig, and that the client is not rounding them or the values. "
            "If the signal is only faint here, start nearer to it or narrow the bounds."
        )
    elif study.definition.method.answers_itself:
        return  # the tests below take each value for that of a fixed function at its point
    elif study.reason == "explored" or not objective.is_plain:
        return
    elif _lags(study, readings):
        yield (
            "The readings follow the previous point, so the rig has not settled when it is read. "
            "Wait longer after each change of the setting, or throw away the first reading."
        )
    elif not (repeats := Repeats(readings)).pure_error and repeats.freedom >= max(
        _FEWEST_REPEATS, _REPEATED * values.size
    ):
        yield (
            f"The function seems exact, and {repeats.freedom} of {values.size} readings repeat an earlier point and "
            "value. The rest of the budget need not be spent: finish the study, or give the next one a tolerance."
        )
    elif monitor.sides_are_equal(watched) and not _has_improved(found):
        yield (
            "The two sides of each pair are equal, so there is no slope to follow. Is the client rounding the "
            "values or the parameters? Send all their digits, and check that the parameters reach the rig."
        )
    elif values.size >= _FEWEST_SWAMPED and _noise_swamps(values, found):
        yield (
            "Noise swamps the signal: the value has not clearly improved, and the readings differ by little more than "
            "their noise. Average more readings into each one"
            + ("." if study.is_surveying else ", or widen the pairs with a larger scale or c.")
        )


def _lags(study: Study, readings: Readings) -> bool:
    """In a survey, the point before also tells whether the search has closed in. So that takes stronger evidence."""
    if not study.definition.specification.survey:
        return follows_previous(readings)
    if study.definition.space.has_choices:
        return False
    return follows_previous(readings[readings.signs != 0]) or settled(readings) is not readings


def _has_improved(found: Answer) -> bool:
    (here, start), errors = found.values.value.tolist(), found.values.stderr.tolist()
    return bool(start - here > 2 * math.hypot(*errors))


def _noise_swamps(values: Vector, found: Answer) -> bool:
    """The middle half of normal noise is 1.35 standard deviations wide.

    Once a search has closed in, the model may be blind to its start. The first readings then show the gain.
    """
    (low, high), noise = np.quantile(values, [0.25, 0.75]), found.values.noise[0]
    has_fallen = np.median(values[:_FIRST]) - high > 3 * noise
    return not (_has_improved(found) or has_fallen) and bool(high - low < 2 * noise)
