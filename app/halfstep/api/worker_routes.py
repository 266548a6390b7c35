"""The routes that hand out points and take measurements."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response

from halfstep.api import batches, downloads, file_routes, inputs
from halfstep.api.lines import SEPARATORS
from halfstep.api.openapi import KEY, NAME, formats, takes
from halfstep.api.replies import json_reply, reply, wanted_format
from halfstep.api.runner import Lane, runner_of
from halfstep.formats.settings import reading_settings
from halfstep.study.replies.views import Assignment, Batch, Correction, Queued, Receipt, Released, Renewal
from halfstep.study.rules import correcting, operations, own, telling
from halfstep.study.specification.requests import (
    Ask,
    BatchAsk,
    Correct,
    Enqueue,
    Next,
    Release,
    Renew,
    Result,
    Tell,
)
from halfstep.study.study import Study

router = APIRouter(prefix="/v1/studies/{name}", tags=["measuring"])
router.include_router(file_routes.router)

_BATCH_FORMATS = (*downloads.MEDIA_TYPES, *SEPARATORS)


async def _answer(
    request: Request,
    lane: Lane,
    wanted: str,
    rule: Callable[..., Assignment | Receipt | Batch],
    event: Ask | Result,
    *key: str,
) -> Response:
    def answer(study: Study) -> Response:
        content, told = reading_settings(rule)(study, event, *key), event if isinstance(event, Result) else None
        return reply(content, wanted, study.definition.specification.parameters, told)

    return await runner_of(request).apply(lane, inputs.name(request), answer)


@router.post("/next", response_model=Assignment, openapi_extra=takes(NAME, KEY, formats(*SEPARATORS), body=Next))
async def tell_and_ask(request: Request) -> Response:
    """Tell a measurement and ask for the next point, in one transaction."""
    wanted, event = wanted_format(request, *SEPARATORS), await inputs.body(request, Next)
    return await _answer(request, "next", wanted, operations.tell_and_ask, event, inputs.idempotency_key(request))


@router.post("/ask", response_model=Assignment, openapi_extra=takes(NAME, KEY, formats(*SEPARATORS), body=Ask))
async def ask(request: Request) -> Response:
    """Ask for a point to measure."""
    wanted, event = wanted_format(request, *SEPARATORS), await inputs.body(request, Ask)
    return await _answer(request, "ask", wanted, operations.ask, event, inputs.idempotency_key(request))


@router.post("/tell", response_model=Receipt, openapi_extra=takes(NAME, formats(*SEPARATORS), body=Tell))
async def tell(request: Request) -> Response:
    """Tell a measurement. A 2xx means that it is on disk."""
    wanted, event = wanted_format(request, *SEPARATORS), await inputs.body(request, Tell)
    return await _answer(request, "tell", wanted, telling.tell, event)


@router.post("/renew", response_model=Renewal, openapi_extra=takes(NAME, body=Renew))
async def renew(request: Request) -> Response:
    """Extend a trial's lease."""
    event = await inputs.body(request, Renew)
    return json_reply(await runner_of(request).apply("tell", inputs.name(request), operations.renew, event))


@router.post("/release", response_model=Released, openapi_extra=takes(NAME, body=Release))
async def release(request: Request) -> Response:
    """Give a trial back unmeasured, so that its point goes out again at once."""
    event = await inputs.body(request, Release)
    return json_reply(await runner_of(request).apply("tell", inputs.name(request), operations.release, event))


@router.post(
    "/batch/ask", response_model=Batch, openapi_extra=takes(NAME, KEY, formats(*_BATCH_FORMATS), body=BatchAsk)
)
async def batch_ask(request: Request) -> Response:
    """Ask for several points, with whole pairs kept together. As CSV or Excel they are a worksheet."""
    wanted, event = wanted_format(request, *_BATCH_FORMATS), await inputs.body(request, BatchAsk)
    runner, name, key = runner_of(request), inputs.name(request), inputs.idempotency_key(request)
    if wanted not in downloads.MEDIA_TYPES:
        return await _answer(request, "batch ask", wanted, operations.batch_ask, event, key)
    definition, batch = await runner.apply("batch ask", name, batches.ask_worksheet, event, key, wanted)
    return await runner.run(downloads.worksheet, definition, batch, wanted, lane="batch ask")


@router.post("/enqueue", response_model=Queued, openapi_extra=takes(NAME, KEY, body=Enqueue))
async def enqueue(request: Request) -> Response:
    """Have a point of your own handed out next, paid from the budget."""
    event, key = await inputs.body(request, Enqueue), inputs.idempotency_key(request)
    rule = reading_settings(own.enqueue)
    return json_reply(await runner_of(request).apply("change", inputs.name(request), rule, event, key))


@router.post("/correct", response_model=Correction, openapi_extra=takes(NAME, body=Correct))
async def correct(request: Request) -> Response:
    """Replace a wrong measurement, and undo what it did to the study."""
    event, rule = await inputs.body(request, Correct), reading_settings(correcting.correct)
    return json_reply(await runner_of(request).apply("change", inputs.name(request), rule, event))
