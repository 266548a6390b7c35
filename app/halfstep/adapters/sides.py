"""A tool's constraints as side readings: what the study calls them, and what one without a bound says."""

import math
import zlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from halfstep import caps
from halfstep.objective.goals import VALUE
from halfstep.space.relations import parse
from halfstep.space.spelling import mistyped
from halfstep.study.ledger.records import CAUSE, INFEASIBLE

_ROOM = 24  # characters, for a checksum and a kind


def side_name(name: str, taken: Collection[str]) -> str:
    """Of a constraint that is a reading of its own. It must not pass for what is `taken`, or for a slip for that."""
    is_alike = name in (VALUE, *taken) or mistyped(name, taken) is not None
    return label(name, " (constraint)" if is_alike else "")


def label(name: str, kind: str = "") -> str:
    """A tool takes any text as a name. One that a study does not is cut down, and told apart by a checksum."""
    if name.strip() and name.isprintable() and len(name + kind) <= caps.LABEL_CHARACTERS:
        return name + kind
    short = "".join(filter(str.isprintable, name))[: caps.LABEL_CHARACTERS - _ROOM].strip()
    return f"{short} #{checksum(name)}{kind}".lstrip()


def checksum(thing: object) -> str:
    return f"{zlib.crc32(repr(thing).encode()):08x}"


def in_backticks(name: str) -> str:
    return f"`{name.replace('`', '``')}`"


def bounded(reading: Mapping[str, Any], constraints: Iterable[str]) -> dict[str, Any]:
    """A tell's keywords. To a tool an infinite reading breaks or keeps its limit, and to a study it is missing.

    No model can say how far away the limit is, so the setting fails, and the search keeps clear as of any failure.
    """
    extras = reading.get("extras", {})
    endless = {name: one for name, one in extras.items() if isinstance(one, float) and abs(one) >= caps.OVERLOAD}
    limits = [one.terms[0] for text in constraints for one in parse(text) if len(one.terms) == 1] if endless else []
    if not (limited := [(name, factor) for name, factor in limits if name in endless]):
        return dict(reading)
    for name, factor in limited:
        if (factor > 0) == (endless[name] > 0):
            cause = f"{name} is {endless[name]:g}, beside the result {', '.join(map(str, reading['values']))}"
            note = ": ".join(filter(None, [reading.get("note"), cause]))
            return {"failed": True, "note": note, "extras": extras | {CAUSE: INFEASIBLE}}
    return {**reading, "extras": extras | {name: math.copysign(caps.FAR, endless[name]) for name, _ in limited}}
