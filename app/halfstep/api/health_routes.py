"""The routes that watch the server."""

from fastapi import APIRouter, Request, Response
from starlette.responses import PlainTextResponse

from halfstep.api.metrics import Metrics
from halfstep.api.replies import json_reply
from halfstep.api.runner import runner_of
from halfstep.errors import UnavailableError

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def alive() -> Response:
    """The process answers."""
    return json_reply({"status": "ok"})


@router.get("/readyz")
async def ready(request: Request) -> Response:
    """The database can be read and written."""
    runner = runner_of(request)
    await runner.run(runner.service.check_ready, lane="health")
    return json_reply({"status": "ok"})


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Counts and timings, for Prometheus."""
    runner = runner_of(request)
    try:
        await runner.run(runner.service.check_ready, lane="health")
        studies = await runner.run(runner.service.last_measured, lane="health")
    except UnavailableError:
        studies = None
    counts: Metrics = request.app.state.metrics
    return counts.reply(studies)
