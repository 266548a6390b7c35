"""What the evidence shows of a study, and what its user should do next."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from halfstep.dashboard.figures import listed
from halfstep.space.parameters import Parameter
from halfstep.study.replies import recommending
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.replies.views import Summary
from halfstep.study.study import Study

Verdict: TypeAlias = Literal["early", "tracking", "unmoved", "unclear", "unmeasured", "improved", "worse"]
Action: TypeAlias = Literal["go on", "confirm", "widen", "limits", "stop"]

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
    value, (low, high) = (
        definition.objective.loss(best.value),
        sorted(definition.objective.loss(end) for end in (best.value_low, best.value_high)),
    )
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
    """The bound that this value lies on. A switch is always on one, and a circle has none."""
    low, high = parameter.bounds
    if parameter.periodic or high - low <= (1.5 * parameter.grid[1] if parameter.grid else 0):
        return ""
    near = _NEAR_BOUND * min((parameter.scale or 1.0) * (value if parameter.log else 1.0), (high - low) / 10)
    return "low" if value - low <= near else "high" if high - value <= near else ""


def on_bounds(study: Summary) -> list[tuple[Parameter, str]]:
    """Once the study has measured enough to have gone there for a reason."""
    if study.measurements < _FEWEST_TO_WIDEN:
        return []
    pairs = zip(study.parameters, study.recommendation.x, strict=True)
    return [(parameter, side) for parameter, value in pairs if (side := edge(parameter, value))]


def next_step(
    study: Summary,
    verdict: Verdict,
    bounded: list[tuple[Parameter, str]],
    *,
    gaining: bool,
    confirming: bool,
    disputed: bool,
) -> tuple[Action, str]:
    """The first rule that applies."""
    over, best = study.status == "finished", study.recommendation
    if study.reason in ("failures", "diverged"):
        return "go on", "The study has paused itself. Mend what the warning names, then go on."
    if not (study.measurements or over):
        return "go on", "Measure in bench mode, with a worksheet, or from a program."
    if confirming:
        return "go on", "Go on. The search is over, and the last measurements confirm this setting."
    if not best.feasible:
        if over:
            return "limits", "Loosen a limit, or go on to look further for a setting that keeps them all."
        return "go on", "Go on, to find a setting that keeps the limits."
    if disputed:
        return "confirm", "Check the rig and the confirming values, then confirm again. They disagree with the search."
    if bounded:
        names = listed([parameter.name for parameter, _ in bounded], 3)
        lie = "lies" if len(bounded) == 1 else "lie"
        return "widen", f"Widen a bound, if that is safe: {names} {lie} on one, and a better setting may lie beyond it."
    if study.track:
        if over:
            return (
                "go on",
                "The study no longer follows the drift, so this setting will go out of date. Go on to keep it fresh.",
            )
        return "go on", "Go on for as long as the rig is in use. The setting moves with the drift."
    if best.measured and over:
        if verdict == "improved" or study.reason == "target":
            return "stop", "Stop here. The value is confirmed; the report has it all for your notebook."
        return "stop", "Stop here, or go on if you need a better setting than this confirmed one."
    if verdict == "worse":
        return "go on", "Check the rig and the direction, and correct any wrong value, before you go on."
    if study.reason in ("target", "tolerance") or (over and verdict in ("improved", "unmeasured") and not gaining):
        return "confirm", "Confirm it. A few measurements at this very setting check the estimate."
    if gaining and verdict == "improved":
        return "go on", "Go on. The readings " + (
            "were still getting better at the end." if over else "are still getting better."
        )
    if verdict not in ("improved", "unmeasured"):
        return "go on", "Go on. It takes more measurements to tell a better setting from noise."
    if study.budget is None and study.max_iterations is None and not study.compare:
        return "confirm", "Confirm it if it is good enough. The readings have not clearly improved of late."
    return "go on", "Go on to sharpen the answer, or confirm it now if it is good enough."
