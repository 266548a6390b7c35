"""What the study expects at points of the user's choosing. It changes nothing."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from halfstep import caps
from halfstep.answer.results import Forecast
from halfstep.arrays import Matrix
from halfstep.errors import InvalidInputError
from halfstep.space.space import Space
from halfstep.study.replies import recommending
from halfstep.study.replies.recommending import SideReading, Valued
from halfstep.study.specification.requests import Place
from halfstep.study.study import Study
from halfstep.validation import Input, Label, refusal, shown


class PredictedPlace(Place):
    """A point, by name or in the order of the parameters. Names that are left out come from the recommendation."""

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.params is None and self.x is None:
            raise refusal("params", 'there is no point; send it as params, such as {"params": {"tilt": 1.5}}, or as x')
        return self


class Predict(Input):
    """A request for what to expect at some points."""

    items: Annotated[list[PredictedPlace], Field(max_length=caps.PAGE_ITEMS)]
    study_id: Label = ""


@dataclass(frozen=True, slots=True)
class Prediction(Valued):
    """The mean of many readings at a point. `value_low` to `value_high` is a 95% interval for it."""

    constraints: dict[str, SideReading]


@dataclass(frozen=True, slots=True)
class Predictions:
    items: list[Prediction]


def objection(study: Study) -> str:
    """Why it cannot predict, or ''."""
    if (size := study.definition.space.free.size) > caps.MODELLED_PARAMETERS:
        mend = "read the recommendation, or measure the point"
        return f"predict models up to {caps.MODELLED_PARAMETERS} parameters, and this study has {size}; {mend}"
    lack = study.definition.kind.lacks.get("predict")
    return lack.mend if lack else ""


def forecast(study: Study, points: Matrix, *, nearby: bool = False) -> Forecast:
    """In the user's units, as the points are."""
    found, objective = _losses(study, points, nearby), study.definition.objective
    return replace(found, goals=[objective.stated(one, at) for at, one in enumerate(found.goals)])


def _losses(study: Study, points: Matrix, nearby: bool = False) -> Forecast:
    question = recommending.question(study, recommending.readings(study))
    return question.forecast(study.definition.space.from_user(points, question.proposal), nearby=nearby)


def predict(study: Study, request: Predict) -> Predictions:
    study.check_identity(request.study_id)
    if cause := objection(study):
        raise InvalidInputError(cause)
    if not request.items:
        return Predictions([])
    space = study.space
    rest = space.listed(space.to_user(recommending.setting(study)))
    points = [_point(space, place, rest, f"items[{index}]") for index, place in enumerate(request.items)]
    found, items = _losses(study, np.array(points, float)), []
    for row, x in enumerate(points):
        valued = recommending.valued(study, x, [one[row] for one in found.goals])
        items.append(Prediction(**valued, constraints=recommending.side_readings(study, found, row)))
    return Predictions(items)


def _point(space: Space, place: PredictedPlace, rest: list[float], field: str) -> list[float]:
    if place.x is not None and len(place.x) != len(space.names):
        raise InvalidInputError(
            f"{field}.x: there are {len(place.x)} numbers; send one for each of the {len(space.names)} parameters",
            field=f"{field}.x",
        )
    listed = {} if place.x is None else space.params_at(place.x, f"{field}.x")
    point = space.located(listed | (place.params or {}), rest, f"{field}.params")
    if listed and point != space.located(listed, rest, f"{field}.x"):
        raise InvalidInputError(f"{field}: params and x differ; send one of them", field=field)
    for index in space.fixed.tolist():
        if point[index] != rest[index]:
            raise InvalidInputError(
                f"{field}: {shown(space.names[index])} is held at {rest[index]:g}, so its effect is not modelled; "
                "leave it out, or widen its bounds",
                field=field,
            )
    return point
