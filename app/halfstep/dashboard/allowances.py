"""What a study has left of its budget and its time, and what it takes to measure more. Nothing is stored."""

import math
import re
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.responses import JSONResponse

from halfstep import caps
from halfstep.api import inputs
from halfstep.dashboard import figures
from halfstep.dashboard.figures import counted
from halfstep.dashboard.rendering import HEADERS
from halfstep.dashboard.serving import page
from halfstep.errors import InvalidInputError
from halfstep.formats.numbers import read_number, tidy
from halfstep.service import Service
from halfstep.study.rules import extending, stopping
from halfstep.study.state.state import Lease
from halfstep.study.study import Study
from halfstep.validation import Count, Input, Label, joined, shown, validate

_UNITS = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86_400, "weeks?": 604_800}
_PART = re.compile(r"([0-9.,]++(?:e[+-]?[0-9]++)?) *+([a-z]++)[., ]*+(?:and )?")
_FEWEST_MORE = 10  # measurements that are proposed for a search
_CONFIRMING = {False: (3, 5), True: (6, 40)}  # the fewest and the most that are proposed, by whether a study compares

router = APIRouter()


class _Wish(Input):
    count: Count = 1
    study_id: Label = ""


@dataclass(frozen=True, slots=True)
class Room:
    """What stands in the way of some measurements of the user's own."""

    budget: int | None  # that they need, if today's is too small
    lacks_time: bool
    seconds: float  # the allowance that more time comes on top of
    is_ended: bool  # someone has finished the study
    is_paused: bool


def room_for(study: Study, count: int) -> Room:
    state, confirm, budget = study.state, study.definition.specification.confirm, None
    wanted = count + sum(len(one.free) for one in state.enqueued.values())
    if wanted > study.own_room:
        budget = state.spent + len(state.leases) + wanted + study.set_aside
        if budget - confirm > state.spent:  # the search opens again, and is then confirmed anew
            budget += confirm - study.set_aside
    lacks_time = study.is_out_of_time or study.reason == "max_seconds"
    seconds = max(state.max_seconds or 0.0, study.seconds)
    return Room(budget, lacks_time, seconds, state.wish == "finished", study.status == "paused")


class Allowances:
    """What the dialogs that let a study measure more say and propose, by the names of their fields."""

    def __init__(self, study: Study) -> None:
        self._study, self._state, self._specification = study, study.state, study.definition.specification
        self._spending = "comparison" if self._specification.compare else "measurement"
        self._open = sum(one.expires_at > study.now for one in study.state.leases.values())
        self._met = extending.goal_met(study)
        lacks = {
            "more": extending.lacks_budget(study) or (bool(self._met) and study.state.budget is None),
            "more_iterations": extending.lacks_iterations(study),
            "more_seconds": extending.lacks_time(study) or study.state.stopped == "max_seconds",
        }
        self._needed = [field for field, is_lacking in lacks.items() if is_lacking]
        self.is_stuck = (
            study.status == "finished" and not study.confirming and bool(self._needed or study.state.stopped)
        )
        is_only_timed = study.state.budget is None and study.state.max_seconds is not None
        self.label = "Add time" if is_only_timed else "Set budget" if study.state.budget is None else "Add budget"
        self.focus = next(iter(self._needed), "more_seconds" if is_only_timed else "more")

    @cached_property
    def going_on(self) -> dict[str, Any]:
        study, state, confirm = self._study, self._state, self._specification.confirm
        is_over = bool(state.stopped) or study.status == "finished"
        proposed = {"more": self._more, "more_iterations": self._more_iterations, "more_seconds": self._more_time}
        return {field: proposed[field]() for field in self._needed or ([] if is_over else [self.focus])} | {
            "title": "Go on" if is_over else self.label,
            "verb": "Go on searching" if is_over else "Save",
            "standing": self._standing(),
            "hint": self._hint(),
            "confirm": confirm or "",
            "confirms": True,
            "budgeted": state.budget,
            "counted": state.max_iterations,
            "timed": state.max_seconds,
            "revision": state.next_revision - 1,
        }

    def _standing(self) -> str:
        state, used = self._state, [_of(self._state.spent, self._state.budget, self._spending)]
        used += [_of(state.progress.iterations, state.max_iterations, "iteration")] if state.max_iterations else []
        if state.max_seconds is not None:
            part = "all" if self._study.is_out_of_time else figures.roughly(self._study.seconds)
            used += [f"{part} of its {figures.duration(state.max_seconds)}"]
        said = f"The study has used {joined(used)}."
        if self._met:
            limit = f"{self._met} of {figures.typed(getattr(self._specification, self._met))}"
            said += f" It has met its {limit}, which going on takes away. You can set another under Settings."
        return said

    @cached_property
    def _least(self) -> int:
        return extending.least_budget(self._study) - extending.counted_from(self._study)

    def _hint(self) -> str:
        state, confirm = self._state, self._specification.confirm
        if state.budget is None:
            return "Leave it empty to go on without a budget."
        if "more" not in self._needed:
            return f"On top of the {state.budget - state.spent:,} that are left" + (
                ", so it may stay empty." if self.is_stuck else "."
            )
        return f"At least {self._least:,}" + (f", since confirming takes {confirm:,} of them." if confirm else ".")

    def _more(self) -> int:
        searching = _round_up(max(self._state.spent / 2, _FEWEST_MORE))
        least = self._least if "more" in self._needed or self._state.budget is None else 1
        return max(searching + self._specification.confirm, least)

    def _more_iterations(self) -> int:
        return _round_up(max(self._state.progress.iterations / 2, _FEWEST_MORE / 2))

    def _more_time(self) -> str:
        """The share that is kept for confirming grows with the allowance, so it is more than twice that."""
        state, allowed = self._state, self._state.max_seconds or 0.0
        kept = (
            state.clock.reserve(self._study.now, allowed, state.spent, self._specification.confirm)
            if state.clock
            else 0
        )
        seconds = max(allowed / 2, 2.5 * kept, 300)
        unit = next(unit for unit in (86_400, 3600, 60) if seconds >= 2 * unit)
        return figures.duration(unit * _round_up(seconds / unit), grouped=False)

    @property
    def confirming(self) -> dict[str, Any]:
        """A quarter of what has been spent, since a person who has tasted 30 pairs will not taste 40 more."""
        study, state, (fewest, most) = self._study, self._state, _CONFIRMING[self._specification.compare]
        left = 0 if state.budget is None or state.stopped else state.budget - state.spent
        ends = (
            f"They take the place of the {left:,} that are left of the budget" if left else "The study ends with them"
        )
        return {
            "count": min(max(math.ceil(state.spent / 4), fewest), most),
            "hint": f"{ends}. You can go on searching afterwards.",
            "more_seconds": self._more_time() if "more_seconds" in self._needed else "",
            "out": self._out("Confirming does not wait for that. What comes back later still counts.")
            if study.status != "finished"
            else "",
        }

    @property
    def finishing(self) -> dict[str, Any]:
        return {"out": self._out("What comes back after this is stored, but does not count.")}

    def _out(self, consequence: str) -> str:
        out = min(stopping.trials_out(self._study), self._open)
        return f"{counted(out, 'trial')} {'is' if out == 1 else 'are'} still being measured. {consequence}" * bool(out)

    @cached_property
    def awaited(self) -> dict[int, Lease]:
        """By trial, those that keep a confirmation from beginning or ending."""
        study = self._study
        if not (study.status == "running" and self._specification.confirm and stopping.only_waits(study)):
            return {}
        leases = {trial: one for trial, one in self._state.leases.items() if one.expires_at > study.now}
        serial = self._state.confirmation.slots.serial if self._state.stopped and self._state.confirmation else None
        return {trial: one for trial, one in leases.items() if serial in (None, one.serial)}


def _of(used: int, allowed: int | None, word: str) -> str:
    return counted(used, word) if allowed is None else f"{used:,} of its {counted(allowed, word)}"


def _round_up(number: float) -> int:
    """To a number that a person would pick."""
    step = max(10 ** math.floor(math.log10(number)) // 2, 1)
    return int(math.ceil(number / step) * step)


def read_seconds(text: str) -> float:
    """Of a time with its units, as in 1 h 30 min. It raises a ValueError that gives the mend."""
    typed = tidy(text)
    parts = [
        read_number(part[1]) * seconds
        for part in _PART.finditer(typed)
        for names, seconds in _UNITS.items()
        if re.fullmatch(names, part[2])
    ]
    if not parts or _PART.sub("", typed) or len(parts) < len(_PART.findall(typed)):
        raise ValueError(f"{shown(text)} is not a time; give a number and its unit, like 45 s, 90 min or 1.5 h")
    if not 0 < sum(parts) <= caps.LEASE_SECONDS:
        raise ValueError(
            f"{shown(text)} will not do; give more than 0, and at most {figures.duration(caps.LEASE_SECONDS)}"
        )
    return float(sum(parts))


@page(router, "/new/seconds", for_script=True)
@page(router, "/studies/{name}/seconds", for_script=True)
def typed_seconds(request: Request, service: Service) -> Response:
    try:
        return JSONResponse({"seconds": read_seconds(request.query_params.get("text", "")[:200])}, headers=HEADERS)
    except ValueError as error:
        raise InvalidInputError(str(error)) from None


@page(router, "/studies/{name}/room", for_script=True)
def room(request: Request, service: Service) -> Response:
    wish = validate(_Wish, dict(request.query_params))
    with service.viewing(inputs.name(request)) as (_, study):
        study.check_identity(wish.study_id)
        return JSONResponse(asdict(room_for(study, wish.count)), headers=HEADERS)
