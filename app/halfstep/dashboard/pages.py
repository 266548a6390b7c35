"""The list of studies, the form for a new one, and a study's pages."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from sqlalchemy import Connection
from starlette.responses import PlainTextResponse

from halfstep import caps, methods
from halfstep.api import inputs
from halfstep.api.access import caller_of
from halfstep.dashboard import changes, contexts, headline, overlay
from halfstep.dashboard.landscape import ZOOMS, Landscape
from halfstep.dashboard.overview import Overview
from halfstep.dashboard.query import Query
from halfstep.dashboard.rendering import HEADERS, render, unchanged, version_of
from halfstep.dashboard.serving import page
from halfstep.dashboard.span import HOURS
from halfstep.errors import ForbiddenError, InvalidInputError
from halfstep.service import Service
from halfstep.store import studies
from halfstep.study.replies import views
from halfstep.study.specification.choosing import Rig, method_for
from halfstep.study.specification.fields import is_study_name
from halfstep.study.study import Study
from halfstep.validation import validate

_STUDIES_A_PAGE = 50
_METHODS = {"names": methods.NAMES, "self_tuned": methods.SELF_TUNED, "most_guided": caps.MODELLED_PARAMETERS}

router = APIRouter()


@page(router, "/")
def list_page(request: Request, service: Service) -> Response:
    after, only = inputs.after_name(request), caller_of(request).study
    with service.database.reading() as connection:
        names = studies.names(connection, after, _STUDIES_A_PAGE + 1, only)
        version = version_of(request, service.versions(connection, names))
    return unchanged(request, version) or render(
        request, "studies.html", version=version, page=service.summaries(after, _STUDIES_A_PAGE, only), after=after
    )


@page(router, "/new")
def new_page(request: Request, service: Service) -> Response:
    if caller_of(request).role != "admin":
        raise ForbiddenError("this token may not create a study; sign in with an admin token")
    name = request.query_params.get("continues")
    return render(
        request,
        "new.html",
        source=service.summary(name) if name else None,
        methods=_METHODS,
        most_goals=caps.OBJECTIVES,
    )


@page(router, "/new/method", for_script=True)
def chosen_method(request: Request, service: Service) -> Response:
    return JSONResponse(asdict(method_for(validate(Rig, dict(request.query_params)))), headers=HEADERS)


@page(router, "/compare")
def overlay_page(request: Request, service: Service) -> Response:
    names = list(dict.fromkeys(filter(is_study_name, request.query_params.getlist("study"))))
    if not 1 <= len(names) <= overlay.MOST_STUDIES:
        raise InvalidInputError(f"tick 2 to {overlay.MOST_STUDIES} studies in the list, then compare them")
    with service.database.reading() as connection:
        version = version_of(request, service.versions(connection, names))
    if reply := unchanged(request, version):
        return reply
    every = []
    for name in names:
        with service.viewing(name) as snapshot:
            every.append(overlay.series(*snapshot))
    goal = overlay.shared_goal(every)
    return render(request, "overlay.html", version=version, every=every, goal=goal, chart=overlay.chart(every))


def _study_page(
    request: Request, service: Service, template: str, context: Callable[[Connection, Study, Query], dict[str, Any]]
) -> Response:
    name, query = inputs.name(request), Query.read(request.query_params)
    with service.viewing(name) as (connection, study):
        version = version_of(request, service.versions(connection, [name], study.now))
        if reply := unchanged(request, version):
            return reply
        common: dict[str, Any] = {"query": query, "needs_gradient": study.definition.method.needs_gradient}
        common["latest_context"] = contexts.latest(study)
        return render(request, template, version=version, **context(connection, study, query) | common)


@page(router, "/studies/{name}")
def overview_page(request: Request, service: Service) -> Response:
    def context(connection: Connection, study: Study, query: Query) -> dict[str, Any]:
        view = Overview(connection, study, query)
        return {"view": view, "study": view.summary, "hours": HOURS}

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
        return {"study": summary, "window": window, "indices": indices, "history": history, "methods": _METHODS}

    return _study_page(request, service, "settings.html", context)


@page(router, "/studies/{name}/recommendation.txt", for_script=True)
def recommendation_text(request: Request, service: Service) -> Response:
    with service.viewing(inputs.name(request)) as (_, study):
        study.check_identity(inputs.study_id(request))
        return PlainTextResponse(headline.as_text(study, views.summary(study)), headers=HEADERS)
