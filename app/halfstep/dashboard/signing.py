"""Signing in and out. The cookie stands for the token, so revoking a token signs its browsers out."""

import re

from fastapi import APIRouter, Request, Response
from starlette.responses import RedirectResponse

from halfstep.api import inputs
from halfstep.api.access import SIGN_IN, Access, cookie_name
from halfstep.dashboard.rendering import render
from halfstep.study.specification.fields import NAME_PATTERN
from halfstep.validation import Input

router = APIRouter()


class SignIn(Input):
    token: str = ""
    next: str = ""


def _own_page(path: str) -> str:
    """Where to go afterwards: never anywhere but the dashboard."""
    return path if re.fullmatch(f"/new|/studies/{NAME_PATTERN}(/(bench|landscape|settings|report))?", path) else "/"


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
    within_reach = caller.study is None or destination.split("/")[2:3] == [caller.study]
    reply = RedirectResponse(destination if within_reach else "/", 303)
    # Lax, so that a link from a notebook or a mail arrives signed in. The guard refuses other sites' writes.
    cookie, secure = access.cookie_for(secret), request.url.scheme == "https"
    reply.set_cookie(cookie_name(request), cookie, httponly=True, samesite="lax", secure=secure)
    return reply


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    reply = RedirectResponse(SIGN_IN, 303)
    reply.delete_cookie(cookie_name(request), httponly=True, samesite="lax")
    return reply
