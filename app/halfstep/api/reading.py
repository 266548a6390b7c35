"""The one reader of request bodies. It goes by what a body holds, since clients label bodies wrongly or not at all."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from math import isfinite
from typing import Any
from urllib.parse import unquote_to_bytes

from python_multipart import create_form_parser
from python_multipart.multipart import parse_options_header
from starlette.requests import Request

from halfstep import limits
from halfstep.api import lenient_json
from halfstep.api.numbers import read_number
from halfstep.api.shaping import fold, read_model
from halfstep.api.text import decode
from halfstep.api.worksheet import read_worksheet
from halfstep.errors import InvalidInputError, TooLargeError
from halfstep.study.events import BatchTell, Tell
from halfstep.study.validation import M, shown

_JSON_START = re.compile(r"""['"]?\s*+[{\[]""")
_FORM_START = re.compile(r"(?!sep=)[\w.%\[\]-]++\s*+=", re.IGNORECASE)
_MEMBER = re.compile(r"(\w++)(?:\.(.+)|\[(.*)\])", re.DOTALL)
_MOST_FIELDS = limits.PARAMETERS + limits.EXTRAS + 100


@dataclass(frozen=True, slots=True)
class Body:
    data: bytes
    content_type: str = ""
    query: bytes = b""


async def receive(request: Request) -> Body:
    declared = request.headers.get("content-length", "")
    chunks, size = [], 0
    too_large = declared.isdecimal() and int(declared[:30]) > limits.BODY_BYTES
    if not too_large:
        async for chunk in request.stream():
            size += len(chunk)
            if too_large := size > limits.BODY_BYTES:
                break
            chunks.append(chunk)
    if too_large:
        raise TooLargeError(f"the body is larger than the limit of {limits.BODY_BYTES >> 20} MB; send it in parts")
    if request.headers.get("content-encoding", "").lower() in ("gzip", "deflate", "br", "zstd"):
        raise InvalidInputError("the body is compressed; send it without a Content-Encoding")
    return Body(b"".join(chunks), request.headers.get("content-type", ""), request.scope["query_string"])


def read(model: type[M], body: Body) -> M:
    """Fields may also stand in the query, for clients that cannot send a body."""
    text, fields = _content(body)
    data = _document(text)
    if body.query:
        fields += [(name, value) for name, value in _form(decode(body.query)) if name.lower() != "format"]
    if fields:
        given = _nested(fields)
        if not isinstance(data, dict) or (given.keys() & data.keys()):
            raise InvalidInputError("a field is given both in the body and beside it; keep one")
        data |= given
    return read_model(model, data)


def read_tells(body: Body) -> list[tuple[str, Tell]]:
    """A batch or a worksheet: each tell, with the name of its place."""
    text, fields = _content(body)
    if not text and len(fields) == 1 and fold(fields[0][0]) != "items":
        text, fields = fields[0][1], []  # a file's content, sent as a plain field
    start = text.lstrip()
    if not fields and not _JSON_START.match(start) and not _FORM_START.match(start):
        return read_worksheet(text)
    try:
        data = _document(text) or _nested(fields)
    except InvalidInputError:
        with suppress(InvalidInputError):
            return read_worksheet(text)  # its title only looked like JSON or a form
        raise
    if isinstance(data, list) or (isinstance(data, dict) and "trial" in map(fold, data)):
        data = {"items": data}
    if isinstance(data, dict) and [fold(name) for name in data] == ["items"] and [*data.values()] == [[]]:
        return []
    return [(f"items[{index}]", tell) for index, tell in enumerate(read_model(BatchTell, data).items)]


def _content(body: Body) -> tuple[str, list[tuple[str, str]]]:
    """The text of the body or of its one file, and the other fields of a multipart body."""
    if body.content_type in ("", "application/json"):
        return decode(body.data), []
    kind, options = parse_options_header(body.content_type)
    charset = options.get(b"charset", b"").decode("latin-1")
    if kind.lower() != b"multipart/form-data" or not body.data.lstrip().startswith(b"--"):
        return decode(body.data, charset), []
    fields, files = _parts(body)
    if len(files) > 1:
        raise InvalidInputError(f"the body holds {len(files)} files; send one at a time")
    return decode(files[0]) if files else "", fields


def _parts(body: Body) -> tuple[list[tuple[str, str]], list[bytes]]:
    fields: list[tuple[str, str]] = []
    files: list[bytes] = []

    def on_field(part: Any) -> None:
        fields.append((decode(part.field_name or b""), decode(part.value or b"")))
        _check_count(len(fields))

    def on_file(part: Any) -> None:
        content = part.file_object.getvalue()
        if fold(name := decode(part.field_name or b"")) in Tell.model_fields:  # curl -F value=@reading.txt
            fields.append((name, decode(content)))
        else:
            files.append(content)

    try:
        headers = {"Content-Type": body.content_type.encode("latin-1")}
        parser = create_form_parser(headers, on_field, on_file, config={"MAX_MEMORY_FILE_SIZE": limits.BODY_BYTES})
        parser.write(body.data.lstrip())
        parser.finalize()
    except InvalidInputError:
        raise
    except ValueError:
        raise InvalidInputError(
            "the multipart body is broken; let the client set Content-Type and its boundary"
        ) from None
    return fields, files


def _document(text: str) -> Any:
    text = text.strip()
    if not text:
        return {}
    if text[:3].lower() in ("%7b", "%5b"):  # MATLAB escapes a text body as if it were a form
        text = _unescaped(text).removesuffix("=")
    if text[0] == text[-1] == "'":  # the Windows prompt passes single quotes on
        text = text[1:-1].strip()
    if _JSON_START.match(text):
        return lenient_json.loads(text) or {}
    if _FORM_START.match(text):
        return _nested(_form(text))
    if text == "null":
        return {}
    mend = "send JSON, or form fields like trial=0&value=1.5"
    if text.startswith("@"):
        mend = "it is a file's name; send the file's content"
    raise InvalidInputError(f"the body {shown(text)} is neither JSON nor form fields; {mend}")


def _unescaped(text: str) -> str:
    if "%" not in text:
        return text.replace("+", " ")
    data = unquote_to_bytes(text.replace("+", " ").encode(errors="replace"))
    return data.decode("latin-1") if b"\0" in data else decode(data)


def _form(text: str) -> list[tuple[str, str]]:
    _check_count(text.count("&"))
    pairs = (field.partition("=") for field in text.split("&") if field)
    return [(_unescaped(name).strip(), _unescaped(value)) for name, _, value in pairs]


def _check_count(count: int) -> None:
    if count > _MOST_FIELDS:
        raise InvalidInputError(f"the form has more than {_MOST_FIELDS:,} fields; send JSON")


def _nested(fields: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Form fields as an object: gains.a and extras[room] name members, and a repeated name is a list."""
    plain: dict[str, list[Any]] = {}
    objects: dict[str, dict[str, Any]] = {}
    for name, value in fields:
        member = _MEMBER.fullmatch(name)
        if member and (key := member[2] or member[3]):
            objects.setdefault(member[1], {})[key] = _number_or_text(value)
        else:
            plain.setdefault(member[1] if member else name, []).append(value)
    for name, members in objects.items():
        plain.setdefault(name, []).append(members)
    return plain


def _number_or_text(value: str) -> Any:
    with suppress(ValueError):
        if isfinite(number := read_number(value)):
            return number
    return value
