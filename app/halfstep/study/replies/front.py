"""The front: the settings that no other beats on every objective. It changes nothing."""

from dataclasses import dataclass

import numpy as np

from halfstep.space.choices import Choice
from halfstep.study.replies import recommending
from halfstep.study.replies.recommending import ByObjective
from halfstep.study.study import Study


@dataclass(frozen=True, slots=True)
class FrontPoint:
    """A setting, and each objective's mean there by the model. `values_low` to `values_high` are 95% intervals."""

    params: dict[str, Choice]
    x: list[float]
    values: ByObjective
    values_low: ByObjective
    values_high: ByObjective
    measurements: int  # at this very setting
    recommended: bool


@dataclass(frozen=True, slots=True)
class Front:
    """In the order of the first objective, the best first."""

    items: list[FrontPoint]


def front(study: Study) -> Front:
    space, objective, read = study.space, study.definition.objective, recommending.readings(study)
    found = recommending.of_readings(study, read)
    if objective.names and found.front is not None:
        points = found.front
        goals = recommending.question(study, read).forecast(points).goals
        figures = [[one[row] for one in goals] for row in range(len(points))]
    else:
        points, figures = found.x[None], [recommending.figures(found, recommending.confirmed_goals(study))]
    measured = read.points[np.isfinite(read.outcomes[:, objective.columns]).any(axis=1)]
    items = []
    for point, there in zip(points, figures, strict=True):
        x, values = space.listed(space.to_user(point)), recommending.by_objective(objective, there)
        count = np.isclose(measured, space.snap(point), 0, 1e-9).all(axis=1).sum()
        items.append(FrontPoint(space.params(x), x, *values, int(count), np.array_equal(point, found.x)))
    first = objective.goals[0]
    known = (item for item in items if any(value is not None for value in item.values.values()))
    return Front(sorted(known, key=lambda item: first.shortfall(item.values[first.name] or 0.0)))
