"""Field types for user input, and pydantic's errors reworded to name the field and the mend."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from halfstep import caps
from halfstep.errors import InvalidInputError

M = TypeVar("M", bound=BaseModel)

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_MOST_ERRORS = 5
_MOST_LISTED, _MOST_PARAMETERS_LISTED = 5, 50
_ALIKE = 0.65  # below this, difflib finds "extras" in "trial"
_WANTED = {  # by the type of pydantic's error
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than_equal": "at most {le}",
    **dict.fromkeys(("finite_number", "float_parsing", "float_type"), "a number"),
    **dict.fromkeys(("int_from_float", "int_parsing", "int_type"), "a whole number"),
    "int_parsing_size": "a smaller number",
    **dict.fromkeys(("bool_parsing", "bool_type"), "yes or no"),
}


def shown(value: object) -> str:
    """Any input, made short and safe to quote in a message."""
    if isinstance(value, int) and abs(value) > 10**40:
        return "a number of over 40 digits"
    if isinstance(value, Mapping | list | tuple):
        return "an object" if isinstance(value, Mapping) else "a list"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def nearest_parameter(name: str, known: Collection[str]) -> str:
    """The mend for an unknown parameter, of which a study may have too many to list."""
    return nearest(name, known) if len(known) <= _MOST_PARAMETERS_LISTED else "check its spelling"


def nearest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown word."""
    words = list(known)
    typed = word[:100].lower()
    close = get_close_matches(typed, words, n=1, cutoff=_ALIKE) or [
        one for one in words if len(typed) > 1 and one.lower().startswith(typed)
    ]
    every = ", ".join(words)
    return f"did you mean {close[0]!r}? Known: {every}" if close else f"use one of: {every}"


def refusal(field: str, message: str, plain: str = "") -> PydanticCustomError:
    """An error for a model's validator to raise, blaming one of its fields. `plain` is as in `HalfstepError`."""
    return PydanticCustomError("refusal", "{message}", {"field": field, "message": message, "plain": plain})


def no_flag(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError("true or false is not a number; send a number")
    return value


def has_control(text: str) -> bool:
    return any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in text)


def storable(text: str) -> str:
    if _UNSTORABLE.search(text):
        raise ValueError("it holds a NUL or half of a surrogate pair, which is not text; remove that character")
    return text


def _bounded(number: float) -> float:
    if abs(number) > caps.LARGEST_NUMBER:
        raise ValueError(f"{number:g} is too large; keep within ±{caps.LARGEST_NUMBER:g}")
    return number


NoFlag = BeforeValidator(no_flag)
Number = Annotated[float, Field(allow_inf_nan=False), NoFlag, AfterValidator(_bounded)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), NoFlag, AfterValidator(_bounded)]
NotNegative = Annotated[Number, Field(ge=0)]
Natural = Annotated[int, Field(ge=0, le=caps.LARGEST_INTEGER), NoFlag]
Count = Annotated[int, Field(ge=1, le=caps.LARGEST_INTEGER), NoFlag]
Seconds = Annotated[float, Field(gt=0, le=caps.LEASE_SECONDS, allow_inf_nan=False), NoFlag]
Note = Annotated[str, Field(max_length=caps.NOTE_CHARACTERS), AfterValidator(storable)]
Label = Annotated[str, Field(max_length=caps.LABEL_CHARACTERS), AfterValidator(storable)]


_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def as_number(value: object) -> float:
    """As a field of the type `Number` takes it. It raises a ValueError that gives the mend."""
    try:
        return _NUMBER.validate_python(value)
    except ValidationError as error:
        raise ValueError(_mend(error.errors()[0], BaseModel)) from None


class Input(BaseModel):
    """Something that a user sends."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        # First, so that a misspelt field is reported as that, and not as a missing one.
        for key in data if isinstance(data, Mapping) else ():
            if key not in cls.model_fields:
                raise refusal(shown(key).strip("'"), cls._why_not(str(key)))
        return data

    @classmethod
    def _why_not(cls, field: str) -> str:
        return f"unknown field; {nearest(field, cls.model_fields)}"


def validate(model: type[M], data: object) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = error.errors(include_url=False)[:_MOST_ERRORS]
        sentences = [f"{_subject(problem, data)}: {_mend(problem, model)}" for problem in problems]
        first = problems[0]
        raise InvalidInputError(". ".join(sentences), plain=_plain_mend(first, model), field=_field(first)) from None


def too_many(most: int) -> str:
    return f"it is past the limit of {most:,} items; send fewer"


def with_name(path: str, item: object) -> str:
    """parameters[0].high as "tilt: high (parameters[0].high)", if that item of the list has a name."""
    name = item.get("name") if isinstance(item, Mapping) else None
    field = path.partition("].")[2]
    if not (isinstance(name, str) and name.strip() and name.isprintable()) or field in ("", "name"):
        return path
    return f"{name[: caps.LABEL_CHARACTERS]}: {field} ({path})"


def _subject(problem: ErrorDetails, data: object) -> str:
    match problem["loc"], data:
        case ("parameters", int(index), *_), {"parameters": [*parameters]}:
            return with_name(_field(problem), parameters[index])
        case ("parameters", int(index), *_), {"parameters": {**short_form}}:
            return with_name(_field(problem), {"name": list(short_form)[index]})
    return _field(problem) or "body"


def _field(problem: ErrorDetails) -> str:
    path = [*problem["loc"], *([problem["ctx"]["field"]] if problem["type"] == "refusal" else [])]
    text = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:100]}" for part in path)
    return _UNSTORABLE.sub("?", text).removeprefix(".")


def _mend(problem: ErrorDetails, model: type[BaseModel]) -> str:
    kind, given, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "refusal":
        return problem["msg"]
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "this field is required; add it"
    if kind == "too_long":
        return too_many(context["max_length"])
    if kind == "string_too_long":
        return f"{len(given):,} characters are past the limit of {context['max_length']:,}; shorten it"
    if kind == "model_type":
        return f"got {shown(given)}, but it should be an object with named fields"
    if kind == "literal_error" and isinstance(given, str) and len(problem["loc"]) == 1:
        annotation = model.model_fields[str(problem["loc"][0])].annotation
        words = [word for part in get_args(annotation) for word in get_args(part) or [part] if isinstance(word, str)]
        return f"{shown(given)} is unknown; {nearest(given, words)}"
    wanted = re.sub(r"^\w+ should", "it should", problem["msg"]).replace(" after validation", "")
    return f"got {shown(given)}, but {wanted[0].lower()}{wanted[1:]}"


def _plain_mend(problem: ErrorDetails, model: type[BaseModel]) -> str:
    kind, given, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "missing" or (given is None and kind != "refusal"):
        return "this cannot be left empty; fill it in"
    if kind == "too_long":
        return f"there are too many; give at most {context['max_length']:,}"
    if kind in _WANTED:
        bounds = {name: f"{bound:,.16g}" for name, bound in context.items()}
        return f"this must be {_WANTED[kind].format(**bounds)}"
    return context.get("plain") or _mend(problem, model)


def sentence(text: str) -> str:
    """With a capital and a full stop. What starts with a name, such as pH or tilt:, keeps its letters."""
    text = text[0].upper() + text[1:] if re.match("[a-z]+ ", text) else text
    return text if text.endswith((".", "?")) else f"{text}."


def joined(items: Sequence[str], most: int = 5) -> str:
    """As in a sentence: a, b and c."""
    named = [*items[:most], *([f"{len(items) - most:,} more"] if len(items) > most else [])]
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))


def quoted(names: Iterable[str]) -> str:
    return listed([shown(name) for name in names])
