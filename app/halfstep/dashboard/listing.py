"""The list of studies, and the page that compares some of them."""

from fastapi import APIRouter, Request, Response

from halfstep.api import inputs
from halfstep.api.access import caller_of
from halfstep.dashboard import overlay
from halfstep.dashboard.rendering import render, unchanged, version_of
from halfstep.dashboard.serving import page
from halfstep.errors import InvalidInputError
from halfstep.service import Service
from halfstep.store import studies
from halfstep.store.finding import Wanted
from halfstep.study.specification.fields import is_study_name

_STUDIES_A_PAGE = 50

router = APIRouter()


@page(router, "/")
def list_page(request: Request, service: Service) -> Response:
    after, only = inputs.cursor(request), caller_of(request).study
    with service.database.reading() as connection:
        names = studies.names(connection, after, _STUDIES_A_PAGE + 1, only)
        version = version_of(request, service.versions(connection, names))
    return unchanged(request, version) or render(
        request,
        "studies.html",
        version=version,
        page=service.summaries(Wanted(only=only), after, _STUDIES_A_PAGE),
        after=after,
    )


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
