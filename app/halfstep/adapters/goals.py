"""How a tool's objectives meet the user's own words, such as a weight or a number to match."""

from collections.abc import Mapping
from typing import Any

from halfstep.errors import InvalidInputError
from halfstep.validation import nearest, shown


def wanted(specification: Mapping[str, Any], directions: Mapping[str, str], naming: str) -> dict[str, Any]:
    """The specification with the tool's objectives. `naming` says where the tool takes their names."""
    own = _own_goals(specification.get("objectives"))
    if len(directions) == 1:
        if own:
            raise InvalidInputError("objectives: the tool has only one; leave it out, and give any match by itself")
        (direction,) = directions.values()
        return _directed(specification, direction, "direction")
    for name in own.keys() - directions.keys():
        mend = f"{nearest(str(name), directions)}. The names come from {naming}"
        raise InvalidInputError(f"objectives: the tool has no {shown(name)}; {mend}")
    goals = {name: _directed(own.get(name, {}), one, f"objectives.{name}") for name, one in directions.items()}
    return {**specification, "objectives": goals}


def _own_goals(given: Any) -> dict[str, dict[str, Any]]:
    try:
        by_name = given if isinstance(given, Mapping) else {one["name"]: one for one in given or ()}
        return {name: {"direction": one} if isinstance(one, str) else {**one} for name, one in by_name.items()}
    except (TypeError, KeyError):
        mend = "add other fields by name, like {'cost': {'weight': 2}}"
        raise InvalidInputError(f"objectives: the tool gives their directions; {mend}") from None


def _directed(fields: Mapping[str, Any], direction: str, field: str) -> dict[str, Any]:
    """A tool cannot do without a direction, so a number to match overrules it."""
    if fields.get("match") is not None:
        return dict(fields)
    if fields.get("direction", direction) != direction:
        raise InvalidInputError(f"{field}: the objective is to {direction}; leave out direction")
    return {**fields, "direction": direction}
