"""What the evidence shows of a study: how its answer stands against the start, and which bounds it lies on."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from halfstep.answer.results import Answer
from halfstep.space.parameters import Parameter
from halfstep.study.replies import recommending
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.study import Study

Verdict: TypeAlias = Literal["early", "tracking", "unmoved", "unclear", "unmeasured", "improved", "worse"]

_FEWEST_TO_JUDGE = 10  # readings
_FEWEST_TO_WIDEN = 20
_CLEAR = 1.5  # times a 95% interval, or 3 standard errors: people look again and again, and the search picks its luck
_VAGUE = 3  # times as uncertain as the recommendation is a start that was hardly measured
_NEAR_BOUND = 0.01  # scales


@dataclass(frozen=True, slots=True)
class Standing:
    """The recommendation against the start, whose value is given if it is known."""

    verdict: Verdict
    start: float | None = None
    start_stderr: float | None = None


def standing(study: Study, best: Recommendation) -> Standing:
    definition = study.definition
    if definition.specification.track:
        return Standing("tracking")
    if best.value is None or best.value_low is None or best.value_high is None:
        return Standing("early")
    value = definition.objective.loss(best.value)
    low, high = sorted(definition.objective.loss(end) for end in (best.value_low, best.value_high))
    unmoved = best.x == definition.space.starts.tolist()
    if definition.specification.compare:
        return Standing("unmoved" if unmoved else "improved" if high < 0 else "worse" if low > 0 else "unclear")
    found = recommending.of_readings(study, recommending.readings(study))
    values = found.values
    start, start_low, start_high = (float(column[1]) for column in (values.value, values.low, values.high))
    if found.judged < _FEWEST_TO_JUDGE or not math.isfinite(start_high - start_low):
        return Standing("early")
    verdict: Verdict = "unclear"
    if unmoved:
        verdict = "unmoved"
    elif start - value > _CLEAR * math.hypot(high - value, start - start_low):
        verdict = "improved"
    elif value - start > _CLEAR * math.hypot(value - low, start_high - start):
        verdict = "worse"
    elif start - value > _VAGUE * (high - value) and start - start_low > _VAGUE * (high - value):
        verdict = "unmeasured"
    return Standing(verdict, definition.objective.value(start), float(values.stderr[1]))


def edge(parameter: Parameter, value: float) -> Literal["", "low", "high"]:
    """The bound that this value lies on. A switch is always on one, and a circle or a choice has none."""
    low, high = parameter.bounds
    if parameter.periodic or parameter.choices or high - low <= (1.5 * parameter.grid[1] if parameter.grid else 0):
        return ""
    near = _NEAR_BOUND * min((parameter.scale or 1.0) * (value if parameter.log else 1.0), (high - low) / 10)
    return "low" if value - low <= near else "high" if high - value <= near else ""


def on_bounds(study: Study, found: Answer) -> list[tuple[Parameter, str]]:
    """Once the study has measured enough to have gone there for a reason."""
    if found.judged < _FEWEST_TO_WIDEN:
        return []
    x = study.definition.space.to_user(found.x).tolist()
    pairs, existing = zip(study.definition.specification.parameters, x, strict=True), study.definition.space.params(x)
    return [
        (parameter, side)
        for parameter, value in pairs
        if parameter.name in existing and (side := edge(parameter, value))
    ]
