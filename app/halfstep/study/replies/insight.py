"""What is known of each parameter: where its best setting lies, and how much it matters."""

import numpy as np

from halfstep.answer.answering import Question
from halfstep.arrays import Matrix, Vector
from halfstep.study.study import Study

_EVEN = 0.5  # the chance that a limit holds
_STEPS = 16  # from the recommendation to an interval's end


def of_parameters(
    study: Study, question: Question, setting: Vector
) -> tuple[dict[str, list[float]] | None, dict[str, float] | None]:
    """The intervals and the sensitivities, by name."""
    space = study.definition.space
    insight = study.definition.method.insight(study.progress.method)
    if insight is None:
        return None, None
    # The search closes in on a limit itself, but the recommendation keeps a margin.
    ends = np.array([np.minimum(insight.low, setting), np.maximum(insight.high, setting)])
    if study.definition.objective.limits:
        ends = _within_limits(question, setting, ends)
    low, high = (space.listed(space.interval_end(end, setting).clip(-1e300, 1e300)) for end in ends)
    free = dict(zip((space.names[index] for index in space.free), insight.sensitivity.tolist(), strict=True))
    intervals = {name: [*both] for name, *both in zip(space.names, low, high, strict=True)}
    return intervals, dict.fromkeys(space.names, 0.0) | free


def _within_limits(question: Question, x: Vector, ends: Matrix) -> Matrix:
    """Each end is drawn in until the limits may well hold there, with the other parameters at their safer ends."""

    def chances(points: Matrix) -> Vector:
        return np.asarray(np.nan_to_num(question.forecast(points, nearby=True).chances, nan=1.0).min(axis=1))

    reach = np.where(np.isfinite(ends), ends, x)
    alone = chances(np.vstack([x, *(x + np.diag(end - x) for end in reach)]))
    here, there = alone[0], alone[1:].reshape(ends.shape)
    doubtful = np.argwhere(there < _EVEN)
    if here < _EVEN or not doubtful.size:
        return ends
    safest = np.where(there.max(axis=0) > here, reach[there.argmax(axis=0), np.arange(x.size)], x)
    ways = np.tile(safest, (len(doubtful), _STEPS + 1, 1))
    for way, (side, at) in zip(ways, doubtful, strict=True):
        way[:, at] = np.linspace(x[at], reach[side, at], _STEPS + 1)
    holding, ends = chances(np.vstack(list(ways))).reshape(len(ways), -1) >= _EVEN, ends.copy()
    for way, holds, (side, at) in zip(ways, holding, doubtful, strict=True):
        ends[side, at] = way[np.flatnonzero(holds).max(initial=0), at]
    return ends
