"""Replies: JSON, one line of text, CSV, and problem documents."""

import json
import logging
from http import HTTPStatus
from typing import Any

import msgspec
from fastapi import FastAPI
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.study.validation import nearest, shown
from halfstep.study.views import Assignment, Batch, Receipt

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}, 503: {"Retry-After": "1"}}

_log = logging.getLogger("halfstep")


class Problem(BaseModel):
    """An RFC 9457 problem document. `action` is for clients that see no status code."""

    type: str
    title: str
    status: int
    detail: str
    action: str
    field: str = ""


def _plain(thing: Any) -> Any:
    return dict(thing) if isinstance(thing, BaseModel) else thing.item()


_encode = msgspec.json.Encoder(enc_hook=_plain).encode


def json_reply(content: object, status: int = 200) -> Response:
    return Response(_encode(content), status, media_type="application/json; charset=utf-8")


def csv_headers(filename: str) -> dict[str, str]:
    return {"Content-Type": "text/csv; charset=utf-8", "Content-Disposition": f'attachment; filename="{filename}"'}


def _format(request: Request) -> str:
    pairs = request.query_params.items() if request.scope["query_string"] else ()
    return next((value.strip().lower() for name, value in pairs if name.lower() == "format"), "")


def wanted_format(request: Request, *others: str) -> str:
    """Read before the work is done, so that a wrong format costs no trial."""
    wanted = _format(request) or "json"
    if wanted != "json" and wanted not in others:
        raise InvalidInputError(
            f"format: {shown(wanted)} is unknown; {nearest(wanted, ('json', *others))}", field="format"
        )
    return wanted


def _line(item: Assignment | Receipt) -> str:
    words = (item.action, item.trial, *item.x) if isinstance(item, Assignment) else (item.outcome, item.trial)
    return " ".join(map(str, words)) + "\n"


def reply(content: Assignment | Receipt | Batch, wanted: str) -> Response:
    if wanted != "text":
        return json_reply(content)
    if isinstance(content, Batch):
        return PlainTextResponse("".join(map(_line, content.items)) or f"{content.action} -1\n")
    return PlainTextResponse(_line(content))


def problem(request: Request, status: int, detail: str, facts: dict[str, object] | None = None) -> Response:
    headers = _HEADERS.get(status)
    detail = detail.encode(errors="backslashreplace").decode()
    if _format(request) == "text":
        return PlainTextResponse(f"error {' '.join(detail.split())}\n", status, headers)
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    content = json.dumps(document | {"action": "error"} | (facts or {}))
    return Response(content, status, headers, "application/problem+json; charset=utf-8")


async def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, HalfstepError)
    if error.status >= 500:
        _log.warning("%s", error.detail)
    return problem(request, error.status, error.detail, error.facts)


async def _no_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    allowed = (error.headers or {}).get("Allow", "")
    mend = f"use {allowed}" if allowed else "see /docs for the routes"
    answer = problem(request, error.status_code, f"there is no {request.method} {shown(request.scope['path'])}; {mend}")
    answer.headers.update(error.headers or {})
    return answer


async def _gone(request: Request, _: Exception) -> Response:
    return problem(request, 400, "the connection ended before the body did; send the request again")


async def _fault(request: Request, _: Exception) -> Response:
    return problem(request, 500, "the server met a fault of its own, which its log shows; the request may be repeated")


def answer_errors(app: FastAPI) -> None:
    app.add_exception_handler(HalfstepError, _refused)
    app.add_exception_handler(HTTPException, _no_route)
    app.add_exception_handler(ClientDisconnect, _gone)
    app.add_exception_handler(Exception, _fault)
