"""The routes that manage studies and read their history."""

from collections.abc import AsyncIterator

from fastapi import APIRouter, Request, Response
from starlette.responses import StreamingResponse

from halfstep import limits
from halfstep.api import inputs, tables
from halfstep.api.access import caller_of
from halfstep.api.openapi import AFTER, LIMIT, NAME, takes
from halfstep.api.replies import csv_headers, json_reply
from halfstep.api.runner import Runner, runner_of
from halfstep.errors import ForbiddenError
from halfstep.service import Page
from halfstep.study import operations
from halfstep.study.definition import Definition
from halfstep.study.events import Patch
from halfstep.study.specification import Specification
from halfstep.study.views import IterationEntry, Summary, TrialEntry

_EXPORT_COORDINATES = 20_000  # at a time: the export stays small in memory, and tells get their turn

router = APIRouter(prefix="/v1/studies", tags=["studies"])


@router.post(
    "",
    status_code=201,
    response_model=Summary,
    responses={200: {"model": Summary, "description": "The study exists with this specification"}},
    openapi_extra=takes(body=Specification),
)
async def create_study(request: Request) -> Response:
    """Create a study, or join the one of this name if its specification is the same."""
    specification, caller, runner = await inputs.body(request, Specification), caller_of(request), runner_of(request)
    if caller.study is not None and caller.study != specification.name:
        raise ForbiddenError(f"name: this token is for the study {caller.study!r} alone; use that name")
    summary, new = await runner.run(lambda: runner.service.create(specification, join_only=caller.role != "admin"))
    return json_reply(summary, 201 if new else 200)


@router.get("", response_model=Page[Summary], openapi_extra=takes(AFTER, LIMIT))
async def list_studies(request: Request) -> Response:
    """The studies, by name."""
    runner, page = runner_of(request), (inputs.after_name(request), inputs.limit(request))
    return json_reply(await runner.run(runner.service.summaries, *page, caller_of(request).study))


@router.get("/{name}", response_model=Summary, openapi_extra=takes(NAME))
async def read_study(request: Request) -> Response:
    """A study's specification, status and recommendation."""
    runner = runner_of(request)
    return json_reply(await runner.run(runner.service.summary, inputs.name(request)))


@router.patch("/{name}", response_model=Summary, openapi_extra=takes(NAME, body=Patch))
async def patch_study(request: Request) -> Response:
    """Change the budget, the most iterations, the note or the status."""
    change = await inputs.body(request, Patch)
    return json_reply(await runner_of(request).apply(inputs.name(request), operations.patch, change))


@router.delete("/{name}", status_code=204, openapi_extra=takes(NAME))
async def delete_study(request: Request) -> Response:
    """Delete a study that is paused or finished, with all its trials."""
    runner = runner_of(request)
    await runner.run(runner.service.delete, inputs.name(request))
    return Response(status_code=204)


@router.get("/{name}/trials", response_model=Page[TrialEntry], openapi_extra=takes(NAME, AFTER, LIMIT))
async def list_trials(request: Request) -> Response:
    """Every trial that was handed out, by id."""
    runner, page = runner_of(request), (inputs.after_number(request), inputs.limit(request))
    return await runner.run(lambda: json_reply(runner.service.trials(inputs.name(request), *page)))


@router.get("/{name}/iterations", response_model=Page[IterationEntry], openapi_extra=takes(NAME, AFTER, LIMIT))
async def list_iterations(request: Request) -> Response:
    """Each update, in the order applied."""
    runner, page = runner_of(request), (inputs.after_number(request), inputs.limit(request))
    return await runner.run(lambda: json_reply(runner.service.iterations(inputs.name(request), *page)))


@router.get(
    "/{name}/trials.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
    openapi_extra=takes(NAME),
)
async def export_trials(request: Request) -> Response:
    """Every trial, as CSV."""
    runner = runner_of(request)
    definition = await runner.run(runner.service.definition, inputs.name(request))
    return StreamingResponse(_export(runner, definition), headers=csv_headers(f"{definition.name}-trials.csv"))


async def _export(runner: Runner, definition: Definition) -> AsyncIterator[str]:
    """Each part is read in a transaction of its own, so a slow reader holds nothing."""
    names, gradient = definition.space.names, definition.method.needs_gradient
    size = min(max(_EXPORT_COORDINATES // len(names), 1), limits.PAGE_ITEMS // 4)

    def part(after: str) -> tuple[str, str]:
        page = runner.service.trials(definition.name, int(after), size, definition.study_id)
        return tables.trial_rows(page.items, gradient=gradient), page.next

    yield tables.trials_header(names, gradient=gradient)
    after = "-1"
    while after:
        rows, after = await runner.run(part, after)
        yield rows
