"""Keeping a trial while it is measured, and giving it back."""

import atexit
import os
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from halfstep_client._common import calling
from halfstep_client._common.calling import Steps, finish
from halfstep_client._common.errors import HalfstepError, UnavailableError
from halfstep_client._link import BRIEF, Link, Patience, Settings
from halfstep_client._modes import BlockingMode

_A_MOMENT = 1e-6


@dataclass(frozen=True)
class Lease:
    settings: Settings
    study: str
    study_id: str
    trial: int

    async def _post(self, link: Link, verb: str, patience: Patience, **fields: float) -> Any:
        body = {"trial": self.trial, "study_id": self.study_id} | fields
        return await link.json("POST", f"/v1/studies/{self.study}/{verb}", body, patience=patience)

    async def renew(self, link: Link, patience: Patience) -> dict[str, Any]:
        """The reply. An older server's lacks `warning`, and that of 0.1.0 lacks `study_status` too."""
        reply = await self._post(link, "renew", patience)
        return reply if isinstance(reply, dict) else {}

    async def release(self, link: Link) -> bool:
        """Let the point go out again now, and say whether the server answered. Else it does when the lease runs out."""
        try:
            await self._post(link, "release", BRIEF)
        except UnavailableError:
            return False
        except HalfstepError:  # a 0.1.0 server has no such route
            with suppress(HalfstepError):
                await self._post(link, "renew", BRIEF, lease_seconds=_A_MOMENT)
        return True

    def release_now(self) -> None:
        apart(self.settings, self.release)


def apart(settings: Settings, steps: Callable[[Link], Steps[object]]) -> None:
    """Block on a connection of its own, which works while an event loop is busy or the client is closed."""
    link = Link(settings, BlockingMode)
    try:
        finish(steps(link))
    finally:
        finish(link.mode.close())


def renewing(current: Callable[[], list[Lease]], seconds: float) -> AbstractContextManager[None]:
    """Of whichever leases are current."""

    def renew(ended: threading.Event) -> None:
        async def each(link: Link) -> None:
            for lease in takewhile(lambda _: not ended.is_set(), leases):
                with suppress(HalfstepError):  # it may be told or have run out; a late measurement is still welcome
                    await lease.renew(link, Patience(stop=ended))

        if leases := current():
            apart(leases[0].settings, each)

    return calling.renewing(renew, seconds)


@dataclass(frozen=True)
class Entry:
    lease: Lease
    since: float = field(default_factory=time.monotonic)
    thread: int = field(default_factory=threading.get_ident)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.since


class Idle:
    """Leases of this process that no loop is measuring. They are given back when it ends, at the latest."""

    def __init__(self) -> None:
        self._entries: dict[tuple[str, int], Entry] = {}
        self._is_exiting = False
        atexit.register(self._release_all)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._entries.clear)

    def add(self, lease: Lease) -> None:
        self._entries[lease.study_id, lease.trial] = Entry(lease)
        if self._is_exiting:
            self._release_all()

    def take(self, study_id: str, trial: int) -> Entry | None:
        """Of several threads, one gets it."""
        return self._entries.pop((study_id, trial), None)

    async def release(self, link: Link, study_id: str, which: Callable[[Entry], bool] = lambda _: True) -> None:
        answers = True  # each try at a server that is away costs seconds
        for entry in list(self._entries.values()):
            if entry.lease.study_id == study_id and which(entry) and self.take(study_id, entry.lease.trial):
                answers = answers and await entry.lease.release(link)

    def _release_all(self) -> None:
        self._is_exiting = True
        while self._entries:
            self._entries.popitem()[1].lease.release_now()


ahead = Idle()  # came with the reply to a tell, and no caller has seen them
left = Idle()  # untold when their loop was left; the caller may yet tell them
