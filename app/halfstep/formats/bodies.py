"""The one reader of request bodies. It goes by what a body holds, since clients label bodies wrongly or not at all."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn, TypeVar
from urllib.parse import unquote_to_bytes

from python_multipart import create_form_parser
from python_multipart.multipart import parse_options_header

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats import lenient_json
from halfstep.formats.fields import OnComma, fold, read_model
from halfstep.formats.numbers import number_or_text
from halfstep.formats.tables import Source
from halfstep.formats.text import decode, fenced
from halfstep.formats.xlsx_archive import is_workbook
from halfstep.study.specification.requests import Tell
from halfstep.validation import M, quoted, shown

T = TypeVar("T")

_JSON_START = re.compile(r"""['"]?\s*+[{\[]""")
_PASTED = ("```", "//", "/*")  # a Markdown fence, or a comment before JSON
_FORM_START = re.compile(r"(?!sep=)[\w.%\[\]-]++\s*+=", re.IGNORECASE)
_MEMBER = re.compile(r"(\w++)(?:\.(.+)|\[(.*)\])", re.DOTALL)
_ITEM_FIELDS = frozenset({"trial", "params", "x", "value", "values"})  # every kind of item has some
_MOST_FIELDS = caps.PARAMETERS + caps.EXTRAS + 100


@dataclass(frozen=True, slots=True)
class Body:
    data: bytes
    content_type: str = ""
    query: bytes = b""


def read(model: type[M], body: Body, on_comma: OnComma | None = None) -> M:
    """Fields may also stand in the query, for clients that cannot send a body."""
    content, fields = _content(body)
    if isinstance(content, bytes):
        raise InvalidInputError(
            "the body is a workbook; send a filled-in worksheet to batch/tell, and other measurements to add"
        )
    data = _document(content)
    if isinstance(data, list) and "items" in model.model_fields:
        data = {"items": data}
    data = _joined(data, _nested(fields + _query(body)))
    return read_model(model, _with_items(data) if "items" in model.model_fields else data, on_comma)


class Items:
    """A body that holds a list of items or a table. The fields in `beside` may stand beside either."""

    def __init__(self, body: Body, beside: Collection[str] = ()) -> None:
        def is_outer(name: str) -> bool:
            return _field_of(name) in self._outer

        self._outer = {"studyid", *beside}
        content, in_parts = _content(body)
        outer = [field for field in in_parts + _query(body) if is_outer(field[0])]
        self.study_ids = [value for name, value in outer if fold(name) == "studyid"]
        self.beside = _nested(field for field in outer if fold(field[0]) != "studyid")
        fields = [field for field in in_parts if not is_outer(field[0])]
        if not content and len(fields) == 1 and fold(fields[0][0]) != "items":
            content, fields = fields[0][1], []  # a file's content, sent as a plain field
        in_query = [field for field in _query(body) if not is_outer(field[0])]
        self._content, self._fields = content, fields if content else fields + in_query
        unread = dict.fromkeys(name for name, said in fields + in_query if content and said and _is_of_a_tell(name))
        self.warning = f"Nothing is stored of {quoted(unread)} beside the rows; give it in each row." if unread else ""

    def table(self, read: Callable[[Source], T | None], refuse: Callable[[Source], NoReturn]) -> T | None:
        """None for JSON or a form. A table's title may start as they do."""
        if self._fields and not self._content:
            return None
        start = self._content.lstrip() if isinstance(self._content, str) else ""
        is_json, is_form = _JSON_START.match(start) or start.startswith(_PASTED), _FORM_START.match(start)
        if (is_json or is_form) and not re.search(r"[\r\n]", start.rstrip()):
            return None
        if is_json and self._is_document():
            return None
        table = read(self._content)
        if table is None and not (is_json or is_form):
            refuse(self._content)
        return table

    def data(self) -> Any:
        """What a body that is no table says, as an object with `items`."""
        return _joined(_with_items(self._document or _nested(self._fields), self._outer), self.beside)

    def _is_document(self) -> bool:
        with suppress(InvalidInputError):
            return self._document is not None
        return False

    @cached_property
    def _document(self) -> Any:
        """A large one is slow to parse."""
        assert isinstance(self._content, str)
        return _document(self._content)


def _field_of(name: str) -> str:
    """Folded, and without the member in such as extras.room."""
    return fold(member[1] if (member := _MEMBER.fullmatch(name)) else name)


def _is_of_a_tell(name: str) -> bool:
    return _field_of(name) in map(fold, Tell.model_fields)


def _joined(data: Any, beside: dict[str, Any]) -> Any:
    if beside and (not isinstance(data, dict) or beside.keys() & data.keys()):
        raise InvalidInputError("a field is given both in the body and beside it; keep one")
    return data | beside if beside else data


def _with_items(data: Any, beside: Collection[str] = ("studyid",)) -> Any:
    """A bare list, or a lone item, stands for an object with `items`."""
    if isinstance(data, list):
        return {"items": data}
    if not isinstance(data, dict) or _ITEM_FIELDS.isdisjoint(map(fold, data)):
        return data
    outer = {name: value for name, value in data.items() if fold(name) in beside}
    return outer | {"items": {name: value for name, value in data.items() if name not in outer}}


def _query(body: Body) -> list[tuple[str, str]]:
    return [field for field in _form(decode(body.query)) if field[0].lower() != "format"] if body.query else []


def _content(body: Body) -> tuple[Source, list[tuple[str, str]]]:
    """The text or workbook in the body or in its one file, and the other fields of a multipart body."""
    if body.content_type in ("", "application/json"):
        return _source(body.data), []
    kind, options = parse_options_header(body.content_type)
    charset = options.get(b"charset", b"").decode("latin-1")
    if kind.lower() != b"multipart/form-data" or not body.data.lstrip().startswith(b"--"):
        return _source(body.data, charset), []
    fields, files = _parts(body)
    if len(files) > 1:
        raise InvalidInputError(f"the body holds {len(files)} files; send one at a time")
    return _source(files[0]) if files else "", fields


def _source(data: bytes, charset: str = "") -> Source:
    return data if is_workbook(data) else decode(data, charset)


def _parts(body: Body) -> tuple[list[tuple[str, str]], list[bytes]]:
    fields: list[tuple[str, str]] = []
    files: list[bytes] = []

    def on_field(part: Any) -> None:
        fields.append((decode(part.field_name or b""), decode(part.value or b"")))
        _check_count(len(fields))

    def on_file(part: Any) -> None:
        content = part.file_object.getvalue()
        if fold(name := decode(part.field_name or b"")) in map(fold, Tell.model_fields):  # curl -F value=@reading.txt
            fields.append((name, decode(content)))
        else:
            files.append(content)

    try:
        headers = {"Content-Type": body.content_type.encode("latin-1")}
        parser = create_form_parser(headers, on_field, on_file, config={"MAX_MEMORY_FILE_SIZE": len(body.data)})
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
    if text.startswith("```") and len(blocks := fenced(text)) == 1:
        text = blocks[0].strip()
    if _JSON_START.match(text) or text.startswith(_PASTED[1:]):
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
            given = number_or_text(value) if fold(member[1]) == "extras" else value
            if objects.setdefault(member[1], {}).setdefault(key, given) != given:
                raise InvalidInputError(f"{shown(name)} is given twice with different values; keep one")
        else:
            plain.setdefault(member[1] if member else name, []).append(value)
    for name, members in objects.items():
        plain.setdefault(name, []).append(members)
    return plain
