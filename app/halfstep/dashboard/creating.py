"""The form for a new study."""

from dataclasses import asdict

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from halfstep import caps, methods
from halfstep.api.access import caller_of
from halfstep.dashboard.rendering import HEADERS, render
from halfstep.dashboard.serving import page
from halfstep.errors import ForbiddenError
from halfstep.service import Service
from halfstep.study.specification.choosing import Rig, method_for
from halfstep.validation import validate

METHODS = {"names": methods.NAMES, "self_tuned": methods.SELF_TUNED, "most_guided": caps.MODELLED_PARAMETERS}

router = APIRouter()


@page(router, "/new")
def new_page(request: Request, service: Service) -> Response:
    if caller_of(request).role != "admin":
        raise ForbiddenError("this token may not create a study; sign in with an admin token")
    name = request.query_params.get("continues")
    return render(
        request,
        "new.html",
        source=service.summary(name) if name else None,
        methods=METHODS,
        most_goals=caps.OBJECTIVES,
    )


@page(router, "/new/method", for_script=True)
def chosen_method(request: Request, service: Service) -> Response:
    return JSONResponse(asdict(method_for(validate(Rig, dict(request.query_params)))), headers=HEADERS)
