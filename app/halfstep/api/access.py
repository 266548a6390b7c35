"""Who may do what. The guard stands before every route, so a new route is closed until it is listed here."""

import hmac
import ipaddress
import re
import time
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from starlette.requests import HTTPConnection, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from halfstep.api.metrics import outage_reply
from halfstep.api.replies import problem, wants_page
from halfstep.api.runner import Runner
from halfstep.errors import ForbiddenError, HalfstepError, UnauthorizedError
from halfstep.store import tokens
from halfstep.store.sign_ins import Browsers
from halfstep.store.tokens import TRUST_SECONDS, TokenRole, digest

COOKIE = "halfstep_token"
SIGN_IN, SIGN_OUT = "/sign-in", "/sign-out"

_PUBLIC = re.compile(rf"/healthz|/readyz|/docs|/openapi\.json|{SIGN_IN}|/static/.*")
_OF_STUDY = re.compile(r"(?:/v1)?/studies/([^/]+)(/.*)?", re.DOTALL)
_WORKER_VERBS = re.compile("/(ask|tell|next|renew|release|batch/ask|batch/tell|add|preview|enqueue)")
_READER_VERBS = ("/predict", "/recommend")  # they change nothing
_SEEN_BY_ONE_STUDY = ("/", "/v1/studies", SIGN_OUT)  # they show such a token only its own study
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
    """Turns a request's token, or its browser's cookie, into a caller."""

    def __init__(self, runner: Runner, policy: Policy) -> None:
        self.policy = policy
        self.browsers = Browsers(runner.service.database, policy.admin_token)
        self._runner = runner
        self._admin = digest(policy.admin_token) if policy.admin_token else ""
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

    async def caller(self, request: Request) -> Caller | None:
        scheme, _, secret = request.headers.get("authorization", "").strip().partition(" ")
        if scheme.lower() == "bearer":
            return await self.identify(secret.strip())
        cookie = request.cookies.get(cookie_name(request))
        found = await self._runner.run(self.browsers.find, cookie, lane="look-up") if cookie else None
        return Caller(found.role, found.study) if found else None

    async def identify(self, secret: str) -> Caller | None:
        if hmac.compare_digest(self._admin, digest(secret)):
            return Caller("admin")
        return await self._stored(secret) if tokens.SHAPE.fullmatch(secret) else None

    async def _stored(self, secret: str) -> Caller | None:
        def look_up() -> tokens.Token | None:
            return self._runner.service.database.read(lambda connection: tokens.find(connection, secret))

        if (now := time.monotonic()) >= self._known_until:
            self._known, self._known_until = {}, now + TRUST_SECONDS
        known, hashed = self._known, digest(secret)  # an answer that comes late must not land in a later round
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
        return signed_out(request) if path == SIGN_OUT else RedirectResponse(sign_in_address(request), 303)
    return problem(request, error.status, error.detail, error.plain)


def signed_out(request: Request) -> Response:
    reply = RedirectResponse(SIGN_IN, 303)
    reply.delete_cookie(cookie_name(request), httponly=True, samesite="lax")
    return reply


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
    if method in _READS or only_asks or caller.role == "admin" or path == SIGN_OUT:
        return
    works = method == "POST" and (_WORKER_VERBS.fullmatch(match[2] or "") if match else path == "/v1/studies")
    if not (works and caller.role == "worker"):
        raise ForbiddenError(f"a {caller.role} token may not do this; use {'a worker' if works else 'an admin'} token")
