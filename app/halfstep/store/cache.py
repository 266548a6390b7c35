"""A cache that threads can share."""

import threading
from collections.abc import Hashable
from typing import Generic, TypeVar

V = TypeVar("V")


class Cache(Generic[V]):
    """When the weights add up to more than `capacity`, what was put in longest ago goes."""

    def __init__(self, capacity: int) -> None:
        self._room = capacity
        self._entries: dict[Hashable, tuple[V, int]] = {}
        self._lock = threading.RLock()

    def get(self, key: Hashable) -> V | None:
        return self._entries.get(key, (None,))[0]

    def pop(self, key: Hashable) -> V | None:
        with self._lock:
            value, weight = self._entries.pop(key, (None, 0))
            self._room += weight
            return value

    def put(self, key: Hashable, value: V, weight: int) -> None:
        with self._lock:
            self.pop(key)
            self._entries[key] = value, weight
            self._room -= weight
            while self._room < 0:
                self.pop(next(iter(self._entries)))
