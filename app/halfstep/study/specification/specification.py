"""The study specification: its fields checked together, and what they mean where the user is silent."""

from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.objective import goals, limits
from halfstep.space import context, starts
from halfstep.space.choices import Choice
from halfstep.space.parameters import Parameter
from halfstep.study.specification import kinds
from halfstep.study.specification.fields import HOUR, WEEK, Fields
from halfstep.validation import Input, refusal, shown

_MOST_SURVEYED = 10  # parameters; with more, slopes find more than points that are far apart


def check_names(parameters: list[Parameter]) -> None:
    seen: set[str] = set()
    for index, parameter in enumerate(parameters):
        if parameter.name in seen:
            raise refusal(f"parameters[{index}].name", f"{shown(parameter.name)} is repeated; make each unique")
        seen.add(parameter.name)


class Specification(Fields):
    """A study, as its user describes it. Only `parameters` is required, unless it `continues` another."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(self.parameters)
        self._check_goals()
        if (self.always_surveys or self.survey) and "method" not in self.model_fields_set:
            self.__dict__["method"] = "guided"  # the model is frozen, and this is only its default
        if self.continues is None:  # otherwise it is checked once the other study has filled its gaps
            self._check_parameters()
            self.goals[0].check()
            kinds.check(self)
            if self.budget is not None and self.confirm > self.budget:
                raise refusal("confirm", f"{self.confirm} is more than the budget of {self.budget}; lower it")
            starts.check(self.parameters, self.constraints, self.forbid, self.method)
            limits.check(self.parameters, self.constraints, self.safe, [one.name for one in self.objectives or ()])
            self._check_context()
        return self

    def _check_context(self) -> None:
        """It is kept as the parameters write their values, however it was typed."""
        try:
            self.__dict__["context"] = self.stated_context(self.context)
        except InvalidInputError as error:
            raise refusal(str(error.facts["field"]), error.detail.partition(": ")[2], error.plain) from None

    def stated_context(self, given: Mapping[str, Choice]) -> dict[str, Choice]:
        values = context.coded(self.parameters, self.constraints, given)
        return {one.name: one.stated(values[one.name]) for one in self.parameters if one.name in values}

    def _check_goals(self) -> None:
        """The study's `direction` and `unit` are those of its first objective, which is its value."""
        if self.target is not None and (self.objectives or self.match is not None):
            mend = "to ask for a level of an objective, give a constraint" if self.objectives else "give within"
            raise refusal("target", f"it is for one value that is wanted high or low; leave it out, or {mend}")
        if self.objectives is None:
            return
        goals.check(self.objectives, {one.name for one in self.parameters})
        first = self.objectives[0]
        for field, own in (("direction", first.direction or "minimize"), ("match", None), ("within", None)):
            if field in self.model_fields_set and getattr(self, field) != own:
                raise refusal(field, "each of the objectives has its own; give it there, and leave it out here")
        if self.unit and first.unit and self.unit != first.unit:
            raise refusal("unit", f"that of {shown(first.name)} is {shown(first.unit)}; leave it out here")
        unit = first.unit or self.unit
        self.__dict__.update(direction=first.direction or "minimize", unit=unit)
        self.__dict__["objectives"] = [first.model_copy(update={"unit": unit}), *self.objectives[1:]]

    def _check_parameters(self) -> None:
        if not self.parameters:
            raise refusal(
                "parameters", "this field is required; list at least one parameter", "name at least one parameter"
            )
        for index, parameter in enumerate(self.parameters):
            parameter.check_complete(f"parameters[{index}]")
        if all(parameter.fixed for parameter in self.parameters):
            raise refusal("parameters", "every parameter is fixed; give at least one a low below its high")
        if all(parameter.fixed or parameter.context for parameter in self.parameters):
            plain = "nothing is left to tune; add a parameter that is tuned, with a low below its high"
            raise refusal(
                "parameters", "nothing is left to tune; add a parameter that is neither context nor fixed", plain
            )
        if self.method == "guided" and len(self.parameters) > caps.MODELLED_PARAMETERS:
            raise refusal("parameters", f"guided takes at most {caps.MODELLED_PARAMETERS}; use method spsa1a")

    @property
    def worksheet_lease(self) -> float:
        """A plate takes longer than an hour. A study from 0.1.0 lacks the field, and its hour was the default."""
        return self.worksheet_lease_seconds or (WEEK if self.lease_seconds == HOUR else self.lease_seconds)

    def filled(self, name: str, seed: int) -> "Specification":
        """With every default spelt out, so that a later change of a default leaves a stored study alone."""
        worksheet_lease = self.lease_seconds if "lease_seconds" in self.model_fields_set else WEEK
        seed = seed if self.seed is None else self.seed
        return self.model_copy(
            update={
                "worksheet_lease_seconds": self.worksheet_lease_seconds or worksheet_lease,
                "name": self.name or name,
                "seed": seed,
                "survey": self._surveys() if self.survey is None and self.method == "guided" else self.survey,
                "parameters": starts.started(self.parameters, self.constraints, self.forbid, self.gains is None, seed),
            }
        )

    def _surveys(self) -> bool:
        """A `start`, a `scale` or a `max_step` says where to look, or that the rig should not leap."""
        free = [one for one in self.parameters if not one.fixed]
        says_where = any((one.start, one.scale, one.max_step) != (None, None, None) for one in free)
        return bool(self.always_surveys) or (len(free) <= _MOST_SURVEYED and not says_where)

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
