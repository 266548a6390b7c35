"""Where the workers of `optimize` get their trials: each asks the server for itself, under a name of its own."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from halfstep_client._channel import Channel
from halfstep_client._common.calling import Mode
from halfstep_client._common.errors import ConflictError
from halfstep_client._common.goals import objective_names
from halfstep_client._link import BRIEF, Patience
from halfstep_client._models import Receipt, Summary, Trial
from halfstep_client._modes import log
from halfstep_client._names import OwnName
from halfstep_client._worker import Worker


@dataclass
class _Seat:
    channel: Channel
    worker: Worker
    own: OwnName | None  # unless the caller has named it

    async def take(self) -> Trial | None:
        return await self.worker.take()

    async def tell(self, trial: Trial, keywords: dict[str, Any]) -> Receipt | None:
        try:
            return await self.worker.tell(self.channel.about(trial, **keywords))
        except ConflictError as error:
            if self.own is None or not error.field.startswith("value"):
                raise
            self.own.change()  # a clone of this computer may have the same name
            self.worker.name = str(self.own)
            log.warning("Another worker told trial %d first (%s). Going on as %s.", trial.trial, error, self.own)
            return None


class RemoteDesk:
    def __init__(self, channel: Channel, opened: Summary, lease_seconds: float, name: str | None) -> None:
        self.mode: Mode = channel.link.mode
        self.log, self.compares = log, opened.compare
        self.objectives: Sequence[str] = objective_names(opened)
        self._channel, self._lease_seconds, self._name = channel, lease_seconds, name
        self._team: list[Worker] = []

    @contextmanager
    def open(self, workers: int, stop: threading.Event) -> Iterator[None]:
        self._numbered, self._patience = bool(self._name) and workers > 1, Patience(stop=stop)
        try:
            yield
        finally:
            for worker in list(self._team):  # after a second interrupt, some are still measuring
                worker.close()

    @contextmanager
    def seat(self, index: int) -> Iterator[_Seat]:
        with ExitStack() as stack:
            own = None if self._name else stack.enter_context(closing(OwnName(self._channel.spool.folder)))
            name = f"{self._name}-{index}" if self._numbered else self._name or str(own)
            worker = Worker(self._channel, name, self._lease_seconds, self._patience, attended=False, team=self._team)
            self._team.append(stack.enter_context(closing(worker)))
            stack.enter_context(worker.renewing())
            yield _Seat(self._channel, worker, own)

    async def glance(self) -> Summary:
        return await self._channel.summary(BRIEF)
