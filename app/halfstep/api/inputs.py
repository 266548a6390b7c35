"""What a route takes from its request: the body, the study's name, paging and the idempotency key."""

import re
from collections.abc import Collection
from functools import partial

from starlette.requests import Request

from halfstep import caps, methods
from halfstep.api.access import caller_of
from halfstep.api.runner import runner_of
from halfstep.errors import InvalidInputError, TooLargeError
from halfstep.formats import bodies
from halfstep.formats.bodies import Body
from halfstep.formats.fields import fold
from halfstep.formats.values import Comma
from halfstep.store import finding
from halfstep.study.study import Study
from halfstep.validation import M, shown

_LONGEST_KEY = 255
_TRUTHS = {"true": True, "false": False, "1": True, "0": False}


async def receive(request: Request, most: int = caps.BODY_BYTES) -> Body:
    declared = request.headers.get("content-length", "")
    chunks, size = [], 0
    too_large = declared.isdecimal() and int(declared[:30]) > most
    if not too_large:
        async for chunk in request.stream():
            size += len(chunk)
            if too_large := size > most:
                break
            chunks.append(chunk)
    if too_large:
        raise TooLargeError(
            f"the body is larger than the limit of {most >> 20} MB; send it in parts",
            plain=f"this is larger than the limit of {most >> 20} MB; split it into parts",
        )
    if request.headers.get("content-encoding", "").lower() in ("gzip", "deflate", "br", "zstd"):
        raise InvalidInputError("the body is compressed; send it without a Content-Encoding")
    return Body(b"".join(chunks), request.headers.get("content-type", ""), request.scope["query_string"])


async def body(request: Request, model: type[M]) -> M:
    runner, commas = runner_of(request), list[Comma]()
    content = await runner.parse(partial(bodies.read, model, on_comma=commas.append), await receive(request))
    for comma in commas:
        comma.check((await runner.run(runner.service.definition, name(request), lane="look-up")).objective)
    return content


def name(request: Request) -> str:
    return str(request.path_params["name"])


def idempotency_key(request: Request) -> str:
    """Bare, or quoted as the IETF draft has it."""
    key = request.headers.get("idempotency-key", "").strip()
    if len(key) > 1 and key[0] == key[-1] == '"':
        key = re.sub(r"\\(.)", r"\1", key[1:-1])
    if len(key) > _LONGEST_KEY or "\0" in key:
        raise InvalidInputError(f"Idempotency-Key: use at most {_LONGEST_KEY} printable characters, such as a UUID")
    return key


def _query(request: Request, field: str) -> str:
    return next((value.strip() for key, value in request.query_params.items() if fold(key) == fold(field)), "")


def study_id(request: Request) -> str:
    return _query(request, "study_id")


def limit(request: Request) -> int:
    text = _query(request, "limit") or str(caps.PAGE_ITEMS)
    if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= caps.PAGE_ITEMS:
        raise InvalidInputError(f"limit: got {shown(text)}; use 1 to {caps.PAGE_ITEMS}", field="limit")
    return int(text)


def after_number(request: Request) -> int:
    text = _query(request, "after") or "-1"
    if not re.fullmatch("-1|[0-9]{1,18}", text):
        raise finding.bad_cursor(text)
    return int(text)


def cursor(request: Request) -> str:
    return _query(request, "after")


def _one_of(field: str, text: str, allowed: Collection[str]) -> str:
    if text and text.lower() not in allowed:
        raise InvalidInputError(f"{field}: got {shown(text)}; use one of {', '.join(allowed)}", field=field)
    return text.lower()


def wanted_studies(request: Request) -> finding.Wanted:
    """Several statuses may have commas between them, or each its own `status=`."""
    search = _query(request, "search")
    if len(search) > finding.LONGEST_SEARCH:
        raise InvalidInputError(f"search: use at most {finding.LONGEST_SEARCH} characters", field="search")
    given = ",".join(value for key, value in request.query_params.multi_items() if fold(key) == "status")
    statuses = {_one_of("status", text, finding.STATUSES) for text in given.replace(",", " ").split()}
    return finding.Wanted(
        search,
        tuple(statuses),
        _TRUTHS.get(_one_of("attention", _query(request, "attention"), _TRUTHS)),
        _one_of("method", _query(request, "method"), methods.NAMES),
        _one_of("sort", _query(request, "sort"), finding.SORTS),
        caller_of(request).study,
    )


async def checked_name(request: Request) -> str:
    """For a route without a body: the study's name, once a `study_id` in the query is known to be that study's."""
    runner, named = runner_of(request), name(request)
    if wanted := study_id(request):
        await runner.run(runner.service.look, named, Study.check_identity, wanted)
    return named
