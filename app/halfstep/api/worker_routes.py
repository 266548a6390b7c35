"""The routes that hand out points and take measurements."""

from dataclasses import dataclass

from fastapi import APIRouter, Request, Response

from halfstep.api import inputs, reading, tables
from halfstep.api.openapi import KEY, NAME, formats, takes
from halfstep.api.replies import csv_headers, json_reply, reply, wanted_format
from halfstep.api.runner import runner_of
from halfstep.study import correcting, operations, telling
from halfstep.study.events import Ask, BatchAsk, BatchTell, Correct, Next, Renew, Tell
from halfstep.study.views import Assignment, Batch, Correction, Receipt, Renewal

router = APIRouter(prefix="/v1/studies/{name}", tags=["measuring"])


@dataclass(frozen=True, slots=True)
class Receipts:
    items: list[Receipt]


@router.post("/next", response_model=Assignment, openapi_extra=takes(NAME, KEY, formats("text"), body=Next))
async def tell_and_ask(request: Request) -> Response:
    """Tell a measurement and ask for the next point, in one transaction."""
    wanted, event = wanted_format(request, "text"), await inputs.body(request, Next)
    key = inputs.idempotency_key(request)
    return reply(await runner_of(request).apply(inputs.name(request), operations.tell_and_ask, event, key), wanted)


@router.post("/ask", response_model=Assignment, openapi_extra=takes(NAME, KEY, formats("text"), body=Ask))
async def ask(request: Request) -> Response:
    """Ask for a point to measure."""
    wanted, event = wanted_format(request, "text"), await inputs.body(request, Ask)
    key = inputs.idempotency_key(request)
    return reply(await runner_of(request).apply(inputs.name(request), operations.ask, event, key), wanted)


@router.post("/tell", response_model=Receipt, openapi_extra=takes(NAME, formats("text"), body=Tell))
async def tell(request: Request) -> Response:
    """Tell a measurement. A 2xx means that it is on disk."""
    wanted, event = wanted_format(request, "text"), await inputs.body(request, Tell)
    return reply(await runner_of(request).apply(inputs.name(request), telling.tell, event), wanted)


@router.post("/renew", response_model=Renewal, openapi_extra=takes(NAME, body=Renew))
async def renew(request: Request) -> Response:
    """Extend a trial's lease."""
    event = await inputs.body(request, Renew)
    return json_reply(await runner_of(request).apply(inputs.name(request), operations.renew, event))


@router.post("/batch/ask", response_model=Batch, openapi_extra=takes(NAME, KEY, formats("csv", "text"), body=BatchAsk))
async def batch_ask(request: Request) -> Response:
    """Ask for several points, with whole pairs kept together. As CSV they are a worksheet."""
    wanted, event = wanted_format(request, "csv", "text"), await inputs.body(request, BatchAsk)
    runner, name = runner_of(request), inputs.name(request)
    definition = await runner.run(runner.service.definition, name) if wanted == "csv" else None
    batch = await runner.apply(name, operations.batch_ask, event, inputs.idempotency_key(request))
    if definition is None:
        return reply(batch, wanted)
    sheet = tables.worksheet(definition.space.names, batch.items, gradient=definition.method.needs_gradient)
    return Response(sheet, headers=csv_headers(f"{name}-worksheet.csv") | {"Halfstep-Action": batch.action})


@router.post("/batch/tell", response_model=Receipts, openapi_extra=takes(NAME, body=BatchTell))
async def batch_tell(request: Request) -> Response:
    """Tell several measurements, or upload a filled-in worksheet. All are stored, or none."""
    runner = runner_of(request)
    tells = await runner.parse(reading.read_tells, await reading.receive(request))
    return json_reply(Receipts(await runner.apply(inputs.name(request), operations.batch_tell, tells)))


@router.post("/correct", response_model=Correction, openapi_extra=takes(NAME, body=Correct))
async def correct(request: Request) -> Response:
    """Replace a wrong measurement, and go on from just before the update that it spoilt."""
    event = await inputs.body(request, Correct)
    return json_reply(await runner_of(request).apply(inputs.name(request), correcting.correct, event))
