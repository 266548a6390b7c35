"""The routes that export a study's trials as a file."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import TypeAdapter, ValidationError

from halfstep.api import downloads, inputs
from halfstep.api.openapi import NAME, takes
from halfstep.api.runner import runner_of
from halfstep.errors import InvalidInputError

router = APIRouter(prefix="/v1/studies", tags=["studies"])

_PLAIN = {
    "name": "plain",
    "in": "query",
    "required": False,
    "description": "Only the measurements that count, each once, with a column for each side reading.",
    "schema": {"type": "boolean"},
}


def _export_route(kind: str) -> dict[str, Any]:
    responses: dict[int, Any] = {200: {"content": {downloads.MEDIA_TYPES[kind].partition(";")[0]: {}}}}
    return {"response_class": Response, "responses": responses, "openapi_extra": takes(NAME, _PLAIN)}


@router.get("/{name}/trials.csv", **_export_route("csv"))
async def export_trials(request: Request) -> Response:
    """Every trial, as CSV."""
    return await _export(request, "csv")


@router.get("/{name}/trials.xlsx", **_export_route("xlsx"))
async def export_workbook(request: Request) -> Response:
    """Every trial, as an Excel workbook."""
    return await _export(request, "xlsx")


async def _export(request: Request, kind: str) -> Response:
    runner = runner_of(request)
    definition = await runner.run(runner.service.definition, await inputs.checked_name(request))
    try:
        plain = TypeAdapter(bool).validate_python(request.query_params.get("plain", "false").strip() or "true")
    except ValidationError:
        raise InvalidInputError("plain: say true or false", field="plain") from None
    return await downloads.export(request, definition, kind, plain=plain)
