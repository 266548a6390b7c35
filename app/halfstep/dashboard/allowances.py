"""What a study has left of its budget and its time, and what it takes to measure more. Nothing is stored."""

import re
from dataclasses import asdict, dataclass

from fastapi import APIRouter, Request, Response
from starlette.responses import JSONResponse

from halfstep import caps
from halfstep.api import inputs
from halfstep.dashboard import figures
from halfstep.dashboard.rendering import HEADERS
from halfstep.dashboard.serving import page
from halfstep.errors import InvalidInputError
from halfstep.formats.numbers import read_number, tidy
from halfstep.service import Service
from halfstep.study.study import Study
from halfstep.validation import Count, Input, Label, shown, validate

_UNITS = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86_400, "weeks?": 604_800}
_PART = re.compile(r"([0-9.,]++(?:e[+-]?[0-9]++)?) *+([a-z]++)[., ]*+(?:and )?")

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
