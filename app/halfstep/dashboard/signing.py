"""Signing in and out. A sign-in ends with its token, so revoking a token signs its browsers out."""

import re
from contextlib import suppress

from fastapi import APIRouter, Request, Response
from starlette.responses import RedirectResponse

from halfstep.api import inputs
from halfstep.api.access import SIGN_IN, SIGN_OUT, Access, authorize, cookie_name, signed_out
from halfstep.api.runner import runner_of
from halfstep.dashboard.rendering import render
from halfstep.errors import ForbiddenError
from halfstep.study.specification.fields import NAME_PATTERN
from halfstep.validation import Input

_OWN_PAGE = re.compile(rf"/(new|compare|(v1/)?studies/{NAME_PATTERN}(/[a-z][a-z.-]*)*)?([?#][!-~]*)?")

router = APIRouter()


class SignIn(Input):
    token: str = ""
    next: str = ""


def _own_page(address: str) -> str:
    """Where to go afterwards: never anywhere but the dashboard."""
    return address if _OWN_PAGE.fullmatch(address) else "/"


async def _end_sign_in(request: Request) -> None:
    if cookie := request.cookies.get(cookie_name(request)):
        await runner_of(request).run(request.app.state.access.browsers.sign_out, cookie)


@router.api_route(SIGN_IN, methods=["GET", "HEAD"])
async def sign_in_page(request: Request) -> Response:
    access: Access = request.app.state.access
    destination = _own_page(request.query_params.get("next", ""))
    if not await access.needs_token():
        return RedirectResponse(destination, 303)
    return render(request, "sign_in.html", next=destination, problem="")


@router.post(SIGN_IN)
async def sign_in(request: Request) -> Response:
    access: Access = request.app.state.access
    form = await inputs.body(request, SignIn)
    secret, destination = form.token.strip(), _own_page(form.next)
    caller = await access.identify(secret)
    if caller is None:
        problem = "That token is not valid. Paste all of it, or ask for a new one if it was revoked."
        return render(request, "sign_in.html", status=401, next=destination, problem=problem)
    reply = RedirectResponse("/", 303)
    with suppress(ForbiddenError):
        authorize(caller, "GET", re.split("[?#]", destination)[0])
        reply = RedirectResponse(destination, 303)
    await _end_sign_in(request)
    # Lax, so that a link from a notebook or a mail arrives signed in. The guard refuses other sites' writes.
    cookie, secure = await runner_of(request).run(access.browsers.sign_in, secret), request.url.scheme == "https"
    reply.set_cookie(cookie_name(request), cookie, httponly=True, samesite="lax", secure=secure)
    return reply


@router.post(SIGN_OUT)
async def sign_out(request: Request) -> Response:
    await _end_sign_in(request)
    return signed_out(request)
