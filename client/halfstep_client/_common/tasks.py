"""A measurement as a task of a `concurrent.futures` executor. Each worker blocks on one task at a time."""

import os
import threading
import traceback
import uuid
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from halfstep_client._common.errors import InvalidInputError

Measure = Callable[..., Any]


class ExecutorError(InvalidInputError):
    """The executor cannot measure any point, so no trial has failed."""


class Stopped(ExecutorError):
    """The loop is stopping, and this point goes back unmeasured."""


class RemoteFailure(Exception):
    """A measurement failed on the executor. The message is the trial's note."""


@dataclass(frozen=True)
class _Raised:
    """As text, since an exception that cannot be unpickled breaks a process pool."""

    cause: str
    traceback: str


def cause_of(error: BaseException) -> str:
    if isinstance(error, RemoteFailure):
        return str(error)
    return "".join(traceback.format_exception_only(error)).strip()


def measure_trial(measure: Measure, arguments: tuple[Any, ...], token: str, folder: str = "") -> Any:
    """The task. Its `token` is unique, or Dask would give two readings of one point the same result."""
    if folder:
        with suppress(OSError):
            Path(folder, token).write_text(str(os.getpid()))
    try:
        return measure(*arguments)
    except (Exception, SystemExit) as error:
        return _Raised(cause_of(error), traceback.format_exc())


def _opened(result: Any) -> Any:
    if isinstance(result, _Raised):
        failure = RemoteFailure(result.cause)
        failure.add_note(f"On the executor: {result.traceback.rstrip()}")
        raise failure
    return result


def submit(executor: Executor, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    try:
        return executor.submit(function, *arguments)
    except BrokenProcessPool:
        raise
    except Exception as error:
        raise ExecutorError(f"the executor does not take the measurement ({cause_of(error)})") from error


def result_of(future: Future[Any]) -> Any:
    try:
        return _opened(future.result())
    except CancelledError:
        raise ExecutorError("the executor cancelled a measurement; give optimize one that is running") from None
    finally:
        future.cancel()  # after an interrupt


class Remote:
    """A function that measures on the executor, and blocks until it has the result."""

    def __init__(self, executor: Executor, measure: Measure) -> None:
        self._executor, self._measure = executor, measure
        self.stop = threading.Event()  # the caller sets it when no more measurements are to begin

    def check(self) -> None:
        """Refuses what would fail at every point, before any budget is spent."""

    def __call__(self, *arguments: Any) -> Any:
        try:
            return result_of(submit(self._executor, measure_trial, self._measure, arguments, uuid.uuid4().hex))
        except BrokenExecutor as error:
            raise ExecutorError(f"the executor has broken down ({error}); call optimize with a new one") from error
