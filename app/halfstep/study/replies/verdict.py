"""What the evidence shows of a study: how its answer stands against the start, and which bounds it lies on."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from halfstep.answer.results import Answer
from halfstep.objective.figures import Figure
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
_PRECEDENCE: tuple[Verdict, ...] = ("improved", "unmeasured", "unclear", "worse")  # a trade-off gives something up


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
    objective, unmoved = definition.objective, best.x == study.space.with_values(definition.space.starts).tolist()
    if definition.specification.compare:
        low, high = sorted(objective.loss(end) for end in (best.value_low, best.value_high))
        return Standing("unmoved" if unmoved else "improved" if high < 0 else "worse" if low > 0 else "unclear")
    found = recommending.of_readings(study, recommending.readings(study))
    starts = [one[1] for one in found.forecast.goals]
    if found.judged < _FEWEST_TO_JUDGE or not math.isfinite(starts[0].high - starts[0].low):
        return Standing("early")
    here = recommending.figures(found, recommending.confirmed_goals(study))
    verdicts = set(map(_against, objective.shortfall_figures(here), objective.shortfall_figures(starts)))
    verdict = "unmoved" if unmoved else next(one for one in _PRECEDENCE if one in verdicts)
    return Standing(verdict, objective.value(starts[0].value), starts[0].stderr)


def _against(here: Figure, start: Figure) -> Verdict:
    gain, above, below = start.value - here.value, here.high - here.value, start.value - start.low
    if gain > _CLEAR * math.hypot(above, below):
        return "improved"
    if -gain > _CLEAR * math.hypot(here.value - here.low, start.high - start.value):
        return "worse"
    return "unmeasured" if min(gain, below) > _VAGUE * above else "unclear"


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
