"""Runs the service's blocking work off the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from starlette.requests import HTTPConnection

from halfstep.formats.bodies import Body
from halfstep.service import Service
from halfstep.store.database import CONNECTIONS

T = TypeVar("T")

_SMALL_BODY = 16_384
_SLOW = 4  # fits and replays at once; they have threads of their own, so that other studies never wait for one


class Runner:
    def __init__(self, service: Service) -> None:
        self.service = service
        self._threads = ThreadPoolExecutor(CONNECTIONS - _SLOW, "halfstep")
        self._slow_threads = ThreadPoolExecutor(_SLOW, "halfstep-slow")
        self._queues: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def run(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    async def look(self, name: str, rule: Callable[..., T], *arguments: Any) -> T:
        """For a rule that only reads, but may fit a model."""
        work = partial(self.service.look, name, rule, *arguments)
        return await asyncio.get_running_loop().run_in_executor(self._slow_threads, work)

    async def parse(self, reader: Callable[[Body], T], body: Body) -> T:
        return reader(body) if len(body.data) < _SMALL_BODY else await self.run(reader, body)

    async def apply(self, name: str, rule: Callable[..., T], *arguments: Any, slow: bool = False) -> T:
        """The database keeps a study whole. This queue only keeps a busy one from taking every thread."""
        async with self._queues.setdefault(name, asyncio.Lock()):
            if not slow:
                known = self.service.fits_model(name)
                slow = await self.run(self.service.load, name) if known is None else known
            work = partial(self.service.apply, name, rule, *arguments, slow=slow)
            return await asyncio.get_running_loop().run_in_executor(self._slow_threads if slow else self._threads, work)

    def close(self) -> None:
        self._threads.shutdown()
        self._slow_threads.shutdown()


def runner_of(request: HTTPConnection) -> Runner:
    runner: Runner = request.app.state.runner
    return runner
