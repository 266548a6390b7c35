"""From what a client sent to what a model expects: letter case, boxed values, numbers as text, collapsed lists."""

import re
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from halfstep import limits
from halfstep.api import lenient_json
from halfstep.api.numbers import read_number
from halfstep.errors import InvalidInputError
from halfstep.study.validation import M, validate

_ABSENT: Any = object()
_KEYWORDS = ("direction", "method", "status")
_PADDED = ("name", "study_id")  # they hold no spaces, so any around them are padding


@dataclass(frozen=True, slots=True)
class _Field:
    kind: Any  # a model, list, dict, float, int, bool or str
    item: "_Field | None"
    nullable: bool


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
    return _Field(str if origin is Literal else origin or annotation, item, nullable)


@cache
def _fields(model: type[BaseModel]) -> tuple[dict[str, _Field], dict[str, str]]:
    fields = {name: _describe(field.annotation) for name, field in model.model_fields.items()}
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
            return {key: given}  # validation names it, and the nearest known one
        value = _value(fields[name], given, f"{path}{name}")
        if name in _KEYWORDS and isinstance(value, str):
            value = value.strip().lower().replace("imise", "imize").replace("spsa1-a", "spsa1a")
        if value is not _ABSENT and shaped.setdefault(name, value) is not value and shaped[name] != value:
            raise InvalidInputError(f"{path}{name}: it is given twice with different values; keep one", field=name)
    return shaped


def _value(field: _Field, given: Any, path: str) -> Any:
    value = _unboxed(given)
    if value is None and (field.item is None or given is None):
        return None if field.nullable else _ABSENT
    # An empty matrix of MATLAB, a NULL of R or an empty form field: nothing was said.
    if value in ([], {}) or (isinstance(value, str) and not value.strip() and not path.endswith(("note", ".name"))):
        return _ABSENT
    if field.item is not None:
        return _list(field.item, _embedded(value), path)
    if field.kind is dict:
        value = _embedded(value)
        return {key: _unboxed(item) for key, item in value.items()} if isinstance(value, dict) else value
    if issubclass(field.kind, BaseModel):
        return _object(field.kind, value, f"{path}.")
    return _scalar(field.kind, value, path)


def _list(item: _Field, value: Any, path: str) -> Any:
    items = value if isinstance(value, list) else [value]  # MATLAB and PowerShell collapse a list of one
    if len(items) > limits.PARAMETERS:
        return items  # past every limit, so validation refuses it without this work
    if issubclass(item.kind, BaseModel):
        return [_object(item.kind, one, f"{path}[{index}].") for index, one in enumerate(items)]
    return [_scalar(item.kind, _unboxed(one), f"{path}[{index}]") for index, one in enumerate(items)]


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
