"""Who may do what. The guard stands before every route, so a new route is closed until it is listed here."""

import hmac
import ipaddress
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from sqlalchemy import Connection
from starlette.requests import HTTPConnection, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from halfstep.api.metrics import outage_reply
from halfstep.api.replies import problem, wants_page
from halfstep.api.runner import Runner
from halfstep.errors import ForbiddenError, HalfstepError, UnauthorizedError
from halfstep.store import tokens
from halfstep.store.tokens import TRUST_SECONDS, TokenRole, digest

COOKIE = "halfstep_token"
SIGN_IN, SIGN_OUT = "/sign-in", "/sign-out"

_PUBLIC = re.compile(rf"/healthz|/readyz|/docs|/openapi\.json|{SIGN_IN}|{SIGN_OUT}|/static/.*")
_OF_STUDY = re.compile(r"(?:/v1)?/studies/([^/]+)(/.*)?", re.DOTALL)
_WORKER_VERBS = ("/ask", "/tell", "/next", "/renew", "/release", "/batch/ask", "/batch/tell", "/add", "/enqueue")
_READER_VERBS = ("/predict", "/recommend")  # they change nothing
_SEEN_BY_ONE_STUDY = ("/", "/v1/studies")  # they show such a token only its own study
_OF_NEW_STUDY = re.compile(r"/new(/.*)?")  # the form, and what it asks the server
_READS = ("GET", "HEAD")


@dataclass(frozen=True, slots=True)
class Caller:
    role: TokenRole
    study: str | None = None  # the only one within its reach
    anonymous: bool = False  # the server is open, and no token was asked for

    def check_reach(self, study: str | None) -> None:
        """None stands for all studies."""
        if self.study not in (None, study):
            raise ForbiddenError(f"this token is for the study {self.study!r} alone; use one with a wider reach")


@dataclass(frozen=True, slots=True)
class Policy:
    loopback: bool = True  # the server listens on loopback alone
    admin_token: str = ""
    no_auth: bool = False


def caller_of(request: HTTPConnection) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


def cookie_name(request: Request) -> str:
    """Cookies ignore the port, so two servers on one host would sign each other's browsers out."""
    port = re.search(r":([0-9]{1,5})$", request.headers.get("host", ""))
    return f"{COOKIE}_{port[1]}" if port else COOKIE


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"


class Access:
    """Turns a request's token into a caller."""

    def __init__(self, runner: Runner, policy: Policy) -> None:
        self.policy = policy
        self._runner = runner
        self._admin = digest(policy.admin_token) if policy.admin_token else ""
        self._admin_cookie = hmac.new(policy.admin_token.encode(), b"cookie", "sha256").hexdigest()
        self._closed = bool(policy.admin_token) or not policy.loopback
        self._open_until = 0.0
        self._known: dict[str, Caller] = {}  # by digest
        self._known_until = 0.0

    async def needs_token(self) -> bool:
        if self.policy.no_auth:
            return False
        if not self._closed and (now := time.monotonic()) >= self._open_until:
            if await self._runner.run(self._runner.service.has_tokens, lane="look-up"):
                self._closed = True
            self._open_until = now + TRUST_SECONDS
        return self._closed

    async def identify(self, secret: str) -> Caller | None:
        if hmac.compare_digest(self._admin, digest(secret)):
            return Caller("admin")
        return await self._stored(tokens.find, secret) if tokens.SHAPE.fullmatch(secret) else None

    def cookie_for(self, secret: str) -> str:
        """A browser sends a cookie to every port of a host, so the cookie must not give the token away."""
        return self._admin_cookie if hmac.compare_digest(self._admin, digest(secret)) else tokens.sealed(secret)

    async def caller(self, request: Request) -> Caller | None:
        scheme, _, secret = request.headers.get("authorization", "").strip().partition(" ")
        if scheme.lower() == "bearer":
            return await self.identify(secret.strip())
        cookie = request.cookies.get(cookie_name(request), "")
        if self._admin and hmac.compare_digest(digest(self._admin_cookie), digest(cookie)):
            return Caller("admin")
        return await self._stored(tokens.find_sealed, cookie) if tokens.SEALED_SHAPE.fullmatch(cookie) else None

    async def _stored(self, find: Callable[[Connection, str], tokens.Token | None], text: str) -> Caller | None:
        def look_up() -> tokens.Token | None:
            return self._runner.service.database.read(lambda connection: find(connection, text))

        if (now := time.monotonic()) >= self._known_until:
            self._known, self._known_until = {}, now + TRUST_SECONDS
        known, hashed = self._known, digest(text)  # an answer that comes late must not land in a later round
        if hashed not in known and (token := await self._runner.run(look_up, lane="look-up")):
            known[hashed] = Caller(token.role, token.study)
        return known.get(hashed)


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # Many lab clients follow no redirect, so a stray slash is dropped here.
            scope["path"] = "/" + "/".join(filter(None, scope["path"].split("/")))
            request = Request(scope)
            try:
                await self._admit(request)
            except HalfstepError as error:
                return await _refusal(request, error)(scope, receive, send)
        return await self._app(scope, receive, send)

    async def _admit(self, request: Request) -> None:
        path = request.scope["path"]
        if request.method not in _READS:
            _refuse_cross_site(request)
        public = _PUBLIC.fullmatch(path)
        if (
            self._access.policy.loopback
            and (foreign := _foreign_host(request))
            and not await self._access.needs_token()
        ):
            raise ForbiddenError(
                f"Host: {foreign[:100]!r} is not this machine; use 127.0.0.1 or localhost, "
                "or set HALFSTEP_TOKEN to serve under another name"
            )
        if public:
            return
        if not await self._access.needs_token():
            request.scope["caller"] = Caller("admin", anonymous=True)
            return
        caller = await self._access.caller(request)
        if caller is None:
            raise UnauthorizedError(
                "a valid token is needed; send it as 'Authorization: Bearer TOKEN'", plain="you are signed out"
            )
        request.scope["caller"] = caller  # also for the page that refuses it
        authorize(caller, request.method, path)


def _refusal(request: Request, error: HalfstepError) -> Response:
    path = request.scope["path"]
    if error.status == 503 and path == "/metrics":  # nobody can be identified, but /readyz tells anyone as much
        return outage_reply()
    if error.status == 401 and wants_page(request):
        return RedirectResponse(sign_in_address(request), 303)
    return problem(request, error.status, error.detail, error.plain)


def sign_in_address(request: Request) -> str:
    """From where a browser comes back to the page that it has asked for."""
    page = f"{quote(request.scope['path'])}?{request.scope['query_string'].decode('latin-1')}".removesuffix("?")
    return SIGN_IN if page == "/" or request.method not in _READS else f"{SIGN_IN}?next={quote(page)}"


def _foreign_host(request: Request) -> str:
    """A page can reach loopback by pointing its own name there. Its requests then carry that name."""
    host = request.headers.get("host", "")
    name = re.sub(r":\d*$", "", host).strip("[]")
    return "" if not host or name == "127.0.0.1" or is_loopback(name) else host


def _refuse_cross_site(request: Request) -> None:
    """Any body is accepted, so any page could post one. Browsers say where a request is from; rigs say nothing."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        allowed = site in ("same-origin", "none")
    else:
        try:
            allowed = origin is None or urlsplit(origin).netloc.lower() == request.headers.get("host", "?").lower()
        except ValueError:
            allowed = False
    if not allowed:
        raise ForbiddenError("a page of another site may not change a study; use the dashboard or a program")


def authorize(caller: Caller, method: str, path: str) -> None:
    match = _OF_STUDY.fullmatch(path)
    if not (path in _SEEN_BY_ONE_STUDY or (caller.role == "admin" and _OF_NEW_STUDY.fullmatch(path))):
        caller.check_reach(match[1] if match else None)
    only_asks = method == "POST" and match is not None and match[2] in _READER_VERBS
    if method in _READS or only_asks or caller.role == "admin":
        return
    works = method == "POST" and (match[2] in _WORKER_VERBS if match else path == "/v1/studies")
    if not (works and caller.role == "worker"):
        raise ForbiddenError(f"a {caller.role} token may not do this; use {'a worker' if works else 'an admin'} token")
