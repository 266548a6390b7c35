"""Measuring on a `concurrent.futures` executor. Each worker blocks on one task at a time."""

import inspect
import os
import signal
import tempfile
import threading
import time
import traceback
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from halfstep_client._common.errors import InvalidInputError

Measure = Callable[..., Any]

_SIGNAL_SECONDS = 0.2  # Ctrl-C reaches every process, and may break the pool before this one has heard it
_EXIT_SECONDS = 5.0  # for a broken pool to collect its processes


class ExecutorError(InvalidInputError):
    """The executor cannot measure any point, so no trial has failed."""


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


def _submit(executor: Executor, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    try:
        return executor.submit(function, *arguments)
    except BrokenProcessPool:
        raise
    except Exception as error:
        raise ExecutorError(f"the executor does not take the measurement ({cause_of(error)})") from error


def _result(future: Future[Any]) -> Any:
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
            return _result(_submit(self._executor, measure_trial, self._measure, arguments, uuid.uuid4().hex))
        except BrokenExecutor as error:
            raise ExecutorError(f"the executor has broken down ({error}); call optimize with a new one") from error


class _OnProcesses(Remote):
    """When one process dies, Python ends all the others, and the pool for good.

    Only the trial of the process that died fails. The rest go on in pools of one process each, made like the first.
    No public attribute tells how a pool was made, or how its processes ended.
    """

    def __init__(self, pool: Any, measure: Measure, stack: ExitStack) -> None:
        super().__init__(pool, measure)
        self._pool, self._stack = pool, stack
        self._folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="halfstep-", ignore_cleanup_errors=True))
        self._room = threading.Semaphore(pool._max_workers)
        self._idle: list[ProcessPoolExecutor] = []
        self._starting = threading.Lock()  # a child that inherited another's pipe would hide that one's death
        self._is_broken = bool(pool._broken)

    def check(self) -> None:
        """It also has the pool fork its processes before there are threads."""
        try:
            with self._single() if self._is_broken else nullcontext(self._pool) as pool:
                _result(_submit(pool, callable, self._measure))
        except ExecutorError:
            raise
        except Exception as error:
            mend = "define it at the top level of a module that they can import"
            raise ExecutorError(f"measure cannot be sent to the processes ({cause_of(error)}); {mend}") from error

    def __call__(self, *arguments: Any) -> Any:
        token = uuid.uuid4().hex
        if not self._is_broken:
            mark = Path(self._folder, token)
            try:
                return _result(self._watched(arguments, token))
            except BrokenProcessPool:
                self._is_broken = True
                if self.stop.wait(_SIGNAL_SECONDS):
                    raise ExecutorError("the pool's processes were ended") from None
                if (code := self._exit_code(mark)) not in (None, -signal.SIGTERM):  # which the pool itself sends
                    raise _death(code) from None
            finally:
                mark.unlink(missing_ok=True)
        try:
            with self._single() as pool:
                with self._starting:
                    future = _submit(pool, measure_trial, self._measure, arguments, token)
                return _result(future)
        except BrokenProcessPool:
            raise _death(None) from None

    def _watched(self, arguments: tuple[Any, ...], token: str) -> Future[Any]:
        """A pool that starts a process for a task does not watch it until the next task comes, so one does."""
        with self._starting:
            count = len(self._pool._processes or ())
            future = _submit(self._pool, measure_trial, self._measure, arguments, token, self._folder)
            while count < (count := len(self._pool._processes or ())):
                _submit(self._pool, int)
        return future

    def _exit_code(self, mark: Path) -> int | None:
        """Of the process that had begun this task, if one had."""
        try:
            process = self._pool._processes[int(mark.read_text())]
        except (OSError, ValueError, LookupError, TypeError):
            return None
        deadline = time.monotonic() + _EXIT_SECONDS
        while process.exitcode is None and time.monotonic() < deadline:
            time.sleep(0.01)
        return process.exitcode  # type: ignore[no-any-return]

    @contextmanager
    def _single(self) -> Iterator[ProcessPoolExecutor]:
        with self._room:
            try:
                pool = self._idle.pop()
            except IndexError:
                like = self._pool
                made = (like._mp_context, like._initializer, like._initargs)
                pool = ProcessPoolExecutor(1, *made, max_tasks_per_child=like._max_tasks_per_child)
                self._stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            try:
                yield pool
            finally:
                if not pool._broken:
                    self._idle.append(pool)


def _death(code: int | None) -> RemoteFailure:
    how = "" if code is None else f" of signal {-code}" if code < 0 else f" with exit code {code}"
    return RemoteFailure(f"the process that was measuring died{how}")


def size_of(executor: Any) -> int:
    """How many tasks it runs at once, as far as it says."""
    dask = getattr(executor, "_client", executor)
    if hasattr(dask, "nthreads"):
        return max(int(sum(dask.nthreads().values())), 1)
    return getattr(executor, "_max_workers", None) or 1


@contextmanager
def measuring_on(executor: Any, measure: Measure) -> Iterator[Remote]:
    if hasattr(executor, "get_executor"):  # Dask's client
        executor = executor.get_executor()
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise ExecutorError(f"{executor!r:.80} is no executor; give one such as ProcessPoolExecutor(8)")
    if inspect.iscoroutinefunction(measure):
        raise ExecutorError("an executor cannot await measure; make it a plain function, or leave out executor")
    with ExitStack() as stack:
        is_pool = isinstance(executor, ProcessPoolExecutor)
        yield _OnProcesses(executor, measure, stack) if is_pool else Remote(executor, measure)
