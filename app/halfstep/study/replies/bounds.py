"""The bounds that a recommendation lies on, and whether the study has been given more room since it searched."""

import json
import math
from typing import Any, Literal

from halfstep.answer.results import Answer
from halfstep.space.parameters import Parameter
from halfstep.space.relations import parse
from halfstep.study.study import Study

_FEWEST_TO_WIDEN = 20  # readings
_NEAR_BOUND = 0.01  # scales


def edge(parameter: Parameter, value: float) -> Literal["", "low", "high"]:
    """The bound that this value lies on. A switch is always on one, and a circle, a choice or a context has none."""
    low, high = parameter.bounds
    is_switch = high - low <= (1.5 * parameter.grid[1] if parameter.grid else 0)
    if parameter.periodic or parameter.choices or parameter.context or is_switch:
        return ""
    near = _NEAR_BOUND * min((parameter.scale or 1.0) * (value if parameter.log else 1.0), (high - low) / 10)
    return "low" if value - low <= near else "high" if high - value <= near else ""


def on_bounds(study: Study, found: Answer) -> list[tuple[Parameter, str]]:
    """Once the study has measured enough to have gone there for a reason."""
    objective = study.definition.objective
    if not found.out_of_reach and (found.judged < _FEWEST_TO_WIDEN or all(one.is_held for one in objective.goals)):
        return []
    x = study.definition.space.to_user(found.x).tolist()
    pairs, existing = zip(study.definition.specification.parameters, x, strict=True), study.definition.space.params(x)
    return [
        (parameter, side)
        for parameter, value in pairs
        if parameter.name in existing and (side := edge(parameter, value))
    ]


def has_new_room(study: Study) -> bool:
    """Whether a bound was widened, a choice added or a limit loosened after the last trial went out."""
    state = study.state
    if state.specification == 0 or not state.next_trial:
        return False
    revisions = (*study.ledger.storage.revisions(), *study.ledger.changes.revisions)
    return any(_widens(**json.loads(one.submitted)) for one in revisions if one.next_trial == state.next_trial)


def _widens(before: dict[str, Any], after: dict[str, Any]) -> bool:
    def has_lost(was: dict[str, Any], now: dict[str, Any], field: str) -> bool:
        return any(one not in (now.get(field) or ()) for one in was.get(field) or ())

    def span(one: dict[str, Any]) -> tuple[float, float]:
        low, high = one.get("low"), one.get("high")
        return -math.inf if low is None else low, math.inf if high is None else high

    pairs = zip(before.get("parameters", ()), after.get("parameters", ()), strict=True)
    is_wider = any(
        span(now)[0] < span(was)[0] or span(now)[1] > span(was)[1] or has_lost(now, was, "choices")
        for was, now in pairs
    )
    old, new = ([one for text in side.get("constraints", ()) for one in parse(text)] for side in (before, after))
    is_looser = not all(any(now.terms == was.terms and now.limit <= was.limit for now in new) for was in old)
    return is_wider or is_looser or has_lost(before, after, "forbid")
