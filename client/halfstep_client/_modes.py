"""All logic is written once, as coroutines over a mode. In the blocking mode they never suspend."""

import asyncio
import inspect
import logging
import os
import threading
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import wraps
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar, overload

import httpx

from halfstep_client._common.calling import Call, InThreads, Job, Steps, finish

P = ParamSpec("P")
T = TypeVar("T")

log = logging.getLogger("halfstep_client")


class _Pools(Generic[T]):
    """An HTTP client for each process: a forked child that used its parent's connections would read its replies."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._by_process = {os.getpid(): make()}  # the parent's stays, so that the child never shuts its sockets

    @property
    def http(self) -> T:
        return self._by_process.get(os.getpid()) or self._by_process.setdefault(os.getpid(), self._make())


class BlockingMode(_Pools[httpx.Client], InThreads):
    def __init__(self, **transport: Any) -> None:
        super().__init__(lambda: httpx.Client(transport=httpx.HTTPTransport(**transport)))

    def runner(self) -> object:
        """What is running this code."""
        return threading.get_ident()

    async def send(self, request: httpx.Request) -> httpx.Response:
        return self.http.send(request)

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    async def close(self) -> None:
        self.http.close()


class AsyncMode(_Pools[httpx.AsyncClient]):
    def __init__(self, **transport: Any) -> None:
        super().__init__(lambda: httpx.AsyncClient(transport=httpx.AsyncHTTPTransport(**transport)))

    def runner(self) -> object:
        return asyncio.current_task()

    async def send(self, request: httpx.Request) -> httpx.Response:
        return await self.http.send(request)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    @contextmanager
    def calling(self, function: Callable[..., Any]) -> Iterator[Call]:
        """A plain function gets a thread for each worker: asyncio's own pool has only a few."""
        thread = ThreadPoolExecutor(1, "halfstep-worker")

        async def start(*arguments: Any) -> Any:  # a coroutine makes StopIteration, which hangs a future, an error
            return function(*arguments)

        async def call(*arguments: Any) -> Any:
            if inspect.iscoroutinefunction(function):
                return await function(*arguments)
            result = await asyncio.wrap_future(thread.submit(copy_context().run, lambda: finish(start(*arguments))))
            return await result if inspect.isawaitable(result) else result

        try:
            yield call
        finally:
            thread.shutdown(wait=False)

    async def close(self) -> None:
        await self.http.aclose()

    async def together(self, jobs: Sequence[Job], stop: threading.Event) -> None:
        tasks = [asyncio.ensure_future(job()) for job in jobs]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
        finally:
            stop.set()
            results = await asyncio.gather(*tasks, return_exceptions=True)  # a second cancellation reaches them
        for result in results:
            if result is not None:
                raise result


class Blocking:
    """Marks a class whose operations return their result."""


class Awaiting:
    """Marks a class whose operations are awaited."""


class operation(Generic[P, T]):
    """A method that blocks or is awaited, as its object's class has it."""

    def __init__(self, steps: Callable[Concatenate[Any, P], Steps[T]]) -> None:
        self.steps = steps
        self.__doc__ = steps.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: Blocking, owner: type) -> Callable[P, T]: ...
    @overload
    def __get__(self, instance: Awaiting, owner: type) -> Callable[P, Steps[T]]: ...
    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            return self
        bound = self.steps.__get__(instance)
        if not isinstance(instance, Blocking):
            return bound
        return wraps(bound)(lambda *arguments, **keywords: finish(bound(*arguments, **keywords)))


class reading(Generic[T]):
    """A property that asks the server, and blocks or is awaited like an operation."""

    def __init__(self, steps: Callable[[Any], Steps[T]]) -> None:
        self._steps = steps
        self.__doc__ = steps.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: Blocking, owner: type) -> T: ...
    @overload
    def __get__(self, instance: Awaiting, owner: type) -> Awaitable[T]: ...
    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            return self
        steps = self._steps(instance)
        return finish(steps) if isinstance(instance, Blocking) else steps

    def __set__(self, instance: object, value: object) -> None:
        raise AttributeError("this is read from the server; change a study with patch")
