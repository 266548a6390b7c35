"""What a study wants of each objective, and what a reply says of it. A study's only objective is called value."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

from halfstep_client._common.digits import estimate, number
from halfstep_client._common.fields import field_of

VALUE = "value"
_Z95 = 1.96


@dataclass(frozen=True)
class Goal:
    name: str = VALUE
    direction: str = ""
    unit: str = ""
    weight: float | None = None
    match: float | None = None
    within: float | None = None

    @property
    def aim(self) -> str:
        """Such as "maximize", or "match 5 within 0.1"."""
        if self.match is None:
            return self.direction
        return f"match {number(self.match, 10)}" + (f" within {number(self.within, 10)}" if self.within else "")

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def at(self, reply: Any, end: str = "") -> Any:
        """In a trial, a prediction, a recommendation or a point of the front. `end` is "_low" or "_high"."""
        if (values := getattr(reply, f"values{end}", None)) is not None:
            return values.get(self.name)
        return getattr(reply, f"value{end}", None) if self.name == VALUE else None

    def column(self, replies: Iterable[Any], end: str = "") -> list[float]:
        """NaN where it is not known."""
        return [math.nan if (value := self.at(one, end)) is None else value for one in replies]

    def stderr(self, reply: Any) -> float | None:
        """A reply states that of its first objective. The others follow from their intervals."""
        if hasattr(reply, "stderr") and self.name == next(iter(field_of(reply, "values", [VALUE]))):
            return reply.stderr  # type: ignore[no-any-return]
        low, high = self.at(reply, "_low"), self.at(reply, "_high")
        return None if low is None or high is None else (high - low) / (2 * _Z95)

    def estimate(self, reply: Any) -> str:
        return estimate(self.at(reply), self.stderr(reply), self.unit)


def goals_of(study: Any) -> list[Goal]:
    def goal(given: Any) -> Goal:
        return Goal(*(field_of(given, one.name, one.default) for one in fields(Goal)))

    return [goal(one) for one in field_of(study, "objectives", ())] or [replace(goal(study), name=VALUE)]


def goals_in(reply: Any) -> list[Goal]:
    """Without its study, a reply has only their names."""
    return [Goal(name) for name in field_of(reply, "values", [VALUE])]


def objective_names(study: Any) -> list[str]:
    """Empty in a study with one objective."""
    return [field_of(one, "name") for one in field_of(study, "objectives", ())]
