"""The recommended settings, with the digits that matter and no others."""

from collections.abc import Sequence

import numpy as np

from halfstep.arrays import Vector
from halfstep.dashboard import aims
from halfstep.dashboard.figures import is_typed, setting
from halfstep.formats.digits import rounded_together
from halfstep.space.parameters import Parameter
from halfstep.study.replies import predicting
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.study import Study
from halfstep_client._common.digits import number

_ALL_DIGITS = 15
_COARSEST, _PROBE = 0.5, 0.1  # in scales
_USUAL, _BY_COMPARISON = 0.01, 0.1  # without a model
_MOST_TIED = 6  # parameters that are rounded together; each doubles the work


def settings(study: Study, best: Recommendation, wanted: Sequence[int]) -> list[str]:
    """Of the wanted parameters, with '' for one that does not exist there.

    What is shown keeps the steps, the bounds and the linear constraints.
    """
    space, parameters = study.definition.space, study.definition.specification.parameters
    tied = space.free[space.tied].tolist()
    loose = [
        index
        for index in sorted({*wanted, *tied} if len(tied) <= _MOST_TIED else {*wanted} - {*tied})
        if parameters[index].name in best.params and not _is_given(parameters[index], best.x[index])
    ]
    decimals = dict(
        zip(loose, (-np.floor(np.log10(_resolutions(study, best, loose)))).astype(int).tolist(), strict=True)
    )
    shown = {index: _alone(study, best.x[index], index, places) for index, places in decimals.items()}
    if together := {index: decimals[index] for index in tied if index in decimals}:
        shown |= _together(study, best.x, together)
    shown = {index: shown.get(index) or setting(parameters[index], best.x[index], _ALL_DIGITS) for index in wanted}
    return [shown[index] if parameters[index].name in best.params else "" for index in wanted]


def _is_given(parameter: Parameter, value: float) -> bool:
    """A choice, a step, a bound, the context or a start that the user typed keeps its digits."""
    is_start = value == parameter.start and is_typed(value)
    return bool(parameter.menu or parameter.grid or parameter.context) or value in parameter.bounds or is_start


def _resolutions(study: Study, best: Recommendation, indices: list[int]) -> Vector:
    """How far each may be off before an objective or a side reading changes by half of its standard error."""
    specification, x = study.definition.specification, np.array(best.x, float)
    chosen = [specification.parameters[index] for index in indices]
    logs = np.array([one.log for one in chosen], bool)
    scales = np.array([one.scale or 1.0 for one in chosen]) * np.where(logs, x[indices], 1.0)
    scales *= min(specification.gains.c, 1.0) if specification.gains else 1.0
    found = np.full(len(indices), np.nan)
    if indices and best.stderr is not None and not predicting.objection(study) and not specification.track:
        probes = np.minimum(_PROBE * scales, np.where(logs, x[indices] / 2, np.inf))
        offsets = np.eye(x.size)[indices] * probes[:, None]
        there = predicting.forecast(study, np.vstack([x, x + offsets, x - offsets]))
        table = np.column_stack([one.value for one in (*there.goals, *there.sides)])
        over, under = np.split(table[1:] - table[0], 2)
        others = [one.uncertainty for one in aims.expected_at(study.definition.objective.goals[1:], best)]
        allowed = np.array([best.stderr, *others, *(side.stderr for side in best.constraints.values())], float) / 2
        slope, bend = np.abs(over - under) / 2, np.abs(over + under) / 2
        with np.errstate(all="ignore"):  # the root of slope·r + bend·r² = allowed
            found = probes * np.fmin.reduce(2 * allowed / (slope + np.sqrt(slope**2 + 4 * bend * allowed)), axis=1)
    usual = _BY_COMPARISON if specification.compare else _USUAL
    found = np.minimum(np.where(np.isnan(found), usual * scales, found), _COARSEST * scales)
    if best.intervals:
        found = np.minimum(found, [np.ptp(best.intervals[one.name]) / 2 or np.inf for one in chosen])
    return np.asarray(np.maximum(found, np.maximum(np.abs(x[indices]) * 1e-14, 1e-300)))


def _written(value: float, decimals: int) -> str:
    """Zeros at the end are kept where they are digits that matter."""
    if 0 <= decimals <= 7 and abs(value) < 1e7:
        return f"{value + 0.0:.{decimals}f}"
    return number(value, _ALL_DIGITS)


def _alone(study: Study, value: float, index: int, decimals: int) -> str:
    parameter = study.definition.specification.parameters[index]
    for places in range(decimals, decimals + _ALL_DIGITS):
        if not parameter.objection(round(value, places)):
            return _written(round(value, places), places)
    return ""


def _together(study: Study, x: list[float], decimals: dict[int, int]) -> dict[int, str]:
    """If no rounding keeps the constraints, none is rounded."""
    indices, places = list(decimals), max(decimals.values())
    values = rounded_together(study.definition.space, x, indices, places)
    return dict.fromkeys(indices, "") | {
        index: _written(one, places) for index, one in zip(indices, values, strict=False)
    }
