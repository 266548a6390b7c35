"""One of a study's objectives, as its user states it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BeforeValidator, Field

from halfstep import caps
from halfstep.arrays import Vector
from halfstep.space.parameters import Name, Unit
from halfstep.validation import Input, Number, Positive, refusal, shown

N = TypeVar("N", float, Vector)

Direction: TypeAlias = Literal["minimize", "maximize"]
Weight = Annotated[Number, Field(ge=0)]

VALUE = "value"  # the name of a study's only objective, and another for the first of several
EXAMPLE = '{"yield": "maximize", "cost": "minimize"}'


class Goal(Input):
    """A reading that is wanted high or low, by `direction`, or at the number `match`."""

    name: Name
    direction: Direction | None = None
    unit: Unit = ""
    weight: Weight | None = None
    match: Number | None = None
    within: Positive | None = None

    @property
    def sign(self) -> float:
        """That makes a loss of a reading. One that is to match stays as it is, since a miss has two sides."""
        return -1.0 if self.direction == "maximize" else 1.0

    @property
    def is_held(self) -> bool:
        """Whether it is met first, and not traded against the others."""
        return self.match is not None and self.weight is None

    def shortfall(self, value: N) -> N:
        """Of a reading: less is better."""
        return self.sign * value if self.match is None else abs(value - self.match)

    def check(self, prefix: str = "") -> None:
        """For a validator: it raises a refusal."""
        if self.match is not None and self.direction == "maximize":
            raise refusal(f"{prefix}match", "it takes the place of direction; leave out one of them")
        if self.match is None and self.within is not None:
            plain = "this goes with a set value; give one, or leave this empty"
            raise refusal(f"{prefix}within", "it is the tolerance of match; give match too, or leave it out", plain)
        if self.match is None and self.direction is None:
            mend = "give it maximize or minimize, or a number to match"
            raise refusal(f"{prefix}direction", f"{shown(self.name)} has none; {mend}")


def _long_form(goals: Any) -> Any:
    if isinstance(goals, Mapping):
        return [_named(name, given) for name, given in goals.items()]
    if isinstance(goals, str | int) or (isinstance(goals, list | tuple) and any(isinstance(one, str) for one in goals)):
        raise ValueError(f"each needs a name and a direction; send them as {EXAMPLE}")
    return goals


def _named(name: Any, given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping) and given.get("name", name) == name:
        return {**given, "name": name}
    if not isinstance(given, str):
        mend = 'give it "maximize" or "minimize", or an object such as {"match": 5}'
        raise ValueError(f"{shown(name)} has {shown(given)}; {mend}")
    return {"name": name, "direction": given}


Goals = Annotated[list[Goal], Field(max_length=caps.OBJECTIVES), BeforeValidator(_long_form)]


def check(goals: Sequence[Goal], parameters: Collection[str]) -> None:
    """For a validator: it raises a refusal."""
    if len(goals) < 2:
        plain = f"name 2 to {caps.OBJECTIVES} objectives, or ask for one value that is higher, lower or at a set value"
        raise refusal(
            "objectives", f"list 2 to {caps.OBJECTIVES}; for one, give the study its direction or match", plain
        )
    for index, goal in enumerate(goals):
        field, name = f"objectives[{index}].", shown(goal.name)
        goal.check(field)
        if any(goal.name == other.name for other in goals[:index]):
            raise refusal(f"{field}name", f"{name} is repeated; make each unique")
        if goal.name in parameters:
            raise refusal(f"{field}name", f"{name} is a parameter; give the reading a name of its own")
        if index and goal.name == VALUE:
            raise refusal(f"{field}name", f"{name} always means the first objective; put it first, or rename it")
    if all(goal.weight == 0 for goal in goals):
        raise refusal("objectives", "every weight is 0; give at least one a weight above 0")
