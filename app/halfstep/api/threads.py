"""Threads that work for an event loop. `run_in_executor` would add a tenth to the time of a tell."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeAlias, TypeVar, cast

T = TypeVar("T")

_Outcome: TypeAlias = tuple[Any, BaseException | None]


class Threads:
    """They start as they are needed. Only the loop's thread calls this, so it takes no lock."""

    def __init__(self, most: int, name: str) -> None:
        self._most, self._name = most, name
        self._threads: list[threading.Thread] = []
        self._jobs: SimpleQueue[tuple[Callable[[], Any], asyncio.Future[_Outcome]] | None] = SimpleQueue()
        self._unfinished = 0

    async def run(self, work: Callable[[], T]) -> T:
        if self._unfinished >= len(self._threads) < self._most:
            thread = threading.Thread(target=self._serve, name=self._name, daemon=True)
            thread.start()
            self._threads.append(thread)
        outcome: asyncio.Future[_Outcome] = asyncio.Future()
        self._unfinished += 1
        self._jobs.put((work, outcome))
        result, error = await outcome
        if error is not None:
            raise error
        return cast(T, result)

    def _serve(self) -> None:
        while job := self._jobs.get():
            self._do(*job)
            del job  # it may hold a large body

    def _do(self, work: Callable[[], Any], outcome: asyncio.Future[_Outcome]) -> None:
        found: _Outcome
        try:
            found = None if outcome.cancelled() else work(), None
        except BaseException as error:
            found = None, error
        with suppress(RuntimeError):  # the loop has closed
            outcome.get_loop().call_soon_threadsafe(self._finish, outcome, found)

    def _finish(self, outcome: asyncio.Future[_Outcome], found: _Outcome) -> None:
        self._unfinished -= 1
        if not outcome.cancelled():
            outcome.set_result(found)

    def close(self) -> None:
        """Once the work under way has ended."""
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()
