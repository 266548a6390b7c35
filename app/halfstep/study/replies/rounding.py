"""Settings for a person to set, with the digits that matter and no others."""

from collections.abc import Callable, Sequence

import numpy as np

from halfstep.arrays import Vector
from halfstep.space.decimals import rounded_together
from halfstep.space.parameters import Parameter
from halfstep.study.replies import predicting
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.study import Study
from halfstep_client._common.digits import number
from halfstep_client._common.settings import is_given

_ALL_DIGITS = 15
_COARSEST, _PROBE = 0.5, 0.1  # in scales
_USUAL, _BY_COMPARISON = 0.01, 0.1  # without a model
_OF_A_MOVE = 0.03
_FINE = 0.001  # where nothing says how close the trials lie, or a set value is to be met
_STDERRS = 4  # about so many span a 95% interval
_MOST_TIED = 100  # parameters that are rounded together
_MORE_DECIMALS = 3  # that are tried to keep the constraints


def settings(study: Study, best: Recommendation, wanted: Sequence[int]) -> list[str]:
    """Of the wanted parameters at a recommendation, with '' for one that does not exist there."""
    return _shown(study, best.x, wanted, lambda indices: _resolutions(study, best, indices))


def asked(study: Study, x: Sequence[float], versus: Sequence[float] | None = None) -> list[str]:
    """Of a trial. They tell it from its other side, or from where the search stands, however small the move is."""
    space, specification = study.definition.space, study.definition.specification
    here = study.progress.method.x
    point, other = space.from_user(np.array([x, versus or x], float), here)
    move = float(np.abs(point - (other if versus else here)).max(initial=0.0))
    share = (min(move, 2.0) * _BY_COMPARISON if versus else min(move, 1.0) * _OF_A_MOVE) or _FINE
    share = min(share, _FINE) if any(goal.match is not None for goal in specification.goals) else share
    return _shown(study, x, range(len(x)), lambda indices: share * _scales(study, x, indices))


def _shown(
    study: Study, x: Sequence[float], wanted: Sequence[int], resolutions: Callable[[list[int]], Vector]
) -> list[str]:
    """What is shown keeps the steps, the bounds and the linear constraints."""
    space, parameters = study.definition.space, study.definition.specification.parameters
    tied, existing = space.free[space.tied].tolist(), space.params(list(x))
    loose = [
        index
        for index in sorted({*wanted, *tied} if len(tied) <= _MOST_TIED else {*wanted} - {*tied})
        if parameters[index].name in existing and not (parameters[index].menu or is_given(parameters[index], x[index]))
    ]
    finest = np.maximum(resolutions(loose), np.maximum(np.abs(np.take(x, loose)) * 1e-14, 1e-300))
    decimals = dict(zip(loose, (-np.floor(np.log10(finest))).astype(int).tolist(), strict=True))
    shown = {index: _alone(parameters[index], x[index], places) for index, places in decimals.items()}
    if together := {index: decimals[index] for index in tied if index in decimals}:
        shown |= _together(study, x, together)
    return [
        shown.get(index) or _exact(parameters[index], x[index]) if parameters[index].name in existing else ""
        for index in wanted
    ]


def _exact(parameter: Parameter, value: float) -> str:
    return menu.label(menu.choice(value)) if (menu := parameter.menu) else number(value, _ALL_DIGITS)


def _scales(study: Study, x: Sequence[float], indices: list[int]) -> Vector:
    """In each parameter's own unit at x."""
    parameters = study.definition.specification.parameters
    return np.array([(parameters[at].scale or 1.0) * (x[at] if parameters[at].log else 1.0) for at in indices], float)


def _resolutions(study: Study, best: Recommendation, indices: list[int]) -> Vector:
    """How far each may be off before an objective or a side reading changes by half of its standard error."""
    specification, x = study.definition.specification, np.array(best.x, float)
    chosen = [specification.parameters[index] for index in indices]
    logs = np.array([one.log for one in chosen], bool)
    scales = _scales(study, best.x, indices) * (min(specification.gains.c, 1.0) if specification.gains else 1.0)
    found = np.full(len(indices), np.nan)
    if indices and best.stderr is not None and not predicting.objection(study) and not specification.track:
        probes = np.minimum(_PROBE * scales, np.where(logs, x[indices] / 2, np.inf))
        offsets = np.eye(x.size)[indices] * probes[:, None]
        there = predicting.forecast(study, np.vstack([x, x + offsets, x - offsets]), nearby=True)
        table = np.column_stack([one.value for one in (*there.goals, *there.sides)])
        over, under = np.split(table[1:] - table[0], 2)
        low, high = (np.array([*(ends or {}).values()][1:], float) for ends in (best.values_low, best.values_high))
        others = (high - low) / _STDERRS
        allowed = np.array([best.stderr, *others, *(side.stderr for side in best.constraints.values())], float) / 2
        slope, bend = np.abs(over - under) / 2, np.abs(over + under) / 2
        with np.errstate(all="ignore"):  # the root of slope·r + bend·r² = allowed
            found = probes * np.fmin.reduce(2 * allowed / (slope + np.sqrt(slope**2 + 4 * bend * allowed)), axis=1)
    usual = _BY_COMPARISON if specification.compare else _USUAL
    found = np.minimum(np.where(np.isnan(found), usual * scales, found), _COARSEST * scales)
    if best.intervals:
        found = np.minimum(found, [np.ptp(best.intervals[one.name]) / 2 or np.inf for one in chosen])
    return np.asarray(found)


def _written(value: float, decimals: int) -> str:
    """Zeros at the end are kept where they are digits that matter."""
    if 0 <= decimals <= 7 and abs(value) < 1e7:
        return f"{value + 0.0:.{decimals}f}"
    return number(value, _ALL_DIGITS)


def _alone(parameter: Parameter, value: float, decimals: int) -> str:
    for places in range(decimals, decimals + _ALL_DIGITS):
        if not parameter.objection(round(value, places)):
            return _written(round(value, places), places)
    return ""


def _together(study: Study, x: Sequence[float], decimals: dict[int, int]) -> dict[int, str]:
    """If no rounding keeps the constraints, none is rounded."""
    fewest = max(decimals.values())
    for places in range(fewest, fewest + _MORE_DECIMALS):
        if values := rounded_together(study.definition.space, x, list(decimals), places):
            return {index: _written(one, places) for index, one in zip(decimals, values, strict=True)}
    return dict.fromkeys(decimals, "")
