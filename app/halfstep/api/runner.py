"""Runs the service's blocking work off the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from starlette.requests import HTTPConnection

from halfstep.api.reading import Body
from halfstep.service import Service, SlowStudyError
from halfstep.store.database import CONNECTIONS

T = TypeVar("T")

_SMALL_BODY = 16_384
_FITS = 4  # at once; they have threads of their own, so that other studies never wait for one


class Runner:
    def __init__(self, service: Service) -> None:
        self.service = service
        self._threads = ThreadPoolExecutor(CONNECTIONS - _FITS, "halfstep")
        self._fit_threads = ThreadPoolExecutor(_FITS, "halfstep-fit")
        self._queues: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def run(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    async def parse(self, reader: Callable[[Body], T], body: Body) -> T:
        return reader(body) if len(body.data) < _SMALL_BODY else await self.run(reader, body)

    async def apply(self, name: str, rule: Callable[..., T], *arguments: Any) -> T:
        """The database's lock keeps a study whole. This queue only keeps a busy one from taking every thread."""
        async with self._queues.setdefault(name, asyncio.Lock()):
            work = partial(self.service.apply, name, rule, *arguments)
            try:
                return await self.run(partial(work, may_fit=False))
            except SlowStudyError:
                return await asyncio.get_running_loop().run_in_executor(self._fit_threads, work)

    def close(self) -> None:
        self._threads.shutdown()
        self._fit_threads.shutdown()


def runner_of(request: HTTPConnection) -> Runner:
    runner: Runner = request.app.state.runner
    return runner
