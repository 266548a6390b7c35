"""Where the workers of `optimize` get their trials: each asks under a name of its own, or they share a batch."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from halfstep_client import _leases
from halfstep_client._batches import Batches
from halfstep_client._channel import Channel
from halfstep_client._common.calling import Mode
from halfstep_client._common.contexts import Terms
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
    batches: Batches | None

    async def take(self) -> Trial | None:
        if self.batches:
            self.worker.trial = await self.batches.take(self.worker)
            return self.worker.trial
        return await self.worker.take()

    async def tell(self, trial: Trial, keywords: dict[str, Any]) -> Receipt | None:
        try:
            receipt = await self.worker.tell(self.channel.about(trial, **keywords), fetch=not self.batches)
        except ConflictError as error:
            if self.own is None or not error.field.startswith("value"):
                raise
            self.own.change()  # a clone of this computer may have the same name
            log.warning("Another worker told trial %d first (%s). Going on as %s.", trial.trial, error, self.own)
            return None
        if self.batches and receipt.study_status != "running":
            await self.batches.give_back(self.channel.link)
        return receipt


class RemoteDesk:
    def __init__(self, channel: Channel, opened: Summary, lease_seconds: float, name: str | None, terms: Terms) -> None:
        self.mode: Mode = channel.link.mode
        self.log, self.compares = log, opened.compare
        self.objectives: Sequence[str] = objective_names(opened)
        self.menus = channel.menus
        self._channel, self._lease_seconds, self._name, self._terms = channel, lease_seconds, name, terms
        self._team: list[Worker] = []

    @contextmanager
    def open(self, workers: int, batch_size: int | None, stop: threading.Event) -> Iterator[None]:
        self._numbered, self._patience = bool(self._name) and workers > 1 and not batch_size, Patience(stop=stop)
        self._batches = Batches(self._channel, batch_size, stop) if batch_size else None
        with ExitStack() as stack:
            # Under one name, a batch comes back after a crash whichever worker asks.
            self._shared_name = self._own_name(stack) if self._batches else None
            if self._batches:
                stack.callback(self._batches.close)
                stack.enter_context(_leases.renewing(self._batches.leases, self._lease_seconds))
            try:
                yield
            finally:
                for worker in list(self._team):  # after a second interrupt, some are still measuring
                    worker.close()

    def _own_name(self, stack: ExitStack) -> OwnName | None:
        return None if self._name else stack.enter_context(closing(OwnName(self._channel.spool.folder)))

    @contextmanager
    def seat(self, index: int) -> Iterator[_Seat]:
        with ExitStack() as stack:
            own = self._shared_name or self._own_name(stack)
            name = f"{self._name}-{index}" if self._numbered else self._name or own
            worker = Worker(
                self._channel, name, self._lease_seconds, self._terms, self._patience, attended=False, team=self._team
            )
            self._team.append(stack.enter_context(closing(worker)))
            stack.enter_context(worker.renewing())
            yield _Seat(self._channel, worker, own, self._batches)

    async def glance(self) -> Summary:
        return await self._channel.summary(BRIEF)
