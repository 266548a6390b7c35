"""Several objectives on the command line: how they are stated and told."""

import re
from collections.abc import Sequence
from typing import Any

from halfstep.cli.assignments import assignments
from halfstep_client import InvalidInputError

FIELDS = ("weight", "unit", "match", "within")  # of an objective, that are written NAME.FIELD=VALUE


def stated(words: Sequence[str]) -> dict[str, dict[str, str]]:
    """From such as yield=maximize, pH=7 for a set value, and pH.within=0.1."""
    if bare := [word for word in words if "=" not in word]:
        raise InvalidInputError(
            f"--objective {bare[0]!r} needs a name and a direction; "
            "write it like --objective yield=maximize --objective cost=minimize"
        )
    goals: dict[str, dict[str, str]] = {}
    for target, text in assignments(words).items():
        name, _, field = target.rpartition(".")
        if not (name and field in FIELDS):
            name, field = target, "match" if re.search("[0-9]", text) else "direction"
        goals.setdefault(name, {})[field] = text
    return goals


def told(words: Sequence[str]) -> dict[str, Any]:
    """The keywords of a tell, from one number, from one for each objective, or from NAME=NUMBER."""
    if any("=" in word for word in words):
        return {"values": assignments(words)}
    if len(words) > 1:
        return {"values": [word.removesuffix(",") for word in words]}
    return {"value": words[0]} if words else {}
