"""What a study's user should do next."""

from typing import Literal, TypeAlias

from halfstep.space.choices import identity
from halfstep.space.parameters import Parameter
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.replies.verdict import Verdict
from halfstep.study.replies.views import Summary
from halfstep.validation import joined

Action: TypeAlias = Literal["go on", "confirm", "widen", "limits", "stop"]

_DOUBTFUL = 0.25  # the chance that the recommended choice is the best
_SURE = 0.95  # and that a set value is met


def _undecided(best: Recommendation) -> list[str]:
    return [
        name
        for name, results in (best.choices or {}).items()
        for one in results.values()
        if name in best.params and identity(one.choice) == identity(best.params[name]) and one.probability < _DOUBTFUL
    ]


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
    if best.out_of_reach and not bounded:
        return "stop", "Check the set value and its unit, or change the rig. No setting is expected to reach it."
    if bounded:
        names = joined([parameter.name for parameter, _ in bounded], 3)
        lie = "lies" if len(bounded) == 1 else "lie"
        return "widen", f"Widen a bound, if that is safe: {names} {lie} on one, and a better setting may lie beyond it."
    if study.track:
        if over:
            stale = "The study no longer follows the drift, so this setting will go out of date."
            return "go on", f"{stale} Go on to keep it fresh."
        return "go on", "Go on for as long as the rig is in use. The setting moves with the drift."
    if study.match is not None and (best.probability_within or 0.0) >= _SURE:
        if best.measured:
            return "stop", "Stop here. The setting is confirmed to be within the tolerance."
        return "confirm", "Confirm it. It is expected to be within the tolerance, and a few measurements check that."
    if best.measured and over:
        if verdict == "improved" or study.reason in ("target", "explored"):
            return "stop", "Stop here. The value is confirmed; the report has it all for your notebook."
        return "stop", "Stop here, or go on if you need a better setting than this confirmed one."
    if study.reason == "explored":
        kind = " compromise" if study.objectives else ""
        return "stop", f"Stop here, or add choices. Every setting has been tried, and this is the best{kind}."
    if verdict == "worse":
        return "go on", "Check the rig and the direction, and correct any wrong value, before you go on."
    if study.reason != "target" and (undecided := _undecided(best)):
        return (
            "go on",
            f"Go on for the very best. Another choice of {joined(undecided, 3)} is likely to be better.",
        )
    if study.reason in ("target", "tolerance") or (over and verdict in ("improved", "unmeasured") and not gaining):
        return "confirm", "Confirm it. A few measurements at this very setting check the estimate."
    if gaining and verdict == "improved":
        return "go on", "Go on. The readings " + (
            "were still getting better at the end." if over else "are still getting better."
        )
    if verdict not in ("improved", "unmeasured"):
        return "go on", "Go on. It takes more measurements to tell a better setting from noise."
    if study.budget is None and study.max_iterations is None and not (study.compare or study.objectives):
        return "confirm", "Confirm it if it is good enough. The readings have not clearly improved of late."
    return "go on", "Go on to sharpen the answer, or confirm it now if it is good enough."
