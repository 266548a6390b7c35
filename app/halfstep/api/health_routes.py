"""The routes that watch the server."""

from fastapi import APIRouter, Request, Response

from halfstep.api.replies import json_reply
from halfstep.api.runner import runner_of

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def alive() -> Response:
    """The process answers."""
    return json_reply({"status": "ok"})


@router.get("/readyz")
async def ready(request: Request) -> Response:
    """The database can be used."""
    runner = runner_of(request)
    await runner.run(runner.service.check_ready)
    return json_reply({"status": "ok"})
