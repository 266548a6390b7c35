"""Which method serves which kind of study."""

from typing import TYPE_CHECKING, Any

import numpy as np

from halfstep import methods
from halfstep.methods.base import Gains, Method
from halfstep.methods.comparing import Compared, Comparing, Fishtest
from halfstep.methods.tracking import Tracking
from halfstep.objective.objective import Objective
from halfstep.space.domain import Domain
from halfstep.validation import refusal, shown

if TYPE_CHECKING:
    from halfstep.study.specification.specification import Specification

_SELF_TUNED = ("spsa1a", "spsa")  # in both kinds they are one method
_BY_DIFFERENCE = ("spsa1a", "spsa1a-normalized", "spsa", "rdsa")  # with gains, all they use is y⁺ − y⁻ of one pair
_NOT_WHILE_TRACKING = {
    "target": "a study that tracks goes on after it has reached a value",
    "tolerance": "a study that tracks never settles",
    "confirm": "the optimum would move away while it is confirmed",
}


def check(specification: "Specification") -> None:
    """Refuse a combination that is not served."""
    if specification.track:
        _check_tracking(specification)
    elif specification.keep_days:
        raise refusal("keep_days", "only a study that tracks may forget its trials; add track: true, or leave it out")
    if specification.compare:
        _check_comparing(specification)
    if _has_schedule(specification):
        _check_schedule(specification)


def _check_tracking(specification: "Specification") -> None:
    if specification.compare:
        raise refusal(
            "track",
            "tracking needs each point's own value; leave out track or compare. "
            "To follow a drift by comparisons, use compare with constant gains (alpha and gamma 0)",
        )
    if specification.gains is not None:
        raise refusal(
            "gains",
            "a study that tracks sets its own; leave out gains and method. "
            "For constant gains of your own, leave out track, and set alpha and gamma to 0",
        )
    if specification.method not in _SELF_TUNED:
        raise refusal("method", f"{specification.method} cannot track; leave out method, for the default spsa1a")
    for field, reason in _NOT_WHILE_TRACKING.items():
        if getattr(specification, field) != type(specification).model_fields[field].default:
            raise refusal(field, f"{reason}; leave out {field}. To end it, give it a budget or finish it")


def _check_comparing(specification: "Specification") -> None:
    if specification.method not in (_SELF_TUNED if specification.gains is None else _BY_DIFFERENCE):
        raise refusal(
            "method",
            f"{specification.method} cannot work from comparisons; leave out method and gains, for the default "
            f"spsa1a, or give gains to one of: {', '.join(_BY_DIFFERENCE)}",
        )
    if specification.target is not None and (specification.gains is not None or _has_schedule(specification)):
        raise refusal("target", "with given gains only confirm measures the gain; leave out the target, or the gains")


def _has_schedule(specification: "Specification") -> bool:
    return any(one.c_end or one.r_end for one in specification.parameters)


def _check_schedule(specification: "Specification") -> None:
    """`c_end` and `r_end` ask for the steps of Fishtest and OpenBench."""
    otherwise = "or leave out every c_end and r_end, and the study tunes itself"
    if not specification.compare:
        raise refusal("compare", f"c_end and r_end are gains for comparisons; add compare: true, {otherwise}")
    if specification.gains is not None:
        raise refusal("gains", "c_end and r_end are gains already; leave out either them or gains")
    for index, one in enumerate(specification.parameters):
        for field in () if one.fixed else ("c_end", "r_end"):
            if getattr(one, field) is None:
                raise refusal(f"parameters[{index}].{field}", f"{shown(one.name)} has none; give it one, {otherwise}")
        if one.log and not one.fixed:
            cause = f"the c_end of {shown(one.name)} is in its own unit"
            raise refusal(f"parameters[{index}].log", f"{cause}; leave out log, {otherwise}")
    if specification.budget is None and specification.max_iterations is None:
        raise refusal("budget", f"c_end and r_end hold at the last comparison; give their number, {otherwise}")


def method_for(filled: "Specification", space: Domain, objective: Objective) -> Method[Any]:
    seed = filled.seed
    assert seed is not None
    if filled.gains is not None:
        method = methods.WITH_GAINS[filled.method](space, seed, Gains(**filled.gains.model_dump()))
        return Compared(method) if filled.compare else method
    if _has_schedule(filled):
        free = [(one.c_end, one.r_end, one.scale) for one in filled.parameters if not one.fixed]
        c_end, r_end, scale = np.array(free, float).T
        return Fishtest(space, seed, c_end / scale, r_end, filled.max_iterations)
    if filled.compare:
        return Comparing(space, seed)
    return (Tracking if filled.track else methods.SELF_TUNED[filled.method])(space, seed, objective)
