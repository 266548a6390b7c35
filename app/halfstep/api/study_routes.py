"""The routes that manage studies and read their history."""

from fastapi import APIRouter, Request, Response

from halfstep.api import inputs
from halfstep.api.access import caller_of
from halfstep.api.openapi import AFTER, LIMIT, NAME, OF_A_LIST, takes
from halfstep.api.replies import json_reply
from halfstep.api.runner import Lane, runner_of
from halfstep.errors import ForbiddenError
from halfstep.formats.settings import reading_settings
from halfstep.service import Page, Studies
from halfstep.study.replies import predicting, views
from halfstep.study.replies.contexts import Recommend, recommend
from halfstep.study.replies.front import Front, front
from halfstep.study.replies.predicting import Predict, Predictions
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.replies.views import Change, IterationEntry, PeriodEntry, Summary, TrialEntry
from halfstep.study.rules import operations
from halfstep.study.specification.requests import Patch
from halfstep.study.specification.specification import Specification

router = APIRouter(prefix="/v1/studies", tags=["studies"])

_QUICK_CHANGES = {"budget", "max_iterations", "max_seconds", "note", "status"}  # the others may restart the method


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
        raise ForbiddenError(f"name: this token is for the study {caller.study!r} alone; use that name", field="name")
    beyond_reach = caller.study is not None and specification.continues not in (None, caller.study)
    join_only = caller.role != "admin" or beyond_reach
    try:
        summary, new = await runner.run(lambda: runner.service.create(specification, join_only=join_only))
    except ForbiddenError:
        if not beyond_reach:
            raise
        raise ForbiddenError(
            f"continues: this token is for the study {caller.study!r} alone; create it with one that reaches both",
            field="continues",
        ) from None
    return json_reply(summary, 201 if new else 200)


@router.get("", response_model=Studies, openapi_extra=takes(*OF_A_LIST, AFTER, LIMIT))
async def list_studies(request: Request) -> Response:
    """The studies that match, by name unless another order is asked for, and how many they are."""
    runner, page = runner_of(request), (inputs.wanted_studies(request), inputs.cursor(request), inputs.limit(request))
    return await runner.run(lambda: json_reply(runner.service.summaries(*page)))


@router.get("/{name}", response_model=Summary, openapi_extra=takes(NAME))
async def read_study(request: Request) -> Response:
    """A study's specification, status and recommendation."""
    runner = runner_of(request)
    return json_reply(await runner.run(runner.service.summary, await inputs.checked_name(request)))


@router.patch("/{name}", response_model=Summary, openapi_extra=takes(NAME, body=Patch))
async def patch_study(request: Request) -> Response:
    """Change the status, the context, the parameters, the weights, the method, the limits or what is allowed."""
    change, name = await inputs.body(request, Patch), inputs.name(request)
    lane: Lane = "status" if change.model_fields_set <= _QUICK_CHANGES else "change"
    return json_reply(await runner_of(request).apply(lane, name, reading_settings(operations.patch), change))


@router.delete("/{name}", status_code=204, openapi_extra=takes(NAME))
async def delete_study(request: Request) -> Response:
    """Delete a study that is paused or finished, with all its trials."""
    runner = runner_of(request)
    await runner.run(runner.service.delete, await inputs.checked_name(request))
    return Response(status_code=204)


@router.get("/{name}/trials", response_model=Page[TrialEntry], openapi_extra=takes(NAME, AFTER, LIMIT))
async def list_trials(request: Request) -> Response:
    """Every trial that was handed out, by id."""
    runner, page = runner_of(request), (inputs.after_number(request), inputs.limit(request))
    name = await inputs.checked_name(request)
    return await runner.run(lambda: json_reply(runner.service.trials(name, *page)))


@router.get("/{name}/iterations", response_model=Page[IterationEntry], openapi_extra=takes(NAME, AFTER, LIMIT))
async def list_iterations(request: Request) -> Response:
    """Each update, in the order applied."""
    runner, page = runner_of(request), (inputs.after_number(request), inputs.limit(request))
    name = await inputs.checked_name(request)
    return await runner.run(lambda: json_reply(runner.service.iterations(name, *page)))


@router.get("/{name}/changes", response_model=Page[Change], openapi_extra=takes(NAME, AFTER, LIMIT))
async def list_changes(request: Request) -> Response:
    """Each change to the specification, by revision."""
    runner, after, limit = runner_of(request), inputs.after_number(request), inputs.limit(request)
    changes = await runner.run(runner.service.look, await inputs.checked_name(request), views.changes)
    later = [one for one in changes if one.revision > after]
    return json_reply(Page(later[:limit], str(later[limit - 1].revision) if len(later) > limit else ""))


@router.get("/{name}/periods", response_model=Page[PeriodEntry], openapi_extra=takes(NAME, AFTER, LIMIT))
async def list_periods(request: Request) -> Response:
    """What is left of the trials that `keep_days` has thinned, hour by hour."""
    runner, page = runner_of(request), (inputs.after_number(request), inputs.limit(request))
    return json_reply(await runner.run(runner.service.periods, await inputs.checked_name(request), *page))


@router.post("/{name}/predict", response_model=Predictions, openapi_extra=takes(NAME, body=Predict))
async def predict(request: Request) -> Response:
    """The value to expect at each point, with its interval. The study is not changed."""
    runner, event = runner_of(request), await inputs.body(request, Predict)
    return json_reply(await runner.look(inputs.name(request), reading_settings(predicting.predict), event))


@router.post("/{name}/recommend", response_model=Recommendation, openapi_extra=takes(NAME, body=Recommend))
async def recommend_for_context(request: Request) -> Response:
    """The recommendation for a context, even one that has not been measured. The study is not changed."""
    runner, event = runner_of(request), await inputs.body(request, Recommend)
    return json_reply(await runner.look(inputs.name(request), reading_settings(recommend), event))


@router.get("/{name}/front", response_model=Front, openapi_extra=takes(NAME))
async def read_front(request: Request) -> Response:
    """The settings that no other beats on every objective, as the model judges them."""
    return json_reply(await runner_of(request).look(await inputs.checked_name(request), front))
