"""What all pages have in common."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response

from halfstep.api.runner import runner_of
from halfstep.dashboard.rendering import render
from halfstep.errors import HalfstepError
from halfstep.service import Service

Maker = Callable[[Request, Service], Response]


def page(router: APIRouter, path: str, *, for_script: bool = False) -> Callable[[Maker], Maker]:
    """Serve a page that is made off the event loop. Its errors are pages too, unless a script reads them."""

    def register(make: Maker) -> Maker:
        async def serve(request: Request) -> Response:
            runner = runner_of(request)
            try:
                return await runner.run(make, request, runner.service)
            except HalfstepError as error:
                if for_script:
                    raise
                return render(request, "error.html", status=error.status, detail=error.detail)

        router.add_api_route(path, serve, methods=["GET", "HEAD"], name=make.__name__)
        return make

    return register
