"""Python's values as JSON."""

import json
from typing import Any

from halfstep_client._common.errors import InvalidInputError


def encode(document: Any) -> bytes:
    try:
        return json.dumps(document, default=encodable).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidInputError(f"this cannot be sent as JSON ({error}); use numbers, text and lists") from None


def encodable(thing: Any) -> Any:
    """For `json.dumps`: NumPy's and PyTorch's values, decimals, dates and any collection."""
    if hasattr(thing, "tolist") and type(plain := thing.tolist()) is not type(thing):
        return plain
    if hasattr(thing, "__float__"):
        return float(thing)
    if hasattr(thing, "isoformat"):
        return thing.isoformat()
    if hasattr(thing, "__fspath__"):
        return str(thing)
    if isinstance(thing, bytes):  # an instrument's reply
        return thing.decode(errors="replace")
    return dict(thing) if hasattr(thing, "keys") else list(thing)
