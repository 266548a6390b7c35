"""Asking and telling until a study is done."""

import weakref
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from typing import Any

from halfstep_client._common.calling import finish
from halfstep_client._common.contexts import Named, Sensor, Terms
from halfstep_client._common.optimizing import Loop
from halfstep_client._common.progress import Progress
from halfstep_client._desk import RemoteDesk
from halfstep_client._looking import Looking
from halfstep_client._models import Receipt, Recommendation, Trial
from halfstep_client._modes import Awaiting, Blocking, log, operation
from halfstep_client._steering import Steering
from halfstep_client._worker import Worker

_ALLOWANCES = ("budget", "max_iterations", "max_seconds")


class _Loops(Looking, Steering):
    @operation
    async def optimize(
        self,
        measure: Callable[..., Any],
        workers: int | None = None,
        *,
        executor: Any = None,
        progress: bool | None = None,
        pass_trial: bool = False,
        callback: Callable[[Trial, Receipt], object] | None = None,
        context: Named | Sensor | None = None,
        hold: Named | None = None,
        batch_size: int | None = None,
        worker: str | None = None,
    ) -> Recommendation:
        """Call `measure(params)` until the study is done. An exception or NaN becomes a failed trial with its note.

        `measure` returns a number, or a dict of `tell`'s keywords, or several objectives in a list or by name.
        In a study that compares it is called with `(params, versus)`, and with `pass_trial` with the whole trial.
        `callback(trial, receipt)` follows each tell.
        It runs on `executor` if one is given, and `workers` is then that executor's size unless you give it.
        `context` and `hold` go with every ask. `context` may be a function, which is called just before each.
        With `batch_size`, one whole batch is measured after another. With `per_batch` it is `workers` by default.
        `progress` shows or hides the bar, which is otherwise shown on a terminal and in a notebook.
        """
        desk = RemoteDesk(self._channel, self._opened, self._lease_seconds, worker, Terms(context, hold))
        await Loop(desk, measure, pass_trial, callback, Progress(progress)).run(workers, executor, batch_size)
        return (await self._channel.summary()).recommendation

    @contextmanager
    def _loop(self, worker: Worker) -> Iterator[None]:
        """Around the whole of the caller's loop."""
        self._looping.add(worker)
        try:
            with worker.renewing():
                yield
        finally:
            self._looping.discard(worker)
            worker.close()

    async def _advance(self, worker: Worker) -> Trial | None:
        is_first = not worker.has_begun
        if skipped := worker.trial:
            self._untold.add(skipped.trial)
        if trial := await worker.take():
            self._untold.discard(trial.trial)  # a named worker gets the same trial again
        else:
            await self._explain_end(is_first=is_first)
        return trial

    async def _explain_end(self, *, is_first: bool) -> None:
        study = await self._channel.summary()
        ended = f"{self.name!r} has finished ({study.reason})"
        if study.open_trials:
            fate = "They still count when they are told"
            fate = fate if study.reason == "max_seconds" else "Their values are kept if they are told, but not used"
            log.warning("The loop ends: %s, with trials still out (%d). %s.", ended, study.open_trials, fate)
        elif is_first:
            mend = f"patch({study.reason}=…)" if study.reason in _ALLOWANCES else "resume()"
            log.warning("The loop has nothing to measure: %s. To go on, call %s.", ended, mend)


class Study(_Loops, Blocking):
    """A study on a server. Get one from `Client`. Threads and forked processes may share it."""

    def __iter__(self) -> Iterator[Trial]:
        return self.iterate()

    def iterate(
        self, worker: str | None = None, *, context: Named | Sensor | None = None, hold: Named | None = None
    ) -> Iterator[Trial]:
        """Trials until the study is done. It waits when told to, and renews the lease while the loop's body runs.

        `context` and `hold` go with every ask. `context` may be a function, which is called just before each.
        """
        trials = self._iterate(own := Worker(self._channel, worker, self._lease_seconds, Terms(context, hold)))
        weakref.finalize(trials, own.close)  # a generator that is open at the exit is closed too late to send anything
        return trials

    def _iterate(self, worker: Worker) -> Iterator[Trial]:
        with self._loop(worker):
            while trial := finish(self._advance(worker)):
                yield trial


class AsyncStudy(_Loops, Awaiting):
    """`Study` for asyncio: its methods, and the properties that ask the server, are awaited."""

    def __aiter__(self) -> AsyncIterator[Trial]:
        return self.iterate()

    def iterate(
        self, worker: str | None = None, *, context: Named | Sensor | None = None, hold: Named | None = None
    ) -> AsyncIterator[Trial]:
        trials = self._iterate(own := Worker(self._channel, worker, self._lease_seconds, Terms(context, hold)))
        weakref.finalize(trials, own.close)  # after a `break`, asyncio closes the generator only some time later
        return trials

    async def _iterate(self, worker: Worker) -> AsyncIterator[Trial]:
        with self._loop(worker):
            while trial := await self._advance(worker):
                yield trial
