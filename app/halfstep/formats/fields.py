"""From what a client sent to what a model expects: letter case, boxed values, numbers as text, collapsed lists."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats.numbers import might_be_thousands, read_number, tidy
from halfstep.formats.scalars import ABSENT, embedded, says_nothing, scalar, unboxed
from halfstep.formats.values import Comma, read_values
from halfstep.objective.goals import Direction
from halfstep.space.choices import Choice, Setting, is_number
from halfstep.study.specification.requests import Result
from halfstep.study.specification.specification import Specification
from halfstep.validation import M, shown, too_many, validate, with_name

OnComma = Callable[[Comma], None]

_VALUES = ("value", "values")
_KEYWORDS = ("direction", "method", "status")
_MAY_BE_EMPTY = ("items", "constraints", "forbid")  # elsewhere, an empty list says nothing
_BY_NAME = ("context", "hold", "columns")  # they may also be written NAME=VALUE, once for each
_MAY_BE_BLANK = ("note", "unit", ".name")


@dataclass(frozen=True, slots=True)
class _Field:
    kind: Any  # a model, list, dict, float, int, bool, str, Any, or Choice: a setting, which only the study can read
    item: "_Field | None"  # of a list, or a member of a dict
    nullable: bool
    most: int = caps.PARAMETERS  # items


class _Shaped(dict[str, Any]):
    """A model's fields, ready for validation."""

    def __init__(self) -> None:
        self.as_sent: dict[str, Any] = {}  # its value or values


def read_model(model: type[M], data: Any, on_comma: OnComma | None = None) -> M:
    """`on_comma` hears of each value whose comma only the study can judge."""
    request = validate(model, shaped := _object(model, data, ""))
    if on_comma:
        for comma in _commas(request, shaped, ""):
            on_comma(comma)
    return request


def _commas(request: BaseModel, shaped: Any, path: str) -> Iterator[Comma]:
    for index, item in enumerate(getattr(request, "items", ())):
        yield from _commas(item, shaped["items"][index], f"items[{index}].")
    if isinstance(request, Result) and not request.failed and shaped.get("trial") != -1:  # or no value is used
        for name, given in shaped.as_sent.items():
            if comma := Comma.of(path + name, given, shaped.get(name), request.extras):
                yield comma


def fold(name: str) -> str:
    """Max_Step, maxStep and "max step" are one name."""
    return re.sub(r"[\s_-]", "", name).lower()


def _describe(annotation: Any, nullable: bool = False) -> _Field:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation == Setting or arguments[:1] == get_args(Setting)[:1]:
        return _Field(Choice, None, nullable)
    if origin in (Annotated, Union, UnionType):
        return _describe(arguments[0], nullable or NoneType in arguments)
    item = _describe(arguments[-1]) if origin in (list, dict) else None
    return _Field(str if origin is Literal else origin or annotation, item, nullable)


@cache
def _fields(model: type[BaseModel]) -> tuple[dict[str, _Field], dict[str, str]]:
    fields = {}
    for name, field in model.model_fields.items():
        lengths = (one.max_length for one in field.metadata if hasattr(one, "max_length"))
        fields[name] = replace(_describe(field.annotation), most=next(lengths, caps.PARAMETERS))
    return fields, {fold(name): name for name in fields}


def _object(model: type[BaseModel], data: Any, path: str) -> Any:
    data = embedded(unboxed(data))
    if not isinstance(data, dict):
        return data
    fields, folded = _fields(model)
    shaped = _Shaped()
    for key, given in data.items():
        name = key if key in fields else folded.get(fold(key))  # exact first: the gains a and A differ
        if name is None:
            own_name = {folded.get(fold(one)): unboxed(data[one]) for one in data}.get("name")
            return {key: given, "name": own_name}  # validation names it, its owner and the nearest known field
        if name in _VALUES and issubclass(model, Result):
            value, shaped.as_sent[name] = read_values(given, path + name), unboxed(given)
        elif name == "direction" and len(directions := re.findall("(?i)m(?:in|ax)imi", str(given))) > 1:
            value = directions  # validation says where several go
        else:
            value = _value(fields[name], given, path + name)
        if name in _KEYWORDS and isinstance(value, str):
            value = _keyword(value)
        if value is not ABSENT and shaped.setdefault(name, value) is not value and shaped[name] != value:
            raise InvalidInputError(f"{path}{name}: it is given twice with different values; keep one", field=name)
    if "start" in shaped and "choices" not in shaped:
        shaped["start"] = scalar(float, shaped["start"], f"{path}start")
    if model is Specification and isinstance(shaped.get("context"), dict):
        shaped["context"] = _with_numbers(shaped["context"], shaped.get("parameters"))
    if "params" in fields and data.get("params") == {} and "x" not in shaped:  # every parameter is left out
        shaped.setdefault("params", {})
    return shaped


def _with_numbers(context: dict[str, Any], parameters: Any) -> dict[str, Any]:
    """Of a study that does not exist yet, and so cannot say whether 3,55 is a number or a choice."""
    listed = parameters.values() if isinstance(parameters, dict) else parameters if isinstance(parameters, list) else ()
    ranges = [one.get("name") for one in listed if isinstance(one, dict) and "choices" not in one]
    return {name: scalar(float, one, f"context.{name}") if name in ranges else one for name, one in context.items()}


def _keyword(text: str) -> str:
    return text.strip().lower().replace("imise", "imize").replace("spsa1-a", "spsa1a")


def _value(field: _Field, given: Any, path: str) -> Any:
    value = unboxed(given)
    if value is None and (field.kind is not list or given is None):
        return None if field.nullable else ABSENT
    if value == [] and path in _MAY_BE_EMPTY:
        return []
    if says_nothing(value) and not (isinstance(value, str) and path.endswith(_MAY_BE_BLANK)):
        return ABSENT
    return _shaped(field, value, path)


def _shaped(field: _Field, value: Any, path: str) -> Any:
    if field.kind is list:
        return _list(field, value, path)
    if field.kind is dict and path in _BY_NAME:
        return _by_name(field, value, path)
    if field.kind is dict:
        return _members(field, embedded(value), path)
    if _is_model(field):
        return _object(field.kind, value, f"{path}.")
    return value if field.kind is Any else scalar(field.kind, value, path)


def _is_model(field: _Field) -> bool:
    return isinstance(field.kind, type) and issubclass(field.kind, BaseModel)


def _members(field: _Field, value: Any, path: str) -> Any:
    member = field.item
    if member is None or not isinstance(value, dict):
        return value
    if member.kind is Choice:  # the study says whether the parameter may be without a setting
        value = {key: "" if _is_missing(unboxed(one)) else one for key, one in value.items()}
    return {key: _shaped(member, unboxed(one), f"{path}.{key[:200]}") for key, one in value.items()}


def _by_name(field: _Field, value: Any, path: str) -> Any:
    """A client with a fixed structure cannot leave a member out, and sends an empty one or NaN."""
    member, said = field.item, dict[str, Any]()
    assert member is not None
    for part in map(unboxed, value if isinstance(value, list) else [value]):
        members = {} if says_nothing(part) else _assigned(part, path) if isinstance(part, str) else part
        if not isinstance(members, dict):
            return value
        for name, given in members.items():
            one, place = unboxed(given), f"{path}.{name[:200]}"
            is_blank = _is_missing(one) or says_nothing(one) or (path == "columns" and one == "null")
            one = None if is_blank else _shaped(member, one, place)
            if said.setdefault(name, one) != one:
                raise InvalidInputError(f"{place}: it is given twice with different values; keep one", field=path)
    return {name: one for name, one in said.items() if one is not None or member.nullable}


def _assigned(text: str, path: str) -> Any:
    """A title may hold an equals sign, and so may a choice."""
    if text.lstrip().startswith("{"):
        return embedded(text)
    name, equals, value = text.rpartition("=") if path == "columns" else text.partition("=")
    if not (equals and name.strip()):
        example = "yield=value" if path == "columns" else "room=21.5"
        raise InvalidInputError(
            f"{path}: {shown(text)} has no name; send an object, or write it like {example}", field=path
        )
    return {name.strip(): value}


def _is_missing(value: Any) -> bool:
    return value in (None, [], {}) or (isinstance(value, float) and math.isnan(value))


def _list(field: _Field, value: Any, path: str) -> Any:
    item = field.item
    assert item is not None
    try:
        value = embedded(value)
    except InvalidInputError:
        if item.kind is not Choice:  # a name may have brackets: [Pd(allyl)Cl]2
            raise
    if path == "parameters" and _is_short_form(value):
        return {
            name: _short(item.kind, name, one, f"{path}[{index}].") for index, (name, one) in enumerate(value.items())
        }
    if path == "objectives" and isinstance(value, dict) and not _is_one_objective(value):
        return {
            name: _goal(item.kind, name, one, f"{path}[{index}].") for index, (name, one) in enumerate(value.items())
        }
    items = value if isinstance(value, list) else [value]  # MATLAB and PowerShell collapse a list of one
    if len(items) > field.most:
        if path == "items":  # validation would read as many as are allowed before it counted them
            raise InvalidInputError(f"items: {too_many(field.most)}", field=path)
        return items  # validation refuses it without this work
    if _is_model(item):
        return [_item(item.kind, one, f"{path}[{index}].") for index, one in enumerate(items)]
    return [_shaped(item, unboxed(one), f"{path}[{index}]") for index, one in enumerate(items)]


def _is_one_objective(fields: dict[str, Any]) -> bool:
    """Like {"name": "cost", "weight": 2}, and not {"name": "minimize", "cost": "minimize"}."""
    names = (unboxed(one) for key, one in fields.items() if fold(key) == "name")
    return any(isinstance(one, str) and _keyword(one) not in get_args(Direction) for one in names)


def _goal(model: type[BaseModel], name: str, given: Any, path: str) -> Any:
    match embedded(unboxed(given)):
        case str(direction):
            return _keyword(direction)
        case dict(fields):
            return _item(model, {"name": name} | fields, path)
    return given


def _is_short_form(value: Any) -> bool:
    """Like {"tilt": [-5, 5]}, and not a lone parameter, whose name is no list."""
    if not isinstance(value, dict):
        return False
    names = [unboxed(one) for key, one in value.items() if fold(key) == "name"]
    return any(one and isinstance(one, dict | list) for one in names or value.values())


def _short(model: type[BaseModel], name: str, given: Any, path: str) -> Any:
    match unboxed(given):
        case [low, high] if _are_bounds(unboxed(low), unboxed(high)):
            return _item(model, {"name": name, "low": low, "high": high}, path)
        case [_, *_] as choices:
            return _item(model, {"name": name, "choices": choices}, path)
        case dict(fields):
            return _item(model, {"name": name} | fields, path)
    return given


def _are_bounds(*ends: Any) -> bool:
    """Clients send numbers as text too, but "007" and "012" are names. In [0, "5 mm"] a bound has gone wrong."""
    texts = [tidy(end) for end in ends if isinstance(end, str) and end.strip()]
    if not all(isinstance(end, str) or is_number(end) or _is_missing(end) for end in ends):
        return False
    if len(texts) == 1 and re.fullmatch(r"[+-]?[0-9.,]++ \w++", texts[0]):
        return True
    return all(map(_is_numeric, texts)) and not (texts[1:] and any(re.fullmatch("0[0-9]+", one) for one in texts))


def _is_numeric(text: str) -> bool:
    try:
        return not math.isnan(read_number(text))
    except ValueError:
        return might_be_thousands(text)


def _item(model: type[BaseModel], data: Any, path: str) -> Any:
    try:
        return _object(model, data, path)
    except InvalidInputError as error:
        field, colon, cause = error.detail.partition(": ")
        if not (isinstance(data, dict) and field.startswith(path)):
            raise
        named = with_name(field, {fold(key): unboxed(value) for key, value in data.items()})
        raise InvalidInputError(named + colon + cause, plain=error.plain, **error.facts) from None
