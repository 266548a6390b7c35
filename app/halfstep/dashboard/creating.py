"""The form for a new study."""

from contextlib import suppress
from dataclasses import asdict

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from halfstep import caps, methods
from halfstep.api.access import caller_of
from halfstep.dashboard.rendering import HEADERS, render
from halfstep.dashboard.serving import page
from halfstep.errors import ForbiddenError, NotFoundError
from halfstep.service import Service
from halfstep.study.specification.choosing import Rig, method_for
from halfstep.study.specification.fields import is_study_name
from halfstep.validation import validate

METHODS = {"names": methods.NAMES, "self_tuned": methods.SELF_TUNED, "most_guided": caps.MODELLED_PARAMETERS}


router = APIRouter()


def _exists(service: Service, name: str) -> bool:
    with suppress(NotFoundError):
        service.definition(name)
        return True
    return False


@page(router, "/new")
def new_page(request: Request, service: Service) -> Response:
    caller, name = caller_of(request), request.query_params.get("continues")
    if caller.role != "admin":
        raise ForbiddenError("this token may not create a study; sign in with an admin token")
    if caller.study is not None and (name or _exists(service, caller.study)):
        cause = "which cannot continue another" if name else "which exists already"
        raise ForbiddenError(f"this token is for the study {caller.study!r} alone, {cause}; use one with a wider reach")
    return render(
        request,
        "new.html",
        source=service.summary(name) if name else None,
        methods=METHODS,
        most_goals=caps.OBJECTIVES,
    )


@page(router, "/new/name", for_script=True)
def name_taken(request: Request, service: Service) -> Response:
    caller_of(request).check_reach(name := request.query_params.get("name", ""))
    return JSONResponse({"taken": is_study_name(name) and _exists(service, name)}, headers=HEADERS)


@page(router, "/new/method", for_script=True)
def chosen_method(request: Request, service: Service) -> Response:
    return JSONResponse(asdict(method_for(validate(Rig, dict(request.query_params)))), headers=HEADERS)
