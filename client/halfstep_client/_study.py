"""Asking a study for points and telling it measurements: one operation a route."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from numbers import Integral
from typing import Any, Literal

from halfstep_client import _leases
from halfstep_client._channel import Channel, Fields, ask_key
from halfstep_client._common.contexts import Named, stated
from halfstep_client._common.encoding import encode
from halfstep_client._common.errors import InvalidInputError
from halfstep_client._common.menus import Menus
from halfstep_client._common.tells import NO_VALUE
from halfstep_client._common.values import Several
from halfstep_client._link import Link, Patience
from halfstep_client._models import (
    Assignment,
    Correction,
    Point,
    Receipt,
    Recommendation,
    Summary,
    Trial,
    member,
    read,
)
from halfstep_client._modes import log, operation, reading
from halfstep_client._spool import Spool
from halfstep_client._worker import Worker


def _fact(name: str) -> reading[Any]:
    async def get(study: "Routes") -> Any:
        return getattr(await study._channel.summary(), name)

    get.__doc__ = f"The study's {name}, read from the server now."
    return reading(get)


class Routes:
    def __init__(self, link: Link, spool: Spool, summary: Summary) -> None:
        self._link, self._channel = link, Channel(link, spool, summary.name, summary.study_id)
        self._channel.menus = Menus(summary.parameters)
        self._opened, self._lease_seconds = summary, summary.lease_seconds  # for what no patch changes
        self._looping: set[Worker] = set()  # one for each of the caller's loops
        self._untold: set[int] = set()  # the caller has them, and no loop does
        self.name, self.study_id, self.seed = summary.name, summary.study_id, summary.seed

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} at {self._link.url}>"

    recommendation: reading[Recommendation] = _fact("recommendation")
    current: reading[Point] = _fact("current")
    warnings: reading[list[str]] = _fact("warnings")
    status: reading[str] = _fact("status")
    reason: reading[str] = _fact("reason")
    measurements: reading[int] = _fact("measurements")
    iterations: reading[int] = _fact("iterations")
    open_trials: reading[int] = _fact("open_trials")
    last_measured_at: reading[str | None] = _fact("last_measured_at")

    @operation
    async def summary(self) -> Summary:
        """The specification and every property, from one request."""
        return await self._channel.summary()

    @operation
    async def ask(
        self,
        worker: str | None = None,
        lease_seconds: float | None = None,
        *,
        context: Named | None = None,
        hold: Named | None = None,
    ) -> Trial | None:
        """The next point to measure, or None when there is nothing to hand out now.

        `context` says how things stand for this ask, and `hold` gives parameters the values that it must have.
        """
        assignment = await self._ask("ask", worker, lease_seconds=lease_seconds, **stated(context=context, hold=hold))
        return read(Trial, assignment) if assignment["action"] == "measure" else None

    @operation
    async def assignment(
        self,
        worker: str | None = None,
        lease_seconds: float | None = None,
        *,
        context: Named | None = None,
        hold: Named | None = None,
    ) -> Assignment:
        """`ask`, with the server's whole answer: it tells waiting from being done."""
        terms = stated(context=context, hold=hold)
        return read(Assignment, await self._ask("ask", worker, lease_seconds=lease_seconds, **terms))

    @operation
    async def ask_batch(
        self,
        count: int = 2,
        worker: str | None = None,
        lease_seconds: float | None = None,
        *,
        context: Named | None = None,
        hold: Named | None = None,
    ) -> list[Trial]:
        """Up to `count` points, with whole pairs kept together. They share the value of a `per_batch` parameter."""
        terms = stated(context=context, hold=hold)
        batch = await self._ask("batch/ask", worker, count=count, lease_seconds=lease_seconds, **terms)
        return [read(Trial, item) for item in member(batch, "items")]

    @operation
    async def tell(
        self,
        trial: Trial | int,
        value: float | str | Several | None = NO_VALUE,
        *,
        values: Several | None = None,
        failed: bool = False,
        note: str | None = None,
        extras: Mapping[str, Any] | None = None,
        gradient: Sequence[float] | None = None,
        stderr: float | None = None,
        actual: Mapping[str, Any] | None = None,
    ) -> Receipt:
        """Give a trial's measurement. None, NaN and infinities are failures.

        Several objectives go in `values`, by name or in their order. One that is None or NaN can be told later.
        """
        fields = self._channel.about(
            trial,
            value,
            values=values,
            failed=failed,
            note=note,
            extras=extras,
            gradient=gradient,
            stderr=stderr,
            actual=actual,
        )
        return (await self._tell([fields]))[0]

    @operation
    async def tell_batch(
        self, results: Iterable[tuple[Trial | int, float | Several | None] | Mapping[str, Any]]
    ) -> list[Receipt]:
        """Give several measurements, each (trial, value) or the keywords of `tell`. All are stored, or none."""
        tells = [
            self._channel.about(**one) if isinstance(one, Mapping) else self._channel.about(*one) for one in results
        ]
        return await self._tell(tells) if tells else []

    @operation
    async def tell_and_ask(
        self,
        /,
        trial: Trial | int,
        value: float | str | Several | None = NO_VALUE,
        *,
        worker: str | None = None,
        lease_seconds: float | None = None,
        context: Named | None = None,
        hold: Named | None = None,
        **details: Any,
    ) -> Assignment:
        """`tell`, with its keywords, and `assignment` in one request."""
        fields = self._channel.about(trial, value, **details)
        body = fields | {"worker": worker, "lease_seconds": lease_seconds} | stated(context=context, hold=hold)
        key = ask_key(worker)

        async def send(patience: Patience) -> Assignment:
            return read(Assignment, self._noted(await self._channel.post("next", body, key=key, patience=patience)))

        await self._make_way()
        await self._channel.catch_up()
        self._settle([fields])
        return await self._channel.spool.guard(self._channel.parcel([fields]), send)

    @operation
    async def correct(
        self,
        trial: Trial | int,
        value: float | str | Several | None = NO_VALUE,
        *,
        values: Several | None = None,
        failed: bool = False,
        rewind: bool | None = None,
        note: str | None = None,
        extras: Mapping[str, Any] | None = None,
        gradient: Sequence[float] | None = None,
        stderr: float | None = None,
        actual: Mapping[str, Any] | None = None,
        replace: bool = False,
    ) -> Correction:
        """Replace a wrong measurement, and undo what it did. With `replace`, what is left out is cleared, not kept."""
        details = {"note": note, "extras": extras, "gradient": gradient, "stderr": stderr, "actual": actual}
        fields = self._channel.about(
            trial, value, values=values, failed=failed, rewind=rewind, replace=replace or None, **details
        )
        await self._steer()
        return read(Correction, await self._channel.post("correct", fields))

    @operation
    async def renew(self, trial: Trial | int, lease_seconds: float | None = None) -> str:
        """Extend a trial's lease, and say until when."""
        reply = await self._channel.post("renew", self._channel.about(trial, lease_seconds=lease_seconds))
        expires_at = str(member(reply, "expires_at"))
        if warning := reply.get("warning"):
            log.warning("%s", warning)
        return expires_at

    @operation
    async def release(self, trial: Trial | int) -> None:
        """Give a trial back unmeasured, so that its point goes out again at once."""
        self._settle([fields := self._channel.about(trial)])
        await self._channel.post("release", fields)

    def renewing(self, trial: Trial | int, lease_seconds: float | None = None) -> AbstractContextManager[None]:
        """Renew a trial's lease while the `with` block runs. Give `lease_seconds` if the trial was asked with it."""
        return _leases.renewing(lambda: [self._channel.lease(trial)], lease_seconds or self._lease_seconds)

    @operation
    async def ask_worksheet(
        self,
        count: int = 2,
        worker: str | None = None,
        lease_seconds: float | None = None,
        *,
        format: Literal["csv", "xlsx"] = "csv",
        context: Named | None = None,
        hold: Named | None = None,
    ) -> bytes:
        """A batch as a CSV file or an Excel workbook, with an empty column for the values."""
        if format not in ("csv", "xlsx"):
            raise InvalidInputError(f"a worksheet has no format {format!r}; use 'csv' or 'xlsx'")
        fields = {"count": count, "worker": worker, "lease_seconds": lease_seconds, "study_id": self.study_id}
        body = encode(fields | stated(context=context, hold=hold))
        path, query = f"{self._channel.path}/batch/ask", {"format": str(format)}
        await self._make_way()
        await self._channel.catch_up()
        return (await self._link.request("POST", path, body, query=query, key=ask_key(worker))).content

    async def _steer(self) -> None:
        """Before a request that changes what comes next: a loop must not hand out what it fetched ahead of that."""
        await _leases.ahead.release(self._link, self.study_id)

    async def _make_way(self) -> None:
        """An ask in a loop's body gets the point that the loop fetched ahead, as if it had not."""
        await _leases.ahead.release(self._link, self.study_id, lambda entry: entry.thread == threading.get_ident())

    async def _ask(self, verb: str, worker: str | None, **fields: Any) -> Any:
        await self._make_way()
        return self._noted(await self._channel.ask(verb, worker, **fields))

    def _noted(self, reply: Any) -> Any:
        if member(reply, "action") == "measure":
            self._untold.update(member(one, "trial") for one in reply.get("items", [reply]))
        return reply

    async def _tell(self, tells: list[Fields]) -> list[Receipt]:
        if len(tells) == 1 and (worker := self._holder(tells[0])):
            # With other trials untold, asking now could open a pair that their values would have moved.
            return [await worker.tell(tells[0], fetch=not self._untold)]
        self._settle(tells)
        return await self._channel.tell(tells)

    def _holder(self, tell: Fields) -> Worker | None:
        """The loop that has this trial in hand."""
        if isinstance(tell["trial"], Integral) and tell["study_id"] == self.study_id:
            for worker in list(self._looping):
                if (trial := worker.trial) and trial.trial == tell["trial"]:
                    return worker
        return None

    def _settle(self, tells: list[Fields]) -> None:
        """These trials are being told or released, so nothing else may give them back."""
        for tell in tells:
            if worker := self._holder(tell):
                worker.trial = None
            if isinstance(tell["trial"], Integral):
                self._untold.discard(trial := int(tell["trial"]))
                _leases.left.take(self.study_id, trial)
                _leases.ahead.take(self.study_id, trial)
