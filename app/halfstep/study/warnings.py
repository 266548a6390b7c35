"""What looks wrong, in sentences that name the cause and the mend."""

import math
from collections.abc import Iterator

import numpy as np

from halfstep.methods.answer import Answer, contradicted, exact_repeats, follows_previous, handed_out
from halfstep.methods.base import Readings, Vector
from halfstep.study import answer, monitor
from halfstep.study.confirmation import confirmed
from halfstep.study.records import TrialRecord
from halfstep.study.study import Study
from halfstep.study.validation import listed

_PAUSES = {
    "failures": "Twenty measurements in a row failed, so the study is paused. Check the rig, then resume it.",
    "diverged": "The study diverged and is paused: the gains are too large. "
    "Correct a wrong value if there is one, or start a study with a smaller a, bounds or max_step.",
}
_FEWEST_FAILURES, _FEWEST_EQUAL, _FEWEST_SWAMPED, _FEWEST_REPEATS = 3, 12, 48, 12  # readings
_FEWEST_TIES = 64  # comparisons; a dozen draws in a row are common
_FEWEST_ON_BOUND = 20  # readings
_COMPARED = 128  # the latest trials, with which a suspect value is compared
_REPEATED = 0.25  # of the readings; a method's own centers are fewer
_NEAR_BOUND = 0.01  # scales


def of_tell(study: Study, record: TrialRecord) -> str:
    """For the receipt, once the measurement has been applied. Every tell comes here, so it must be cheap."""
    if record.outcome == "unused":
        return "The measurement is kept but not used: its point was measured already, or is no longer needed."
    if study.reason in _PAUSES:
        return _PAUSES[study.reason]
    if record.outcome == "failed":
        return "There is no usable value, so the trial is stored as failed."
    if not study.definition.space.side_limits:
        return _of_value(study, record)
    return " ".join(filter(None, [_of_value(study, record), _of_missing_sides(study, record)]))


def _of_value(study: Study, record: TrialRecord) -> str:
    """The monitor's extremes clear nearly every value. The ledger is read for the rest, and during a first sheet."""
    definition, state, watched = study.definition, study.state, study.state.progress.monitor
    if record.value is None or definition.specification.track:  # there a jump is no fault
        return ""
    value = definition.sign * record.value
    if watched.count >= monitor.FEWEST_TO_COMPARE:
        if not monitor.far_outside(watched.extremes, value):
            return ""
    elif not monitor.FEWEST_TO_COMPARE < state.spent <= _COMPARED:
        return ""
    readings = handed_out(study.readings(_COMPARED))
    own = readings.trials == record.trial
    others = ~np.isnan(readings.values) & ~own
    points, values = readings.points[others], readings.values[others]
    if values.size < monitor.FEWEST_TO_COMPARE or not (ends := monitor.far_outside(sorted([*values, value]), value)):
        return ""
    usual = (values >= ends[0]) & (values <= ends[1])
    if own.any() and not contradicted(readings.points[own][0], value, points[usual], values[usual]):
        return ""
    low, high = sorted(definition.sign * end for end in ends)
    return (
        f"The value {record.value:g} is stored, but lies far outside the others, which run from {low:.4g} to "
        f"{high:.4g}. If it is a slip, correct trial {record.trial}. "
        "If it stands for a failure, tell such trials as failed."
    )


def _of_missing_sides(study: Study, record: TrialRecord) -> str:
    names = study.definition.space.side_limits.names
    missing = [repr(name) for name in names if not isinstance(record.extras.get(name), int | float)]
    if not missing:
        return ""
    return (
        f"The measurement is stored, but has no number for {listed(missing)}, so it says nothing of that limit. "
        "Send the reading in extras, or in a worksheet's column extra:NAME."
    )


def of_study(study: Study) -> list[str]:
    readings = answer.readings(study)
    found = answer.of_readings(study, readings)
    return [
        *([_PAUSES[study.reason]] if study.reason in _PAUSES else []),
        *_of_limits(study, readings, found),
        *_of_wild(study, found),
        *_of_signal(study, handed_out(readings), found),
        *_of_bounds(study, readings, found.x),
    ]


def _of_limits(study: Study, readings: Readings, found: Answer) -> Iterator[str]:
    limits = study.definition.space.side_limits
    if np.isnan(readings.values).all():
        return
    for column, (name, side) in enumerate(answer.side_readings(study, found.forecast, 0).items()):
        if side.holds:
            continue
        low, high = limits.low[column], limits.high[column]
        limit = f"{name} >= {low:g}" if high == np.inf else f"{name} <= {high:g}"
        limit = f"{low:g} <= {limit}" if np.isfinite([low, high]).all() else limit
        if readings.sides is None or np.isnan(readings.sides[:, column]).all():
            yield f"No trial has told {name!r}, so the limit {limit} cannot be judged. Send that reading in extras."
        elif side.probability is None or side.value is None:
            yield f"There are too few readings of {name!r} yet to say whether the limit {limit} holds."
        else:
            yield (
                f"No setting has been found that keeps the limit {limit}: at the recommendation, {name} is about "
                f"{side.value:.4g}. Measure more, loosen the limit, or start from a setting that keeps it."
            )


def _of_wild(study: Study, found: Answer) -> Iterator[str]:
    wild = {trial: study.definition.sign * value for trial, value in found.wild.items()}
    if (measured := confirmed(study.confirmation_values())) and measured.wild is not None:
        yield f"The confirmation reading {measured.wild:g} is far from the others and is left out of the value."
        wild = {trial: value for trial, value in wild.items() if value != measured.wild}
    if wild:
        yield (
            f"Set aside as wild: {len(wild)} of {found.judged} readings, far from those around them "
            f"({listed([f'{value:g} in trial {trial}' for trial, value in wild.items()])}). "
            "The value does not include them. Correct any that is a slip. "
            "If the rig really does this near the recommendation, that setting is unstable."
        )


def _of_signal(study: Study, readings: Readings, found: Answer) -> Iterator[str]:
    """Why the readings lead nowhere. The first cause that is found would also raise those after it."""
    watched, values = study.state.progress.monitor, readings.values[~np.isnan(readings.values)]
    if monitor.diverging(watched, study.definition):
        yield (
            "The study seems to diverge: its steps are long and lead to worse values, so the gains are too large. "
            "Start again with a smaller a, or leave out gains."
        )
    elif not values.size:
        enough = len(readings) >= (1 if study.status == "finished" else _FEWEST_FAILURES)
        if enough and not watched.updates and np.isnan(found.values.value[0]) and study.reason not in _PAUSES:
            yield (
                "Every measurement has failed, so nothing is known and the recommendation is only the start. "
                "Read the trials' notes for the cause, and check the rig or the function."
            )
    elif (
        values.size >= (_FEWEST_TIES if study.definition.specification.compare else _FEWEST_EQUAL)
        and values.min() == values.max()
    ):
        yield (
            f"Nothing has been seen yet: all {values.size} readings are {study.definition.sign * values[0]:g}. "
            "Check that the parameters reach the rig, and that the client is not rounding them or the values. "
            "If the signal is only faint here, start nearer to it or narrow the bounds."
        )
    elif study.definition.method.answers_itself:
        return  # the tests below take each value for that of a fixed function at its point
    elif follows_previous(readings):
        yield (
            "The readings follow the previous point, so the rig has not settled when it is read. "
            "Wait longer after each change of the setting, or throw away the first reading."
        )
    elif (repeats := exact_repeats(readings)) >= max(_FEWEST_REPEATS, _REPEATED * values.size):
        yield (
            f"The function seems exact, and {repeats} of {values.size} readings repeat an earlier point and value. "
            "The rest of the budget need not be spent: finish the study, or give the next one a tolerance."
        )
    elif monitor.sides_are_equal(watched) and not _has_improved(found):
        yield (
            "The two sides of each pair are equal, so there is no slope to follow. Is the client rounding the "
            "values or the parameters? Send all their digits, and check that the parameters reach the rig."
        )
    elif values.size >= _FEWEST_SWAMPED and _noise_swamps(values, found):
        yield (
            "Noise swamps the signal: the value has not clearly improved, and the readings differ by little more than "
            "their noise. Average more readings into each one, or widen the pairs with a larger scale or c."
        )


def _has_improved(found: Answer) -> bool:
    (here, start), errors = found.values.value.tolist(), found.values.stderr.tolist()
    return bool(start - here > 2 * math.hypot(*errors))


def _noise_swamps(values: Vector, found: Answer) -> bool:
    """The middle half of normal noise is 1.35 standard deviations wide."""
    low, high = np.quantile(values, [0.25, 0.75])
    return not _has_improved(found) and bool(high - low < 2 * found.values.noise[0])


def _of_bounds(study: Study, readings: Readings, x: Vector) -> Iterator[str]:
    space = study.definition.space
    x, width = space.snap(x), space.high - space.low
    near = np.minimum(x - space.low, space.high - x) <= _NEAR_BOUND * np.minimum(width / 10, 1)
    has_inside = width > 1.5 * space.grain(x)  # a switch is always on a bound
    names = [repr(space.names[index]) for index in space.free[near & has_inside]]
    if names and len(readings) >= _FEWEST_ON_BOUND:
        yield (
            f"The recommendation sits on a bound of {listed(names)}. "
            "The optimum may lie beyond it; widen the bound if that is safe."
        )
