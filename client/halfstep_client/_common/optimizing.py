"""The one loop of `optimize`, in the SDK and in process. A desk says where its trials come from."""

import logging
import operator
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from halfstep_client._common.calling import Call, Mode
from halfstep_client._common.errors import HalfstepError, InvalidInputError
from halfstep_client._common.executors import measuring_on, size_of
from halfstep_client._common.measuring import arguments_for, as_note, is_missing, keywords_of, misfit, outcome_alone
from halfstep_client._common.menus import Menus
from halfstep_client._common.progress import Progress
from halfstep_client._common.tasks import ExecutorError, Stopped, cause_of


class Seat(Protocol):
    """One worker's dealings with the study."""

    async def take(self) -> Any:
        """The next trial, or None to end."""

    async def tell(self, trial: Any, keywords: dict[str, Any]) -> Any:
        """The receipt, or None if another worker was first. A refusal is an `InvalidInputError`."""


class Desk(Protocol):
    mode: Mode
    log: logging.Logger
    compares: bool
    objectives: Sequence[str]  # their names, if there are several
    menus: Menus

    def open(self, workers: int, batch_size: int | None, stop: threading.Event) -> AbstractContextManager[None]:
        """Around all the seats. Once `stop` is set, no more trials are wanted.

        With `batch_size`, that many are asked for together, and no more until they have all been told.
        """

    def seat(self, index: int) -> AbstractContextManager[Seat]: ...
    async def glance(self) -> Any:
        """A summary for the progress bar."""


@dataclass
class Loop:
    """Its fields are the arguments of `optimize`."""

    desk: Desk
    measure: Callable[..., Any]
    pass_trial: bool
    callback: Callable[[Any, Any], object] | None
    bar: Progress
    _has_raised: bool = False

    async def run(self, workers: int | None, executor: Any, batch_size: int | None) -> None:
        if cause := misfit(self.measure, compare=self.desk.compares, pass_trial=self.pass_trial):
            raise InvalidInputError(cause)
        if (count := size_of(executor) if workers is None else operator.index(workers)) < 1:
            raise InvalidInputError("optimize needs at least 1 worker")
        if batch_size is not None and (batch_size := operator.index(batch_size)) < 1:
            raise InvalidInputError("batch_size: a batch needs at least 1 trial", {"field": "batch_size"})
        if self.desk.menus.per_batch and count > 1:  # workers that asked for themselves would each get another value
            batch_size = batch_size or count
        mode, stop = self.desk.mode, threading.Event()
        with ExitStack() as stack:
            if executor is not None:
                self.measure = remote = stack.enter_context(measuring_on(executor, self.measure))
                stop = remote.stop
                with mode.calling(remote.check) as check:
                    await check()
            stack.enter_context(self.bar.showing())
            await self._show()
            with self.desk.open(count, batch_size, stop):
                await mode.together([partial(self._work, index, stop) for index in range(count)], stop)
            await self._show(now=True)

    async def _work(self, index: int, stop: threading.Event) -> None:
        with self.desk.seat(index) as seat, self.desk.mode.calling(self.measure) as call, suppress(Stopped):
            while (trial := await seat.take()) and not stop.is_set():
                if (receipt := await self._measure(seat, call, trial)) and self.callback:
                    self.callback(trial, receipt)
                await self._show()

    async def _show(self, *, now: bool = False) -> None:
        if self.bar.is_due(now=now):
            with suppress(HalfstepError):
                self.bar.show(await self.desk.glance())

    async def _measure(self, seat: Seat, call: Call, trial: Any) -> Any:
        async def fail(cause: str, error: Exception | None = None) -> Any:
            self.desk.log.warning("Trial %d failed: %s", trial.trial, note := as_note(cause), exc_info=error)
            return await seat.tell(trial, {"failed": True, "note": note})

        try:
            result = await call(*arguments_for(trial, self.pass_trial))
        except ExecutorError:
            raise
        except Exception as error:
            is_first, self._has_raised = not self._has_raised, True  # one traceback is enough
            self.desk.log.debug("Trial %d raised", trial.trial, exc_info=True)
            return await fail(cause_of(error), error if is_first else None)
        keywords = keywords_of(result, self.desk.objectives)
        if len(keywords) == 1 and is_missing(told := keywords.get("values", keywords.get("value", 0))):
            return await fail(f"the measurement was {told}")
        try:
            return await self._tell(seat, trial, keywords)
        except InvalidInputError as error:
            return await fail(f"the measurement was {result!r:.200}: {error.detail}")

    async def _tell(self, seat: Seat, trial: Any, keywords: dict[str, Any]) -> Any:
        try:
            return await seat.tell(trial, keywords)
        except InvalidInputError as error:
            if (outcome := outcome_alone(keywords, self.desk.objectives, error.detail)) is None:
                raise
        receipt = await seat.tell(trial, outcome)
        self.desk.log.warning("Trial %d: %s", trial.trial, outcome["note"])
        return receipt
