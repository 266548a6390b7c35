"""What the study expects at points of the user's choosing. It changes nothing."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.space.space import Space
from halfstep.study.replies import recommending
from halfstep.study.replies.recommending import SideReading, finite
from halfstep.study.study import Study
from halfstep.validation import Input, Label, Number, refusal, shown


class PredictedPlace(Input):
    """A point, by name or in the order of the parameters. Names that are left out come from the recommendation."""

    params: Annotated[dict[Label, Number], Field(max_length=caps.PARAMETERS)] | None = None
    x: Annotated[list[Number], Field(max_length=caps.PARAMETERS)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.params is None and self.x is None:
            raise refusal("params", 'there is no point; send it as params, such as {"params": {"tilt": 1.5}}, or as x')
        return self


class Predict(Input):
    """A request for what to expect at some points."""

    items: Annotated[list[PredictedPlace], Field(max_length=caps.PAGE_ITEMS)]
    study_id: Label = ""


@dataclass(frozen=True, slots=True)
class Prediction:
    """The mean of many readings at a point. `value_low` to `value_high` is a 95% interval for it."""

    params: dict[str, float]
    x: list[float]
    value: float | None
    stderr: float | None
    value_low: float | None
    value_high: float | None
    constraints: dict[str, SideReading]


@dataclass(frozen=True, slots=True)
class Predictions:
    items: list[Prediction]


def predict(study: Study, request: Predict) -> Predictions:
    study.check_identity(request.study_id)
    space = study.definition.space
    if space.free.size > caps.MODELLED_PARAMETERS:
        raise InvalidInputError(
            f"predict models up to {caps.MODELLED_PARAMETERS} parameters, and this study has {space.free.size}; "
            "read the recommendation, or measure the point"
        )
    if lack := study.definition.kind.lacks.get("predict"):
        raise InvalidInputError(lack.mend)
    if not request.items:
        return Predictions([])
    rest = space.listed(space.to_user(recommending.setting(study)))
    points = [_point(space, place, rest, f"items[{index}]") for index, place in enumerate(request.items)]
    question = recommending.question(study, recommending.readings(study))
    found, items = question.forecast(space.from_user(np.array(points, float), question.proposal)), []
    for row, x in enumerate(points):
        value, stderr, low, high = map(finite, study.definition.objective.stated(found.values[row]))
        sides = recommending.side_readings(study, found, row)
        items.append(Prediction(space.named(x), x, value, stderr, low, high, sides))
    return Predictions(items)


def _point(space: Space, place: PredictedPlace, rest: list[float], field: str) -> list[float]:
    if place.x is not None and len(place.x) != len(space.names):
        raise InvalidInputError(
            f"{field}.x: there are {len(place.x)} numbers; send one for each of the {len(space.names)} parameters",
            field=f"{field}.x",
        )
    listed = {} if place.x is None else space.named(place.x)
    if any(listed.get(name, value) != value for name, value in (place.params or {}).items()):
        raise InvalidInputError(f"{field}: params and x differ; send one of them", field=field)
    point = space.located(listed | (place.params or {}), rest, f"{field}.params")
    for index in np.setdiff1d(np.arange(len(point)), space.free).tolist():
        if point[index] != rest[index]:
            raise InvalidInputError(
                f"{field}: {shown(space.names[index])} is held at {rest[index]:g}, so its effect is not modelled; "
                "leave it out, or widen its bounds",
                field=field,
            )
    return point
