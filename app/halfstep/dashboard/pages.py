"""A study's pages."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection
from starlette.responses import JSONResponse, PlainTextResponse

from halfstep.api import inputs
from halfstep.dashboard import changes, contexts, headline
from halfstep.dashboard.allowances import Allowances
from halfstep.dashboard.creating import METHODS
from halfstep.dashboard.landscape import ZOOMS, Landscape
from halfstep.dashboard.overview import Overview
from halfstep.dashboard.query import Query
from halfstep.dashboard.rendering import HEADERS, render, unchanged, version_of
from halfstep.dashboard.serving import page
from halfstep.dashboard.span import HOURS
from halfstep.errors import InvalidInputError
from halfstep.service import Service
from halfstep.study.replies import files, views
from halfstep.study.study import Study
from halfstep.validation import Input, Label, Natural, validate

router = APIRouter()


class _Which(Input):
    trial: Natural
    study_id: Label = ""


def _study_page(
    request: Request, service: Service, template: str, context: Callable[[Connection, Study, Query], dict[str, Any]]
) -> Response:
    name, query = inputs.name(request), Query.read(request.query_params)
    with service.viewing(name) as (connection, study):
        version = version_of(request, service.versions(connection, [name], study.now))
        if reply := unchanged(request, version):
            return reply
        common: dict[str, Any] = {"query": query, "needs_gradient": study.definition.method.needs_gradient}
        common |= {"latest_context": contexts.latest(study), "allowances": Allowances(study)}
        common |= {"side_names": study.definition.objective.side_names, "trial_count": len(study.kept_trials)}
        return render(request, template, version=version, **context(connection, study, query) | common)


@page(router, "/studies/{name}")
def overview_page(request: Request, service: Service) -> Response:
    def context(connection: Connection, study: Study, query: Query) -> dict[str, Any]:
        view = Overview(connection, study, query)
        return {"view": view, "study": view.summary, "hours": HOURS, "imports": files.imports(study)}

    return _study_page(request, service, "study.html", context)


@page(router, "/studies/{name}/landscape")
def landscape_page(request: Request, service: Service) -> Response:
    def context(connection: Connection, study: Study, query: Query) -> dict[str, Any]:
        if not study.definition.kind.honours("predict"):
            raise InvalidInputError("a study that compares has no value at a single setting, and so no landscape")
        summary, order = views.summary(study), study.definition.objective.goal_named(query.objective) or 0
        return {"landscape": Landscape(connection, study, summary, query, order), "study": summary, "zooms": ZOOMS}

    return _study_page(request, service, "landscape.html", context)


@page(router, "/studies/{name}/settings")
def settings_page(request: Request, service: Service) -> Response:
    def context(_: Connection, study: Study, query: Query) -> dict[str, Any]:
        summary = views.summary(study, insight=False)
        window, indices = query.parameters(summary.parameters)
        history = changes.history(study)
        return {"study": summary, "window": window, "indices": indices, "history": history, "methods": METHODS}

    return _study_page(request, service, "settings.html", context)


@page(router, "/studies/{name}/told", for_script=True)
def told(request: Request, service: Service) -> Response:
    """All of a measurement but its objectives, as a correction would send it. The table cuts what is long."""
    which = validate(_Which, dict(request.query_params))
    with service.viewing(inputs.name(request)) as (_, study):
        study.check_identity(which.study_id)
        entry, definition = views.trial_entry(study.definition, study.record(which.trial)), study.definition
    extras = {name: one for name, one in entry.extras.items() if name not in definition.objective.names}
    actual = entry.actual and definition.space.params(entry.actual)
    return JSONResponse(
        {"extras": extras, "note": entry.note, "stderr": entry.stderr, "actual": actual}, headers=HEADERS
    )


@page(router, "/studies/{name}/recommendation.txt", for_script=True)
def recommendation_text(request: Request, service: Service) -> Response:
    with service.viewing(inputs.name(request)) as (_, study):
        study.check_identity(inputs.study_id(request))
        return PlainTextResponse(headline.as_text(study, views.summary(study)), headers=HEADERS)
