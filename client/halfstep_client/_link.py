"""Requests to one server, repeated until they get through."""

import os
import random
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import lru_cache
from itertools import count
from typing import Any

import httpx

from halfstep_client._common.encoding import encode
from halfstep_client._common.errors import (
    HalfstepError,
    InvalidInputError,
    ProtocolError,
    TooLargeError,
    UnauthorizedError,
    UnavailableError,
    refusal,
)
from halfstep_client._models import member
from halfstep_client._modes import AsyncMode, BlockingMode, log
from halfstep_client._proxies import proxy_for

_FIRST_CONTACT_SECONDS = 15.0  # a wrong URL should show soon
_OUTAGE_SECONDS = 600.0
_QUIET_SECONDS = 3.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 5.0
_LONGEST_RETRY_AFTER = 60.0
_TRIES_AT_A_FAULT = 3

_jitter = random.SystemRandom()  # leaves the caller's seeded generator alone
_parsed = lru_cache(256)(httpx.URL)  # parsing is a tenth of a request's work


def _address(given: str) -> httpx.URL:
    text = given.strip()
    with suppress(httpx.InvalidURL, UnicodeError):
        url = httpx.URL(text if "://" in text else f"http://{text}")
        if url.scheme in ("http", "https") and url.host and "%" not in url.host and (url.port or 0) < 2**16:
            if url.userinfo:
                raise InvalidInputError("the URL holds a user or a password; leave them out, and give a token")
            return url.copy_with(query=None, fragment=None)
    raise InvalidInputError(f"{given!r} is not a server's URL; write it like http://127.0.0.1:8000")


@dataclass(frozen=True)
class Settings:
    url: httpx.URL
    token: str = field(repr=False)
    timeout: float
    retry_seconds: float | None
    verify: ssl.SSLContext | bool

    @classmethod
    def of(cls, url: str | None, token: str | None, *others: Any) -> "Settings":
        token = (os.environ.get("HALFSTEP_TOKEN", "") if token is None else token).strip()
        if not (token.isascii() and token.isprintable()):
            raise InvalidInputError("the token holds a character that no token has; copy it again")
        return cls(_address(url or os.environ.get("HALFSTEP_URL") or "http://127.0.0.1:8000"), token, *others)


@dataclass(frozen=True)
class Patience:
    """How one request bears with trouble. `seconds` replaces the client's retry time and caps its timeout."""

    seconds: float | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    on_trouble: Callable[[], None] = lambda: None


PATIENT = Patience()
BRIEF = Patience(2.0)


class _Trouble(Exception):
    """A failure that may pass."""

    def __init__(self, cause: str, problem: dict[str, Any] | None = None, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.problem = problem or {}
        self.retry_after = min(retry_after, _LONGEST_RETRY_AFTER)


class Link:
    def __init__(self, settings: Settings, mode: type[BlockingMode | AsyncMode]) -> None:
        self.settings = settings
        self.url = str(settings.url).rstrip("/")
        self._headers = {"Authorization": f"Bearer {settings.token}"} if settings.token else {}
        # Loading the certificate authorities takes longer than a request, and plain HTTP has no use for them.
        verify = settings.verify if settings.url.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._proxy = proxy_for(settings.url)
        try:
            self.mode = mode(verify=verify, proxy=self._proxy)
        except (ImportError, ValueError, httpx.InvalidURL) as error:
            if not self._proxy:
                raise
            raise _unusable_proxy(settings.url, error) from None
        self._answered = False

    async def json(self, method: str, path: str, body: Any = None, **options: Any) -> Any:
        content = body if body is None or isinstance(body, bytes) else encode(body)
        response = await self.request(method, path, content, **options)
        try:
            return response.json()
        except ValueError:
            raise self._stranger(response) from None

    async def items(self, path: str) -> list[Any]:
        """Every page of a list."""
        items: list[Any] = []
        after = ""
        while True:
            page = await self.json("GET", path, query={"after": after})
            items += member(page, "items")
            if not (after := member(page, "next")):
                return items

    async def request(
        self,
        method: str,
        path: str,
        content: bytes | None = None,
        *,
        query: dict[str, str] | None = None,
        key: str = "",
        patience: Patience = PATIENT,
    ) -> httpx.Response:
        """Every request of the API can be repeated, so it does not matter whether a failed try had arrived."""
        headers = self._headers | {"Content-Type": "application/json"} | ({"Idempotency-Key": key} if key else {})
        timeout = patience.seconds or self.settings.timeout
        request = self.mode.http.build_request(
            method, _parsed(self.url + path), content=content, params=query, headers=headers, timeout=timeout
        )
        started, allowed, said = time.monotonic(), patience.seconds or self._retry_seconds(), False
        for tries in count(1):
            try:
                return await self._try(request)
            except _Trouble as trouble:
                patience.on_trouble()
                spent = time.monotonic() - started
                is_fault = trouble.problem.get("status") == 500 and tries >= _TRIES_AT_A_FAULT
                if spent >= allowed or is_fault or patience.stop.is_set():
                    raise self._unavailable(trouble) from None
                if spent > _QUIET_SECONDS and not said:
                    said = True
                    log.warning("%s is unavailable (%s); trying again for up to %g s", self.url, trouble, allowed)
                backoff = min(_FIRST_PAUSE * 2 ** min(tries - 1, 10), _LONGEST_PAUSE) * _jitter.uniform(0.5, 1)
                await self.rest(min(max(backoff, trouble.retry_after), allowed - spent), patience.stop)
        raise AssertionError

    async def rest(self, seconds: float, stop: threading.Event) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and not stop.is_set():
            await self.mode.sleep(min(left, 0.1))

    def _retry_seconds(self) -> float:
        if self.settings.retry_seconds is not None:
            return self.settings.retry_seconds
        return _OUTAGE_SECONDS if self._answered else _FIRST_CONTACT_SECONDS

    async def _try(self, request: httpx.Request) -> httpx.Response:
        try:
            response = await self.mode.send(request)
        except httpx.RequestError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                mend = "name its authority's file in SSL_CERT_FILE"
                raise ProtocolError(f"the certificate of {self.url} is not trusted ({error}); {mend}") from None
            raise _Trouble(str(error) or type(error).__name__) from None
        status, problem = response.status_code, _problem(response)
        self._answered |= response.is_success or bool(problem)
        if response.is_success:
            return response
        if status >= 500 or status == 408 or (status == 429 and not problem):
            cause = problem.get("detail") or f"{status} {response.reason_phrase}"
            raise _Trouble(cause, problem, _retry_after(response.headers))
        if status == 401:
            cause = "does not accept this token" if self.settings.token else "needs a token"
            raise UnauthorizedError(f"the server at {self.url} {cause}; set HALFSTEP_TOKEN to a valid one", problem)
        if status == 413 and not problem:
            cause = f"a proxy before {self.url} refuses {len(request.content):,} bytes as too large"
            raise TooLargeError(f"{cause}; send less at once, or raise its limit", {"status": status})
        raise refusal(status, problem) if problem else self._stranger(response)

    def _unavailable(self, trouble: _Trouble) -> HalfstepError:
        if trouble.problem:
            return UnavailableError(f"the server at {self.url} cannot answer now: {trouble}", trouble.problem)
        mend = "start one with 'halfstep serve', or check the URL (HALFSTEP_URL)"
        if self._proxy:
            mend += f"; if it needs no proxy, add {self.settings.url.host} to NO_PROXY"
        return UnavailableError(f"cannot reach a server at {self.url} ({trouble}); {mend}")

    def _stranger(self, response: httpx.Response) -> HalfstepError:
        mend = f"it points to {response.headers['location']}" if response.has_redirect_location else "check the URL"
        return ProtocolError(f"{self.url} answered {response.status_code}, but not as a halfstep server does; {mend}")


def _unusable_proxy(url: httpx.URL, error: Exception) -> HalfstepError:
    """It does not quote the proxy, which may hold a password."""
    if isinstance(error, ImportError):
        cause = "is a SOCKS proxy; install its support with pip install 'httpx[socks]'"
    else:
        cause = "cannot be used; write it like http://proxy:3128 or socks5://proxy:1080"
    where = f"{url.scheme.upper()}_PROXY or ALL_PROXY"
    return InvalidInputError(f"the proxy in {where} {cause}, or add {url.host} to NO_PROXY")


def _retry_after(headers: httpx.Headers) -> float:
    """Seconds, or a date (RFC 9110, 10.2.3). A date is held against the reply's own, since clocks differ."""
    text = headers.get("Retry-After", "")
    if text.isdecimal():
        return float(text)
    until = _moment(text)
    return max(until - (_moment(headers.get("Date", "")) or time.time()), 0.0) if until else 0.0


def _moment(date: str) -> float | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(date)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def _problem(response: httpx.Response) -> dict[str, Any]:
    with suppress(ValueError):
        if response.is_error and isinstance(document := response.json(), dict) and document.get("action") == "error":
            return document
    return {}
