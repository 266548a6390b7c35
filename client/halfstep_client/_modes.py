"""All logic is written once, as coroutines over a mode. In the blocking mode they never suspend."""

import asyncio
import inspect
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from functools import wraps
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar, overload

import httpx

P = ParamSpec("P")
T = TypeVar("T")
Steps = Coroutine[Any, Any, T]
Job = Callable[[], Steps[None]]

log = logging.getLogger("halfstep_client")

_FINISHING = "Stopping once the running measurements are told. Interrupt again to give them up."


def finish(steps: Steps[T]) -> T:
    """Run a coroutine that never suspends."""
    try:
        steps.send(None)
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]
    steps.close()
    raise RuntimeError("a blocking call tried to suspend")


class BlockingMode:
    def __init__(self, options: dict[str, Any], *, direct: bool) -> None:
        # httpx reads HTTP_PROXY only when it is given no transport.
        transport = httpx.HTTPTransport(verify=options["verify"]) if direct else None
        self.http = httpx.Client(transport=transport, **options)

    async def send(self, request: httpx.Request) -> httpx.Response:
        return self.http.send(request)

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    async def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        return function(argument)

    async def close(self) -> None:
        self.http.close()

    async def together(self, jobs: Sequence[Job], stop: threading.Event) -> None:
        """Run jobs side by side. An error or an interrupt sets `stop`, and is raised once they have all ended."""
        if len(jobs) == 1:  # many instrument drivers work only in the thread that opened them
            return await jobs[0]()
        errors: list[BaseException] = []
        ends: list[threading.Event] = []  # an interrupted Thread.join marks a live thread as ended

        def run(job: Job, end: threading.Event) -> None:
            try:
                finish(job())
            except BaseException as error:
                errors.append(error)
                stop.set()
            end.set()

        def wait(seconds: float = float("inf")) -> bool:
            deadline = time.monotonic() + seconds
            while (running := not all(end.is_set() for end in ends)) and time.monotonic() < deadline:
                time.sleep(0.02)
            return running

        try:
            for job in jobs:
                threading.Thread(target=run, args=(job, end := threading.Event()), daemon=True).start()
                ends.append(end)
            wait()
        except BaseException:
            stop.set()
            if wait(0.5):
                log.warning(_FINISHING)
                wait()
            raise
        if errors:
            raise errors[0]
        return None


class AsyncMode:
    def __init__(self, options: dict[str, Any], *, direct: bool) -> None:
        transport = httpx.AsyncHTTPTransport(verify=options["verify"]) if direct else None
        self.http = httpx.AsyncClient(transport=transport, **options)

    async def send(self, request: httpx.Request) -> httpx.Response:
        return await self.http.send(request)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        is_async = inspect.iscoroutinefunction(function)
        result = function(argument) if is_async else await asyncio.to_thread(function, argument)
        return await result if inspect.isawaitable(result) else result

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
