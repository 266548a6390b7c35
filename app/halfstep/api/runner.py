"""Runs the service's blocking work off the event loop.

Each kind of work has a *lane*: threads of its own. So however slow it is, it keeps only its own kind waiting.
"""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, Literal, TypeAlias, TypeVar
from weakref import WeakValueDictionary

from starlette.requests import HTTPConnection

from halfstep.api.threads import Threads
from halfstep.formats.bodies import Body
from halfstep.service import Service

T = TypeVar("T")

_Changing: TypeAlias = Literal["tell", "next", "ask", "batch tell", "batch ask", "status", "change", "import"]
Lane: TypeAlias = _Changing | Literal["read", "model", "large body", "small sheet", "look-up", "health"]

# "read" and "model" keep a connection while they fit, so together they must leave some of `CONNECTIONS` over.
_THREADS: dict[Lane, int] = {"tell": 8, "next": 8, "ask": 8, "batch tell": 8, "read": 8}
_FEW_THREADS = 4
_SMALL_BODY = 16_384


class Runner:
    def __init__(self, service: Service) -> None:
        self.service = service
        self._lanes: dict[tuple[Lane, bool], Threads] = {}
        self._queues: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def _start(self, work: Callable[[], T], lane: Lane, fits_model: bool = False) -> Awaitable[T]:
        """Studies that fit a model at every step have a second set of lanes."""
        if (threads := self._lanes.get((lane, fits_model))) is None:
            threads = Threads(_THREADS.get(lane, _FEW_THREADS), f"halfstep {lane}")
            self._lanes[lane, fits_model] = threads
        return threads.run(work)

    async def run(self, work: Callable[..., T], *arguments: Any, lane: Lane = "read") -> T:
        return await self._start(partial(work, *arguments), lane)

    async def look(self, name: str, rule: Callable[..., T], *arguments: Any) -> T:
        """For a rule that only reads, but may fit a model."""
        return await self.run(self.service.look, name, rule, *arguments, lane="model")

    async def parse(self, reader: Callable[[Body], T], body: Body) -> T:
        return reader(body) if len(body.data) < _SMALL_BODY else await self.run(reader, body, lane="large body")

    async def parse_sheet(self, reader: Callable[[Body], T], body: Body) -> T:
        """Even a small workbook takes too long for the event loop."""
        return await self.run(reader, body, lane="small sheet" if len(body.data) < _SMALL_BODY else "large body")

    async def apply(self, lane: Lane, name: str, rule: Callable[..., T], *arguments: Any) -> T:
        """The database keeps a study whole. This queue only keeps a busy one from taking every thread."""
        async with self._queues.get(name) or self._queues.setdefault(name, asyncio.Lock()):
            if (fits_model := self.service.fits_model(name)) is None:
                fits_model = await self.run(self.service.load, name, lane="look-up")
            slow = fits_model or lane in ("change", "import")
            return await self._start(partial(self.service.apply, name, rule, *arguments, slow=slow), lane, fits_model)

    def close(self) -> None:
        for threads in self._lanes.values():
            threads.close()


def runner_of(request: HTTPConnection) -> Runner:
    runner: Runner = request.app.state.runner
    return runner
