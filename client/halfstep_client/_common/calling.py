"""Running the workers of a loop: as coroutines that never suspend, each in a thread of its own."""

import logging
import threading
import time
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol, TypeVar

T = TypeVar("T")
Steps = Coroutine[Any, Any, T]
Job = Callable[[], Steps[None]]
Call = Callable[..., Steps[Any]]
_FINISHING = "Stopping once the running measurements are told. Interrupt again to give them up."


def finish(steps: Steps[T]) -> T:
    """Run a coroutine that never suspends."""
    try:
        steps.send(None)
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]
    steps.close()
    raise RuntimeError("a blocking call tried to suspend")


class Mode(Protocol):
    def calling(self, function: Callable[..., Any]) -> AbstractContextManager[Call]: ...
    async def together(self, jobs: Sequence[Job], stop: threading.Event) -> None: ...


class InThreads:
    log = logging.getLogger("halfstep_client")

    @contextmanager
    def calling(self, function: Callable[..., Any]) -> Iterator[Call]:
        """How one worker calls the user's function."""

        async def call(*arguments: Any) -> Any:
            return function(*arguments)

        yield call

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
                self.log.warning(_FINISHING)
                wait()
            raise
        if errors:
            raise errors[0]
        return None


@contextmanager
def renewing(renew: Callable[[threading.Event], object], seconds: float) -> Iterator[None]:
    """A thread calls `renew` three times in a lease's length, with an event that is set once the block has ended."""
    ended = threading.Event()

    def keep() -> None:
        while not ended.wait(min(seconds / 3, threading.TIMEOUT_MAX)):
            renew(ended)

    threading.Thread(target=keep, name="halfstep-lease", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
