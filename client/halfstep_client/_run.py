"""One call of `optimize`: its workers, and what becomes of what `measure` returns or raises."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from halfstep_client._channel import Channel
from halfstep_client._common.errors import ConflictError, HalfstepError, InvalidInputError
from halfstep_client._common.executors import ExecutorError, cause_of
from halfstep_client._common.measuring import arguments_for, as_note, keywords_of, outcome_alone
from halfstep_client._common.progress import Progress
from halfstep_client._link import BRIEF, Patience
from halfstep_client._models import Receipt, Trial
from halfstep_client._modes import Call, log
from halfstep_client._names import OwnName
from halfstep_client._worker import Worker


def _is_missing(value: Any) -> bool:
    try:
        return value is None or not math.isfinite(value)
    except (TypeError, ValueError, OverflowError):  # the server decides
        return False


@dataclass
class Run:
    channel: Channel
    lease_seconds: float
    measure: Callable[..., Any]
    pass_trial: bool
    callback: Callable[[Trial, Receipt], object] | None
    progress: Progress
    patience: Patience
    _team: list[Worker] = field(default_factory=list)
    _has_raised: bool = False

    async def to_the_end(self, names: Sequence[str | None]) -> None:
        try:
            await self._show_progress()
            await self.channel.link.mode.together([partial(self._work, name) for name in names], self.patience.stop)
        finally:
            for worker in list(self._team):  # after a second interrupt, some are still measuring
                worker.close()

    async def _work(self, name: str | None) -> None:
        with ExitStack() as stack:
            own = None if name else stack.enter_context(closing(OwnName(self.channel.spool.folder)))
            name = name or str(own)
            worker = Worker(self.channel, name, self.lease_seconds, self.patience, attended=False, team=self._team)
            self._team.append(stack.enter_context(closing(worker)))
            stack.enter_context(worker.renewing())
            call = stack.enter_context(self.channel.link.mode.calling(self.measure))
            while (trial := await worker.take()) and not self.patience.stop.is_set():
                try:
                    receipt = await self._measure(worker, call, trial)
                except ConflictError as error:
                    if own is None or error.field != "value":
                        raise
                    own.change()  # a clone of this computer may have the same name
                    worker.name = str(own)
                    log.warning("Another worker told trial %d first (%s). Going on as %s.", trial.trial, error, own)
                    continue
                if self.callback:
                    self.callback(trial, receipt)
                await self._show_progress()

    async def _show_progress(self) -> None:
        if self.progress.is_due():
            with suppress(HalfstepError):
                self.progress.show(await self.channel.summary(BRIEF))

    async def _measure(self, worker: Worker, call: Call, trial: Trial) -> Receipt:
        async def fail(cause: str, error: Exception | None = None) -> Receipt:
            log.warning("Trial %d failed: %s", trial.trial, note := as_note(cause), exc_info=error)
            return await worker.tell(self.channel.about(trial, failed=True, note=note))

        try:
            result = await call(*arguments_for(trial, self.pass_trial))
        except ExecutorError:
            raise
        except Exception as error:
            is_first, self._has_raised = not self._has_raised, True
            log.debug("Trial %d raised", trial.trial, exc_info=True)
            return await fail(cause_of(error), error if is_first else None)
        keywords = keywords_of(result)
        if _is_missing(keywords.get("value", 0)) and len(keywords) == 1:
            return await fail(f"the measurement was {keywords['value']}")
        try:
            return await self._tell(worker, trial, keywords)
        except InvalidInputError as error:
            return await fail(f"the measurement was {result!r:.200}: {error.detail}")

    async def _tell(self, worker: Worker, trial: Trial, keywords: dict[str, Any]) -> Receipt:
        try:
            return await worker.tell(self.channel.about(trial, **keywords))
        except InvalidInputError as error:
            if (outcome := outcome_alone(keywords, error.detail)) is None:
                raise
        receipt = await worker.tell(self.channel.about(trial, **outcome))
        log.warning("Trial %d: %s", trial.trial, outcome["note"])
        return receipt
