"""What a user may say of a study, field by field."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from halfstep import caps, methods
from halfstep.objective.goals import EXAMPLE, VALUE, Direction, Goal, Goals
from halfstep.space.choices import Combination, Setting
from halfstep.space.parameters import Parameters, Unit
from halfstep.validation import Count, Input, Label, Natural, NoFlag, Note, Number, Positive, Seconds, nearest, shown

NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,99}"

HOUR, WEEK = 3600.0, 7 * 86_400.0

_SEVERAL = f"for several objectives, send their names and directions as objectives, such as {EXAMPLE}"
_MENDS = {
    "directions": _SEVERAL,
    "weights": 'give each objective its own, as in objectives: {"yield": {"direction": "maximize", "weight": 2}, ...}',
    "hold": "send it with an ask. To hold a parameter for the whole study, give it the same low and high",
    "timeout": "for a time allowance, send max_seconds",
}


def is_study_name(name: str) -> bool:
    return re.fullmatch(NAME_PATTERN, name) is not None


def _study_name(name: str) -> str:
    if not is_study_name(name):
        mend = "use 1 to 100 letters, digits (A-Za-z0-9) and . _ - with no space, starting with a letter or digit"
        raise ValueError(f"{shown(name)} will not do; {mend}")
    return name


def _method_name(name: str) -> str:
    if name not in methods.NAMES:
        raise ValueError(f"{shown(name)} is unknown; {nearest(name, methods.NAMES)}")
    return name


def _one_direction(given: object) -> object:
    if isinstance(given, list | tuple) and len(given) == 1:
        return given[0]
    if isinstance(given, list | tuple | Mapping):
        raise ValueError(_SEVERAL)
    return given


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str | Mapping) else given


StudyName = Annotated[str, AfterValidator(_study_name), Field(json_schema_extra={"pattern": f"^{NAME_PATTERN}$"})]
MethodName = Annotated[str, AfterValidator(_method_name), Field(json_schema_extra={"enum": list(methods.NAMES)})]
Confirm = Annotated[int, Field(ge=0, le=caps.CONFIRM), NoFlag]
Constraints = Annotated[list[Note], Field(max_length=caps.CONSTRAINTS), BeforeValidator(_as_list)]
Forbid = Annotated[list[Combination], Field(max_length=caps.FORBIDDEN), BeforeValidator(_as_list)]
Named = Annotated[dict[Label, Setting], Field(max_length=caps.PARAMETERS)]
Exponent = Annotated[float, Field(ge=0, le=10, allow_inf_nan=False), NoFlag]


class Gains(Input):
    """a_k = a/(k+1+A)^alpha and c_k = c/(k+1)^gamma."""

    a: Positive
    c: Positive
    A: Annotated[float, Field(ge=0, le=caps.LARGEST_INTEGER, allow_inf_nan=False), NoFlag] = 0.0
    alpha: Exponent = 0.602
    gamma: Exponent = 0.101


class Fields(Input):
    name: StudyName | None = None
    parameters: Parameters = Field(default_factory=list)
    direction: Annotated[Direction, BeforeValidator(_one_direction)] = "minimize"
    objectives: Goals | None = None
    match: Number | None = None
    within: Positive | None = None
    method: MethodName = "spsa1a"
    survey: bool | None = None
    gains: Gains | None = None
    seed: Natural | None = None
    budget: Count | None = None
    max_iterations: Count | None = None
    max_seconds: Seconds | None = None
    target: Number | None = None
    tolerance: Positive | None = None
    confirm: Confirm = 0
    constraints: Constraints = Field(default_factory=list)
    forbid: Forbid = Field(default_factory=list)
    context: Named = Field(default_factory=dict)
    safe: bool = False
    track: bool = False
    keep_days: Positive | None = None
    compare: bool = False
    continues: StudyName | None = None
    lease_seconds: Seconds = HOUR
    worksheet_lease_seconds: Seconds | None = None
    unit: Unit = ""
    note: Note = ""

    @classmethod
    def _why_not(cls, field: str) -> str:
        return f"unknown field; {_MENDS[field]}" if field in _MENDS else super()._why_not(field)

    @property
    def goals(self) -> tuple[Goal, ...]:
        """Its objectives, or the only one."""
        only: dict[str, Any] = {
            "direction": self.direction,
            "unit": self.unit,
            "match": self.match,
            "within": self.within,
        }
        return tuple(self.objectives or [Goal.model_construct(None, name=VALUE, **only)])

    @property
    def always_surveys(self) -> Literal["objectives", "match", "choices", "context", "per_batch"] | None:
        """The feature that only a survey from start to end can honour."""
        if self.objectives or self.match is not None:
            return "objectives" if self.objectives else "match"
        if any(one.context or one.per_batch for one in self.parameters):
            return "context" if any(one.context for one in self.parameters) else "per_batch"
        return "choices" if self.has_choices else None

    @property
    def has_choices(self) -> bool:
        return any(one.choices for one in self.parameters)
