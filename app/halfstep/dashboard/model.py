"""What the study expects at many points, as arrays. It is what `predict` answers."""

from dataclasses import dataclass

import numpy as np

from halfstep import caps
from halfstep.arrays import Matrix, Vector
from halfstep.study.replies.predicting import Predict, PredictedPlace, Prediction, predict
from halfstep.study.study import Study


@dataclass(frozen=True, slots=True)
class Expected:
    """A row for each point, and NaN for what is not known."""

    value: Vector
    low: Vector
    high: Vector
    sides: Matrix  # a column for each side reading that has a limit
    chances: Matrix  # that the limits hold


def can_predict(study: Study) -> bool:
    definition = study.definition
    return definition.space.free.size <= caps.MODELLED_PARAMETERS and definition.kind.honours("predict")


def expected(study: Study, points: Matrix) -> Expected:
    """The points are in the user's units."""
    items: list[Prediction] = []
    for first in range(0, len(points), caps.PAGE_ITEMS):
        places = [PredictedPlace.model_construct(x=x) for x in points[first : first + caps.PAGE_ITEMS].tolist()]
        items += predict(study, Predict.model_construct(items=places)).items
    value, low, high = np.array([(one.value, one.value_low, one.value_high) for one in items], float).reshape(-1, 3).T
    sides = [[(side.value, side.probability) for side in one.constraints.values()] for one in items]
    table = np.array(sides, float).reshape(len(items), len(study.definition.objective.limits), 2)
    return Expected(value, low, high, table[..., 0], table[..., 1])
