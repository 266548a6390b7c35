"""Python's values as those of JSON. The SDK and a study in process both go through here, and so store the same."""

import json
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import timedelta
from numbers import Complex, Real
from typing import Any

from halfstep_client._common.errors import InvalidInputError

_NATIVE = {float, int, str, bool, type(None)}
_MISSING = ("NAType", "NaTType", "MaskedConstant")  # of pandas and NumPy, which need not be installed
_ROUNDING = 1e-12  # what arithmetic leaves of an imaginary part, beside the real one


def encode(document: Any) -> bytes:
    try:
        return json.dumps(document, default=_encodable).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidInputError(f"this cannot be sent as JSON ({error}); use numbers, text and lists") from None


def _encodable(thing: Any) -> Any:
    if (found := native(thing)) is not thing:
        return found
    if not hasattr(thing, "__iter__"):
        raise TypeError(f"it holds {thing!r:.60}, a {type(thing).__name__}")
    return list(thing)


def native(thing: Any) -> Any:
    """As numbers, text, lists and dicts, with None for what is missing. What is not understood stays, to be refused."""
    if type(thing) in _NATIVE:
        return thing
    if type(thing).__name__ in _MISSING:
        return None
    for convert in (_array, _scalar, _collection):
        # A quantity with a unit, for one, has these methods and will not give a bare number.
        with suppress(TypeError, ValueError, NotImplementedError, RecursionError):
            if (found := convert(thing)) is not thing:
                return found
    return thing


def unboxed(found: Any) -> Any:
    while isinstance(found, list) and len(found) == 1:
        found = found[0]
    return found


def single(thing: Any) -> Any:
    """`native`, where one number or choice belongs. A list or an array of one is what it holds."""
    return unboxed(native(thing))


def _array(thing: Any) -> Any:
    """Also NumPy's scalars, a Series and a tensor. Unlike `item` and `asarray`, `tolist` heeds a mask."""
    if not hasattr(thing, "tolist") or type(found := thing.tolist()) is type(thing):
        return thing
    if getattr(getattr(thing, "dtype", None), "kind", "") in ("m", "M"):  # in nanoseconds, it gives a bare count
        if isinstance(found, list):
            return [native(one) for one in thing]
        return str(thing) if isinstance(found, int) else native(found)
    return native(found)


def _scalar(thing: Any) -> Any:
    """A date or a duration becomes text, since as a number it would have a unit that nobody chose."""
    if isinstance(thing, str):
        return str.__str__(thing)
    if isinstance(thing, bytes | bytearray):  # an instrument's reply
        return thing.decode(errors="replace")
    if isinstance(thing, int):
        return int(thing)
    if isinstance(thing, Complex) and not isinstance(thing, Real):
        number = complex(thing)
        return thing if abs(number.imag) > _ROUNDING * abs(number.real) else number.real
    if hasattr(thing, "isoformat"):
        return thing.isoformat()
    if isinstance(thing, timedelta):
        return f"{thing.total_seconds()} s"
    if hasattr(thing, "__fspath__"):
        return str(thing)
    if hasattr(thing, "__array__") and not hasattr(thing, "tolist") and not hasattr(thing, "keys"):
        return native(thing.__array__())
    try:
        return float(thing) if hasattr(thing, "__float__") else thing
    except OverflowError:
        return math.inf if thing > 0 else -math.inf


def _collection(thing: Any) -> Any:
    if isinstance(thing, Mapping) or hasattr(thing, "keys"):
        return {key: native(one) for key, one in dict(thing).items()}
    return [native(one) for one in thing] if isinstance(thing, Collection | Iterator) else thing
