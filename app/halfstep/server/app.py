"""The ASGI application."""

import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline
from starlette.requests import Request
from starlette.routing import BaseRoute, Match, Route
from starlette.types import Receive, Scope, Send

from halfstep import __version__
from halfstep.api import export_routes, extending_routes, file_routes, health_routes, study_routes, worker_routes
from halfstep.api.access import Access, Guard, Policy
from halfstep.api.metrics import Metrics, Observer
from halfstep.api.openapi import complete_document
from halfstep.api.replies import answer_errors
from halfstep.api.runner import Runner
from halfstep.dashboard import add_dashboard
from halfstep.service import Service

_log = logging.getLogger("halfstep")


def _add_head(app: FastAPI, routes: Sequence[BaseRoute], prefix: str = "") -> None:
    """HEAD must work wherever GET does (RFC 9110, 9.1), and FastAPI leaves it out."""
    for route in tuple(routes):
        if isinstance(route, APIRoute) and route.methods == {"GET"}:
            app.add_api_route(prefix + route.path, route.endpoint, methods=["HEAD"], include_in_schema=False)


class _Shortcut(Route):
    """Straight to an endpoint that takes only its request, and so needs nothing of what FastAPI does on the way."""

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        match, found = super().matches(scope)
        return (match, {**found, "route": self}) if match is Match.FULL else (Match.NONE, {})

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await self.endpoint(Request(scope, receive, send))
        await response(scope, receive, send)


def _add_shortcuts(app: FastAPI, routes: Sequence[BaseRoute]) -> None:
    """They come first. The routes that they stand for still give the API's document."""
    app.router.routes[:0] = [
        _Shortcut(route.path, route.endpoint, methods=route.methods) for route in routes if isinstance(route, APIRoute)
    ]


def create_app(service: Service, policy: Policy) -> FastAPI:
    runner = Runner(service)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        _log.info("started", extra={"facts": {"version": __version__}})
        with service.saving_answers():
            yield
            runner.close()
        service.close()
        _log.info("stopped")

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
    app.state.runner, app.state.access, app.state.metrics = runner, Access(runner, policy), Metrics()
    _add_head(app, app.routes)  # the API's own pages
    for routes in (worker_routes, study_routes, extending_routes, export_routes, health_routes):
        app.include_router(routes.router)
        _add_head(app, routes.router.routes)
    _add_head(app, file_routes.router.routes, worker_routes.router.prefix)  # which includes them
    _add_shortcuts(app, worker_routes.router.routes)
    add_dashboard(app)
    answer_errors(app)
    complete_document(app)
    app.add_middleware(Guard, access=app.state.access)
    app.add_middleware(Observer, metrics=app.state.metrics)
    return app
