"""From what a client sent to what a model expects: letter case, boxed values, numbers as text, collapsed lists."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats import lenient_json
from halfstep.formats.numbers import might_be_thousands, read_number, tidy
from halfstep.space.choices import Choice, Setting, is_number
from halfstep.validation import M, validate, with_name

_ABSENT: Any = object()
_KEYWORDS = ("direction", "method", "status")
_MAY_BE_EMPTY = ("items", "constraints", "forbid")  # elsewhere, an empty list says nothing
_MAY_BE_BLANK = ("note", "unit", ".name")
_PADDED = ("name", "study_id", "continues")  # they hold no spaces, so any around them are padding


@dataclass(frozen=True, slots=True)
class _Field:
    kind: Any  # a model, list, dict, float, int, bool, str, Any, or Choice: a setting, which only the study can read
    item: "_Field | None"  # of a list, or a member of a dict
    nullable: bool
    most: int = caps.PARAMETERS  # items


def read_model(model: type[M], data: Any) -> M:
    return validate(model, _object(model, data, ""))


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


def _unboxed(value: Any) -> Any:
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def _embedded(value: Any) -> Any:
    """JSON inside a form field or a string."""
    is_json = isinstance(value, str) and value.lstrip().startswith(("{", "["))
    return lenient_json.loads(value) if is_json else value


def _object(model: type[BaseModel], data: Any, path: str) -> Any:
    data = _embedded(_unboxed(data))
    if not isinstance(data, dict):
        return data
    fields, folded = _fields(model)
    shaped: dict[str, Any] = {}
    for key, given in data.items():
        name = key if key in fields else folded.get(fold(key))  # exact first: the gains a and A differ
        if name is None:
            own_name = {folded.get(fold(one)): _unboxed(data[one]) for one in data}.get("name")
            return {key: given, "name": own_name}  # validation names it, its owner and the nearest known field
        value = _value(fields[name], given, f"{path}{name}")
        if name in _KEYWORDS and isinstance(value, str):
            value = value.strip().lower().replace("imise", "imize").replace("spsa1-a", "spsa1a")
        if value is not _ABSENT and shaped.setdefault(name, value) is not value and shaped[name] != value:
            raise InvalidInputError(f"{path}{name}: it is given twice with different values; keep one", field=name)
    if "start" in shaped and "choices" not in shaped:
        shaped["start"] = _scalar(float, shaped["start"], f"{path}start")
    if "params" in fields and data.get("params") == {} and "x" not in shaped:  # every parameter is left out
        return {"params": {}} | shaped
    return shaped


def _value(field: _Field, given: Any, path: str) -> Any:
    value = _unboxed(given)
    if value is None and (field.kind is not list or given is None):
        return None if field.nullable else _ABSENT
    if value == [] and path in _MAY_BE_EMPTY:
        return []
    # An empty matrix of MATLAB, a NULL of R or an empty form field: nothing was said.
    if value in ([], {}) or (isinstance(value, str) and not value.strip() and not path.endswith(_MAY_BE_BLANK)):
        return _ABSENT
    return _shaped(field, value, path)


def _shaped(field: _Field, value: Any, path: str) -> Any:
    if field.kind is list:
        return _list(field, value, path)
    if field.kind is dict:
        return _members(field, _embedded(value), path)
    if _is_model(field):
        return _object(field.kind, value, f"{path}.")
    return value if field.kind is Any else _scalar(field.kind, value, path)


def _is_model(field: _Field) -> bool:
    return isinstance(field.kind, type) and issubclass(field.kind, BaseModel)


def _members(field: _Field, value: Any, path: str) -> Any:
    member = field.item
    if member is None or not isinstance(value, dict):
        return value
    if member.kind is Choice:  # the study says whether the parameter may be without a setting
        value = {key: "" if _is_missing(_unboxed(one)) else one for key, one in value.items()}
    return {key: _shaped(member, _unboxed(one), f"{path}.{key[:200]}") for key, one in value.items()}


def _is_missing(value: Any) -> bool:
    return value in (None, [], {}) or (isinstance(value, float) and math.isnan(value))


def _list(field: _Field, value: Any, path: str) -> Any:
    item = field.item
    assert item is not None
    try:
        value = _embedded(value)
    except InvalidInputError:
        if item.kind is not Choice:  # a name may have brackets: [Pd(allyl)Cl]2
            raise
    if path == "parameters" and _is_short_form(value):
        return {
            name: _short(item.kind, name, one, f"{path}[{index}].") for index, (name, one) in enumerate(value.items())
        }
    items = value if isinstance(value, list) else [value]  # MATLAB and PowerShell collapse a list of one
    if len(items) > field.most:
        return items  # validation refuses it without this work
    if _is_model(item):
        return [_item(item.kind, one, f"{path}[{index}].") for index, one in enumerate(items)]
    return [_shaped(item, _unboxed(one), f"{path}[{index}]") for index, one in enumerate(items)]


def _is_short_form(value: Any) -> bool:
    """Like {"tilt": [-5, 5]}, and not a lone parameter, whose name is no list."""
    if not isinstance(value, dict):
        return False
    names = [_unboxed(one) for key, one in value.items() if fold(key) == "name"]
    return any(one and isinstance(one, dict | list) for one in names or value.values())


def _short(model: type[BaseModel], name: str, given: Any, path: str) -> Any:
    match _unboxed(given):
        case [low, high] if _are_bounds(_unboxed(low), _unboxed(high)):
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
        named = with_name(field, {fold(key): _unboxed(value) for key, value in data.items()})
        raise InvalidInputError(named + colon + cause, **error.facts) from None


def _scalar(kind: Any, value: Any, path: str) -> Any:
    if isinstance(value, list):
        raise InvalidInputError(
            f"{path}: it holds {len(value)} values; send one, and write a decimal comma as a point", field=path
        )
    if kind is str and isinstance(value, int | float) and not isinstance(value, bool):
        return str(value).removesuffix(".0")
    if isinstance(value, str) and (kind is bool or path in _PADDED):
        return value.strip()
    if kind in (int, float) and isinstance(value, str):
        try:
            return read_number(value)
        except ValueError as error:
            raise InvalidInputError(f"{path}: {error}", field=path) from None
    return value
