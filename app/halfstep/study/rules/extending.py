"""Letting a study measure more: to search on, or to confirm now. Each is one change, which works or is refused."""

import json
import math
from bisect import bisect_left
from typing import Annotated, Any

from pydantic import Field

from halfstep import caps
from halfstep.errors import ConflictError, InvalidInputError
from halfstep.study.replies import views
from halfstep.study.rules import patching, stopping
from halfstep.study.specification.fields import Confirm
from halfstep.study.specification.requests import Patch
from halfstep.study.study import Study
from halfstep.validation import Count, Input, Label, Natural, NoFlag, Seconds, validate

_TOTALS = {"budget": "more", "max_iterations": "more_iterations", "max_seconds": "more_seconds"}


class Extend(Input):
    """How much more a study may search. A total may stand in place of each `more`, and null lifts it."""

    more: Count | None = None
    more_iterations: Count | None = None
    more_seconds: Seconds | None = None
    budget: Count | None = None
    max_iterations: Count | None = None
    max_seconds: Seconds | None = None
    confirm: Confirm | None = None
    revision: Natural | None = None  # the latest that the caller has seen, so that nothing is added twice
    study_id: Label = ""


class ConfirmNow(Input):
    """How many more measurements of the recommendation to make."""

    count: Annotated[int, Field(ge=1, le=caps.CONFIRM), NoFlag]
    more_seconds: Seconds | None = None
    study_id: Label = ""


def lacks_budget(study: Study) -> bool:
    return study.state.budget is not None and not _can_search(study, study.state.budget)


def lacks_iterations(study: Study) -> bool:
    state = study.state
    return state.max_iterations is not None and state.progress.iterations >= state.max_iterations


def lacks_time(study: Study) -> bool:
    return study.is_out_of_time or stopping.is_time_to_stop(study)


def goal_met(study: Study) -> str:
    """The target or the tolerance, if the search has stopped on it."""
    return study.state.stopped if study.state.stopped in ("target", "tolerance") else ""


def _can_search(study: Study, budget: int) -> bool:
    supposed = study.supposing(budget=budget, max_iterations=None, max_seconds=None, stopped="")
    return stopping.allowance_spent(supposed) != "budget" and not stopping.only_waits(supposed)


def least_budget(study: Study) -> int:
    """With which the search can take a step, and then confirm."""
    state = study.state
    first = state.spent + stopping.trials_out(study) + study.definition.specification.confirm + 1
    budgets = range(first, first + 2 * study.definition.method.n + sum(one.missing for one in state.open.values()))
    return first + bisect_left(budgets, True, key=lambda budget: _can_search(study, budget))


def counted_from(study: Study) -> int:
    """What more measurements come on top of. The end of a budget that was of no use is not carried over."""
    state = study.state
    return state.spent + stopping.trials_out(study) if state.budget is None or lacks_budget(study) else state.budget


def _longer(study: Study, seconds: float) -> float:
    return math.ceil(max(study.state.max_seconds or 0.0, study.seconds)) + seconds


def extend(study: Study, request: Extend) -> views.Summary:
    """Afterwards the search goes on, unless someone has paused it. A target or tolerance that was met is taken away."""
    study.check_identity(request.study_id)
    _check_unchanged(study, request.revision)
    state, change = study.state, _totals(study, request)
    if not (change or state.stopped or study.status == "finished"):
        raise InvalidInputError("more: say how many more to allow", field="more")
    start, was_finished = counted_from(study), study.status == "finished"
    change |= {met: None} if (met := goal_met(study)) else {}
    change |= {} if request.confirm is None else {"confirm": request.confirm}
    patching.patch(study, validate(Patch, change))
    _check_room(study, request, start)
    state.stopped, state.confirmation = "", None
    patching.patch(study, Patch(status="running" if was_finished else None))
    return views.summary(study)


def _totals(study: Study, request: Extend) -> dict[str, Any]:
    state, totals = study.state, request.model_dump(include=request.model_fields_set & {*_TOTALS})
    for total, more in _TOTALS.items():
        if total in totals and getattr(request, more):
            raise InvalidInputError(f"{more}: give either how much more, or a new total, but not both", field=more)
    if request.more:
        totals["budget"] = counted_from(study) + request.more
    if request.more_iterations:
        totals["max_iterations"] = max(state.max_iterations or 0, state.progress.iterations) + request.more_iterations
    if request.more_seconds:
        totals["max_seconds"] = _longer(study, request.more_seconds)
    return totals


def _check_unchanged(study: Study, seen: int | None) -> None:
    since = [] if seen is None else [one for one in study.ledger.storage.revisions() if one.number > seen]
    if any(_TOTALS.keys() & json.loads(one.submitted)["after"].keys() for one in since):
        raise ConflictError(
            "revision: the study's budget or time has just been changed; look at it again before you add more",
            field="revision",
        )


def _check_room(study: Study, request: Extend, start: int) -> None:
    """Of the study as it has been changed. `start` is what `more` was counted from."""
    state, confirm = study.state, study.definition.specification.confirm
    if lacks_budget(study):
        least, kept = least_budget(study), f", since the last {confirm:,} confirm the answer" if confirm else ""
        if request.budget:
            cause = f"{state.spent:,} are spent already; the search needs a total of at least {least:,}{kept}"
            raise InvalidInputError(f"budget: {cause}", field="budget")
        raise InvalidInputError(f"more: the search needs at least {least - start:,} more{kept}", field="more")
    if lacks_iterations(study):
        cause = f"the study has made the {state.progress.iterations:,} iterations that it may; allow some more"
        raise InvalidInputError(f"more_iterations: {cause}", field="more_iterations")
    if lacks_time(study):
        cause = "confirming would take all the time that is left" if not study.is_out_of_time else "the time is up"
        raise InvalidInputError(f"more_seconds: {cause}; allow more", field="more_seconds")
    if stopping.allowance_spent(study) == "explored":
        raise ConflictError(patching.EXPLORED)


def confirm(study: Study, request: ConfirmNow) -> views.Summary:
    """The search ends, and the budget is set to end with these. Trials that are out are paid for, but not awaited."""
    study.check_identity(request.study_id)
    state, out = study.state, 0 if study.status == "finished" else stopping.trials_out(study)
    begun = state.confirmation = study.confirmation
    made = 0 if begun is None else len(begun.slots.trials) - len(begun.slots.free)
    change: dict[str, Any] = {"confirm": made + request.count, "budget": state.spent + out + request.count}
    change |= {"max_seconds": _longer(study, request.more_seconds)} if request.more_seconds else {}
    patching.end_search(study, validate(Patch, change))
    if study.is_out_of_time:
        raise InvalidInputError("more_seconds: the time is up; allow enough to confirm", field="more_seconds")
    if not study.confirming:
        raise ConflictError(
            "the recommendation is not known to keep the limits, and this study hands out only safe settings; "
            "go on searching, or change the limits"
        )
    return views.summary(study)
