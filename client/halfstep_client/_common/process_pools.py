"""Measuring on a `ProcessPoolExecutor`. No public attribute tells how a pool was made, or how its processes fare."""

import signal
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent import futures
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext, suppress
from multiprocessing import connection
from pathlib import Path
from typing import Any, Self

from halfstep_client._common.tasks import (
    ExecutorError,
    Measure,
    Remote,
    RemoteFailure,
    Stopped,
    cause_of,
    measure_trial,
    result_of,
    submit,
)

_SIGNAL_SECONDS = 0.2  # Ctrl-C reaches every process, and may break the pool before this one has heard it
_GRACE_SECONDS = 2.0  # for a measurement that is given up to tidy up
_EXIT_SECONDS = 5.0  # for a broken pool to collect its processes


class OnProcesses(Remote):
    """When one process dies, Python ends all the others, and the pool for good.

    Only the trial of the process that died fails. The rest go on in pools of one process each, made like the first.
    """

    def __init__(self, pool: Any, measure: Measure) -> None:
        super().__init__(pool, measure)
        self._pool, self._is_broken = pool, bool(pool._broken)
        self._marks = tempfile.TemporaryDirectory(prefix="halfstep-", ignore_cleanup_errors=True)
        self._room = threading.Semaphore(pool._max_workers)  # a task that the pool has queued would begin after Ctrl-C
        self._singles: list[ProcessPoolExecutor] = []
        self._idle: list[ProcessPoolExecutor] = []
        self._starting = threading.Lock()  # a child that inherited another's pipe would hide that one's death
        self._running: set[Future[Any]] = set()
        self._heard_ctrl_c = False  # of the processes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self.stop.set()
        try:
            if error is not None and not isinstance(error, Exception):
                self._end_what_would_hang(is_exit=isinstance(error, KeyboardInterrupt | SystemExit))
        finally:
            for pool in self._singles:
                pool.shutdown(wait=False, cancel_futures=True)
            self._marks.cleanup()

    def _end_what_would_hang(self, *, is_exit: bool) -> None:
        """A pool's shutdown waits for measurements that nobody wants, and for a lock that died with an idle process.

        A pool that has neither is left as it is. So is one that is busy for an asyncio task which was cancelled.
        """
        pools = [self._pool, *self._singles]
        must_end = True  # also if a further Ctrl-C cuts the waiting short
        try:
            given_up = futures.wait(self._running.copy(), _GRACE_SECONDS if is_exit else 0).not_done
            processes = _processes(pools)
            has_death = bool(connection.wait([process.sentinel for process in processes], _SIGNAL_SECONDS))
            must_end = has_death or self._heard_ctrl_c or (is_exit and bool(given_up))
        finally:
            if must_end:
                _end(pools)

    def check(self) -> None:
        """It also has the pool fork its processes before there are threads."""
        try:
            with self._single() if self._is_broken else nullcontext(self._pool) as pool:
                self._run(pool, callable, self._measure)
        except ExecutorError:
            raise
        except Exception as error:
            mend = "define it at the top level of a module that they can import"
            if isinstance(error, BrokenProcessPool):
                mend += ', and start the pool under if __name__ == "__main__"'
            raise ExecutorError(f"measure cannot be sent to the processes ({cause_of(error)}); {mend}") from error

    def __call__(self, *arguments: Any) -> Any:
        task = (measure_trial, self._measure, arguments, token := uuid.uuid4().hex)
        with self._room:
            if not self._is_broken:
                mark = Path(self._marks.name, token)
                try:
                    return self._run(self._pool, *task, self._marks.name)
                except BrokenProcessPool:
                    self._is_broken = True
                    self._heed_stop(_SIGNAL_SECONDS)
                    if (code := self._exit_code(mark)) not in (None, -signal.SIGTERM):  # which the pool itself sends
                        raise _death(code) from None
                finally:
                    mark.unlink(missing_ok=True)
            try:
                with self._single() as pool:
                    return self._run(pool, *task)
            except BrokenProcessPool:
                self._heed_stop(_SIGNAL_SECONDS)
                raise _death(None) from None

    def _heed_stop(self, seconds: float = 0) -> None:
        if self.stop.wait(seconds):
            raise Stopped("the pool's processes were ended") from None

    def _run(self, pool: Any, function: Callable[..., Any], *arguments: Any) -> Any:
        """A pool that starts a process for a task does not watch it until the next task comes, so one does."""
        with self._starting:
            self._heed_stop()
            count = len(_processes([pool]))
            self._running.add(future := submit(pool, function, *arguments))
            future.add_done_callback(self._note_end)
            with suppress(BrokenProcessPool):  # the future says so too
                while count < (count := len(_processes([pool]))):
                    submit(pool, int)
        try:
            return result_of(future)
        except KeyboardInterrupt:
            self.stop.set()  # before another worker has the room
            raise

    def _note_end(self, future: Future[Any]) -> None:
        if not future.cancelled() and isinstance(future.exception(), KeyboardInterrupt):
            self._heard_ctrl_c = True
        self._running.discard(future)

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
        try:
            pool = self._idle.pop()
        except IndexError:
            like = self._pool
            made = (like._mp_context, like._initializer, like._initargs)
            self._singles.append(pool := ProcessPoolExecutor(1, *made, max_tasks_per_child=like._max_tasks_per_child))
        try:
            yield pool
        finally:
            if not pool._broken:
                self._idle.append(pool)


def _processes(pools: list[Any]) -> list[Any]:
    return [process for pool in pools for process in dict(pool._processes or {}).values()]


def _end(pools: list[Any]) -> None:
    """Once a pool has noticed, its shutdown has nothing to wait for."""
    for process in _processes(pools):
        process.kill()
    for pool in pools:
        if manager := pool._executor_manager_thread:
            manager.join(_EXIT_SECONDS)


def _death(code: int | None) -> RemoteFailure:
    how = "" if code is None else f" of signal {-code}" if code < 0 else f" with exit code {code}"
    return RemoteFailure(f"the process that was measuring died{how}")
