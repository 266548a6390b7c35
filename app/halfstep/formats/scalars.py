"""One field's content, as clients send it: in a list of one, as JSON inside text, or a number as text."""

from typing import Any

from halfstep.errors import InvalidInputError
from halfstep.formats import lenient_json
from halfstep.formats.numbers import read_number
from halfstep.space.choices import Choice

ABSENT: Any = object()  # a field that is as good as left out

_PADDED = ("name", "study_id", "continues")  # they hold no spaces, so any around them are padding


def unboxed(value: Any) -> Any:
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def embedded(value: Any) -> Any:
    """JSON inside a form field or a string."""
    is_json = isinstance(value, str) and value.lstrip().startswith(("{", "["))
    return lenient_json.loads(value) if is_json else value


def says_nothing(value: Any) -> bool:
    """An empty matrix of MATLAB, a NULL of R or an empty form field."""
    return value in ([], {}) or (isinstance(value, str) and not value.strip())


def scalar(kind: Any, value: Any, path: str) -> Any:
    if isinstance(value, list):
        mend = "send one, and write a decimal comma as a point" if kind in (float, Choice) else "send one"
        raise InvalidInputError(f"{path}: it holds {len(value)} values; {mend}", field=path)
    if isinstance(value, lenient_json.Written):
        return value.text if kind is str else float(value)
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
