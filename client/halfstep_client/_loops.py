"""Asking and telling until a study is done."""

import math
import operator
import traceback
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from halfstep_client import _leases
from halfstep_client._errors import InvalidInputError, PausedError
from halfstep_client._link import PATIENT, Patience
from halfstep_client._models import Receipt, Recommendation, Trial, member, read
from halfstep_client._modes import Awaiting, Blocking, finish, log, operation
from halfstep_client._study import Routes

_FIRST_WAIT = 0.02
_LONG_WAIT = 30.0
_NOTE_CHARACTERS = 5_000


@dataclass(frozen=True)
class _Run:
    """What the workers of one `optimize` share."""

    measure: Callable[[Any], Any]
    pass_trial: bool
    callback: Callable[[Trial, Receipt], object] | None
    patience: Patience = field(default_factory=Patience)
    measuring: set[int] = field(default_factory=set)


def _note(text: str) -> str:
    """Text that the server will store, whatever an error's message held."""
    text = text.replace("\0", "\\0").encode(errors="backslashreplace").decode()
    half = _NOTE_CHARACTERS // 2
    return text if len(text) <= _NOTE_CHARACTERS else f"{text[:half]}…{text[-half:]}"


def _is_missing(value: Any) -> bool:
    try:
        return value is None or not math.isfinite(value)
    except (TypeError, ValueError, OverflowError):  # the server decides
        return False


class _Loops(Routes):
    @operation
    async def optimize(
        self,
        measure: Callable[[Any], Any],
        workers: int = 1,
        *,
        worker: str | None = None,
        pass_trial: bool = False,
        callback: Callable[[Trial, Receipt], object] | None = None,
    ) -> Recommendation:
        """Call `measure(params)` until the study is done. An exception or NaN becomes a failed trial with its note.

        With `pass_trial`, `measure` gets the whole trial. `callback(trial, receipt)` follows each tell.
        """
        if not callable(measure) or operator.index(workers) < 1:
            raise InvalidInputError("optimize needs a function of the params, and at least 1 worker")
        run = _Run(measure, pass_trial, callback)
        names = [f"{worker}-{index}" if worker and workers > 1 else worker for index in range(workers)]
        try:
            await self._link.mode.together([partial(self._work, run, name) for name in names], run.patience.stop)
        finally:
            for trial in list(run.measuring):
                self._lease(trial).release()
        return (await self._summary()).recommendation

    async def _work(self, run: _Run, given_name: str | None) -> None:
        with nullcontext(given_name) if given_name else _leases.own_name(self._spool.folder) as name:
            while trial := await self._wait(name, run.patience, attended=False):
                run.measuring.add(trial.trial)
                if run.patience.stop.is_set():
                    return
                with self.renewing(trial):
                    receipt = await self._measure(run, trial)
                if run.callback:
                    run.callback(trial, receipt)

    async def _measure(self, run: _Run, trial: Trial) -> Receipt:
        async def tell(**fields: Any) -> Receipt:
            run.measuring.discard(trial.trial)
            return (await self._tell([self._about(trial, **fields)], run.patience))[0]

        try:
            value = await self._link.mode.call(run.measure, trial if run.pass_trial else trial.params)
        except Exception as error:
            cause = "".join(traceback.format_exception_only(error)).strip()
            log.debug("Trial %d raised", trial.trial, exc_info=True)
        else:
            try:
                if not _is_missing(value):
                    return await tell(value=value)
                cause = f"the measurement was {value}"
            except InvalidInputError as error:
                cause = f"the measurement was {value!r:.200}: {error.detail}"
        note = _note(cause)
        log.warning("Trial %d failed: %s", trial.trial, note)
        return await tell(failed=True, note=note)

    async def _wait(self, worker: str | None, patience: Patience = PATIENT, *, attended: bool = True) -> Trial | None:
        """The next trial, however long it takes, or None once the study is done."""
        pause, waited, said = _FIRST_WAIT, 0.0, ""
        while not patience.stop.is_set():
            assignment = await self._ask("ask", worker, patience)
            if (action := member(assignment, "action")) != "wait":
                return read(Trial, assignment) if action == "measure" else None
            _leases.release_left(self.study_id)
            if (why := await self._why_waiting(waited, patience, attended=attended)) not in ("", said):
                log.warning("%s", said := why)
            await self._link.rest(pause, patience.stop)
            waited, pause = waited + pause, min(2 * pause, max(assignment["retry_after"], 1))
        return None

    async def _why_waiting(self, waited: float, patience: Patience, *, attended: bool) -> str:
        summary = await self._summary(patience)
        if summary.status != "paused":
            why = f"Waiting for the open trials of {self.name!r} to be told, or for their leases to run out."
            return why if waited > _LONG_WAIT else ""
        why = f"{self.name!r} is paused. {summary.warnings[0] if summary.reason != 'user' else ''}".strip()
        if summary.reason != "user" and not attended:
            raise PausedError(why)
        return f"{why} Waiting until it is resumed."

    @contextmanager
    def _lent(self, trial: Trial) -> Iterator[None]:
        """Around the body of the caller's loop."""
        self._handed.add(trial.trial)
        try:
            with self.renewing(trial):
                yield
        except BaseException:
            if trial.trial in self._handed:
                _leases.leave(self._lease(trial))
            raise
        finally:
            self._handed.discard(trial.trial)


class Study(_Loops, Blocking):
    """A study on a server. Get one from `Client`. Threads may share it."""

    def __iter__(self) -> Iterator[Trial]:
        return self.iterate()

    def iterate(self, worker: str | None = None) -> Iterator[Trial]:
        """Trials until the study is done. It waits when told to, and renews the lease while the loop's body runs."""
        while trial := finish(self._wait(worker)):
            with self._lent(trial):
                yield trial


class AsyncStudy(_Loops, Awaiting):
    """`Study` for asyncio: its methods, and the properties that ask the server, are awaited."""

    def __aiter__(self) -> AsyncIterator[Trial]:
        return self.iterate()

    async def iterate(self, worker: str | None = None) -> AsyncIterator[Trial]:
        while trial := await self._wait(worker):
            with self._lent(trial):
                yield trial
