"""What a user can do to a study."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from halfstep import caps
from halfstep.objective.goals import Goals, Weight
from halfstep.space.choices import Setting
from halfstep.space.parameters import Parameters, Unit
from halfstep.study.specification.fields import Confirm, Constraints, Forbid, Gains, MethodName, Named
from halfstep.study.specification.specification import Specification, check_names
from halfstep.validation import (
    Count,
    Input,
    Label,
    Natural,
    NoFlag,
    Note,
    NotNegative,
    Number,
    Positive,
    Seconds,
    no_flag,
    refusal,
    shown,
    storable,
)

NO_VALUE = "there is no value; type it, or mark the measurement as failed"


def _plain_number(value: Any) -> Any:
    """An array of one number is that number. An integer too large for a float is an overload like any other."""
    value = no_flag(value.item() if getattr(value, "size", None) == 1 else value)
    return math.inf if isinstance(value, int) and abs(value) >= caps.OVERLOAD else value


def _usable(value: float | None) -> float | None:
    return value if value is not None and abs(value) < caps.OVERLOAD else None


def _side_reading(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_side_reading(item) for item in value]
    if isinstance(value, dict):
        return {storable(str(key)): _side_reading(item) for key, item in value.items()}
    if isinstance(value, str):
        return storable(value)
    if isinstance(value, int | float):
        number = float(value) if isinstance(value, float) else value  # and no subclass
        return number if abs(number) <= caps.LARGEST_NUMBER else None  # JSON has no NaN
    if value is not None:
        raise ValueError(f"a {type(value).__name__} cannot be stored; send a number or text")
    return None


# None stands for a failed measurement: null, NaN, an infinity or an overload code.
Reading = Annotated[float | None, BeforeValidator(_plain_number), AfterValidator(_usable)]
Extras = Annotated[dict[Label, Annotated[Any, AfterValidator(_side_reading)]], Field(max_length=caps.EXTRAS)]

_BY_NAME: TypeAdapter[Any] = TypeAdapter(Annotated[dict[Label, Reading], Field(max_length=caps.EXTRAS)])
_IN_ORDER: TypeAdapter[Any] = TypeAdapter(Annotated[list[Reading], Field(max_length=caps.EXTRAS)])


def _several(given: Any) -> Any:
    """As a dict or a list, if it is one or an array or a Series. Otherwise None."""
    if isinstance(given, Mapping) or all(isinstance(key, str) for key in getattr(given, "keys", lambda: [0])()):
        return dict(given)
    if getattr(given, "ndim", 0):
        return given.reshape(-1).tolist() if hasattr(given, "reshape") else given.tolist()
    return list(given) if isinstance(given, list | tuple) else None


def _values(given: Any, _: object) -> Any:
    """Each form is checked by itself, so that an error names the number that is wrong."""
    if (several := _several(given)) is None:
        raise ValueError(
            f'got {shown(given)}; send a number for each objective, as {{"yield": 81, "cost": 3}} or a list'
        )
    return (_BY_NAME if isinstance(several, dict) else _IN_ORDER).validate_python(several)


Values = Annotated[dict[str, float | None] | list[float | None], WrapValidator(_values)]


class Ask(Input):
    """A request for a point to measure."""

    worker: Label = ""
    lease_seconds: Seconds | None = None
    context: Named | None = None
    hold: Named | None = None
    study_id: Label = ""


class BatchAsk(Ask):
    """A request for up to `count` points."""

    count: Annotated[int, Field(ge=1, le=caps.PAGE_ITEMS), NoFlag] = 2


class Result(Input):
    """The fields that say how a measurement went."""

    value: Reading = None
    values: Values | None = None
    failed: bool = False
    gradient: Annotated[list[Reading], Field(max_length=caps.PARAMETERS)] | None = None
    stderr: NotNegative | None = None
    actual: Named | None = None
    note: Note = ""
    extras: Extras = Field(default_factory=dict)
    study_id: Label = ""

    @model_validator(mode="before")
    @classmethod
    def _take_several(cls, data: Any) -> Any:
        """Other tools take the objectives' numbers as the value."""
        value = data.get("value") if isinstance(data, dict) else None
        if isinstance(value, float) or getattr(value, "size", None) == 1 or not _several(value) or data.get("values"):
            return data
        return {field: one for field, one in data.items() if field != "value"} | {"values": value}

    @property
    def is_failure(self) -> bool:
        """With one objective."""
        no_value = self.value is None and "value" in self.model_fields_set and self.values is None
        return self.failed or no_value or None in (self.gradient or ())

    def _require_outcome(self) -> None:
        if "value" not in self.model_fields_set and not (self.failed or self.values) and self.gradient is None:
            raise refusal("value", "there is no value; send the measurement as value, or failed: true", NO_VALUE)


class Tell(Result):
    """A measurement, or the news that it failed."""

    trial: Natural

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_outcome()
        return self


class Correct(Tell):
    """The right measurement for a trial that was told a wrong one."""

    rewind: bool | None = None
    replace: bool = False  # nothing of the old measurement is kept: no note, extra, objective, stderr or actual


class Place(Input):
    """A point, by name or in the order of the parameters."""

    params: Named | None = None
    x: Annotated[list[Number], Field(max_length=caps.PARAMETERS)] | None = None

    @classmethod
    def _why_not(cls, field: str) -> str:
        return f"{super()._why_not(field)}. A parameter's setting goes inside params"

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.params is None and self.x is None:
            raise refusal("params", "there is no point; send params, or x")
        return self


class Own(Result, Place):
    """A measurement that was made elsewhere."""

    versus: Place | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_outcome()
        return self


class FileTerms(Input):
    """How a file is to be read, and what becomes of its rows that the study has already."""

    # `formats` applies these three, before the rows reach the study.
    columns: Annotated[dict[Label, Label | None], Field(max_length=caps.PARAMETERS)] = Field(default_factory=dict)
    context: Named = Field(default_factory=dict)
    failed_marks: Annotated[list[Label], Field(max_length=caps.EXTRAS)] = Field(default_factory=list)
    repeats: Literal["pass", "new"] = "pass"
    # By default such a row of a table is new, and another value in a worksheet is refused.
    differing: Literal["pass", "new", "correct"] | None = None
    file_name: Label = ""
    study_id: Label = ""


class Add(FileTerms):
    """Measurements that were made elsewhere. They are stored all together or not at all."""

    items: Annotated[list[Own], Field(max_length=caps.ADDED_ROWS)]


class Withdraw(Input):
    """An import that is no longer to count."""

    import_id: Natural
    study_id: Label = ""


class Enqueue(Input):
    """A point to measure next. The parameters that are left out come from the recommendation."""

    params: Named
    count: Annotated[int, Field(ge=1, le=caps.PAGE_ITEMS), NoFlag] = 1
    study_id: Label = ""


class Next(Result, Ask):
    """A tell and an ask. Without a trial, or with −1, only an ask."""

    trial: Annotated[int, Field(ge=-1, le=caps.LARGEST_INTEGER), NoFlag] = -1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.trial >= 0:
            self._require_outcome()
        elif "trial" not in self.model_fields_set and (
            self.value is not None or self.values or self.gradient or self.failed
        ):
            mend = "add trial, or trial: -1 to ask"
            raise refusal("trial", f"a measurement came without its trial and would be lost; {mend}")
        return self

    @property
    def untold(self) -> list[str]:
        """The fields of a measurement that came with no trial. A fixed structure starts with zeros, NaN or blanks."""
        lost = [field for field in Result.model_fields if field != "study_id" and _says_something(getattr(self, field))]
        return ["value", *lost] if {"value", "trial"} & self.model_fields_set == {"value"} else lost


def _says_something(given: Any) -> bool:
    members = given.values() if isinstance(given, dict) else given if isinstance(given, list) else [given]
    return any(members)


class BatchTell(Input):
    """Measurements that are stored all together or not at all."""

    items: Annotated[list[Tell], Field(max_length=caps.PAGE_ITEMS)]
    study_id: Label = ""


class Renew(Input):
    """A request for more time."""

    trial: Natural
    lease_seconds: Seconds | None = None
    study_id: Label = ""


class Release(Input):
    """A trial that its worker will not measure."""

    trial: Natural
    study_id: Label = ""


class Patch(Input):
    """Changes to a study. A null lifts a limit, or takes the gains away. Of a list, name only what changes."""

    budget: Count | None = None
    max_iterations: Count | None = None
    max_seconds: Seconds | None = None
    note: Note | None = None
    status: Literal["running", "paused", "finished"] | None = None
    parameters: Parameters | None = None
    objectives: Goals | None = None
    weights: Annotated[dict[Label, Weight | None], Field(max_length=caps.OBJECTIVES)] | None = None
    match: Number | None = None
    within: Positive | None = None
    method: MethodName | None = None
    gains: Gains | None = None
    confirm: Confirm | None = None
    target: Number | None = None
    tolerance: Positive | None = None
    constraints: Constraints | None = None
    forbid: Forbid | None = None
    context: Annotated[dict[Label, Setting | None], Field(max_length=caps.PARAMETERS)] | None = None
    safe: bool | None = None
    keep_days: Positive | None = None
    unit: Unit | None = None

    @classmethod
    def _why_not(cls, field: str) -> str:
        if field in Specification.model_fields:
            return "it is fixed when a study is created; to change it, create another study that continues this one"
        return super()._why_not(field)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(self.parameters or [])
        return self
