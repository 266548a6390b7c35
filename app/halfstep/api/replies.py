"""Replies: JSON, one line of text, and problem documents."""

import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from http import HTTPStatus
from typing import Any

import msgspec
from fastapi import FastAPI
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Match

from halfstep.api.lines import SEPARATORS, lines
from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.formats.text import encoding_warning
from halfstep.space.parameters import Parameter
from halfstep.study.replies.views import Assignment, Batch, Receipt
from halfstep.study.specification.requests import Result
from halfstep.validation import nearest, sentence, shown

PROBLEM_TYPE = "application/problem+json; charset=utf-8"

_LEFT_OUT: Any = msgspec.UNSET
_METHODS = ("GET", "HEAD", "POST", "PATCH", "DELETE")
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}, 503: {"Retry-After": "1"}}

_log = logging.getLogger("halfstep")


class Problem(BaseModel):
    """An RFC 9457 problem document. `action` is for clients that see no status code."""

    type: str
    title: str
    status: int
    detail: str
    action: str
    plain: str = ""  # the detail for a person at a form, which names the field by its own label
    field: str = ""
    titles: list[str] = []  # of a table whose header is refused
    missing: list[str] = []  # the columns that it lacks


def _plain(thing: Any) -> Any:
    return dict(thing) if isinstance(thing, BaseModel) else thing.item()


_encode = msgspec.json.Encoder(enc_hook=_plain).encode


def json_reply(content: object, status: int = 200) -> Response:
    return Response(_encode(content), status, media_type="application/json; charset=utf-8")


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


def _without_nulls(content: Assignment | Receipt | Batch) -> Any:
    """Some lab clients cannot read a null, so `versus` is left out where there is none."""
    if isinstance(content, Batch):
        return replace(content, items=[*map(_without_nulls, content.items)])
    if isinstance(content, Assignment) and content.versus is None:
        return replace(content, versus=_LEFT_OUT)
    return content


def reply(
    content: Assignment | Receipt | Batch, wanted: str, parameters: Sequence[Parameter], told: Result | None = None
) -> Response:
    if told and not isinstance(content, Batch) and (garbled := encoding_warning(told.note, *told.extras.values())):
        content = replace(content, warning=f"{content.warning} {garbled}".lstrip())
    if wanted in SEPARATORS:
        return PlainTextResponse(lines(content, wanted, parameters))
    return json_reply(_without_nulls(content))


def problem_document(status: int, detail: str, facts: dict[str, object] | None = None) -> str:
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return json.dumps(document | {"action": "error"} | (facts or {}))


def wants_page(request: Request) -> bool:
    """Java asks for HTML by default, so at a program's route it takes a sign that only a browser gives."""
    headers = request.headers
    navigates = headers.get("sec-fetch-mode") == "navigate" or "upgrade-insecure-requests" in headers
    return "text/html" in headers.get("accept", "") and (navigates or not request.scope["path"].startswith("/v1/"))


def problem(request: Request, status: int, detail: str, plain: str, facts: dict[str, object] | None = None) -> Response:
    """A page for a browser that has come to this address, and otherwise what a program can read."""
    headers = _HEADERS.get(status)
    detail, plain = (text.encode(errors="backslashreplace").decode() for text in (detail, sentence(plain)))
    if wants_page(request):
        page: Response = request.app.state.error_page(request, status, plain)
        page.headers.update(headers or {})
        return page
    if separator := SEPARATORS.get(_format(request)):
        return PlainTextResponse(f"error{separator}{' '.join(detail.split())}\n", status, headers)
    return Response(problem_document(status, detail, {"plain": plain} | (facts or {})), status, headers, PROBLEM_TYPE)


async def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, HalfstepError)
    if error.status >= 500:
        _log.warning("%s", error.detail)
    return problem(request, error.status, error.detail, error.plain, error.facts)


def _allowed(request: Request) -> str:
    """The router names only the methods of the first route that has this path."""
    if request.scope["path"].startswith("/static/"):
        return "GET, HEAD"
    return ", ".join(
        method
        for method in _METHODS
        if any(route.matches({**request.scope, "method": method})[0] is Match.FULL for route in request.app.routes)
    )


async def _no_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    allowed = _allowed(request) if error.status_code == 405 else ""
    mend = f"use {allowed}" if allowed else "see /docs for the routes"
    detail = f"there is no {request.method} {shown(request.scope['path'])}; {mend}"
    answer = problem(request, error.status_code, detail, "there is no page at this address; check it for a slip")
    answer.headers.update({"Allow": allowed} if allowed else {})
    return answer


async def _gone(request: Request, _: Exception) -> Response:
    detail = "the connection ended before the body did; send the request again"
    return problem(request, 400, detail, "the connection was lost on the way; try again")


async def _fault(request: Request, _: Exception) -> Response:
    detail = "the server met a fault of its own, which its log shows; the request may be repeated"
    plain = "the server met a fault of its own. Try again, and if it comes back, tell whoever runs the server"
    return problem(request, 500, detail, plain)


def answer_errors(app: FastAPI) -> None:
    app.add_exception_handler(HalfstepError, _refused)
    app.add_exception_handler(HTTPException, _no_route)
    app.add_exception_handler(ClientDisconnect, _gone)
    app.add_exception_handler(Exception, _fault)
