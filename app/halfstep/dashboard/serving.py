"""What all pages have in common."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response

from halfstep.api.access import sign_in_address
from halfstep.api.runner import runner_of
from halfstep.dashboard.rendering import render
from halfstep.errors import HalfstepError
from halfstep.service import Service
from halfstep.validation import sentence

Maker = Callable[[Request, Service], Response]


def error_page(request: Request, status: int, plain: str) -> Response:
    return render(request, "error.html", status=status, code=status, problem=plain, sign_in=sign_in_address(request))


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
                return error_page(request, error.status, sentence(error.plain))

        router.add_api_route(path, serve, methods=["GET", "HEAD"], name=make.__name__)
        return make

    return register
