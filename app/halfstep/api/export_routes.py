"""The routes that export a study's trials as a file."""

from typing import Any

from fastapi import APIRouter, Request, Response

from halfstep.api import downloads, inputs
from halfstep.api.openapi import NAME, takes
from halfstep.api.runner import runner_of
from halfstep.study.specification.definition import Definition

router = APIRouter(prefix="/v1/studies", tags=["studies"])


def _export_route(kind: str) -> dict[str, Any]:
    responses: dict[int, Any] = {200: {"content": {downloads.MEDIA_TYPES[kind].partition(";")[0]: {}}}}
    return {"response_class": Response, "responses": responses, "openapi_extra": takes(NAME)}


@router.get("/{name}/trials.csv", **_export_route("csv"))
async def export_trials(request: Request) -> Response:
    """Every trial, as CSV."""
    return await downloads.export(request, await _definition(request), "csv")


@router.get("/{name}/trials.xlsx", **_export_route("xlsx"))
async def export_workbook(request: Request) -> Response:
    """Every trial, as an Excel workbook."""
    return await downloads.export(request, await _definition(request), "xlsx")


async def _definition(request: Request) -> Definition:
    runner = runner_of(request)
    return await runner.run(runner.service.definition, await inputs.checked_name(request))
