"""The study specification: what a user may say, and what it means when they are silent."""

import math
import re
import unicodedata
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from halfstep import limits, methods
from halfstep.study.validation import (
    Count,
    Input,
    Label,
    Natural,
    NoFlag,
    Note,
    Number,
    Positive,
    Seconds,
    nearest,
    refusal,
    shown,
)

NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,99}"


def is_study_name(name: str) -> bool:
    return re.fullmatch(NAME_PATTERN, name) is not None


def _study_name(name: str) -> str:
    if not is_study_name(name):
        raise ValueError(f"{shown(name)} will not do; use 1 to 100 of A-Za-z0-9._-, starting with a letter or digit")
    return name


def _parameter_name(name: str) -> str:
    if not name.strip() or any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in name):
        raise ValueError(f"{shown(name)} will not do; use printable text that is not blank")
    return name


def _method_name(name: str) -> str:
    if name not in methods.NAMES:
        raise ValueError(f"{shown(name)} is unknown; {nearest(name, methods.NAMES)}")
    return name


StudyName = Annotated[str, AfterValidator(_study_name), Field(json_schema_extra={"pattern": f"^{NAME_PATTERN}$"})]
MethodName = Annotated[str, AfterValidator(_method_name), Field(json_schema_extra={"enum": list(methods.NAMES)})]
Exponent = Annotated[float, Field(ge=0, le=10, allow_inf_nan=False), NoFlag]


class Gains(Input):
    """a_k = a/(k+1+A)^alpha and c_k = c/(k+1)^gamma."""

    a: Positive
    c: Positive
    A: Annotated[float, Field(ge=0, le=limits.LARGEST_INTEGER, allow_inf_nan=False), NoFlag] = 0.0
    alpha: Exponent = 0.602
    gamma: Exponent = 0.101


class Parameter(Input):
    """One thing to tune."""

    name: Annotated[Label, AfterValidator(_parameter_name)]
    start: Number | None = None
    low: Number | None = None
    high: Number | None = None
    log: bool = False
    integer: bool = False
    scale: Positive | None = None
    max_step: Positive | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """Where points may lie: infinite where no bound is given, and whole for an integer."""
        low = -math.inf if self.low is None else math.ceil(self.low) if self.integer else self.low
        high = math.inf if self.high is None else math.floor(self.high) if self.integer else self.high
        return max(low, 1) if self.log and self.integer else low, high

    @property
    def fixed(self) -> bool:
        low, high = self.bounds
        return low == high

    @model_validator(mode="after")
    def _check(self) -> Self:
        who = shown(self.name)
        if self.low is not None and self.high is not None and self.low > self.high:
            raise refusal("low", f"low {self.low} of {who} is above high {self.high}; swap them")
        if self.start is None and (self.low is None or self.high is None):
            raise refusal("start", f"{who} has no start; give one, or both low and high")
        for field, number in (("low", self.low), ("high", self.high), ("start", self.start)):
            if self.log and number is not None and number <= 0:
                raise refusal(field, f"{who} is searched on a log scale; make {field} positive, or leave out log")
            if self.integer and number is not None and abs(number) > limits.LARGEST_INTEGER:
                raise refusal(field, f"{who} is an integer; keep {field} within ±{limits.LARGEST_INTEGER}")
        low, high = self.bounds
        if low > high:
            raise refusal("integer", f"no whole number lies between low and high of {who}; widen them")
        if self.integer and self.start is not None and not self.start.is_integer():
            raise refusal("start", f"{who} is an integer; give it a whole start")
        if self.start is not None and not low <= self.start <= high:
            raise refusal("start", f"{self.start} is outside the bounds of {who}; choose one from {low} to {high}")
        if self.integer and self.max_step is not None and self.max_step < 1:
            raise refusal("max_step", f"the integer {who} could never move; make max_step at least 1")
        return self

    def filled(self, self_tuned: bool) -> "Parameter":
        start = self._middle() if self.start is None else self.start
        scale = self.scale or (self._natural_scale(start) if self_tuned else 1.0)
        return self.model_copy(update={"start": start, "scale": scale})

    def _middle(self) -> float:
        low, high = self.bounds
        middle = math.sqrt(low) * math.sqrt(high) if self.log else (low + high) / 2
        return float(min(max(round(middle) if self.integer else middle, low), high))

    def _natural_scale(self, start: float) -> float:
        """A tenth of the range. Without one, whatever else tells the parameter's unit."""
        least = 0.5 if self.integer and not self.log else 0.0  # a pair spans at least one whole number
        if self.low is not None and self.high is not None:
            span = math.log(self.high) - math.log(self.low) if self.log else self.high - self.low
            return max(span / 10, least) or 1.0
        if self.log:
            return 0.5
        reach = max([abs(start), *(abs(start - bound) for bound in (self.low, self.high) if bound is not None)])
        return max(reach / 4 or self.max_step or 0.5, 2 * least)


class Specification(Input):
    """A study, as its user describes it. Only `parameters` is required."""

    name: StudyName | None = None
    parameters: Annotated[list[Parameter], Field(min_length=1, max_length=limits.PARAMETERS)]
    direction: Literal["minimize", "maximize"] = "minimize"
    method: MethodName = "spsa1a"
    gains: Gains | None = None
    seed: Natural | None = None
    budget: Count | None = None
    max_iterations: Count | None = None
    target: Number | None = None
    tolerance: Positive | None = None
    confirm: Annotated[int, Field(ge=0, le=limits.CONFIRM), NoFlag] = 0
    lease_seconds: Seconds = 3600.0
    note: Note = ""

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        seen: set[str] = set()
        for index, parameter in enumerate(self.parameters):
            if parameter.name in seen:
                raise refusal(f"parameters[{index}].name", f"{shown(parameter.name)} is repeated; make each unique")
            seen.add(parameter.name)
        if all(parameter.fixed for parameter in self.parameters):
            raise refusal("parameters", "every parameter is fixed; give at least one a low below its high")
        if self.method == "guided" and len(self.parameters) > limits.GUIDED_PARAMETERS:
            raise refusal("parameters", f"guided takes at most {limits.GUIDED_PARAMETERS}; use method spsa1a")
        return self

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.gains is None and self.method not in methods.SELF_TUNED:
            others = ", ".join(methods.SELF_TUNED)
            raise refusal("gains", f"{self.method} needs gains with a and c; give them, or use one of: {others}")
        if self.gains is not None and self.method not in methods.WITH_GAINS:
            raise refusal("gains", f"{self.method} tunes itself; leave out gains")
        if self.budget is not None and self.confirm > self.budget:
            raise refusal("confirm", f"{self.confirm} is more than the budget of {self.budget}; lower it")
        return self

    def filled(self, name: str, seed: int) -> "Specification":
        """With every default spelt out, so that a later change of a default leaves a stored study alone."""
        return self.model_copy(
            update={
                "name": self.name or name,
                "seed": seed if self.seed is None else self.seed,
                "parameters": [parameter.filled(self.gains is None) for parameter in self.parameters],
            }
        )

    def differs_from(self, submitted: "Specification", filled: "Specification") -> str:
        """The first field that is neither as it was first submitted nor as it was filled in, or ''."""
        if len(self.parameters) != len(filled.parameters):
            return "parameters"
        for index, versions in enumerate(zip(self.parameters, submitted.parameters, filled.parameters, strict=True)):
            if field := _first_difference(*versions):
                return f"parameters[{index}].{field}"
        return _first_difference(self, submitted, filled)


def _first_difference(new: Input, *old: Input) -> str:
    fields = (field for field in type(new).model_fields if field != "parameters")
    return next((field for field in fields if all(getattr(new, field) != getattr(one, field) for one in old)), "")
