"""The routes that let a study measure more."""

from fastapi import APIRouter, Request, Response

from halfstep.api import inputs
from halfstep.api.openapi import NAME, takes
from halfstep.api.replies import json_reply
from halfstep.api.runner import runner_of
from halfstep.study.replies.views import Summary
from halfstep.study.rules import extending
from halfstep.study.rules.extending import ConfirmNow, Extend

router = APIRouter(prefix="/v1/studies", tags=["studies"])


@router.post("/{name}/extend", response_model=Summary, openapi_extra=takes(NAME, body=Extend))
async def extend(request: Request) -> Response:
    """Let the search go on for more measurements, iterations or seconds. Too few to take a step are refused."""
    wish = await inputs.body(request, Extend)
    return json_reply(await runner_of(request).apply("change", inputs.name(request), extending.extend, wish))


@router.post("/{name}/confirm", response_model=Summary, openapi_extra=takes(NAME, body=ConfirmNow))
async def confirm(request: Request) -> Response:
    """End the search now, and hand out the recommendation this many times."""
    wish = await inputs.body(request, ConfirmNow)
    return json_reply(await runner_of(request).apply("change", inputs.name(request), extending.confirm, wish))
