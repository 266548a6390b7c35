"""The list of studies, a study's page and its bench mode."""

import re
from collections.abc import Callable

from fastapi import APIRouter, Request, Response

from halfstep import methods
from halfstep.api import inputs
from halfstep.api.access import caller_of
from halfstep.api.runner import runner_of
from halfstep.dashboard.figures import parameter_digits
from halfstep.dashboard.overview import Choice, Overview
from halfstep.dashboard.rendering import render, unchanged, version_of
from halfstep.errors import ForbiddenError, HalfstepError
from halfstep.service import Service
from halfstep.store import studies, thinning

_STUDIES_A_PAGE = 50

router = APIRouter()

Maker = Callable[[Request, Service], Response]


def _page(path: str) -> Callable[[Maker], Maker]:
    """Serve a page that is made off the event loop, and whose errors are pages too."""

    def register(make: Maker) -> Maker:
        async def serve(request: Request) -> Response:
            runner = runner_of(request)
            try:
                return await runner.run(make, request, runner.service)
            except HalfstepError as error:
                return render(request, "error.html", status=error.status, detail=error.detail)

        router.add_api_route(path, serve, methods=["GET", "HEAD"], name=make.__name__)
        return make

    return register


@_page("/")
def list_page(request: Request, service: Service) -> Response:
    page = (inputs.after_name(request), _STUDIES_A_PAGE + 1, caller_of(request).study)
    with service.database.reading() as connection:
        version = version_of(request, thinning.revisions(connection, studies.names(connection, *page)))
    after, _, only = page
    return unchanged(request, version) or render(
        request,
        "studies.html",
        version=version,
        page=service.summaries(after, _STUDIES_A_PAGE, only),
        after=after,
        methods=methods.NAMES,
        self_tuned=methods.SELF_TUNED,
    )


@_page("/studies/{name}")
def study_page(request: Request, service: Service) -> Response:
    name = inputs.name(request)
    with service.viewing(name) as (connection, study):
        # A lease runs out without any write, so the revision alone would not tell.
        expired = sum(lease.expires_at <= study.now for lease in study.state.leases.values())
        version = version_of(request, thinning.revisions(connection, [name]), expired)
        if reply := unchanged(request, version):
            return reply
        view = Overview(connection, study, _choice(request))
    return render(request, "study.html", version=version, view=view, study=view.summary)


@_page("/studies/{name}/bench")
def bench_page(request: Request, service: Service) -> Response:
    if caller_of(request).role == "read":
        raise ForbiddenError("a read token may not measure; sign in with a worker or an admin token")
    definition = service.definition(inputs.name(request))
    specification = definition.specification
    knobs = [(one.name, parameter_digits(one, specification.gains)) for one in specification.parameters]
    return render(request, "bench.html", study=definition, knobs=knobs)


def _choice(request: Request) -> Choice:
    """A number may be typed as the page shows it, like #1,200. What is no number means the default."""

    def whole(field: str) -> int | None:
        text = re.sub(r"[#,\s]", "", request.query_params.get(field, ""))
        return int(text) if re.fullmatch("[0-9]{1,18}", text) else None

    return Choice(whole("trial"), whole("parameter"), request.query_params.get("find", "").strip())
