"""From what a client sent to what a model expects: letter case, boxed values, numbers as text, collapsed lists."""

import re
from dataclasses import dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats import lenient_json
from halfstep.formats.numbers import read_number
from halfstep.validation import M, validate, with_name

_ABSENT: Any = object()
_KEYWORDS = ("direction", "method", "status")
_MAY_BE_EMPTY = ("items", "constraints")  # elsewhere, an empty list says nothing
_MAY_BE_BLANK = ("note", "unit", ".name")
_PADDED = ("name", "study_id", "continues")  # they hold no spaces, so any around them are padding


@dataclass(frozen=True, slots=True)
class _Field:
    kind: Any  # a model, list, dict, float, int, bool or str
    item: "_Field | None"
    nullable: bool
    holds_numbers: bool  # a dict whose values are numbers
    most: int = caps.PARAMETERS  # items


def read_model(model: type[M], data: Any) -> M:
    return validate(model, _object(model, data, ""))


def fold(name: str) -> str:
    """Max_Step, maxStep and "max step" are one name."""
    return re.sub(r"[\s_-]", "", name).lower()


def _describe(annotation: Any, nullable: bool = False) -> _Field:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        return _describe(arguments[0], nullable or NoneType in arguments)
    item = _describe(arguments[0]) if origin is list else None
    holds_numbers = origin is dict and _describe(arguments[1]).kind is float
    return _Field(str if origin is Literal else origin or annotation, item, nullable, holds_numbers)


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
    if "params" in fields and data.get("params") == {} and "x" not in shaped:  # every parameter is left out
        return {"params": {}} | shaped
    return shaped


def _value(field: _Field, given: Any, path: str) -> Any:
    value = _unboxed(given)
    if value is None and (field.item is None or given is None):
        return None if field.nullable else _ABSENT
    if value == [] and path in _MAY_BE_EMPTY:
        return []
    # An empty matrix of MATLAB, a NULL of R or an empty form field: nothing was said.
    if value in ([], {}) or (isinstance(value, str) and not value.strip() and not path.endswith(_MAY_BE_BLANK)):
        return _ABSENT
    if field.item is not None:
        return _list(field, _embedded(value), path)
    if field.kind is dict:
        value = _embedded(value)
        if isinstance(value, dict) and field.holds_numbers:
            return {key: _scalar(float, _unboxed(item), f"{path}.{key[:200]}") for key, item in value.items()}
        return {key: _unboxed(item) for key, item in value.items()} if isinstance(value, dict) else value
    if issubclass(field.kind, BaseModel):
        return _object(field.kind, value, f"{path}.")
    return _scalar(field.kind, value, path)


def _list(field: _Field, value: Any, path: str) -> Any:
    item = field.item
    assert item is not None
    if path == "parameters" and _is_short_form(value):
        return {
            name: _short(item.kind, name, one, f"{path}[{index}].") for index, (name, one) in enumerate(value.items())
        }
    items = value if isinstance(value, list) else [value]  # MATLAB and PowerShell collapse a list of one
    if len(items) > field.most:
        return items  # validation refuses it without this work
    if issubclass(item.kind, BaseModel):
        return [_item(item.kind, one, f"{path}[{index}].") for index, one in enumerate(items)]
    return [_scalar(item.kind, _unboxed(one), f"{path}[{index}]") for index, one in enumerate(items)]


def _is_short_form(value: Any) -> bool:
    """Like {"tilt": [-5, 5]}, and not a lone parameter, whose fields are all scalars."""
    if not isinstance(value, dict):
        return False
    nested = {key: bool(one) and isinstance(_unboxed(one), dict | list) for key, one in value.items()}
    return any(nested.values()) and all(is_nested for key, is_nested in nested.items() if fold(key) == "name")


def _short(model: type[BaseModel], name: str, given: Any, path: str) -> Any:
    match _unboxed(given):
        case [low, high]:
            return _item(model, {"name": name, "low": low, "high": high}, path)
        case dict(fields):
            return _item(model, {"name": name} | fields, path)
    return given


def _item(model: type[BaseModel], data: Any, path: str) -> Any:
    try:
        return _object(model, data, path)
    except InvalidInputError as error:
        field, colon, cause = error.detail.partition(": ")
        if not (isinstance(data, dict) and field.startswith(path)):
            raise
        named = with_name(field, {fold(key): _unboxed(value) for key, value in data.items()})
        raise InvalidInputError(named + colon + cause, **error.facts) from None


def _scalar(kind: type, value: Any, path: str) -> Any:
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
