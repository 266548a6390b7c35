"""The ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from halfstep import __version__
from halfstep.api import health_routes, study_routes, worker_routes
from halfstep.api.access import Access, Guard, Policy
from halfstep.api.openapi import complete_document
from halfstep.api.replies import answer_errors
from halfstep.api.runner import Runner
from halfstep.dashboard import add_dashboard
from halfstep.service import Service


def create_app(service: Service, policy: Policy) -> FastAPI:
    runner = Runner(service)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        runner.close()
        service.database.close()

    app: FastAPI = FastAPIOffline(
        title="halfstep",
        summary="Ask/tell optimization for costly, noisy measurements",
        version=__version__,
        redoc_url=None,
        static_url="/static/docs",
        swagger_ui_parameters={"validatorUrl": None},
        redirect_slashes=False,
        lifespan=lifespan,
    )
    app.state.runner, app.state.access = runner, Access(runner, policy)
    for routes in (worker_routes, study_routes, health_routes):
        app.include_router(routes.router)
    add_dashboard(app)
    answer_errors(app)
    complete_document(app)
    app.add_middleware(Guard, access=app.state.access)
    return app
