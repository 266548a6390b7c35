"""Replies are read by their fields' names, so the SDK's classes, the server's and plain dicts all fit."""

from collections.abc import Mapping
from typing import Any


def field_of(thing: Any, name: str, default: Any = None) -> Any:
    value = thing.get(name) if isinstance(thing, Mapping) else getattr(thing, name, None)
    return default if value is None else value
