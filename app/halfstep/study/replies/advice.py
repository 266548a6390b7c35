"""What a study's user should do next."""

from typing import Literal, TypeAlias

from halfstep.space.choices import identity
from halfstep.study.replies.bounds import has_new_room
from halfstep.study.replies.findings import Findings
from halfstep.study.replies.recommending import Recommendation
from halfstep.validation import joined

Action: TypeAlias = Literal["go on", "check", "confirm", "widen", "limits", "stop"]
Step: TypeAlias = tuple[Action, str]

_DOUBTFUL = 0.25  # the chance that the recommended choice is the best
_SURE = 0.95  # and that a set value is met
_ENOUGH_TO_CONFIRM = 24  # comparisons by a person


def next_step(found: Findings, attention: str) -> Step:
    """The first rule that applies."""
    return _for_the_rig(found, attention) or _for_the_problem(found) or _for_the_answer(found)


def _for_the_rig(found: Findings, attention: str) -> Step | None:
    study = found.study
    if study.reason in ("failures", "diverged"):
        return "go on", "The study has paused itself. Mend what the warning names, then go on."
    if attention:
        return "check", f"Check the rig: {attention}."
    if not (study.state.spent or study.status == "finished"):
        return "go on", "Measure in bench mode, with a worksheet, or from a program."
    if study.confirming:
        return "go on", "Go on. The search is over, and the measurements that are left check this setting."
    return None


def _for_the_problem(found: Findings) -> Step | None:
    """Where it is stated, and not how well it is solved, that stands in the way."""
    study, best = found.study, found.best
    if not study.definition.specification.track and study.reason != "explored" and has_new_room(study):
        return "go on", "Go on. The study has been given more room, and has not looked there yet."
    if not best.feasible:
        if study.status == "finished":
            return "limits", "Loosen a limit, or go on to look further for a setting that keeps them all."
        return "go on", "Go on, to find a setting that keeps the limits."
    if found.disputed:
        return "confirm", "Check the rig and the confirming values, then confirm again. They disagree with the search."
    if found.bounded:
        names = joined([parameter.name for parameter, _ in found.bounded], 3)
        lie = "lies" if len(found.bounded) == 1 else "lie"
        return "widen", f"Widen a bound, if that is safe: {names} {lie} on one, and a better setting may lie beyond it."
    if best.out_of_reach:
        return "stop", "Check the set value and its unit, or change the rig. No setting is expected to reach it."
    return None


def _for_the_answer(found: Findings) -> Step:
    study, best, standing = found.study, found.best, found.standing
    specification, over, reason = study.specification, study.status == "finished", study.reason
    is_better = standing in ("improved", "unmeasured", "allowed")
    if specification.track:
        if over:
            stale = "The study no longer follows the drift, so this setting will go out of date."
            return "go on", f"{stale} Go on to keep it fresh."
        return "go on", "Go on for as long as the rig is in use. The setting moves with the drift."
    if specification.match is not None and (best.probability_within or 0.0) >= _SURE:
        if best.measured:
            return "stop", "Stop here. The setting is confirmed to be within the tolerance."
        return "confirm", "Confirm it. It is expected to be within the tolerance, and a few measurements check that."
    if best.measured and over:
        if found.overtaken and reason != "explored":
            return "go on", "Go on, or stop if this confirmed setting will do. Another is now expected to be better."
        if standing in ("improved", "allowed") or reason in ("target", "explored"):
            return "stop", "Stop here. The value is confirmed; the report has it all for your notebook."
        return "stop", "Stop here, or go on if you need a better setting than this confirmed one."
    if reason == "explored":
        kind = " compromise" if specification.objectives else ""
        return "stop", f"Stop here, or add choices. Every setting has been tried, and this is the best{kind}."
    if standing == "worse":
        return "go on", "Check the rig and the direction, and correct any wrong value, before you go on."
    tally, is_late = found.tally, over or study.state.spent >= _ENOUGH_TO_CONFIRM
    if tally and is_late and standing in ("early", "unclear") and tally.won >= tally.lost:
        return "confirm", "Confirm it. A few comparisons with the start show whether you really prefer it."
    if reason != "target" and (undecided := _undecided(best)):
        return "go on", f"Go on for the very best. Another choice of {joined(undecided, 3)} is likely to be better."
    if reason in ("target", "tolerance") or (over and is_better and not found.gaining):
        return "confirm", "Confirm it. A few measurements at this very setting check the estimate."
    if found.gaining and standing == "improved":
        trend = "were still getting better at the end" if over else "are still getting better"
        return "go on", f"Go on. The readings {trend}."
    if not is_better:
        return "go on", "Go on. It takes more measurements to tell a better setting from noise."
    is_open_ended = specification.budget is None and specification.max_iterations is None
    if is_open_ended and not (specification.compare or specification.objectives or best.context):
        return "confirm", "Confirm it if it is good enough. The readings have not clearly improved of late."
    return "go on", "Go on to sharpen the answer, or confirm it now if it is good enough."


def _undecided(best: Recommendation) -> list[str]:
    return [
        name
        for name, results in (best.choices or {}).items()
        for one in results.values()
        if name in best.params and identity(one.choice) == identity(best.params[name]) and one.probability < _DOUBTFUL
    ]
