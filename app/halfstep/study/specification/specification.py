"""The study specification: what a user may say, and what it means when they are silent."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from halfstep import caps, methods
from halfstep.objective import limits
from halfstep.space import constraints
from halfstep.space.parameters import Parameter, Parameters, Unit
from halfstep.study.specification import kinds
from halfstep.validation import Count, Input, Natural, NoFlag, Note, Number, Positive, Seconds, nearest, refusal, shown

NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,99}"

_HOUR, _WEEK = 3600.0, 7 * 86_400.0


def is_study_name(name: str) -> bool:
    return re.fullmatch(NAME_PATTERN, name) is not None


def _study_name(name: str) -> str:
    if not is_study_name(name):
        raise ValueError(f"{shown(name)} will not do; use 1 to 100 of A-Za-z0-9._-, starting with a letter or digit")
    return name


def _method_name(name: str) -> str:
    if name not in methods.NAMES:
        raise ValueError(f"{shown(name)} is unknown; {nearest(name, methods.NAMES)}")
    return name


def _as_list(texts: object) -> object:
    return [texts] if isinstance(texts, str) else texts


StudyName = Annotated[str, AfterValidator(_study_name), Field(json_schema_extra={"pattern": f"^{NAME_PATTERN}$"})]
MethodName = Annotated[str, AfterValidator(_method_name), Field(json_schema_extra={"enum": list(methods.NAMES)})]
Confirm = Annotated[int, Field(ge=0, le=caps.CONFIRM), NoFlag]
Constraints = Annotated[list[Note], Field(max_length=caps.CONSTRAINTS), BeforeValidator(_as_list)]
Exponent = Annotated[float, Field(ge=0, le=10, allow_inf_nan=False), NoFlag]


class Gains(Input):
    """a_k = a/(k+1+A)^alpha and c_k = c/(k+1)^gamma."""

    a: Positive
    c: Positive
    A: Annotated[float, Field(ge=0, le=caps.LARGEST_INTEGER, allow_inf_nan=False), NoFlag] = 0.0
    alpha: Exponent = 0.602
    gamma: Exponent = 0.101


def check_names(parameters: list[Parameter]) -> None:
    seen: set[str] = set()
    for index, parameter in enumerate(parameters):
        if parameter.name in seen:
            raise refusal(f"parameters[{index}].name", f"{shown(parameter.name)} is repeated; make each unique")
        seen.add(parameter.name)


class Specification(Input):
    """A study, as its user describes it. Only `parameters` is required, unless it `continues` another."""

    name: StudyName | None = None
    parameters: Parameters = Field(default_factory=list)
    direction: Literal["minimize", "maximize"] = "minimize"
    method: MethodName = "spsa1a"
    gains: Gains | None = None
    seed: Natural | None = None
    budget: Count | None = None
    max_iterations: Count | None = None
    target: Number | None = None
    tolerance: Positive | None = None
    confirm: Confirm = 0
    constraints: Constraints = Field(default_factory=list)
    safe: bool = False
    track: bool = False
    keep_days: Positive | None = None
    compare: bool = False
    continues: StudyName | None = None
    lease_seconds: Seconds = _HOUR
    worksheet_lease_seconds: Seconds | None = None
    unit: Unit = ""
    note: Note = ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(self.parameters)
        if self.continues is None:  # otherwise it is checked once the other study has filled its gaps
            self._check_parameters()
            kinds.check(self._deciding)
            if self.budget is not None and self.confirm > self.budget:
                raise refusal("confirm", f"{self.confirm} is more than the budget of {self.budget}; lower it")
            constraints.check(self.parameters, self.constraints, self.method)
            limits.check(self.parameters, self.constraints, self.safe)
        return self

    def _check_parameters(self) -> None:
        if not self.parameters:
            raise refusal("parameters", "this field is required; list at least one parameter")
        for index, parameter in enumerate(self.parameters):
            parameter.check_complete(f"parameters[{index}]")
        if all(parameter.fixed for parameter in self.parameters):
            raise refusal("parameters", "every parameter is fixed; give at least one a low below its high")
        if self.method == "guided" and len(self.parameters) > caps.MODELLED_PARAMETERS:
            raise refusal("parameters", f"guided takes at most {caps.MODELLED_PARAMETERS}; use method spsa1a")

    @property
    def _deciding(self) -> kinds.Fields:
        return kinds.Fields(*(getattr(self, name) for name in kinds.Fields._fields))

    @property
    def kind(self) -> kinds.Kind:
        return kinds.kind_of(self._deciding)

    @property
    def worksheet_lease(self) -> float:
        """A plate takes longer than an hour. A study from 0.1.0 lacks the field, and its hour was the default."""
        return self.worksheet_lease_seconds or (_WEEK if self.lease_seconds == _HOUR else self.lease_seconds)

    def filled(self, name: str, seed: int) -> "Specification":
        """With every default spelt out, so that a later change of a default leaves a stored study alone."""
        worksheet_lease = self.lease_seconds if "lease_seconds" in self.model_fields_set else _WEEK
        return self.model_copy(
            update={
                "worksheet_lease_seconds": self.worksheet_lease_seconds or worksheet_lease,
                "name": self.name or name,
                "seed": seed if self.seed is None else self.seed,
                "parameters": constraints.started(self.parameters, self.constraints, self.gains is None),
            }
        )

    def differs_from(self, submitted: "Specification", *filled: "Specification") -> str:
        """The first field that is neither as it was first submitted nor as one of the others has it, or ''."""
        if self.parameters or submitted.parameters:
            if len(self.parameters) != len(filled[0].parameters):
                return "parameters"
            as_submitted = submitted.parameters or filled[0].parameters
            for index, versions in enumerate(
                zip(self.parameters, as_submitted, *(one.parameters for one in filled), strict=True)
            ):
                if field := _first_difference(*versions):
                    return f"parameters[{index}].{field}"
        return _first_difference(self, submitted, *filled)


def _first_difference(new: Input, *old: Input) -> str:
    fields = (field for field in type(new).model_fields if field != "parameters")
    return next((field for field in fields if all(getattr(new, field) != getattr(one, field) for one in old)), "")
