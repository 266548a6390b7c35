"""One loop's dealings with a study. Its tell goes through `next`, whose reply holds the following trial.

That trial is *ahead* until the loop takes it. It is given back if the loop ends first, or the study is steered.
"""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress

from halfstep_client import _leases
from halfstep_client._channel import Channel, Fields
from halfstep_client._common.contexts import Terms
from halfstep_client._common.errors import ConflictError, InvalidInputError, PausedError
from halfstep_client._link import PATIENT, Patience
from halfstep_client._models import Receipt, Summary, Trial, member, read
from halfstep_client._modes import log
from halfstep_client._names import OwnName

_FIRST_WAIT = 0.02
_QUIET_SECONDS = 1.0  # a wait as short as this is usual among several workers
_FRESH_SECONDS = 1.0  # a trial that was ahead for longer is checked before it is handed out
_STATUS_OF = {"measure": "running", "done": "finished"}


class Worker:
    """`attended` is for the caller's own loop, which waits through any pause and may tell a trial after it ends.

    `team` is the workers that it runs beside. Their trials need no remark, and they make each remark only once.
    """

    def __init__(
        self,
        channel: Channel,
        name: str | OwnName | None,
        lease_seconds: float,
        terms: Terms,
        patience: Patience = PATIENT,
        *,
        attended: bool = True,
        team: "Sequence[Worker]" = (),
    ) -> None:
        self._name, self._terms = name, terms
        self.trial: Trial | None = None  # in hand, and not told
        self._channel, self._lease_seconds, self._patience = channel, lease_seconds, patience
        self._attended, self._team = attended, team
        self._ahead: Trial | None = None
        self._may_fetch = not terms  # a context that was read ahead would be out of date
        self._was_ahead = False  # of the trial in hand
        self._taker: object = None
        self._process = os.getpid()
        self._said: set[str] = set()

    def renewing(self) -> AbstractContextManager[None]:
        return _leases.renewing(
            lambda: [self._channel.lease(trial)] if (trial := self.trial) else [], self._lease_seconds
        )

    @property
    def name(self) -> str | None:
        return None if self._name is None else str(self._name)

    @property
    def has_begun(self) -> bool:
        return self._taker is not None

    async def take(self) -> Trial | None:
        """The next trial, however long it takes, or None once the study is done."""
        self.trial = None
        ahead = self._ahead and await self.claim(self._ahead)
        self._ahead = None
        self._was_ahead, self._taker = ahead is not None, self._channel.link.mode.runner()
        self.trial = ahead or next(iter(await self._ask("ask")), None)
        return self.trial

    async def ask_batch(self, count: int) -> list[Trial]:
        """However long it takes. It is empty once the study is done."""
        return await self._ask("batch/ask", count=count)

    def _can_fetch(self) -> bool:
        """A tell from another thread or task could cross with the loop's own ask."""
        is_free = self._may_fetch and not self._patience.stop.is_set() and not self._channel.is_behind
        return is_free and self._process == os.getpid() and self._taker == self._channel.link.mode.runner()

    async def tell(self, fields: Fields, *, fetch: bool = True) -> Receipt:
        """Tell the trial in hand, and fetch the following one if that is safe."""
        trial, self.trial = self.trial, None
        try:
            if fetch and self._can_fetch():
                return await self._tell_and_fetch(fields)
            return (await self._channel.tell([fields], self._patience))[0]
        except InvalidInputError:  # it is still open
            self.trial = trial
            raise

    def close(self) -> None:
        """Give back what will not be measured. It blocks, since a generator that is being closed cannot await."""
        (trial, self.trial), (ahead, self._ahead) = (self.trial, None), (self._ahead, None)
        if ahead and _leases.ahead.take(ahead.study_id, ahead.trial):
            self._channel.lease(ahead).release_now()
        if trial and self._process == os.getpid():  # a forked child inherits the loop, but not its trial
            lease = self._channel.lease(trial)
            # A loop that does not tell as it goes, such as next(iter(study)), collects trials to tell later.
            _leases.left.add(lease) if self._attended and not self._was_ahead else lease.release_now()

    async def _tell_and_fetch(self, fields: Fields) -> Receipt:
        channel = self._channel
        parcel = channel.parcel([fields])

        async def send(patience: Patience) -> Receipt:
            # It needs no key: the server answers a repeat with the same trial.
            reply = await channel.post("next", fields | {"worker": self.name}, patience=patience)
            action = member(reply, "action")
            if action == "measure":
                self._ahead = read(Trial, reply)
                _leases.ahead.add(channel.lease(self._ahead))
            # `wait` does not say whether the study is paused, but the receipt of a repeated tell does.
            status = _STATUS_OF.get(action) or (await parcel.send(channel.link, patience))[0].study_status
            return Receipt(int(fields["trial"]), member(reply, "outcome"), False, status, member(reply, "warning"))

        return await channel.spool.guard(parcel, send, self._patience, last_try=send)

    async def claim(self, trial: Trial) -> Trial | None:
        """A trial that is ahead, unless it has been given back or is no longer wanted."""
        entry = _leases.ahead.take(trial.study_id, trial.trial)
        if entry is None:  # this caller steers or asks between trials, and each time would cost a trial's number
            self._may_fetch = False
            return None
        if entry.seconds > min(_FRESH_SECONDS, self._lease_seconds / 3):
            lease = entry.lease
            _leases.ahead.add(lease)  # to be given back if the check is interrupted
            is_wanted = await self._is_wanted(lease)
            if not (_leases.ahead.take(trial.study_id, trial.trial) and is_wanted):
                await lease.release(self._channel.link)
                return None
        return trial

    async def _is_wanted(self, lease: _leases.Lease) -> bool:
        with suppress(ConflictError):  # it has run out, or a correction took it back
            renewal = await lease.renew(self._channel.link, self._patience)  # a summary may fit a model
            if renewal.get("warning"):  # a change has ruled it out
                return False
            return (renewal.get("study_status") or (await self._channel.summary(self._patience)).status) == "running"
        return False

    async def _ask(self, verb: str, **fields: int) -> list[Trial]:
        channel, patience = self._channel, self._patience
        pause, waited = _FIRST_WAIT, 0.0
        while not patience.stop.is_set():
            assignment = await channel.ask(
                verb, self.name, patience, **fields, **await self._terms.now(channel.link.mode)
            )
            if (action := member(assignment, "action")) != "wait":
                return [read(Trial, one) for one in assignment.get("items", [assignment]) if action == "measure"]
            await _leases.left.release(channel.link, channel.study_id)
            await _leases.ahead.release(channel.link, channel.study_id, lambda entry: entry.seconds > _FRESH_SECONDS)
            # A summary may fit a model, so a brief wait goes without. A paused study asks for a longer one.
            if waited > _QUIET_SECONDS or assignment["retry_after"] > _QUIET_SECONDS:
                self._explain_wait(await channel.summary(patience), waited)
            await channel.link.rest(pause, patience.stop)
            waited, pause = waited + pause, min(2 * pause, max(assignment["retry_after"], 1))
        return []

    def _explain_wait(self, study: Summary, waited: float) -> None:
        if study.status == "paused":
            cause = "".join(study.warnings[:1]) if study.reason != "user" else ""
            why = f"{study.name!r} is paused. {cause}".strip()
            if study.reason != "user" and not self._attended:
                raise PausedError(why)
            self._say_once(study.reason, f"{why} Waiting until it is resumed.")
        elif waited > _QUIET_SECONDS and study.open_trials > sum(bool(one.trial) for one in self._team):
            self._say_once(
                "open",
                f"Waiting for the open trials of {study.name!r} ({study.open_trials}) to be told, "
                f"or for their leases to run out (usually {study.lease_seconds:g} s).",
            )

    def _say_once(self, topic: str, text: str) -> None:
        if not any(topic in one._said for one in (self, *self._team)):
            self._said.add(topic)
            log.warning("%s", text)
